"""Run tasks on threads, and hand their results back in order."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import ContextVar
from functools import lru_cache
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

AHEAD = 4  # tasks in flight for each thread: enough to keep it busy, and a bound on memory
MIN_SHARED_BLOCKS = 4  # fewer are done about as soon as other threads have woken
POLL_SECONDS = 0.1

# Ctrl-C reaches the main thread only. A caller on another thread can set a check that raises in its place.
interrupt_check: ContextVar[Callable[[], None]] = ContextVar("interrupt_check", default=lambda: None)


@lru_cache(maxsize=4)
def _pool(threads: int) -> ThreadPoolExecutor:
    """Threads are kept, since each new one has to fault in memory of its own. No task may wait for another."""
    return ThreadPoolExecutor(threads, "gapsql")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def helpers_for(blocks: int, threads: int) -> int:
    return threads if threads > 1 and blocks >= MIN_SHARED_BLOCKS else 0


def in_order(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int, halt: Callable[[], None] = lambda: None
) -> Generator[Result, None, None]:
    """`map` on this many further threads, or with 0 on the caller's. `halt` ends tasks that are no longer wanted."""
    check = interrupt_check.get()

    def finish(future: Future[Result]) -> Result:
        check()
        while not future.done():
            wait([future], POLL_SECONDS)
            check()
        return future.result()

    if not threads:
        for item in items:
            check()
            yield function(item)
        return
    pool = _pool(threads)
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) >= AHEAD * threads:
                yield finish(pending.popleft())
        while pending:
            yield finish(pending.popleft())
    except BaseException:
        halt()
        for future in pending:
            future.cancel()
        raise
