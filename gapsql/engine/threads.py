"""Run tasks on threads, and hand their results back in order."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

AHEAD = 4  # tasks in flight for each thread: enough to keep it busy, and a bound on memory
POLL_SECONDS = 0.1

# Ctrl-C reaches the main thread only. A caller on another thread can set a check that raises in its place.
interrupt_check: ContextVar[Callable[[], None]] = ContextVar("interrupt_check", default=lambda: None)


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
    pool = ThreadPoolExecutor(threads, "gapsql")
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
        raise
    finally:
        pool.shutdown(cancel_futures=True)
