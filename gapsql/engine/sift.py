"""Drop sorted rows that are maximal stretches, but not of the kind wanted. Each sieve works in place."""

from bisect import bisect_left

import numpy as np

from .bounds import Bounds
from .jit import entry
from .word import Array

# A stretch, as something that later rows may lie in.
COVER = np.dtype([("period", np.int64), ("end", np.int64)])


@entry
def keep_within_documents(rows: Array, starts: Array, document: int) -> int:
    """Drop repeats with their copies in two documents of a batch. No row starts before `document`."""
    kept = 0
    for i in range(len(rows)):
        row = rows[i]
        while starts[document + 1] <= row["start"]:
            document += 1
        inside = row["start"] + row["period"] < starts[document + 1]
        rows[kept] = row
        kept += inside
    return kept


@entry
def keep_runs(rows: Array, min_period: int) -> int:
    """A run is also found with each multiple of its period, and these rows follow its own."""
    kept, previous_start, previous_length = 0, -1, 0
    for i in range(len(rows)):
        row = rows[i]
        start, length = row["start"], row["period"] + row["copy_length"]
        wanted = ((start != previous_start) | (length != previous_length)) & (row["period"] >= min_period)
        previous_start, previous_length = start, length
        rows[kept] = row
        kept += wanted
    return kept


@entry
def keep_subrepetitions(rows: Array, bounds: Bounds, covers: Array) -> tuple[int, int]:
    """Drop the rows that lie in an earlier row of smaller period, then apply `min_period` and `min_gap`.

    `covers` is a stack on which both period and end fall towards the top. Returns how many rows
    are kept, and how many covers are left for the next block.
    """
    kept = top = 0
    for i in range(len(rows)):
        row = rows[i]
        period, copy = row["period"], row["copy_length"]
        end = row["start"] + period + copy
        while top and covers[top - 1]["end"] <= row["start"]:
            top -= 1
        smaller = top
        while smaller and covers[smaller - 1]["period"] < period:
            smaller -= 1
        if smaller < top and covers[smaller]["end"] >= end:
            continue
        # Most rows are too short to hold a wanted repeat of greater period, and need no place on the stack.
        if (copy - 1) * bounds.alpha_numerator >= (period + 1) * bounds.alpha_denominator:
            place = smaller
            while place and covers[place - 1]["end"] <= end:
                place -= 1
            shift = place + 1 - smaller
            for j in range(top - smaller):
                source = top - 1 - j if shift > 0 else smaller + j
                covers[source + shift] = covers[source]
            covers[place]["period"], covers[place]["end"] = period, end
            top += shift
        rows[kept] = row
        kept += (period >= bounds.min_period) & (period - copy >= bounds.min_gap)
    return kept, top


def outside_covers(rows: Array, covers: Array) -> Array:
    """The rows that lie in no cover of smaller period. All covers start before all rows."""
    if not len(covers) or not len(rows):
        return rows
    covers = covers[np.argsort(covers["period"])]
    reach = np.concatenate([[0], np.maximum.accumulate(covers["end"])])
    head = rows[: first_from(rows, int(reach[-1]))]
    ends = head["start"] + head["period"] + head["copy_length"]
    outside = reach[np.searchsorted(covers["period"], head["period"])] < ends
    survivors = head[outside]
    dropped = len(head) - len(survivors)
    rows[dropped : len(head)] = survivors
    return rows[dropped:]


def first_from(rows: Array, position: int) -> int:
    """The first row that starts at `position` or later. NumPy's search would copy the column."""
    return bisect_left(rows["start"], position)
