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
    """Counts the SIGINTs that come while at least one search is running.

    Its pipe stays open from the first search on, since a lateral join starts a search for each 2,048 texts.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Forget the pipe and all searches. A forked child calls this, or it would read its parent's signals."""
        self.lock = threading.Lock()
        self.searches = 0
        self.signals = 0
        self.reading_end = self.writing_end = -1

    def __enter__(self) -> None:
        with self.lock:
            if self.reading_end < 0:
                self.reading_end, self.writing_end = os.pipe()
                os.set_blocking(self.reading_end, False)
                os.set_blocking(self.writing_end, False)
            if not self.searches:
                faulthandler.register(signal.SIGINT, self.writing_end, all_threads=False, chain=True)
            self.searches += 1

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.searches -= 1
            if not self.searches:
                faulthandler.unregister(signal.SIGINT)

    def count(self) -> int:
        """Return a number that rises whenever Ctrl-C has come since the last call."""
        with self.lock, suppress(BlockingIOError):
            self.signals += bool(os.read(self.reading_end, 1 << 16))
        return self.signals


_watch = _Watch()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_watch.reset)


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
