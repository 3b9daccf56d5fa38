"""Look up and cut out many ranges of one array, in any order."""

import numpy as np

from gapsql.engine.base.vectors import MOVE, move
from gapsql.jit import entry
from gapsql.runtime.arrays import Array, allocate, offsets_of

BUCKETS_PER_RANGE = 4  # at most; with more buckets than ranges, a search from a hint takes few steps


def containing(starts: Array, positions: Array) -> Array:
    """Return for each position the index of the last of the rising `starts` that is not past it.

    With the starts 0, 3, 6, the positions 4, 0, 3 give 1, 0, 1. Every position must lie before the last start.
    For many positions a binary search would miss the cache. So the positions fall into buckets of equal width, and
    each search begins from a hint: the answer for the first position of its bucket.
    """
    if len(positions) < len(starts):
        return np.searchsorted(starts, positions, "right") - 1
    bucket_bits = (int(starts[-1]) // (BUCKETS_PER_RANGE * len(starts))).bit_length()
    bucket_starts = np.arange(0, starts[-1] + 1, 1 << bucket_bits)
    hints = np.searchsorted(starts, bucket_starts, "right") - 1
    found = positions.astype(np.int64)
    _containing(starts, hints, bucket_bits, found)
    return found


def gathered(data: Array, begins: Array, ends: Array) -> tuple[Array, Array]:
    """Return the ranges `data[begins[i]:ends[i]]` end to end, and their offsets in the result."""
    offsets = offsets_of(ends - begins)
    joined = allocate(offsets[-1] + MOVE, np.uint8)  # the last move may overshoot
    _gather(data, np.ascontiguousarray(begins, np.int64), offsets, joined)
    return joined[:-MOVE], offsets


@entry
def _containing(starts: Array, hints: Array, bucket_bits: int, positions: Array) -> None:
    """Replace each position by the index of the last start that is not past it."""
    for i in range(len(positions)):
        found = hints[positions[i] >> bucket_bits]
        while starts[found + 1] <= positions[i]:
            found += 1
        positions[i] = found


@entry
def _gather(data: Array, begins: Array, offsets: Array, joined: Array) -> None:
    """Copy each range to its offset in `joined`, `MOVE` bytes at a time unless that would read past the data."""
    for i in range(len(begins)):
        begin = begins[i]
        size = offsets[i + 1] - offsets[i]
        if begin + size + MOVE <= len(data):
            for done in range(0, size, MOVE):  # the next range overwrites the excess
                move(data, begin + done, joined, offsets[i] + done, 0xFF)
        else:
            for done in range(size):
                joined[offsets[i] + done] = data[begin + done]
