"""Search a word for stretches with mismatches, block by block. The rows depend neither on blocks nor on threads."""

from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from functools import partial

import numpy as np

from gapsql.engine.base import order
from gapsql.engine.base.order import Block
from gapsql.engine.base.vectors import LANES
from gapsql.runtime.arrays import Array, allocate
from gapsql.runtime.threads import Item, Result, in_order, threads_for

from .antidiagonals import Antidiagonals, search_antidiagonals
from .diagonals import Diagonals, empty_strips, search_diagonals
from .lanes import MATCH, MAX_SCORE
from .stretches import ROW, eights

BLOCK_WORK = 1 << 30  # pairs of letters in a block, which take some hundredths of a second
MIN_BLOCK = 1 << 14  # each period is looked at once more at a block's end
MAX_BLOCK = 1 << 20
THREAD_WORK = 1 << 24  # fewer pairs than this are not worth waking a thread for
FIRST_CAPACITY = 1 << 16  # rows of a task; pages that are never written cost nothing

Sieve = Callable[[Array], Array]  # keeps the rows that are within the caller's other bounds


def direct(
    letters: Array, starts: Array, min_scores: Array, first: int, penalty: int, sieve: Sieve, threads: int
) -> Generator[Block, None, None]:
    """Yield the stretches of each period from `first` on that reach `min_scores[period]`.

    A stretch can run through any number of blocks. So the blocks come one after another, and threads share the periods.
    """
    size = int(starts[-1]) - 1
    stop_period = len(min_scores)
    thresholds = np.append(np.clip(min_scores, MATCH, MAX_SCORE) - MATCH, np.zeros(LANES)).astype(np.uint8)
    task = Diagonals(letters, starts, penalty, eights(penalty), min_scores, thresholds, np.zeros(stop_period, np.int64))
    groups = range(first, stop_period, LANES)
    capacities = dict[int, int]()
    block = min(max(BLOCK_WORK // max(stop_period - first, 1), MIN_BLOCK), MAX_BLOCK)
    used = threads_for(size * (stop_period - first) // THREAD_WORK, threads)

    def find(start: int, stop: int, group: int) -> Array:
        done = task.done[group : group + LANES]
        before = done.copy()

        def search(rows: Array) -> int:
            done[:] = before
            return search_diagonals(task, group, len(done), start, stop, empty_strips(), rows)

        rows = _all_rows(search, capacities.get(group, 0))
        capacities[group] = 2 * len(rows)
        return sieve(rows)

    for start in range(0, size, block):
        stop = min(start + block, size)
        with closing(in_order(partial(find, start, stop), groups, used)) as results:
            yield Block(stop, _sorted(list(results), start, stop))


class TooManyStems(Exception):
    """Following the stems of inverted repeats would take more pairs than are allowed."""


def inverted(
    task: Antidiagonals, sieve: Sieve, threads: int, enough: int, max_pairs: int
) -> Generator[Block, None, None]:
    """Yield the stretches around every centre. A late centre may have an early start, so all rows come in one block.

    Raises `TooManyStems` if following them takes more than `max_pairs`, whatever the threads.
    """
    size = int(task.starts[-1]) - 1
    block = min(max(BLOCK_WORK // (task.max_gap + LANES), LANES), MAX_BLOCK // 4)
    parts = []
    count = 0
    used = 0

    def find(start: int) -> tuple[Array, int]:
        stop = min(start + block, size)
        allowed = max_pairs - used
        left = np.zeros(1, np.int64)

        def search(rows: Array) -> int:
            left[0] = allowed
            found = search_antidiagonals(task, start, stop, left, rows)
            return found if left[0] >= 0 else 0

        return sieve(_all_rows(search, 2 * (stop - start))), allowed - int(left[0])

    with closing(haltable(find, range(0, size, block), size, threads, task.halt)) as results:
        for rows, pairs in results:
            used += pairs
            if used > max_pairs:
                raise TooManyStems
            parts.append(rows)
            count += len(rows)
            if count >= enough:
                break
    yield Block(size, _sorted(parts, 0, size))


def haltable(
    function: Callable[[Item], Result], tasks: Iterable[Item], size: int, threads: int, halt: Array
) -> Generator[Result, None, None]:
    """Run tasks as `in_order` does. Each can reach across a whole word, so only the halt flag ends it soon."""
    if size <= MIN_BLOCK:
        return in_order(function, tasks, 1)
    return in_order(function, tasks, threads, lambda: halt.fill(1))


def _all_rows(search: Callable[[Array], int], expected: int) -> Array:
    """Run a search that fills an array and returns its count, once more with a larger array if the rows did not fit."""
    rows = allocate(max(expected, FIRST_CAPACITY), ROW)
    count = search(rows)
    if count > len(rows):
        rows = allocate(count, ROW)
        search(rows)
    return rows[:count]


def _sorted(parts: list[Array], start: int, stop: int) -> Array:
    rows = order.joined(parts, ROW)
    return order.in_order(rows, start, stop, by_span=False) if len(rows) else rows
