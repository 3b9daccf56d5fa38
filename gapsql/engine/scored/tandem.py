"""Find tandem loci with substitutions, insertions and deletions. An imperfect one may be missed.

A locus grows from `seeds`, and depends on nothing outside its group's territory (`territories`).
"""

from collections.abc import Generator
from contextlib import closing

import numpy as np

from gapsql.engine.base.order import Block
from gapsql.runtime.arrays import Array, allocate

from . import choice, perfect, territories
from .alignment import BAND, STEP, Aligner
from .consensus import VOTES
from .growing import FULL, grow
from .jumps import PROBE
from .loci import LOCUS, LocusBounds, Room, Seeds
from .search import haltable
from .seeds import NEAR_PERIODS, holds_its_runs

TASK_LETTERS = 1 << 17
FIRST_LOCI = 1 << 12


def search(
    letters: Array, starts: Array, wanted: LocusBounds, penalties: tuple[int, int], region: range, threads: int
) -> Generator[Block, None, None]:
    """Yield the wanted loci in each document of a word. `penalties` are those of a mismatch and of an indel.

    Loci that begin outside the `region` may be left out. It must be the whole word if that has several documents.
    """
    size = int(starts[-1]) - 1
    halt = np.zeros(1, np.uint8)
    if len(region) < size:
        seeds = territories.in_region(letters, size, wanted, region, threads)
    else:
        seeds = territories.in_word(letters, starts, wanted, threads)

    def loci(task: Seeds) -> Block:
        return _loci(letters, wanted, penalties, task, halt)

    with closing(haltable(loci, _tasks(seeds), size, threads, halt)) as blocks:
        yield from blocks
    yield Block(size, np.empty(0, LOCUS))


def _tasks(seeds: Seeds) -> list[Seeds]:
    """Cut seeds into tasks of about `TASK_LETTERS` letters, each with whole territories."""
    if not len(seeds.rows):
        return []
    cuts = np.flatnonzero(np.diff(seeds.lows // TASK_LETTERS)) + 1
    return list(map(Seeds, *(np.split(column, cuts) for column in seeds)))


def _loci(letters: Array, wanted: LocusBounds, penalties: tuple[int, int], task: Seeds, halt: Array) -> Block:
    """Grow one task's seeds into loci, and return those that become rows.

    It starts again with more room if they fill it.
    """
    origin = int(task.lows[0])
    stop = int(task.highs[-1])
    longest = 2 * min(wanted.max_period, max(NEAR_PERIODS, int(task.rows["period"].max())))  # of a unit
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
    runs = perfect.perfect_runs(letters, wanted, np.compress(holds_its_runs(task.rows), task.rows))
    rows, units = perfect.with_runs(letters, wanted, choice.credible(loci, wanted, task), units.copy(), runs)
    return Block(stop, rows, units)


def _by_period(seeds: Seeds) -> Seeds:
    """Sort seeds by period, and keep their order within each."""
    periods = seeds.rows["period"]
    if periods.max(initial=0) < 2**16:
        periods = periods.astype(np.uint16)  # which NumPy sorts in linear time
    order = np.argsort(periods, kind="stable")
    return Seeds(*(column[order] for column in seeds))
