"""Digests of longer grams, for the stretches that one scan reads.

A word such as Fibonacci's has only k + 1 different grams of k letters, so short ones filter next to nothing.
Each pass here makes the grams up to four times as long.
"""

import weakref
from typing import NamedTuple

import numpy as np

from gapsql.engine.base.vectors import PADDING
from gapsql.engine.base.word import GRAM
from gapsql.jit import entry
from gapsql.runtime.arrays import Array, allocate

MAX_GRAM = GRAM * 4**3  # a word that is not periodic has more grams this long than a byte has values
CHUNK = 1 << 18  # positions whose longest grams are made at once

# All long levels need the longest grams. So those are kept while the digests of this id live, with the chunks made.
_kept: dict[int, tuple[Array, set[int]]] = {}


class Grams(NamedTuple):
    """The padded digests of the grams of `size` letters, from position `origin` on."""

    digests: Array
    origin: int
    size: int


def longer_grams(digests: Array, start: int, stop: int, size: int) -> Grams:
    """Return the digests of the grams of `size` letters within `[start, stop)`, made from a word's own `digests`."""
    if size < MAX_GRAM:
        return _combined(digests, start, stop, size)
    if id(digests) not in _kept:
        _kept.setdefault(id(digests), (np.zeros(len(digests), np.uint8), set()))  # its pages cost nothing until written
        weakref.finalize(digests, _kept.pop, id(digests), None)
    longest, made = _kept[id(digests)]
    for first in range(max(start, 0) // CHUNK * CHUNK, min(stop, len(digests) - 2 * PADDING), CHUNK):
        if first not in made:  # two threads may both make it, with the same bytes
            part = _combined(digests, first, first + CHUNK + size, size).digests[PADDING:][:CHUNK]
            longest[PADDING + first :][: len(part)] = part
            made.add(first)
    return Grams(longest, 0, size)


def _combined(digests: Array, start: int, stop: int, size: int) -> Grams:
    """Digest longer grams in passes, each of which joins the digests of four shorter grams that overlap."""
    digests = digests[start : stop + 2 * PADDING]
    reached = GRAM
    while reached < size:
        last = min(3 * reached, size - reached)
        longer = allocate(len(digests), np.uint8)
        longer[-last:] = 0
        _combine(digests, digests[(last + 2) // 3 :], digests[(2 * last + 2) // 3 :], digests[last:], longer)
        digests = longer
        reached = reached + last
    return Grams(digests, start, size)


@entry
def _combine(a: Array, b: Array, c: Array, d: Array, longer: Array) -> None:
    """Write one digest for every four. It is the wildcard exactly if one of them is.

    Sums alternate with exclusive ors, since any linear hash is blind to the Thue-Morse word.
    """
    for i in range(len(d)):
        digest = np.uint8((((((37 * a[i]) ^ b[i]) + (a[i] >> 3) + (b[i] >> 4)) ^ (5 * c[i])) + (c[i] >> 3)) ^ d[i])
        longer[i] = max(digest, np.uint8(1)) if min(a[i], b[i], c[i], d[i]) else 0
