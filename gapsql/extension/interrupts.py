"""Let Ctrl-C reach a search that DuckDB runs on one of its own threads.

Python raises KeyboardInterrupt on the main thread only, and DuckDB then waits for the function to
return. So Python's default handler is wrapped in one that also counts, and searches watch the count.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from ..engine.base.ctrl_c import interrupt_check

_received = 0


def _count(number: int, frame: FrameType | None) -> None:
    global _received
    _received += 1
    signal.default_int_handler(number, frame)


def listen() -> None:
    """A program that handles Ctrl-C itself keeps its handler."""
    if threading.current_thread() is threading.main_thread() and (
        signal.getsignal(signal.SIGINT) is signal.default_int_handler
    ):
        signal.signal(signal.SIGINT, _count)


def received() -> bool:
    """Whether Ctrl-C has come. DuckDB reports it under several types of error."""
    return _received > 0


@contextmanager
def watched() -> Iterator[None]:
    before = _received

    def check() -> None:
        if _received != before:
            raise KeyboardInterrupt

    token = interrupt_check.set(check)
    try:
        yield
    finally:
        interrupt_check.reset(token)
