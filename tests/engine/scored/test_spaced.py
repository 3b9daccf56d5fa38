"""The kernels that follow a CRISPR array, against their definitions."""

import random
from collections import Counter
from itertools import accumulate, product

import numpy as np
import pytest

from gapsql.engine.scored import kinship, spaced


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
    size, period = len(repeat), (places[-1] - places[0]) // (len(places) - 1) if seed % 4 else 0

    def matching(start):
        return matches(cut(dna, start, size), repeat)

    def fit(start):
        copy = cut(dna, start, size)
        is_intact = copy[:14] == repeat[:14] or copy[-14:] == repeat[-14:]
        return matching(start) if is_intact or 4 * matching(start) >= 3 * size else 0

    def spans_two_periods(distance):
        return abs(distance - 2 * period) <= 16 and 12 <= distance // 2 - size <= 80

    def copies_beyond(place, direction):
        start = max(sorted(place + direction * (size + spacer) for spacer in range(12, 81)), key=fit)
        if not fit(start):
            start = max((place + 2 * direction * period + drift for drift in range(-16, 17)), key=matching)
            if 4 * matching(start) < 3 * size or not spans_two_periods(abs(start - place)):
                return []
        if not spans_two_periods(abs(start - place)):
            return [start, *copies_beyond(start, direction)]
        middle = (place + start) // 2
        ruined = max(range(middle - 8, middle + 9), key=matching)
        return [ruined if 3 * matching(ruined) >= 2 * size else middle, start, *copies_beyond(start, direction)]

    expected = [*reversed(copies_beyond(places[1], -1)), places[1], *copies_beyond(places[1], 1)]
    assert spaced.followed(as_array(dna), as_array(repeat), places[1], spaced.Spacing(12, 80, period)) == expected


@pytest.mark.parametrize("seed", range(60))
def test_the_repeat_ends_where_the_copies_stop_agreeing(seed):
    dna, _, places = planted(seed)
    columns = [Counter(filter(None, column)) for column in zip(*(cut(dna, at - 40, 96) for at in places), strict=True)]

    def evidence(counts):
        share = sum(n * (n - 1) for n in counts.values()) / max(counts.total() * (counts.total() - 1), 1) - 0.55
        return share * 4 if share < 0 and len(places) <= 3 else share

    sums = (list(accumulate(map(evidence, side), initial=0)) for side in (columns[47::-1], columns[48:]))
    found = spaced.conserved(as_array(dna), np.array(places) + 8, consensus := np.empty(96, np.uint8))
    assert list(found) == [side.index(max(side)) for side in sums]
    assert consensus.tolist() == [max(range(1, 5), key=counts.__getitem__) for counts in columns]


@pytest.mark.parametrize("seed", range(60))
def test_likeness_to_itself(seed):
    rng = random.Random(seed)
    unit = rng.choices(range(1, 5), k=rng.randint(1, 8))
    one = [rng.randint(1, 4) if rng.random() < 0.15 else x for x in (unit * 50)[: rng.randint(16, 50)]]
    is_simple = any(4 * matches(one, one[period:]) >= 3 * (len(one) - period) for period in range(1, 7))
    assert spaced.is_simple(as_array(one)) == is_simple


def test_the_likelihood_ratio_of_unrelated_stretches_is_1_on_average():
    """This is what bounds the chance of a high ratio. All stretches of four bases are weighed by their probability."""
    model = as_array([1, 4, 4, 2, 1])
    frequencies = np.array([0, 3, 2, 1, 3]) / 9  # with one more of each base than the model has
    odds = kinship.match_odds([model])
    stretches = [as_array(letters) for letters in product(range(1, 5), repeat=4)]
    ratios = [kinship.likelihood_ratio(model, stretch, odds) for stretch in stretches]
    assert np.average(ratios, weights=[frequencies[stretch].prod() for stretch in stretches]) == pytest.approx(1)
    assert kinship.likelihood_ratio(model, model, odds) > 30
