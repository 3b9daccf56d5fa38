"""Run tasks on threads, and hand their results back in order."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import lru_cache
from typing import TypeVar

from . import ctrl_c

Item = TypeVar("Item")
Result = TypeVar("Result")

AHEAD = 4  # tasks in flight for each thread: enough to keep it busy, and a bound on memory
MIN_SHARED_BLOCKS = 4  # fewer are done about as soon as other threads have woken
POLL_SECONDS = 0.1


@lru_cache(maxsize=4)
def _pool(threads: int) -> ThreadPoolExecutor:
    """Threads are kept, since each new one has to fault in memory of its own. No task may wait for another."""
    return ThreadPoolExecutor(threads, "gapsql")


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
    check, helpers = ctrl_c.interrupt_check.get(), threads if halt else threads - 1
    pending: deque[tuple[Future[Result], Item]] = deque()

    def take_over() -> int | None:
        """The place of the first task that no thread has begun, and that none now will."""
        return next((place for place, (future, _) in enumerate(pending) if future.cancel()), None)

    def finish() -> Result:
        while True:
            check()
            with ctrl_c.deferred():
                if pending[0][0].done():
                    return pending.popleft()[0].result()
                if halt or (place := take_over()) is None:
                    wait([pending[0][0]], POLL_SECONDS)
                    continue
            own: Future[Result] = Future()  # which no other thread sees
            own.set_result(function(pending[place][1]))
            pending[place] = own, pending[place][1]

    if not helpers:
        for item in items:
            check()
            yield function(item)
        return
    try:
        for item in items:
            with ctrl_c.deferred():
                pending.append((_pool(helpers).submit(function, item), item))
            if len(pending) >= AHEAD * threads:
                yield finish()
        while pending:
            yield finish()
    except BaseException:
        with ctrl_c.deferred():
            if halt:
                halt()
            for future, _ in pending:
                future.cancel()
        raise
