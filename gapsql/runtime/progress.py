"""A progress bar on standard error, if that is a terminal."""

import sys
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

Item = TypeVar("Item")


class Progress:
    def __init__(self) -> None:
        self.bar: Any = None
        self.task: Any = None

    def begin(self, stage: str, total: float) -> None:
        if not total or not (sys.stderr and sys.stderr.isatty()):
            return
        if self.bar is None:
            from rich import progress
            from rich.console import Console

            self.bar = progress.Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            self.bar.start()
        else:
            self.bar.remove_task(self.task)
        self.task = self.bar.add_task(stage, total=total)

    def advance(self, amount: float) -> None:
        if self.bar is not None:
            self.bar.advance(self.task, amount)

    def over(self, stage: str, items: Sequence[Item]) -> Iterator[Item]:
        self.begin(stage, len(items))
        for item in items:
            yield item
            self.advance(1)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.stop()
