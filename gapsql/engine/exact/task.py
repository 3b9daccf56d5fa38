"""What the search methods have in common: their arguments, and the rows that they write.

Each is called as `method(task, band, count)`. It appends to the `count` rows already in `task.rows`
every wanted repeat that starts in the task's range and has a span in the band, and returns the new
count. A count that reaches `len(task.rows)` means that the rows did not fit.
A method that finds itself too slow for the word at hand returns `GAVE_UP`, and its level names a fallback.
"""

from typing import NamedTuple

import numpy as np

from gapsql.engine.base.word import Word
from gapsql.jit import kernel
from gapsql.runtime.arrays import Array

from .bounds import Bounds

GAVE_UP = -1
GAVE_UP_ON_LONG_COPIES = -2  # which makes the fallback slower too
ROW = np.dtype([("start", np.int32), ("period", np.int32), ("copy_length", np.int32)])


class Task(NamedTuple):
    """One range of start positions to search, with room for its rows."""

    word: Word
    bounds: Bounds
    smallest_periods: bool  # direct repeats that have a smaller period too will be dropped, and may be left out
    start: int
    stop: int
    rows: Array
    halt: Array  # one flag, which another thread sets to end a long task early


class Band(NamedTuple):
    """The spans from `first` to `last`.

    Every wanted copy holds an anchor of `size` letters that begins within its first `step`.
    Anchors lie at the multiples of `step`, except in `samples`.
    """

    first: int
    last: int
    size: int
    step: int

    @property
    def copy(self) -> int:
        """No wanted copy is shorter."""
        return self.size + self.step - 1


@kernel
def append_if(wanted: bool, rows: Array, count: int, start: int, period: int, copy_length: int) -> int:
    """Always write the row, and count it only if wanted: a branch here would be mispredicted often."""
    row = rows[np.uint64(count)]
    row["start"] = start
    row["period"] = period
    row["copy_length"] = copy_length
    return count + wanted
