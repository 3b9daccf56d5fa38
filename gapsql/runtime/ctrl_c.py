"""Where Ctrl-C may end a search, and where it has to wait."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

# Ctrl-C reaches the main thread only. A caller on another thread can set a check that raises in its place.
interrupt_check: ContextVar[Callable[[], None]] = ContextVar("interrupt_check", default=lambda: None)


def check() -> None:
    """Raise if Ctrl-C has come. A generator calls this each time, since it may go on on another thread."""
    interrupt_check.get()()


@contextmanager
def deferred() -> Iterator[None]:
    """Hold Ctrl-C back until the end.

    Thread pools, futures and Numba's compiler take locks in Python code. A KeyboardInterrupt there can
    leave one held, and other threads stuck for good. In a callback from LLVM it is lost, or crashes the process.
    """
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
