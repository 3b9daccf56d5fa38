"""What a tandem locus is, which ones are wanted, and where a task keeps them."""

from typing import Any, NamedTuple

import numpy as np

from gapsql.jit import kernel
from gapsql.runtime.arrays import Array

_FIELDS = ("start", "period", "copy_length", "matches", "mismatches", "indels", "columns", "unit_at")
LOCUS = np.dtype([("score", np.int64), *((name, np.int32) for name in _FIELDS)])

MILLION = 1_000_000
UNEXPLAINED = -1  # as its mismatches, marks a seed that is tried whatever holds it


class LocusBounds(NamedTuple):
    """The bounds that a locus must meet."""

    min_score: int
    min_copies: int  # in millionths
    max_period: int


class Seeds(NamedTuple):
    """Stretches with mismatches, each with the range from `lows` to `highs` that its locus must keep to."""

    rows: Array
    lows: Array
    highs: Array


class Room(NamedTuple):
    """The arrays that a task writes: its loci, and scratch space for the unit that is being refined."""

    loci: Array
    units: Array  # of the loci, end to end
    covering: Array  # for each letter from `origin` on, the number from 1 of the locus there that reaches furthest
    origin: int
    unit: Array
    elected: Array
    votes: Array
    kept_votes: Array  # on `unit`, while others are tried


@kernel
def stop_of(row: Any) -> int:
    """Return the position just past a seed, a run or a locus."""
    return row["start"] + row["period"] + row["copy_length"]  # type: ignore[no-any-return]


@kernel
def cover(room: Room, number: int) -> None:
    """Enter the locus of this number, from 1, in `covering`."""
    stop = stop_of(room.loci[number - 1])
    for place in range(room.loci[number - 1]["start"] - room.origin, stop - room.origin):
        if not room.covering[place] or stop_of(room.loci[room.covering[place] - 1]) < stop:
            room.covering[place] = number


@kernel
def put(rows: Array, count: int, start: int, period: int, length: int) -> int:
    """Write a seed or a run if it fits, and count it either way."""
    if count < len(rows):
        rows[count]["start"] = start
        rows[count]["period"] = period
        rows[count]["copy_length"] = length - period
    return count + 1
