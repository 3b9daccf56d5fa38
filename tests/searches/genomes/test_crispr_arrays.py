"""What `crispr_arrays` guarantees, on random arrays and random tandem repeats."""

import random
from collections import defaultdict
from functools import partial

import pytest
from support import tuples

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

    def mutated(base):
        return rng.choice(["", base + bases(1), *bases(4)]) if rng.random() < changed else base

    tandems = [bases(rng.randint(20, 120)) * rng.randint(3, 12) for _ in range(TRIALS)]
    texts = [bases(100) + "".join(map(mutated, tandem)) + bases(100) for tandem in tandems]
    assert len(copies_found(texts)) < 0.01 * TRIALS
