"""Run tasks on threads, and hand their results back in order."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, wait
from contextlib import contextmanager
from functools import lru_cache
from itertools import islice
from typing import TypeVar, cast

from . import ctrl_c

Item = TypeVar("Item")
Result = TypeVar("Result")

AHEAD = 4  # tasks in flight for each thread: enough to keep it busy, and a bound on memory
MIN_SHARED_BLOCKS = 4  # fewer are done about as soon as other threads have woken
POLL_SECONDS = 0.1


@lru_cache(maxsize=4)
def _pool(threads: int) -> Executor:
    """Threads are kept, since each new one has to fault in memory of its own. No task may wait for another."""
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(threads, "gapsql")


def _submit(threads: int, function: Callable[[Item], Result], item: Item) -> Future[Result]:
    try:
        return _pool(threads).submit(function, item)
    except RuntimeError:  # once the main thread has ended, pools take no work, so the caller does it
        return _done(function(item))


def _done(result: Result) -> Future[Result]:
    future: Future[Result] = Future()
    future.set_result(result)
    return future


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def threads_for(blocks: int, threads: int) -> int:
    return threads if blocks >= MIN_SHARED_BLOCKS else 1


def in_order(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int, halt: Callable[[], None] | None = None
) -> Generator[Result, None, None]:
    """`map` on this many threads. The caller's is one of them: with a thread more than cores, a core often idles.

    Tasks that can be long come with `halt`, which ends them. The caller then only waits, so that it can call that.
    """
    helpers = threads if halt else threads - 1
    pending: deque[tuple[Future[Result], Item]] = deque()

    def take_over() -> bool:
        """Do the first task that no thread has begun."""
        for place, (future, item) in enumerate(pending):
            if future.cancel():
                pending[place] = _done(function(item)), item
                return True
        return False

    if not helpers:
        for item in items:
            ctrl_c.check()
            yield function(item)
        return
    items = iter(items)
    try:
        while True:
            ctrl_c.check()
            with ctrl_c.deferred():
                for item in islice(items, AHEAD * threads - len(pending)):
                    pending.append((_submit(helpers, function, item), item))
                if not pending:
                    return
                if not pending[0][0].done() and (halt or not take_over()):
                    wait([pending[0][0]], POLL_SECONDS)
                if not pending[0][0].done():
                    continue
                result = pending.popleft()[0].result()
            yield result
    except BaseException:
        with ctrl_c.deferred():
            if halt:
                halt()
            for future, _ in pending:
                future.cancel()
        raise


@contextmanager
def one_behind(function: Callable[..., None], threads: int) -> Iterator[Callable[..., None]]:
    """Calls run on another thread, one at a time, while the caller prepares the next. None outlasts the block."""
    if threads == 1:
        yield function
        return
    from concurrent.futures import ThreadPoolExecutor

    last: Future[None] = _done(None)

    def call(*arguments: object) -> None:
        nonlocal last
        with ctrl_c.deferred():
            last.result()
            try:
                last = pool.submit(function, *arguments)
            except RuntimeError:  # the main thread has ended
                function(*arguments)

    pool = ThreadPoolExecutor(1, "gapsql")
    try:
        yield call
    finally:
        with ctrl_c.deferred():
            pool.shutdown()
    last.result()


def one_ahead(items: Iterator[Item], pool: Executor) -> Iterator[Item]:
    """The pool's one thread makes each item while the caller works on the one before. None ends them."""

    def next_one() -> Future[Item | None]:
        try:
            return pool.submit(next, items, None)
        except RuntimeError:  # the main thread has ended
            return _done(next(items, None))

    coming = deque([next_one()])
    while True:
        while not coming[0].done():
            ctrl_c.check()
            with ctrl_c.deferred():
                wait(coming, POLL_SECONDS)
        if coming[0].result() is None:
            return
        coming.append(next_one())
        yield cast(Item, coming.popleft().result())  # without holding it
