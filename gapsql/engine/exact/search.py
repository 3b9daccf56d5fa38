"""Search a word block by block: one range of start positions at a time, in order.

Blocks give threads their tasks, bound the memory, and let the caller stop at any point.
The rows and their order depend neither on the blocks nor on the threads.
"""

import threading
from collections.abc import Generator, Iterator
from contextlib import closing
from enum import Enum, auto
from functools import partial

import numpy as np

from gapsql.engine.base import order
from gapsql.engine.base.order import Block
from gapsql.engine.base.vectors import PADDING
from gapsql.engine.base.word import Word
from gapsql.runtime.arrays import Array, allocate
from gapsql.runtime.threads import in_order, threads_for

from . import named, sift
from . import tower as towers
from .bounds import UNBOUNDED, Bounds
from .fingerprints import search_by_fingerprint
from .plan import DIAGONAL_METHODS, Level, plan
from .task import GAVE_UP, GAVE_UP_ON_LONG_COPIES, ROW, Task

FIRST_CAPACITY = 1 << 21  # rows of a thread's scratch space; pages that are never written cost nothing
MAX_FAR_ROWS = 1 << 24  # held ahead of their blocks; with more, the far levels take a shorter range
FAR_SHRINK = 32  # how much shorter the next range is; a lot, since each failed try finds its rows in vain
PASSES_PER_TOWER = 14  # scans for long copies that cost as much as a tower, if they find none
SLOW_PASS = 4  # one that finds many costs as much as so many of those
FEW_ROWS = 1 << 12  # blocks are joined until they have so many
MAX_GATHERED = 16  # blocks; so few keep a LIMIT and a progress bar prompt


class Keep(Enum):
    """Which of the maximal stretches within the bounds are wanted."""

    ALL = auto()
    RUNS = auto()
    SUBREPETITIONS = auto()


def search(
    word: Word,
    starts: Array,
    bounds: Bounds,
    keep: Keep,
    threads: int,
    enough: int = UNBOUNDED,
    region: range = range(UNBOUNDED),
) -> Generator[Block, None, None]:
    """Yield the wanted repeats in each document of a word, by start, period and copy length.

    A caller that will stop after `enough` rows says so, and then few more are found ahead.
    Repeats that begin outside the `region` may be left out.
    """
    searcher = _Search(word, starts, bounds, keep)
    reach = np.zeros(searcher.longest if keep is Keep.SUBREPETITIONS else 0, np.int32)
    first = 0 if keep is Keep.SUBREPETITIONS else region.start  # whether a repeat is one depends on all before it
    for start, stop, far_rows in searcher.far_ranges(range(first, min(region.stop, word.size)), threads, enough):
        blocks = searcher.blocks(start, stop, far_rows)
        used = threads_for((stop - start) // searcher.plan.block, threads)
        with closing(in_order(searcher.search_block, blocks, used)) as results:
            for end, rows, _ in _gathered(results):
                if keep is Keep.SUBREPETITIONS:
                    rows = _first(rows, sift.keep_subrepetitions(rows, bounds, reach))
                yield Block(end, rows)


def _gathered(blocks: Iterator[Block]) -> Iterator[Block]:
    """Join blocks with few rows, since each block costs its caller as much as a thousand rows do."""
    held: list[Block] = []
    for block in blocks:
        held.append(block)
        if sum(len(one.rows) for one in held) >= FEW_ROWS or len(held) == MAX_GATHERED:
            yield _joined(held)
            held = []
    if held:
        yield _joined(held)


def _joined(blocks: list[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    return Block(blocks[-1].stop, order.joined([block.rows for block in blocks], ROW))


def _first(rows: Array, count: int) -> Array:
    """Return the first rows. If they are few they are copied, since a slice would keep the whole array in memory."""
    return order.joined([rows[:count]], ROW) if 2 * count < len(rows) else rows[:count]


class _Search:
    """One search of one word: its plan, and what its threads share.

    The near levels of the plan are searched block by block. The far levels reach across blocks, so their rows are
    found first, for a whole range, and then dealt out to the blocks.
    """

    def __init__(self, word: Word, starts: Array, bounds: Bounds, keep: Keep) -> None:
        self.word = word
        self.starts = starts
        self.keep = keep
        self.min_period = bounds.min_period
        self.longest = int(np.diff(starts).max()) - 1
        # To tell that a period is the smallest, the smaller ones must be found too.
        self.bounds = bounds if keep is Keep.ALL else bounds._replace(min_period=1, min_gap=-UNBOUNDED)
        self.plan = plan(self.bounds, word.mirrored, self.longest)
        if self.plan.block < word.size <= 2 * self.plan.block:  # such as DuckDB's batch of 2,048 reads
            self.plan = self.plan._replace(block=2 * self.plan.block)
        self.scratch = threading.local()
        self.lock = threading.Lock()
        self.passed = 0
        self.tower: towers.Tower | None = None

    def far_ranges(self, region: range, threads: int, enough: int) -> Iterator[tuple[int, int, Array]]:
        """Yield consecutive ranges of start positions, each with its rows from the far levels.

        A range is the whole region unless those rows are too many to hold.
        """
        start = region.start
        length = len(region)
        max_rows = min(max(MAX_FAR_ROWS, self.word.size // 2), max(enough, FIRST_CAPACITY) - 1)
        while start < region.stop:
            stop = min(start + length, region.stop)
            rows = self.search_far(start, stop, threads, max_rows if length > 1 else UNBOUNDED)
            if rows is None:
                length = max(length // FAR_SHRINK, 1)
                continue
            yield start, stop, rows
            start = stop
            if 4 * len(rows) <= max_rows:
                length *= 2

    def search_far(self, start: int, stop: int, threads: int, max_rows: int) -> Array | None:
        """Return the far levels' rows that start in a range, or None if they are more than `max_rows`."""
        if not self.plan.far:
            return np.empty(0, ROW)
        halt = np.zeros(1, np.uint8)

        def run(task: tuple[Level, int]) -> Array | None:
            level, first = task
            rows = self.find((level,), first, min(first + level.stretch, stop), halt, max_rows)
            return None if rows is None else order.joined([rows], ROW)

        # From the top, since a word in which the longest samples give up is worth a tower at once.
        tasks = [(level, first) for level in self.plan.far[::-1] for first in range(start, stop, level.stretch)]
        halts = self.word.size > self.plan.block and any(level.may_last for level in self.plan.far)
        used = threads if halts else threads_for((stop - start) // self.plan.block, threads)
        found = [np.empty(0, ROW)]
        count = 0
        with closing(in_order(run, tasks, used, partial(halt.fill, 1) if halts else None)) as results:
            for rows in results:
                if rows is None or count + len(rows) > max_rows:
                    return None
                count += len(rows)
                if len(rows):
                    found.append(rows)
        return order.joined(found[::-1], ROW)

    def blocks(self, start: int, stop: int, far_rows: Array) -> Iterator[tuple[int, int, Array]]:
        """Cut a range into blocks, and yield each one's start and stop with its share of the far rows."""
        size = self.plan.block
        edges = np.array([0, len(far_rows)])
        if stop - start > size:
            far_rows, edges = order.by_bucket(far_rows, start, stop, size.bit_length() - 1)
        for number, first in enumerate(range(start, stop, size)):
            yield first, min(first + size, stop), far_rows[edges[number] : edges[number + 1]]

    def search_block(self, block: tuple[int, int, Array]) -> Block:
        """Find a block's near rows, and return them with its far rows, sorted and sifted."""
        start, stop, far_rows = block
        rows = self.find(self.plan.near, start, stop, np.zeros(1, np.uint8), UNBOUNDED, room=len(far_rows))
        assert rows is not None
        rows[len(rows) - len(far_rows) :].view(np.int32)[:] = far_rows.view(np.int32)
        rows = order.in_order(rows, start, stop, by_span=not self.word.mirrored)
        if self.keep is Keep.RUNS:  # which never cross a wildcard, and so never leave a document
            rows = _first(rows, sift.keep_runs(rows, self.min_period))
        elif len(self.starts) > 2:
            document = int(np.searchsorted(self.starts, start, "right")) - 1
            rows = _first(rows, sift.keep_within_documents(rows, self.starts, document))
        return Block(stop, rows)

    def find(
        self, levels: tuple[Level, ...], start: int, stop: int, halt: Array, max_rows: int, room: int = 0
    ) -> Array | None:
        """Return the rows of some levels and `room` more, in this thread's scratch space.

        Return None past `max_rows`.
        """
        letters = self.word.letters[PADDING + start : PADDING + stop]
        if start < stop and not letters[0] and not letters.any():
            levels = ()  # nothing starts in a stretch of wildcards
        capacity = min(FIRST_CAPACITY, 16 * self.word.size + 256) + room
        while True:
            if len(getattr(self.scratch, "rows", ())) < capacity:
                self.scratch.rows = allocate(capacity, ROW)
            rows: Array = self.scratch.rows
            task = Task(self.word, self.bounds, self.keep is not Keep.ALL, start, stop, rows, halt)
            count = 0
            for level in levels:
                count = self.run(level, task, count)
            if count + room < len(rows):
                return rows[: count + room]
            if count > max_rows:
                return None
            capacity = max(min(4 * len(rows), max_rows + 1), count + room + 1)

    def run(self, level: Level, task: Task, count: int) -> int:
        """Append a level's rows, by its own method or else by its fallback, and return the new count."""
        if count >= len(task.rows):
            return count
        found = GAVE_UP if self.tower and _long(level) else level.method(task, level.band, count)
        if found < 0:
            return self.fall_back(level, task, count, found == GAVE_UP_ON_LONG_COPIES)
        if task.word.mirrored and level.method not in DIAGONAL_METHODS:
            order.reverse(task.rows[count:found])  # hits in the mirror image come by falling span
        return found

    def fall_back(self, level: Level, task: Task, count: int, has_long_copies: bool) -> int:
        """Append the rows of a level whose method gave up.

        A tower takes over its long bands if one is worth building.
        """
        long = _long(level)
        tower = self.tower_for(long, task, has_long_copies) if long else None
        short = level.fallback[: len(level.fallback) - len(long)]
        for other in short if tower else level.fallback:
            for start in range(task.start, task.stop, other.stretch):
                count = self.run(other, task._replace(start=start, stop=min(start + other.stretch, task.stop)), count)
        return named.search_by_names(tower, task, [other.band for other in long], count) if tower else count

    def tower_for(self, levels: list[Level], task: Task, has_long_copies: bool) -> towers.Tower | None:
        """Return the tower, or None while passes over the word cost less than building it.

        So a genome seldom pays for one.
        """
        cost = (task.stop - task.start) * (SLOW_PASS if has_long_copies else 1)
        below = sum(other.band.first < levels[0].band.first for level in self.plan.far for other in _long(level))
        is_bounded = levels[0].method is not search_by_fingerprint or not self.bounds.alpha_denominator
        with self.lock:
            self.passed += len(levels) * cost
            is_cheap = is_bounded and self.passed + below * cost <= PASSES_PER_TOWER * self.word.size
            if self.tower is None and not is_cheap:
                tower = towers.build(self.word, task.halt)
                self.tower = None if task.halt[0] else tower
                return tower
            return self.tower


def _long(level: Level) -> list[Level]:
    """Return the levels of a fallback that a tower can take over."""
    return [other for other in level.fallback if named.suits(other.band)]
