"""Run Python as part of an SQL statement: Ctrl-C ends it, and each note is told once for the whole statement.

DuckDB calls a function once for each batch of rows, on any of its threads. The macros tell the calls of one statement
from others by passing the time at which its transaction began.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import TypeVar

from gapsql.errors import SQL
from gapsql.notices import Notices, told_once

from . import interrupts

Item = TypeVar("Item")


@lru_cache(maxsize=64)
def _notices_of(statement: int) -> Notices:
    return Notices(SQL)


@contextmanager
def within(statement: int) -> Iterator[None]:
    with interrupts.watched(), told_once(_notices_of(statement)):
        yield


def each_within(statement: int, items: Iterator[Item]) -> Iterator[Item]:
    """Make each item within the statement. DuckDB may ask for each one on another thread."""
    while True:
        with within(statement):
            item = next(items, None)
        if item is None:
            return
        yield item
