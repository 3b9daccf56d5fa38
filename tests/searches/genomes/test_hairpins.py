"""`hairpins` on planted stems, and against its definition."""

from itertools import combinations

import pytest
from recipes import LONG_STEM, STEM, on_dna, run, spaced
from support import built_word, mirror, random_dna, tuples

import gapsql


def test_hairpins(folder):
    found = [row[3:6] for row in run(folder, "hairpins") if row[0] == "pins"]
    assert found == [(1199, 3, LONG_STEM[:-1]), (14, 5, STEM), (12, 4, STEM[:-2])]


def test_hairpins_by_locus_and_with_mismatches(tmp_path):
    records = {"at": spaced("AT" * 40), "flawed": spaced(STEM[:7] + "N" + STEM[8:] + "AAAA" + mirror(STEM))}
    assert [row[:5] for row in on_dna(tmp_path, "hairpins", records)] == [("at", 2, 81, 38, 4)]
    found = on_dna(tmp_path, "hairpins", records, "max_mismatches=1")
    assert [(row[0], row[3], row[6]) for row in found] == [("at", 38, 0), ("flawed", 14, 1)]


@pytest.mark.parametrize("seed", range(12))
def test_a_hairpin_is_left_out_only_for_an_overlapping_one_that_ranks_as_high(seed):
    text = built_word(seed, 400, ["AT", "ACGT", "AACGTT"][seed % 3]) + random_dna(300, seed)
    min_stem, max_loop = 3 + seed % 4, 30
    candidates = []  # by the definition: each pair of places, with the stem that pairs from there inwards
    for start, stop in combinations(range(len(text) + 1), 2):
        if start and text[start - 1] == mirror(text[stop : stop + 1]):
            continue
        stem = 0
        while stop - start - 2 * stem >= 5 and text[start + stem] == mirror(text[stop - stem - 1]):
            stem += 1
        if stem >= min_stem and stop - start - 2 * stem <= max_loop:
            candidates.append((-stem, stop - start - 2 * stem, start + 1, stop))
    expected = []
    for _, _, first, last in sorted(candidates):
        if all(last < start_pos or end_pos < first for start_pos, end_pos in expected):
            expected.append((first, last))
    found = gapsql.hairpins(text, min_stem=min_stem, max_loop=max_loop)
    assert len(expected) > 1
    assert sorted(tuples(found, "start_pos", "end_pos")) == sorted(expected)
