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
POLL_SECONDS = 0.1  # the longest that Ctrl-C is held back while waiting for a thread


@lru_cache(maxsize=4)
def _pool(threads: int) -> Executor:
    """Return the process's pool with so many threads. No task in a pool may wait for another.

    Pools are kept, since each new thread has to fault in memory of its own.
    """
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(threads, "gapsql")


def _submit(threads: int, function: Callable[[Item], Result], item: Item) -> Future[Result]:
    """Have the pool with so many threads call a function on an item."""
    try:
        return _pool(threads).submit(function, item)
    except RuntimeError:  # once the main thread has ended, pools take no work, so the caller does it
        return _done(function(item))


def _done(result: Result) -> Future[Result]:
    """Return a future that has its result already."""
    future: Future[Result] = Future()
    future.set_result(result)
    return future


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a child has none of its parent's threads


def threads_for(blocks: int, threads: int) -> int:
    """Return how many threads are worth using for so many blocks of work: all of them, or one."""
    return threads if blocks >= MIN_SHARED_BLOCKS else 1


def in_order(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int, halt: Callable[[], None] | None = None
) -> Generator[Result, None, None]:
    """Yield `function(item)` for each item, in order, as `map` does, but computed on so many threads.

    The caller's thread is one of them: with one thread more than there are cores, a core often idles.

    Tasks that can be long come with `halt`, a function that makes them end early. The caller's thread then only waits,
    so that it is free to call `halt` on Ctrl-C, on an error, or when the generator is closed.
    """
    pool_threads = threads if halt else threads - 1
    if not pool_threads:
        for item in items:
            ctrl_c.check()
            yield function(item)
        return

    unsent = iter(items)
    pending: deque[tuple[Future[Result], Item]] = deque()

    def take_over_a_task() -> bool:
        """Do the first task that no thread has begun, and return whether there was one."""
        for place, (future, item) in enumerate(pending):
            if future.cancel():
                pending[place] = _done(function(item)), item
                return True
        return False

    def first_future() -> Future[Result]:
        """Return the future that is next in order. No variable keeps it, since it would keep its result alive."""
        future, _ = pending[0]
        return future

    try:
        while True:
            ctrl_c.check()
            with ctrl_c.deferred():
                for item in islice(unsent, AHEAD * threads - len(pending)):
                    pending.append((_submit(pool_threads, function, item), item))
                if not pending:
                    return
                if not first_future().done():
                    has_worked = not halt and take_over_a_task()
                    if not has_worked:
                        wait([first_future()], POLL_SECONDS)
                if not first_future().done():
                    continue
                result = first_future().result()
                pending.popleft()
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
    """Yield a stand-in for a function, whose calls run on another thread while the caller prepares the next.

    The calls run one at a time, and all have ended when the block ends. The error of a call is raised by the next
    call, or at the end of the block. With one thread, the function itself is yielded.
    """
    if threads == 1:
        yield function
        return
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(1, "gapsql")
    last_call: Future[None] = _done(None)

    def call(*arguments: object) -> None:
        nonlocal last_call
        with ctrl_c.deferred():
            last_call.result()
            try:
                last_call = pool.submit(function, *arguments)
            except RuntimeError:  # once the main thread has ended, pools take no work
                function(*arguments)

    try:
        yield call
    finally:
        with ctrl_c.deferred():
            pool.shutdown()
    last_call.result()


def one_ahead(items: Iterator[Item], pool: Executor) -> Iterator[Item]:
    """Yield the items of an iterator, and have a pool of one thread make the next while the caller works on each.

    No item may be None, which stands for the end.
    """

    def start_next() -> Future[Item | None]:
        try:
            return pool.submit(next, items, None)
        except RuntimeError:  # once the main thread has ended, pools take no work
            return _done(next(items, None))

    # The futures lie in a queue, and in no variable, so that this generator does not hold the item that it yields.
    # An item may be a chromosome, which the caller frees before it asks for the next.
    coming = deque([start_next()])
    while True:
        while not coming[0].done():
            ctrl_c.check()
            with ctrl_c.deferred():
                wait(coming, POLL_SECONDS)
        if coming[0].result() is None:
            return
        coming.append(start_next())
        yield cast(Item, coming.popleft().result())
