"""Find tandem loci with substitutions, insertions and deletions. An imperfect one may be missed.

Seeds that lie far apart cannot meet: each group of seeds has a territory of its own. That gives threads their tasks,
and makes a locus independent of everything outside its territory.
"""

from collections.abc import Generator, Iterator
from contextlib import closing

import numpy as np

from gapsql.engine.base import order
from gapsql.engine.base.order import Block
from gapsql.runtime.arrays import Array, allocate

from . import choice, perfect
from .alignment import BAND, STEP, Aligner
from .consensus import VOTES
from .growing import FULL, grow
from .jumps import PROBE
from .lanes import MATCH
from .loci import LOCUS, MILLION, LocusBounds, Room, Seeds
from .search import direct, haltable
from .stretches import ROW

SEED_PENALTY = 4  # lower than the loci's, since two copies differ twice as much as a copy and the consensus
REACH = 500  # letters that a locus may go on past its seeds, or the longest period if that is more
TASK_LETTERS = 1 << 19
FIRST_LOCI = 1 << 12


def search(
    letters: Array, starts: Array, wanted: LocusBounds, penalties: tuple[int, int], threads: int
) -> Generator[Block, None, None]:
    """Yield the wanted loci in each document of a word. `penalties` are those of a mismatch and of an indel."""
    size = int(starts[-1]) - 1
    halt = np.zeros(1, np.uint8)
    wanted = wanted._replace(max_period=min(wanted.max_period, int(np.diff(starts).max())))
    found = direct(letters, starts, _seed_scores(wanted), 1, SEED_PENALTY, np.copy, threads)

    def loci(task: Seeds) -> Block:
        return _loci(letters, wanted, penalties, task, halt)

    tasks = list(_tasks(found, starts, max(REACH, wanted.max_period)))
    with closing(haltable(loci, tasks, size, threads, halt)) as blocks:
        yield from blocks
    yield Block(size, np.empty(0, LOCUS))


def _seed_scores(wanted: LocusBounds) -> Array:
    """Return a seed's least score for each period: what chance seldom gives, or less if the weakest perfect locus has
    less.
    """
    periods = np.arange(wanted.max_period + 1)
    rare = MATCH * np.where(periods < 12, 9, np.clip(7 + periods // 16, 8, 16))
    beyond_first_copy = np.floor(periods * (wanted.min_copies / MILLION - 1))
    perfect = np.maximum(wanted.min_score - MATCH * periods, MATCH * beyond_first_copy)
    return np.asarray(np.maximum(np.minimum(rare, perfect), 1), np.int64)


def _tasks(blocks: Iterator[Block], starts: Array, reach: int) -> Iterator[Seeds]:
    """Give each seed its territory, and yield the seeds of about `TASK_LETTERS` letters at a time."""
    seeds = order.joined([block.rows for block in blocks], ROW)
    if not len(seeds):
        return
    firsts = seeds["start"].astype(np.int64)
    documents = np.searchsorted(starts, firsts, "right") - 1
    lows = np.maximum(firsts - reach, starts[documents])
    highs = np.minimum(firsts + seeds["period"] + seeds["copy_length"] + reach, starts[documents + 1] - 1)
    highs = np.maximum.accumulate(highs)
    # Seeds whose ranges overlap form a group, and each gets the whole range of its group.
    edges = np.flatnonzero(np.concatenate([[True], lows[1:] >= highs[:-1], [True]]))
    group_sizes = np.diff(edges)
    lows = np.repeat(lows[edges[:-1]], group_sizes)
    highs = np.repeat(highs[edges[1:] - 1], group_sizes)
    cuts = np.flatnonzero(np.diff(lows // TASK_LETTERS)) + 1
    yield from map(Seeds, *(np.split(column, cuts) for column in (seeds, lows, highs)))


def _loci(letters: Array, wanted: LocusBounds, penalties: tuple[int, int], task: Seeds, halt: Array) -> Block:
    """Grow one task's seeds into loci, and return those that become rows.

    It starts again with more room if they fill it.
    """
    origin = int(task.lows[0])
    stop = int(task.highs[-1])
    longest = 2 * wanted.max_period
    steps = allocate(int((task.highs - task.lows).max()), STEP)
    aligner = Aligner(letters, *penalties, np.empty(longest + BAND + PROBE, letters.dtype), steps, halt)
    count = FULL
    capacity = FIRST_LOCI + (stop - origin) // 64
    while count == FULL:
        room = Room(
            allocate(capacity, LOCUS),
            allocate(64 * capacity + longest, np.int32),
            np.zeros(stop - origin, np.int32),
            origin,
            np.empty(longest, np.int32),
            np.empty(longest, np.int32),
            np.empty(longest, VOTES),
            np.empty(longest, VOTES),
        )
        count = grow(aligner, wanted, _by_period(task), room, 0)
        capacity = 8 * capacity
        if count != FULL:
            overhangs = choice.overhangs(room.loci[:count], task, room)
            count = grow(aligner, wanted, _by_period(overhangs), room, count)
    loci = room.loci[:count]
    units = room.units[: int(loci["period"].sum())]
    runs = perfect.perfect_runs(letters, wanted, task.rows)
    rows, units = perfect.with_runs(letters, wanted, choice.credible(loci, wanted), units.copy(), runs)
    return Block(stop, rows, units)


def _by_period(seeds: Seeds) -> Seeds:
    """Sort seeds by period, and keep their order within each."""
    periods = seeds.rows["period"]
    if periods.max(initial=0) < 2**16:
        periods = periods.astype(np.uint16)  # which NumPy sorts in linear time
    order = np.argsort(periods, kind="stable")
    return Seeds(*(column[order] for column in seeds))
