"""Ranges of positions, in NumPy. A range is its start and its stop, which is one past its end."""

from collections.abc import Iterator

import numpy as np

from gapsql.runtime.arrays import Array

MAX_CANDIDATES = 1 << 22  # pairs that are looked at in one step


def begin_groups(starts: Array, stops: Array) -> Array:
    """For ranges in order of start: whether each overlaps none of those before it."""
    return np.concatenate([[True], starts[1:] >= np.maximum.accumulate(stops)[:-1]])[: len(starts)]


def merged(starts: Array, stops: Array) -> tuple[Array, Array]:
    """The union, in order. Ranges that only touch stay apart."""
    order = np.argsort(starts, kind="stable")
    starts, stops = starts[order], stops[order]
    firsts = np.flatnonzero(begin_groups(starts, stops))
    return starts[firsts], np.maximum.reduceat(stops, firsts)


def spread(counts: Array) -> tuple[Array, Array]:
    """`counts[i]` times the number i, and beside each the numbers from 0."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


class RangeIndex:
    """Ranges that others are looked up in, in time that follows the overlaps.

    They are kept apart by length, so that one long range does not make candidates of all the short ones that it spans.
    """

    def __init__(self, starts: Array, stops: Array) -> None:
        self.starts, self.stops = starts, stops
        order = np.argsort(starts, kind="stable")
        order = order[stops[order] > starts[order]]
        levels = np.frexp(stops[order] - starts[order])[1] // 2
        members = (order[levels == level] for level in np.unique(levels))
        self.levels = [(own, starts[own], int((stops[own] - starts[own]).max())) for own in members]

    def overlaps(self, starts: Array, stops: Array) -> Iterator[tuple[Array, Array, Array]]:
        """In parts: which of these ranges, which of the index's, and the size of their overlap."""
        for members, their_starts, longest in self.levels:
            firsts = np.searchsorted(their_starts, starts - longest, "right")
            counts = np.maximum(np.searchsorted(their_starts, stops) - firsts, 0)
            for part in np.array_split(np.flatnonzero(counts), int(counts.sum()) // MAX_CANDIDATES + 1):
                owners, steps = spread(counts[part])
                ours, theirs = part[owners], members[firsts[part][owners] + steps]
                sizes = np.minimum(stops[ours], self.stops[theirs]) - np.maximum(starts[ours], self.starts[theirs])
                yield ours[sizes > 0], theirs[sizes > 0], sizes[sizes > 0]
