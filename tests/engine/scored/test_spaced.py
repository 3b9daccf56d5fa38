"""The kernels that follow a CRISPR array, against their definitions."""

import random
from collections import Counter
from itertools import accumulate

import numpy as np
import pytest

from gapsql.engine.scored import spaced

SPACING = spaced.Spacing(12, 80)


def cut(dna, start, size):
    return [dna[place] if 0 <= place < len(dna) else 0 for place in range(start, start + size)]


def matches(one, other):
    return sum(a == b for a, b in zip(one, other, strict=False))


def planted(seed):
    """An array with mutated copies, which both ends of the record may cut off."""
    rng = random.Random(seed)
    repeat, rate = rng.choices(range(1, 5), k=rng.randint(16, 50)), rng.choice([0, 0.1, 0.3])
    dna, places = [], []
    for _ in range(rng.randint(2, 9)):
        places.append(len(dna))
        dna += [rng.randrange(5) if rng.random() < rate else letter for letter in repeat]
        dna += rng.choices(range(1, 5), k=rng.randint(10, 82))
    lost = rng.randrange(12)
    return dna[lost : places[-1] + rng.randint(10, 90)], repeat, [place - lost for place in places]


def as_array(letters):
    return np.array(letters, np.uint8)


@pytest.mark.parametrize("seed", range(60))
def test_copies_are_followed(seed, monkeypatch):
    monkeypatch.setattr(spaced, "AT_ONCE", 2)
    dna, repeat, places = planted(seed)
    size, expected = len(repeat), [places[1]]

    def fit(start):
        copy = cut(dna, start, size)
        is_intact = copy[:14] == repeat[:14] or copy[-14:] == repeat[-14:]
        return matches(copy, repeat) if is_intact or 4 * matches(copy, repeat) >= 3 * size else 0

    while fit(start := max(range(expected[0] - size - 80, expected[0] - size - 11), key=fit)):
        expected.insert(0, start)
    while fit(start := max(range(expected[-1] + size + 12, expected[-1] + size + 81), key=fit)):
        expected.append(start)
    assert spaced.followed(as_array(dna), as_array(repeat), places[1], SPACING) == expected


@pytest.mark.parametrize("seed", range(60))
def test_the_repeat_ends_where_the_copies_stop_agreeing(seed):
    dna, _, places = planted(seed)
    columns = [Counter(filter(None, column)) for column in zip(*(cut(dna, at - 40, 96) for at in places), strict=True)]

    def evidence(counts):
        share = sum(n * (n - 1) for n in counts.values()) / max(counts.total() * (counts.total() - 1), 1) - 0.6
        return share * 4 if share < 0 and len(places) <= 3 else share

    sums = (list(accumulate(map(evidence, side), initial=0)) for side in (columns[47::-1], columns[48:]))
    found = spaced.conserved(as_array(dna), np.array(places) + 8, consensus := np.empty(96, np.uint8))
    assert list(found) == [side.index(max(side)) for side in sums]
    assert consensus.tolist() == [max(range(1, 5), key=counts.__getitem__) for counts in columns]


@pytest.mark.parametrize("seed", range(60))
def test_likeness_to_itself_and_to_another(seed):
    rng = random.Random(seed)
    unit = rng.choices(range(1, 5), k=rng.randint(1, 8))
    one, other = (
        [rng.randint(1, 4) if rng.random() < 0.15 else x for x in (unit * 50)[: rng.randint(16, 50)]] for _ in "ab"
    )
    is_simple = any(4 * matches(one, one[period:]) >= 3 * (len(one) - period) for period in range(1, 7))
    assert spaced.is_simple(as_array(one)) == is_simple
    shifts = (
        shift
        for shift in range(-60, 60)
        if sum(map(bool, cut(one, shift, len(other)))) >= min(len(one), len(other)) - 4
    )
    assert spaced.most_matches(as_array(one), as_array(other), 4) == max(
        matches(cut(one, s, len(other)), other) for s in shifts
    )
