"""Ranges of positions, in NumPy. A range is its start and its stop, which is one past its end."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gapsql.runtime.arrays import Array

MAX_CANDIDATES = 1 << 22  # pairs of ranges that are looked at in one step


def merged(starts: Array, stops: Array) -> tuple[Array, Array]:
    """Return the union of some ranges, in order. Ranges that only touch stay apart.

    For example, [4, 6), [0, 3) and [2, 4) give [0, 4) and [4, 6).
    """
    order = np.argsort(starts, kind="stable")
    starts, stops = starts[order], stops[order]
    reached = np.maximum.accumulate(stops)
    begins_group = np.ones(len(starts), bool)
    begins_group[1:] = starts[1:] >= reached[:-1]
    firsts = np.flatnonzero(begins_group)
    return starts[firsts], np.maximum.reduceat(stops, firsts)


def spread(counts: Array) -> tuple[Array, Array]:
    """Return each index i `counts[i]` times, and beside it the numbers from 0.

    For example, [2, 0, 1] gives [0, 0, 2] and [0, 1, 0].
    """
    indexes = np.repeat(np.arange(len(counts)), counts)
    firsts = np.cumsum(counts) - counts
    return indexes, np.arange(len(indexes)) - firsts[indexes]


class _Level(NamedTuple):
    """The indexed ranges whose lengths lie within a factor of four, in order of start."""

    members: Array
    starts: Array
    longest: int


class RangeIndex:
    """Ranges that others are looked up in, in time that follows the number of overlaps.

    They are kept apart by length, so that one long range does not make candidates of all the short ones that it spans.
    """

    def __init__(self, starts: Array, stops: Array) -> None:
        self.starts, self.stops = starts, stops
        lengths = stops - starts
        order = np.argsort(starts, kind="stable")
        order = order[lengths[order] > 0]
        _, bit_lengths = np.frexp(lengths[order])
        level_numbers = bit_lengths // 2
        self.levels = []
        for number in np.unique(level_numbers):
            members = order[level_numbers == number]
            self.levels.append(_Level(members, starts[members], int(lengths[members].max())))

    def overlaps(self, starts: Array, stops: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Yield the overlapping pairs in parts: the given range's number, the indexed one's, and the overlap's size."""
        for level in self.levels:
            first_candidates = np.searchsorted(level.starts, starts - level.longest, "right")
            counts = np.maximum(np.searchsorted(level.starts, stops) - first_candidates, 0)
            for part in np.array_split(np.flatnonzero(counts), int(counts.sum()) // MAX_CANDIDATES + 1):
                in_part, steps = spread(counts[part])
                given = part[in_part]
                indexed = level.members[first_candidates[given] + steps]
                sizes = np.minimum(stops[given], self.stops[indexed]) - np.maximum(starts[given], self.starts[indexed])
                overlap = sizes > 0
                yield given[overlap], indexed[overlap], sizes[overlap]
