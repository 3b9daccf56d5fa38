"""Put rows in order of start, period and copy length, in time linear in the rows of a block."""

from typing import NamedTuple

import numpy as np

from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate

from .vectors import copy_record

BUCKETS_PER_ROW = 16  # an empty bucket costs about this much less than a row that shares one


class Block(NamedTuple):
    """The rows of one range of start positions. A search yields its blocks from left to right."""

    stop: int  # all rows that start before this position are now known
    rows: Array
    units: Array | None = None  # for tandem loci, the letters that the rows point to


def joined(parts: list[Array], dtype: np.dtype[np.void]) -> Array:
    """Return a copy of some arrays of rows, end to end. NumPy copies integers far faster than records."""
    rows = allocate(sum(map(len, parts)), dtype)
    if parts:
        np.concatenate([part.view(np.int32) for part in parts], out=rows.view(np.int32))
    return rows


def by_bucket(rows: Array, start: int, stop: int, shift: int) -> tuple[Array, Array]:
    """Sort rows stably by `(row.start - start) >> shift`, and return them with the place where each bucket begins."""
    edges = allocate(((stop - start - 1) >> shift) + 3, np.uint32)
    edges.view(np.uint8).fill(0)  # which NumPy does by memset
    ordered = allocate(len(rows), rows.dtype)
    _counting_sort(rows, start, shift, edges, ordered)
    return ordered, edges[:-1]


def in_order(rows: Array, start: int, stop: int, by_span: bool) -> Array:
    """Sort rows that start in a range. With `by_span`, those of one start are known to be in order already."""
    shift = ((stop - start) // (BUCKETS_PER_ROW * len(rows) + 1)).bit_length()
    ordered, edges = by_bucket(rows, start, stop, shift)
    if shift or not by_span:
        _sort_buckets(ordered, start, shift, edges, np.empty(1, rows.dtype))
    return ordered


@entry
def reverse(rows: Array) -> None:
    """Reverse rows in place."""
    for i in range(len(rows) // 2):
        j = len(rows) - 1 - i
        first = _get(rows, i)
        second = _get(rows, j)
        _put(rows, i, second)
        _put(rows, j, first)


@kernel
def _get(rows: Array, i: int) -> tuple[int, int, int]:
    row = rows[np.uint64(i)]
    return row["start"], row["period"], row["copy_length"]


@kernel
def _put(rows: Array, i: int, values: tuple[int, int, int]) -> None:
    row = rows[np.uint64(i)]
    row["start"], row["period"], row["copy_length"] = values


@entry
def _counting_sort(rows: Array, start: int, shift: int, edges: Array, ordered: Array) -> None:
    """Copy the rows into `ordered`, bucket by bucket, and leave each bucket's beginning in `edges`."""
    # Counted two places up and then advanced one place up, the edges end where they belong.
    for i in range(len(rows)):
        edges[np.uint64(((rows[i]["start"] - start) >> shift) + 2)] += 1
    total = 0
    for bucket in range(len(edges)):
        total += edges[bucket]
        edges[bucket] = total
    for i in range(len(rows)):
        slot = np.uint64(((rows[i]["start"] - start) >> shift) + 1)
        place = edges[slot]
        edges[slot] = place + 1
        copy_record(rows, i, ordered, place)


@entry
def _sort_buckets(rows: Array, start: int, shift: int, edges: Array, spare: Array) -> None:
    """Shell-sort each bucket that is out of order. Nearly all are tiny, and get one insertion pass."""
    following = 1
    while following < len(rows):
        if _get(rows, following - 1) <= _get(rows, following):
            following += 1
            continue
        bucket = (rows[following]["start"] - start) >> shift
        first, stop = np.int64(edges[bucket]), np.int64(edges[bucket + 1])
        gap = 1
        while 9 * gap < stop - first:
            gap = 3 * gap + 1
        while gap:
            for i in range(first + gap, stop):
                row = _get(rows, i)
                j = i
                copy_record(rows, i, spare, 0)
                while j >= first + gap and row < _get(rows, j - gap):
                    copy_record(rows, j - gap, rows, j)
                    j -= gap
                copy_record(spare, 0, rows, j)
            gap //= 3
        following = stop + 1  # type: ignore[assignment]
