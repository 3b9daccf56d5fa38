"""Digests against polynomials in Python's own integers."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gapsql.engine.across import digests
from gapsql.engine.across.digests import PRIME, Bases

RESIDUES = st.sampled_from([0, 1, PRIME - 1]) | st.integers(0, PRIME - 1)
BASES = st.builds(Bases, RESIDUES, RESIDUES)


def polynomial(coefficients, base):
    return sum(coefficient * base**power for power, coefficient in enumerate(reversed(coefficients))) % PRIME


def coefficients_of(text):
    limb_count = max(len(text) - 1, 0) // 7
    limbs = [int.from_bytes(text[7 * i : 7 * i + 7], "little") for i in range(limb_count)]
    return [1, *limbs, int.from_bytes(text[7 * limb_count :], "big"), len(text)]


@given(st.lists(st.binary(max_size=40) | st.just(b"\xff" * 29)), BASES)
def test_ranges(texts, bases):
    edges = np.cumsum([0, *map(len, texts)])
    found = digests.of_ranges(np.frombuffer(b"".join(texts), np.uint8), edges[:-1], edges[1:], bases)
    assert found.tolist() == [[polynomial(coefficients_of(text), base) for base in bases] for text in texts]


@given(st.lists(st.tuples(RESIDUES, RESIDUES), min_size=1, max_size=8), BASES)
def test_sequences(pairs, bases):
    items = np.array(pairs)
    firsts, stops = np.triu_indices(len(pairs) + 1, 1)
    slices = zip(firsts, stops, strict=True)
    expected = [[polynomial(items[first:stop, i].tolist(), bases[i]) for i in (0, 1)] for first, stop in slices]
    assert digests.of_slices(items, firsts.copy(), stops.copy(), bases).tolist() == expected

    sequences = digests.of_no_items(2)
    digests.append(sequences, np.ones(len(items), np.int64), items, bases)
    assert sequences.tolist() == [[1, 1], [polynomial([1, *items[:, i].tolist()], bases[i]) for i in (0, 1)]]
