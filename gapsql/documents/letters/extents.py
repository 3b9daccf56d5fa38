"""Look up and cut out many ranges of one array, in any order."""

import numpy as np

from gapsql.engine.base.vectors import MOVE, move
from gapsql.jit import entry
from gapsql.runtime.arrays import Array, allocate


def containing(starts: Array, positions: Array) -> Array:
    """For each position, the last of the rising `starts` that is not past it. A binary search would miss the cache."""
    if len(positions) < len(starts):
        return np.searchsorted(starts, positions, "right") - 1
    shift = (int(starts[-1]) // (4 * len(starts))).bit_length()
    hints = np.searchsorted(starts, np.arange(0, starts[-1] + 1, 1 << shift), "right") - 1
    _containing(starts, hints, shift, found := positions.astype(np.int64))
    return found


def gathered(data: Array, begins: Array, ends: Array) -> tuple[Array, Array]:
    """The ranges end to end, and where each begins there."""
    offsets = np.concatenate([[0], np.cumsum(ends - begins, dtype=np.int64)])
    _gather(data, np.ascontiguousarray(begins, np.int64), offsets, joined := allocate(offsets[-1] + MOVE, np.uint8))
    return joined[:-MOVE], offsets


@entry
def _containing(starts: Array, hints: Array, shift: int, positions: Array) -> None:
    for i in range(len(positions)):
        found = hints[positions[i] >> shift]
        while starts[found + 1] <= positions[i]:
            found += 1
        positions[i] = found


@entry
def _gather(data: Array, begins: Array, offsets: Array, joined: Array) -> None:
    for i in range(len(begins)):
        begin, size = begins[i], offsets[i + 1] - offsets[i]
        if begin + size + MOVE <= len(data):
            for done in range(0, size, MOVE):  # the next range overwrites the excess
                move(data, begin + done, joined, offsets[i] + done, 0xFF)
        else:
            for done in range(size):
                joined[offsets[i] + done] = data[begin + done]
