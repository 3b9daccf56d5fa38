"""Run tasks on threads, and hand their results back in order."""

import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from types import FrameType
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


@contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """For each use of a pool or a future. KeyboardInterrupt inside one can leave its lock held, and a thread stuck."""
    handler = signal.getsignal(signal.SIGINT) if threading.get_ident() == threading.main_thread().ident else None
    if not callable(handler):
        yield
        return
    caught: list[FrameType | None] = []
    signal.signal(signal.SIGINT, lambda _, frame: caught.append(frame))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if caught:
            handler(signal.SIGINT, caught[0])


def threads_for(blocks: int, threads: int) -> int:
    return threads if blocks >= MIN_SHARED_BLOCKS else 1


def in_order(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int, halt: Callable[[], None] | None = None
) -> Generator[Result, None, None]:
    """`map` on this many threads. The caller's is one of them: with a thread more than cores, a core often idles.

    Tasks that can be long come with `halt`, which ends them. The caller then only waits, so that it can call that.
    """
    check, helpers = interrupt_check.get(), threads if halt else threads - 1
    pending: deque[tuple[Future[Result], Item]] = deque()

    def take_over() -> int | None:
        """The place of the first task that no thread has begun, and that none now will."""
        return next((place for place, (future, _) in enumerate(pending) if future.cancel()), None)

    def finish() -> Result:
        while True:
            check()
            with _ctrl_c_deferred():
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
            with _ctrl_c_deferred():
                pending.append((_pool(helpers).submit(function, item), item))
            if len(pending) >= AHEAD * threads:
                yield finish()
        while pending:
            yield finish()
    except BaseException:
        with _ctrl_c_deferred():
            if halt:
                halt()
            for future, _ in pending:
                future.cancel()
        raise
