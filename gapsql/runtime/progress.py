"""A progress bar on standard error, if that is a terminal."""

import sys
import threading
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

Item = TypeVar("Item")


class Progress:
    """One bar that shows the stages of a job, one after another. Any thread may advance it.

    With `after_seconds`, work that is done by then shows no bar, and does not load the library for one.
    """

    def __init__(self, after_seconds: float = 0) -> None:
        self.bar: Any = None  # Rich's display, once it is shown
        self.task: Any = None  # Rich's id for the present stage
        self.stage = ""
        self.total = 0.0
        self.done = 0.0
        self.is_closed = False
        self.lock = threading.Lock()
        self.timer = threading.Timer(after_seconds, self._show) if after_seconds else None

    def begin(self, stage: str, total: float) -> None:
        """Begin a stage with a name and an amount of work. A stage without work is not shown."""
        on_terminal = sys.stderr and sys.stderr.isatty()
        if not total or not on_terminal:
            return
        self.stage = stage
        self.total = total
        self.done = 0
        if self.timer is None or self.bar is not None:
            self._show()
        elif self.timer.ident is None:  # the timer has not been started
            self.timer.daemon = True
            self.timer.start()

    def _show(self) -> None:
        """Show the present stage, in the place of the one before."""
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
            # Without a total the bar only pulses. So it does until it advances, since some searches have no steps.
            total = self.total if self.done else None
            self.task = self.bar.add_task(self.stage, total=total, completed=self.done)

    def advance(self, amount: float) -> None:
        """Count an amount of the present stage's work as done."""
        with self.lock:
            self.done += amount
            if self.bar is not None:
                self.bar.update(self.task, completed=self.done, total=max(self.total, self.done))

    def over(self, stage: str, items: Sequence[Item]) -> Iterator[Item]:
        """Yield the items as a stage of their own, and count each as done when the next is asked for."""
        self.begin(stage, len(items))
        for item in items:
            yield item
            self.advance(1)

    def close(self) -> None:
        """Remove the bar from the terminal, and never show it again."""
        with self.lock:
            self.is_closed = True
            if self.bar is not None:
                self.bar.stop()
