"""What `crispr_arrays` guarantees, on real and planted arrays, and on random tandem repeats."""

import random
from collections import defaultdict
from functools import partial

import pytest
from recipes import CRISPR, on_dna, run
from support import ROOT, mutated, random_dna, tuples

import gapsql

TRIALS = 600
RUINS = {
    "left half": lambda repeat, bases: bases(len(repeat) // 2) + repeat[len(repeat) // 2 :],
    "right half": lambda repeat, bases: repeat[: len(repeat) // 2] + bases(len(repeat) // 2),
    "all": lambda repeat, bases: bases(len(repeat)),
    "deletion": lambda repeat, bases: repeat[:8] + repeat[16:],
    "insertion": lambda repeat, bases: repeat[:10] + bases(6) + repeat[10:],
    "unknown": lambda repeat, bases: "N" * len(repeat),
}

each_composition = pytest.mark.parametrize("gc", [25, 50, 75])


def random_bases(rng, gc, size):
    return "".join(rng.choices("ACGT", [100 - gc, gc, gc, 100 - gc], k=size))


def random_array(rng, gc, count, ruin=None):
    bases = partial(random_bases, rng, gc)
    copies = [bases(rng.randint(25, 45))] * count
    if ruin:
        copies[rng.randint(1, count - 2)] = RUINS[ruin](copies[0], bases)
    shortest = rng.randint(26, 45)
    return bases(100) + "".join(copy + bases(rng.randint(shortest, shortest + 5)) for copy in copies) + bases(70)


def copies_found(texts):
    found = defaultdict(list)
    for doc_id, copies in tuples(gapsql.crispr_arrays(texts), "doc_id", "copies"):
        found[doc_id].append(copies)
    return list(found.values())


@each_composition
@pytest.mark.parametrize("count", [4, 5, 9])
def test_arrays_are_one_row_with_all_their_copies(gc, count):
    rng = random.Random(gc + count)
    found = copies_found([random_array(rng, gc, count) for _ in range(TRIALS)])
    assert found.count([count]) >= 0.99 * TRIALS


@each_composition
@pytest.mark.parametrize("ruin", RUINS)
def test_a_ruined_copy_does_not_split_an_array(gc, ruin):
    rng = random.Random(gc)
    whole = 0
    for count in (5, 12):
        whole += copies_found([random_array(rng, gc, count, ruin) for _ in range(TRIALS // 2)]).count([count])
    assert whole >= 0.98 * TRIALS


@each_composition
@pytest.mark.parametrize("changed", [0.03, 0.1, 0.2, 0.3])
def test_tandem_repeats_are_no_arrays(gc, changed):
    rng = random.Random(gc)
    bases = partial(random_bases, rng, gc)

    def maybe_changed(base):
        return rng.choice(["", base + bases(1), *bases(4)]) if rng.random() < changed else base

    tandems = [bases(rng.randint(20, 120)) * rng.randint(3, 12) for _ in range(TRIALS)]
    texts = [bases(100) + "".join(map(maybe_changed, tandem)) + bases(100) for tandem in tandems]
    assert len(copies_found(texts)) < 0.01 * TRIALS


def test_crispr_arrays(folder):
    found = run(folder, "crispr_arrays", corpus="ecoli.duckdb")  # its third copy has decayed
    assert [row[1:6] for row in found] == [(39486, 39633, 3, 60, CRISPR)]
    assert run(folder, "crispr_arrays", "min_copies=4", corpus="ecoli.duckdb") == []
    gapsql.load(folder / "k12.duckdb", ROOT / "samples" / "k12.fa")
    assert [row[3] for row in run(folder, "crispr_arrays", corpus="k12.duckdb")] == [13, 7]


def test_crispr_arrays_are_whole(tmp_path):
    spacers = [random_dna(31, seed) + "ACGT"[seed % 4] for seed in range(10, 17)]

    def array(copies, spacers=spacers):
        return "".join(map(str.__add__, copies, [*spacers, ""]))

    records = {
        "plain": random_dna(50) + array([CRISPR] * 8) + random_dna(50, 1),
        "mutated": array([CRISPR] * 3 + [mutated(CRISPR, 0.2, 3)] + [CRISPR] * 4),
        "spacer_twice": array([CRISPR] * 8, spacers[:4] + spacers[3:6]),
        "cut_off": array([CRISPR] * 8)[10:-10],
        "tandem": mutated(random_dna(60, 2) * 8, 0.04),
        "coding": array([CRISPR] * 8, [mutated(spacers[0], 0.3, seed) for seed in range(7)]),
        "unknown": "N" * 500,
    }
    found = on_dna(tmp_path, "crispr_arrays", records)
    assert [(row[0], row[3], row[6]) for row in found] == [(name, 8, CRISPR) for name in list(records)[:4]]
    places = [{"start_pos": 79 + 60 * i, "end_pos": 110 + 60 * i, "text": text} for i, text in enumerate(spacers)]
    assert found[0][1:] == (51, 498, 8, 60, CRISPR, CRISPR, places)
    assert found[3][1:3] == (1, 428)
