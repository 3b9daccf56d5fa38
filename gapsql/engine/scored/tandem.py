"""Find tandem loci with substitutions, insertions and deletions. This is the one search that may miss a row.

Seeds that lie far apart cannot meet: each group of seeds has a territory of its own. That gives threads their tasks,
and makes a locus independent of everything outside its territory.
"""

from collections.abc import Generator, Iterator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from ..base import order
from ..base.memory import Array, allocate
from ..base.order import Block
from . import search as stretches
from .alignment import BAND, STEP, Aligner
from .consensus import VOTES
from .lanes import MATCH
from .loci import FULL, LOCUS, MILLION, Room, Wanted, grow, keep_best
from .stretches import ROW

SEED_PENALTY = 4  # lower than the loci's, since two copies differ twice as much as a copy and the consensus
REACH = 500  # letters that a locus may go on past its seeds, or the longest period if that is more
TASK_LETTERS = 1 << 19
FIRST_LOCI = 1 << 12


class Territories(NamedTuple):
    """Seeds in order of start, each with the range that its locus must keep to."""

    seeds: Array
    lows: Array
    highs: Array


def search(
    letters: Array, starts: Array, wanted: Wanted, penalties: tuple[int, int], threads: int
) -> Generator[Block, None, None]:
    size, halt = int(starts[-1]) - 1, np.zeros(1, np.uint8)
    wanted = wanted._replace(max_period=min(wanted.max_period, int(np.diff(starts).max())))
    found = stretches.direct(letters, starts, _seed_scores(wanted), 1, SEED_PENALTY, np.copy, threads)

    def loci(task: Territories) -> Block:
        return _loci(letters, wanted, penalties, task, halt)

    tasks = list(_tasks(found, starts, max(REACH, wanted.max_period)))
    with closing(stretches.haltable(loci, tasks, size, threads, halt)) as blocks:
        yield from blocks
    yield Block(size, np.empty(0, LOCUS))


def _seed_scores(wanted: Wanted) -> Array:
    """For each period: what chance seldom gives, or what the weakest perfect locus has if that is less."""
    periods = np.arange(wanted.max_period + 1)
    rare = MATCH * np.where(periods < 12, 9, np.minimum(16, 8 + periods // 16))
    beyond_first_copy = np.floor(periods * (wanted.min_copies / MILLION - 1))
    perfect = np.maximum(wanted.min_score - MATCH * periods, MATCH * beyond_first_copy)
    return np.asarray(np.maximum(np.minimum(rare, perfect), 1), np.int64)


def _tasks(blocks: Iterator[Block], starts: Array, reach: int) -> Iterator[Territories]:
    seeds = order.joined([block.rows for block in blocks], ROW)
    if not len(seeds):
        return
    firsts = seeds["start"].astype(np.int64)
    documents = np.searchsorted(starts, firsts, "right") - 1
    lows = np.maximum(firsts - reach, starts[documents])
    highs = np.minimum(firsts + seeds["period"] + seeds["copy_length"] + reach, starts[documents + 1] - 1)
    highs = np.maximum.accumulate(highs)
    edges = np.flatnonzero(np.concatenate([[True], lows[1:] >= highs[:-1], [True]]))
    lows, highs = np.repeat(lows[edges[:-1]], np.diff(edges)), np.repeat(highs[edges[1:] - 1], np.diff(edges))
    cuts = np.flatnonzero(np.diff(lows // TASK_LETTERS)) + 1
    yield from map(Territories, *(np.split(column, cuts) for column in (seeds, lows, highs)))


def _loci(letters: Array, wanted: Wanted, penalties: tuple[int, int], task: Territories, halt: Array) -> Block:
    periods = task.seeds["period"]
    by_period = np.argsort(periods.astype(np.uint16) if wanted.max_period < 2**16 else periods, kind="stable")
    seeds, lows, highs = (column[by_period] for column in task)
    origin, stop, longest = int(task.lows[0]), int(task.highs[-1]), 2 * wanted.max_period
    steps = allocate(int((highs - lows).max()), STEP)
    aligner = Aligner(letters, *penalties, np.empty(longest + BAND, letters.dtype), steps, halt)
    count, capacity = FULL, FIRST_LOCI + (stop - origin) // 64
    while count == FULL:
        room = Room(
            allocate(capacity, LOCUS),
            allocate(64 * capacity + longest, np.int32),
            np.zeros(stop - origin, np.int32),
            origin,
            np.empty(longest, np.int32),
            np.empty(longest, np.int32),
            np.empty(longest, VOTES),
        )
        count, capacity = grow(aligner, wanted, seeds, lows, highs, room), 8 * capacity
    loci = room.loci[:count]
    loci = loci[np.lexsort((loci["period"], loci["start"]))]
    keep_best(loci, np.lexsort((loci["period"], -loci["score"])), kept := np.zeros(count, np.bool_))
    return Block(stop, loci[kept], room.units[: int(loci["period"].sum())].copy())
