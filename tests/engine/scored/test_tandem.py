"""Tandem loci: every row is a real alignment, and planted arrays are found."""

import itertools
import random
from unittest import mock

import naive
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SAMPLE, built_words, mutated, random_dna, triples, tuples

import gapsql
from gapsql.engine.scored import search, tandem


def sound(text, min_score=50, mismatch_penalty=7, indel_penalty=7):
    penalties = {"mismatch_penalty": mismatch_penalty, "indel_penalty": indel_penalty}
    rows = gapsql.tandem_repeats(text, min_score, alphabet="dna", **penalties).to_pylist()
    for row in rows:
        letters = naive.letters(text[row["start_pos"] - 1 : row["end_pos"]], "dna")
        assert (
            min_score <= row["score"] <= naive.best_alignment(letters, naive.letters(row["unit"], "dna"), **penalties)
        )
        # Each letter is paired or inserted, and each of the unit's is paired or deleted.
        paired, odd = divmod(len(letters) + round(row["copies"] * row["period"]) - row["indels"], 2)
        matches = paired - row["mismatches"]
        assert row["score"] == 2 * matches - mismatch_penalty * row["mismatches"] - indel_penalty * row["indels"]
        assert (row["identity"], odd) == (matches / (paired + row["indels"]), 0)
        assert (row["length"], row["period"]) == (len(letters), len(row["unit"])) and row["copies"] >= 1.8
    for one, other in itertools.combinations(rows, 2):
        common = min(one["end_pos"], other["end_pos"]) - other["start_pos"] + 1
        assert one["start_pos"] <= other["start_pos"] and 2 * common <= max(one["length"], other["length"])
    return rows


@given(built_words(), st.sampled_from([0, 0.04, 0.12]), st.sampled_from([(50, 7, 7), (20, 3, 5), (12, 300, 2)]))
def test_every_row_is_an_alignment(word, rate, scoring):
    sound(mutated(word, rate, indels=True), *scoring)


def check_guarantee(text, min_score=50, max_period=500, **others):
    """Of the runs that the definition gives."""
    rows = gapsql.tandem_repeats(text, min_score, max_period=max_period, alphabet="dna", **others).to_pylist()
    covered = {place for row in rows for place in range(row["start_pos"], row["end_pos"] + 1)}
    for one, other in itertools.combinations(rows, 2):
        assert 2 * (min(one["end_pos"], other["end_pos"]) - other["start_pos"] + 1) <= max(
            one["length"], other["length"]
        )
    bounds = {
        "min_length": -(-min_score // 2),
        "max_period": max_period,
        "min_exponent": max(others.get("min_copies", 2), 2),
    }
    runs = (
        naive.runs(naive.letters(text, "dna"), **bounds)
        if len(text) < 500
        else triples(gapsql.runs(text, alphabet="dna", **bounds))
    )
    for start, end, period in runs:
        flags, unit = [place in covered for place in range(start, end + 1)], text[start - 1 :][:period]
        outside = max((len(list(part)) for inside, part in itertools.groupby(flags) if not inside), default=0)
        assert 2 * sum(flags) >= len(flags) and outside < max(min_score / 2, bounds["min_exponent"] * period)
        holding = [row for row in rows if row["start_pos"] <= start and end <= row["end_pos"]]
        assert len(flags) < 10 * period or any(row["period"] == period and row["unit"] in 2 * unit for row in holding)


@given(
    built_words(),
    st.sampled_from([0, 0.02]),
    st.sampled_from([6, 21, 50]),
    st.sampled_from([2, 6, 500]),
    st.sampled_from([{}, {"min_copies": 3}, {"mismatch_penalty": 1, "indel_penalty": 2}]),
)
def test_no_perfect_run_is_lost(word, rate, min_score, max_period, others):
    check_guarantee(mutated(word, rate, indels=True), min_score, max_period, **others)


@pytest.mark.parametrize("max_period", [6, 500])
def test_no_run_is_lost_among_touching_arrays(max_period):
    rng, text, unit = random.Random(max_period), "", "A"
    for _ in range(400):  # each unit is often the last one with a letter changed
        place = rng.randrange(len(unit))
        changed = unit[:place] + rng.choice("ACGT") + unit[place + rng.randrange(2) :]
        unit = changed if rng.random() < 0.7 else random_dna(rng.choice([1, 2, 3, 4, 5, 6, 30]), rng.random())
        text += unit * int(2 ** rng.uniform(1, 7))
    check_guarantee(text, max_period=max_period)
    check_guarantee("".join(SAMPLE.read_text().splitlines()[1:]), 24, max_period)


@pytest.mark.parametrize(
    "tracts",
    [[("CAG", 500), ("CCG", 1000)], [("AAAAG", 11), ("AAGGG", 400)], [("ATTTT", 60), ("ATTTC", 40), ("ATTTT", 60)]],
)
def test_an_expansion_has_its_own_unit(tracts):
    text = "".join(unit * copies for unit, copies in tracts)
    for rate in (0, 0.01):
        rows = gapsql.tandem_repeats(mutated(text, rate), max_period=6).to_pylist()
        assert all(any(row["unit"] in 2 * unit and row["copies"] >= 10 for row in rows) for unit, _ in tracts)


@pytest.mark.parametrize("seed", range(20))
def test_a_microsatellite_with_changes_keeps_its_short_unit(seed):
    half = mutated("TTTC" * 16, 0.06, seed, indels=True)  # so that a long unit has learned the changes
    rows = sound(random_dna(99, seed) + mutated(half + "TTTC" * 6 + half + "TTTC" * 7, 0.02, seed) + random_dna(99))
    assert max(rows, key=lambda row: row["length"])["period"] == 4


def test_a_genome():
    assert len(sound("".join(SAMPLE.read_text().splitlines()[1:]))) >= 2


@pytest.mark.parametrize("period", [3, 7, 20, 61, 171])
def test_a_planted_array_is_one_row_with_its_unit(period):
    unit = random_dna(period, period)
    array = mutated(unit * max(8, 200 // period), 0.05, period, indels=True)
    (row,) = sound(random_dna(300, 1) + array + random_dna(300, 2))
    assert row["period"] == period and row["unit"] in unit * 2
    assert abs(row["start_pos"] - 301) < 25 and abs(row["length"] - len(array)) < 50


def test_bounds_filter_and_do_not_rename():
    assert tuples(gapsql.tandem_repeats("G" + "CA" * 30 + "G")) == [(2, 61, 2, 60, 30.0, 1.0, 0, 0, 120, "CA")]
    for bounds in ({"min_period": 3}, {"max_period": 1}, {"min_copies": 30.5}, {"min_score": 121}):
        assert not len(gapsql.tandem_repeats("CA" * 30, **bounds))


def test_a_loop_of_words():
    text = "Well. " + "I am so sorry. " * 6 + "I am very sorry. " + "I am so sorry. " * 5
    assert tuples(gapsql.tandem_repeats(text, alphabet="words"), "unit", "copies", "mismatches") == [
        ("I am so sorry", 12, 1)
    ]


def test_threads_blocks_flanks_and_neighbours_change_nothing():
    rng = random.Random(0)
    arrays = [mutated(random_dna(rng.randint(1, 90), n) * rng.randint(3, 40), 0.08, n, indels=True) for n in range(40)]
    text = "".join(random_dna(rng.choice([5, 1500]), 100 + n) + array for n, array in enumerate(arrays))
    text = random_dna(2000, 98) + text + random_dna(2000, 99)
    alone = gapsql.tandem_repeats(text, threads=1)
    assert len(alone) > 30
    small_blocks = mock.patch.multiple(search, BLOCK_WORK=1, MIN_BLOCK=999, THREAD_WORK=1)
    with small_blocks, mock.patch.multiple(tandem, TASK_LETTERS=700, FIRST_LOCI=1):
        assert gapsql.tandem_repeats(text, threads=3).equals(alone)
    shifted = tuples(gapsql.tandem_repeats("CAG" * 99 + random_dna(1003, 77) + text))[1:]
    assert [(start - 1300, end - 1300, *rest) for start, end, *rest in shifted] == tuples(alone)
    together = tuples(gapsql.tandem_repeats([arrays[0], text, arrays[1]]))
    assert [row[1:] for row in together if row[0] == 2] == tuples(alone)


def test_a_long_satellite_is_one_row():
    unit = random_dna(171)
    (row,) = gapsql.tandem_repeats(mutated(unit * 3000, 0.03, indels=True)).to_pylist()
    assert row["unit"] in unit * 2 and row["copies"] > 2995


def test_a_weak_locus_has_no_company_in_another_document():
    unit = random_dna(16, 3)
    weak = random_dna(20, 1) + unit + unit[:13] + random_dna(20, 2)
    assert len(gapsql.tandem_repeats(weak + "CA" * 40)) == 2
    assert not len(gapsql.tandem_repeats(weak))
    assert tuples(gapsql.tandem_repeats([weak, "CA" * 40]), "doc_id") == [(2,)]
