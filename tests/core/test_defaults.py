"""The warnings about defaults that hide what was asked for."""

import random

import pyarrow as pa
import pytest
from support import cli, random_dna

import gapsql

FAR = "copy_length >= 20 AND gap_length BETWEEN 100 AND 1000"


@pytest.fixture(scope="module")
def genome(tmp_path_factory):
    path = tmp_path_factory.mktemp("defaults") / "g.fa"
    path.write_text(f">a\n{random_dna(3000)}\n")
    return path


@pytest.mark.parametrize(
    "name, arguments, where, named",
    [
        ("gapped_repeats", {}, FAR, "alpha"),
        ("gapped_repeats", {}, "copy_length >= 20 AND gap_length >= 21", "alpha"),
        ("gapped_repeats", {}, "copy_length >= 20 AND gap_length >= 20", None),
        ("gapped_repeats", {}, "period > 2", "alpha"),
        ("gapped_repeats", {}, "exponent < 1.5", "alpha"),
        ("gapped_repeats", {}, "exponent <= 1.5", None),
        ("gapped_repeats", {}, "copy_length >= 20", None),
        ("gapped_repeats", {"min_gap": 50}, "copy_length >= 50", None),
        ("gapped_repeats", {"min_gap": 50, "min_copy_length": 49}, None, "alpha"),
        ("gapped_repeats", {"alpha": 2}, FAR, None),
        ("gapped_repeats", {"max_gap": 1000}, FAR, None),
        ("subrepetitions", {}, "exponent < 1.2", "delta"),
        ("subrepetitions", {"max_gap": 1000}, FAR, "delta"),
        ("inverted_repeats", {}, FAR, "alpha"),
        ("gapped_palindromes", {}, "gap_length = 0", "min_gap"),
        ("runs", {}, "exponent < 2", None),
        ("runs", {}, "period > 1000", None),
        ("tandem_repeats", {"min_period": 1000}, None, "max_period"),
        ("tandem_repeats", {}, "period >= 500", None),
        ("tandem_repeats", {}, "period > 500", "max_period"),
        ("tandem_repeats", {}, "score < 50", "min_score"),
        ("approximate_repeats", {"min_gap": 2000}, None, "max_period"),
        ("approximate_inverted_repeats", {}, "period > 200", "max_gap"),
        ("approximate_inverted_repeats", {}, "period > 200 AND copy_length > 150", None),
        ("hairpins", {}, "loop > 100", "max_loop"),
        ("hairpins", {"max_loop": 100}, "loop > 100", None),
        ("shared_repeats", {"both_strands": False}, "copy_length < 30", None),
        ("aligned_repeats", {}, "copy_length <= 250 AND gap_length BETWEEN 1000 AND 15000", "min_copy_length"),
        ("aligned_repeats", {}, "copy_length <= 300 AND gap_length BETWEEN 1000 AND 15000", None),
    ],
)
def test_the_default_that_hides_rows_is_named_once(genome, caplog, name, arguments, where, named):
    gapsql.find(name, genome, where=where, **arguments)
    assert [message.split()[1] for message in caplog.messages] == ([named] if named else [])


def test_each_front_end_spells_the_way_to_the_rest(genome, con, caplog):
    warning = (
        "Warning: {} is 2 by default, so a copy of 20 has a gap of at most 20. Pass {} to get all of these repeats."
    )
    shell = cli("find", "gapped_repeats", genome, "--where", FAR).stderr
    assert shell == warning.format("--alpha", "--max-gap 1000") + "\n"
    gapsql.find("gapped_repeats", genome, where=FAR)
    con.execute(f"FROM find('gapped_repeats', '{genome}') WHERE {FAR}").fetchall()
    assert caplog.messages == [warning.format("alpha", "max_gap=1000"), warning.format("alpha", "max_gap := 1000")]


def test_a_function_warns_once_however_many_batches_it_gets(con, caplog):
    texts = "(SELECT repeat('ab', range % 5) AS text FROM range(9000))"
    con.execute(f"SELECT count(*) FROM {texts}, gapped_repeats(text, min_gap := 9)").fetchall()
    gapsql.gapped_repeats("abab", min_gap=9)
    assert [message.split()[1] for message in caplog.messages] == ["alpha", "alpha"]


def test_a_text_that_is_not_spelled(con, caplog):
    text = random_dna(1500) * 2
    gapsql.runs(text, max_text=1000)
    gapsql.runs(text.encode())
    con.execute("SELECT count(*) FROM runs(?, max_period := 1000)", [text]).fetchall()
    assert not caplog.messages
    assert gapsql.runs([text, text], min_period=1500)["unit"].to_pylist() == [None, None]
    assert caplog.messages == [
        "Warning: max_text is 1000 by default, so a longer unit is NULL. Raise max_text to spell it out."
    ]


@pytest.mark.parametrize("name", ["tandem_repeats", "approximate_repeats"])
def test_the_scores_that_are_suggested_find_a_repeat_in_a_protein(name, caplog):
    rng = random.Random(1)
    amino_acids = "ACDEFGHIKLMNPQRSTVWY"
    unit = rng.choices(amino_acids, k=33)
    protein = "".join(rng.choice(amino_acids) if rng.random() < 0.3 else letter for letter in unit * 5)
    frame = pa.table({"text": [protein]})
    assert not len(gapsql.find(name, frame, alphabet="protein"))
    (hint,) = caplog.messages
    suggested = dict(pair.split("=") for pair in hint.rstrip(".").partition("try ")[2].split(", "))
    periods = gapsql.find(name, frame, alphabet="protein", **suggested)["period"].to_pylist()
    assert periods and all(period % 33 == 0 for period in periods)
    assert caplog.messages == [hint]
