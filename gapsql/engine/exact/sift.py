"""Drop sorted rows that are maximal stretches, but not of the kind wanted. Each sieve works in place."""

import numpy as np

from gapsql.engine.base.vectors import copy_record, widened
from gapsql.jit import entry
from gapsql.runtime.arrays import Array

from .bounds import Bounds


@entry
def keep_within_documents(rows: Array, starts: Array, document: int) -> int:
    """Drop repeats with their copies in two documents of a batch. No row starts before `document`."""
    kept = 0
    for i in range(len(rows)):
        row = rows[i]
        while starts[document + 1] <= row["start"]:
            document += 1
        inside = row["start"] + row["period"] < starts[document + 1]
        copy_record(rows, i, rows, kept)
        kept += inside
    return kept


@entry
def keep_runs(rows: Array, min_period: int) -> int:
    """Keep each run once, with its smallest period, and return the number of rows kept.

    A run is also found with each multiple of its period, and these rows follow its own.
    """
    kept = 0
    previous_start = -1
    previous_length = 0
    for i in range(len(rows)):
        row = rows[i]
        start = row["start"]
        length = row["period"] + row["copy_length"]
        wanted = ((start != previous_start) | (length != previous_length)) & (row["period"] >= min_period)
        previous_start = start
        previous_length = length
        copy_record(rows, i, rows, kept)
        kept += wanted
    return kept


@entry
def keep_subrepetitions(rows: Array, bounds: Bounds, reach: Array) -> int:
    """Drop the rows that lie in an earlier row of smaller period, then apply `min_period` and `min_gap`.

    `reach` is a Fenwick tree over the periods, of the furthest end so far. It carries on from block to block.
    """
    kept = 0
    for i in range(len(rows)):
        row = rows[i]
        period = widened(row["period"])
        copy = row["copy_length"]
        end = row["start"] + period + copy
        furthest = 0
        node = period - 1
        while node:
            furthest = max(furthest, reach[np.uint64(node)])
            node = node & (node - 1)
        node = period
        while node < period + copy - 1:  # a repeat inside this row never looks at the later nodes
            reach[np.uint64(node)] = max(reach[np.uint64(node)], end)
            node += node & -node
        copy_record(rows, i, rows, kept)
        kept += (furthest < end) & (period >= bounds.min_period) & (period - copy >= bounds.min_gap)
    return kept
