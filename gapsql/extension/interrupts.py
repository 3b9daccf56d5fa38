"""Let Ctrl-C reach a search that DuckDB runs on one of its own threads.

Python raises KeyboardInterrupt on the main thread only, and DuckDB then waits for the search to return. Python's
handler cannot be replaced from another thread, and replacing it for good would turn off asyncio's and Trio's own.
`faulthandler` can watch a signal from any thread: it writes to a pipe, and passes the signal on.
"""

import faulthandler
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from gapsql.runtime.ctrl_c import interrupt_check

# The handlers under which Ctrl-C ends a search. A program that handles it in another way keeps its search running.
stopping_handlers: list[object] = [signal.default_int_handler]


class _Watch:
    """Counts the SIGINTs that come while at least one search is running."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.searches = 0
        self.signals = 0
        self.pipe = (-1, -1)

    def __enter__(self) -> None:
        with self.lock:
            if not self.searches:
                self.pipe = os.pipe()
                os.set_blocking(self.pipe[0], False)
                os.set_blocking(self.pipe[1], False)
                faulthandler.register(signal.SIGINT, self.pipe[1], all_threads=False, chain=True)
            self.searches += 1

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.searches -= 1
            if not self.searches:
                faulthandler.unregister(signal.SIGINT)
                for end in self.pipe:
                    os.close(end)

    def count(self) -> int:
        """Return a number that rises whenever Ctrl-C has come since the last call."""
        with self.lock, suppress(BlockingIOError):
            self.signals += bool(os.read(self.pipe[0], 1 << 16))
        return self.signals


_watch = _Watch()


@contextmanager
def watched() -> Iterator[None]:
    """Let Ctrl-C end the search in this block, also if it runs on another thread than the main one."""
    on_main_thread = threading.get_ident() == threading.main_thread().ident
    can_watch = hasattr(faulthandler, "register")  # not on Windows
    if on_main_thread or not can_watch or signal.getsignal(signal.SIGINT) not in stopping_handlers:
        yield
        return
    with _watch:
        before = _watch.count()

        def check() -> None:
            if _watch.count() != before:
                raise KeyboardInterrupt

        token = interrupt_check.set(check)
        try:
            yield
        finally:
            interrupt_check.reset(token)
