"""Let Ctrl-C end a search where that is safe, and hold it back where it is not."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

# Ctrl-C reaches the main thread only. A caller on another thread can set a function here that raises in its place.
interrupt_check: ContextVar[Callable[[], None]] = ContextVar("interrupt_check", default=lambda: None)


def check() -> None:
    """Run the calling thread's `interrupt_check`, which raises if Ctrl-C has come.

    A generator must call this at each step, and not keep the function, since it may be resumed on another thread.
    """
    raise_if_interrupted = interrupt_check.get()
    raise_if_interrupted()


@contextmanager
def deferred() -> Iterator[None]:
    """Hold Ctrl-C back until the end of the block.

    Thread pools, futures and Numba's compiler take locks in Python code. A KeyboardInterrupt there can
    leave one held, and other threads stuck for good. In a callback from LLVM it is lost, or crashes the process.
    """
    on_main_thread = threading.get_ident() == threading.main_thread().ident
    handler = signal.getsignal(signal.SIGINT) if on_main_thread else None
    if not callable(handler):  # no Python code handles the signal here
        yield
        return
    interrupted_frames: list[FrameType | None] = []
    signal.signal(signal.SIGINT, lambda _, frame: interrupted_frames.append(frame))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if interrupted_frames:
            handler(signal.SIGINT, interrupted_frames[0])
