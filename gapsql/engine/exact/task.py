"""What the three search methods have in common: their arguments, and the rows that they write.

Each is called as `method(task, band, count)`. It appends to the `count` rows already in `task.rows`
every wanted repeat that starts in the task's range and has a span in the band, and returns the new
count. A count that reaches `len(task.rows)` means that the rows did not fit.
"""

from typing import NamedTuple

import numpy as np

from ..base.jit import kernel
from ..base.memory import Array
from ..base.word import Word
from .bounds import Bounds

ROW = np.dtype([("start", np.int32), ("period", np.int32), ("copy_length", np.int32)])


class Task(NamedTuple):
    word: Word
    bounds: Bounds
    smallest_periods: bool  # direct repeats that have a smaller period too will be dropped, and may be left out
    start: int
    stop: int
    rows: Array
    halt: Array  # one flag, which another thread sets to end a long task early


class Band(NamedTuple):
    """The spans from `first` to `last`. Every wanted copy holds an anchor: `size` letters at a multiple of `step`."""

    first: int
    last: int
    size: int
    step: int


@kernel
def append_if(wanted: bool, rows: Array, count: int, start: int, period: int, copy_length: int) -> int:
    """Always write the row, and count it only if wanted: a branch here would be mispredicted often."""
    row = rows[np.uint64(count)]
    row["start"], row["period"], row["copy_length"] = start, period, copy_length
    return count + wanted
