"""The queries in sql/examples/ run as their comments say, and give the right answers.

Where it is simple, an answer is checked against the samples' own letters, without gapsql.
"""

import json
import re
from functools import cache

import pytest
from support import ROOT, cli, mirror

EXAMPLES = ROOT / "sql" / "examples"
NAMES = sorted(path.stem for path in EXAMPLES.glob("*.sql"))
ECOLI_536 = "NC_008253.1:900001-1000000"
K12 = "NC_000913.2:2875001-2903000"


@cache
def answer(name):
    """Run an example from the project's root, and return its rows as dictionaries."""
    done = cli("query", ":memory:", "--file", f"sql/examples/{name}.sql", "--format", "json", cwd=ROOT)
    assert done.stderr == "", "an example should run without a warning"
    return json.loads(done.stdout)


def columns(name, *wanted):
    """Return some columns of an example's answer, as a tuple for each row."""
    return [tuple(row[column] for column in wanted) for row in answer(name)]


def genome(name):
    """Return the bases of the sample genome that has this name."""
    file = {ECOLI_536: "ecoli536.fa", K12: "k12.fa"}[name]
    _header, *lines = (ROOT / "samples" / file).read_text().splitlines()
    return "".join(lines)


@pytest.mark.parametrize("name", NAMES)
def test_an_example_is_explained_listed_and_answered(name):
    text = (EXAMPLES / f"{name}.sql").read_text()
    assert re.match(r"-- .*\?\n", text), "an example begins with its question"
    assert f"gapsql query :memory: --file sql/examples/{name}.sql\n" in text
    assert f"({name}.sql)" in (EXAMPLES / "README.md").read_text()
    assert f"test_{name}" in globals(), "an example has a test of its values"
    assert answer(name)


def test_short_tandem_repeats():
    assert columns("short_tandem_repeats", "name", "start_pos", "unit", "motif") == [
        (K12, 15697, "ATT", "AAT"),
        (ECOLI_536, 70121, "GCA", "AGC"),
        (ECOLI_536, 77585, "CTT", "AAG"),
        (ECOLI_536, 81515, "CG", "CG"),
        (ECOLI_536, 85417, "CAG", "AGC"),
    ]
    for row in answer("short_tandem_repeats"):
        assert genome(row["name"]).startswith(row["unit"] * 4, row["start_pos"] - 1)


def test_evenly_spaced_copies():
    assert columns("evenly_spaced_copies", "name", "period", "pairs") == [
        (K12, 61, 13),
        (K12, 62, 2),
        (ECOLI_536, 60, 2),
    ]
    assert answer("evenly_spaced_copies")[0]["commonest_copy"] == "CGGTTTATCCCCGCTGGCGCGGGGAACTC"
    for row in answer("evenly_spaced_copies"):
        assert genome(row["name"]).count(row["commonest_copy"]) >= 2


def test_copies_inside_tandem_repeats():
    rows = columns("copies_inside_tandem_repeats", "copy_length_from", "repeats", "at_a_tandem_repeat")
    assert rows == [(8, 287, 24), (12, 10, 9), (16, 1, 1), (20, 5, 3), (28, 2, 1)]


def test_compare_genomes():
    assert columns("compare_genomes", "name", "repeats", "longest_copy") == [(K12, 68, 31), (ECOLI_536, 46, 29)]
    for row in answer("compare_genomes"):
        assert row["per_10_kb"] == pytest.approx(10_000 * row["repeats"] / len(genome(row["name"])))


def test_codon_periods():
    assert columns("codon_periods", "place", "repeats", "share_with_period_3n") == [
        ("in a long ORF", 825, pytest.approx(0.616, abs=0.001)),
        ("elsewhere", 104, pytest.approx(0.442, abs=0.001)),
    ]


def test_hairpins_after_genes():
    rows = columns("hairpins_after_genes", "gene", "strand", "distance", "stem")
    assert len(rows) == 12
    assert rows[:2] == [("orf42", "+", 9, 14), ("orf43", "-", 53, 14)]  # one hairpin between two genes that meet
    for stem, loop in columns("hairpins_after_genes", "stem_text", "loop"):
        assert re.search(stem + "." * loop + mirror(stem), genome(ECOLI_536))


def test_looping_texts():
    assert columns("looping_texts", "name", "words", "times", "phrase") == [
        ("spam", 5, 9, "Best cheap pans, buy now"),
        ("loop", 10, 3.4, "I will look into this and get back to you"),
    ]


def test_copied_pages():
    footer = ". Subscribe to our newsletter to hear about new recipes every week."
    assert columns("copied_pages", "page", "copied_from", "characters", "share_of_page") == [
        ("bread-copy", "bread", 147, 1),
        ("bread", "soup", len(footer), pytest.approx(len(footer) / 147)),
    ]


def test_the_sample_orfs_are_open_reading_frames():
    bases = genome(ECOLI_536)
    _version, *lines = (ROOT / "samples" / "orfs.gff3").read_text().splitlines()
    for line in lines:
        _name, _source, _type, start, end, _score, strand, _phase, _attributes = line.split("\t")
        frame = bases[int(start) - 1 : int(end)]
        if strand == "-":
            frame = mirror(frame)
        assert len(frame) >= 600
        assert re.fullmatch("ATG((?!TAA|TAG|TGA)...)*(TAA|TAG|TGA)", frame)
