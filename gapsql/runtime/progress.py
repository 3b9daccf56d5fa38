"""A progress bar on standard error, if that is a terminal."""

import sys
import threading
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

Item = TypeVar("Item")


class Progress:
    """With `after_seconds`, work that is done by then shows no bar, and does not load the library for one."""

    def __init__(self, after_seconds: float = 0) -> None:
        self.bar: Any = None
        self.task: Any = None
        self.stage, self.total, self.done = "", 0.0, 0.0
        self.lock, self.is_closed = threading.Lock(), False
        self.timer = threading.Timer(after_seconds, self._show) if after_seconds else None

    def begin(self, stage: str, total: float) -> None:
        if not total or not (sys.stderr and sys.stderr.isatty()):
            return
        self.stage, self.total, self.done = stage, total, 0
        if self.timer and self.timer.ident is None:
            self.timer.daemon = True
            self.timer.start()
        elif self.bar or not self.timer:
            self._show()

    def _show(self) -> None:
        from rich import progress
        from rich.console import Console

        with self.lock:
            if self.is_closed:
                return
            if self.bar is None:
                self.bar = progress.Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
                self.bar.start()
            else:
                self.bar.remove_task(self.task)
            # Until some work is told, the bar only pulses: a search across documents has no steps.
            self.task = self.bar.add_task(self.stage, total=self.total if self.done else None, completed=self.done)

    def advance(self, amount: float) -> None:
        with self.lock:
            self.done += amount
            if self.bar is not None:
                self.bar.update(self.task, completed=self.done, total=max(self.total, self.done))

    def over(self, stage: str, items: Sequence[Item]) -> Iterator[Item]:
        self.begin(stage, len(items))
        for item in items:
            yield item
            self.advance(1)

    def close(self) -> None:
        with self.lock:
            self.is_closed = True
            if self.bar is not None:
                self.bar.stop()
