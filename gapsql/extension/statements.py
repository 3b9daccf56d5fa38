"""Run Python as part of an SQL statement: Ctrl-C ends it, and each note is told once for the whole statement.

DuckDB calls a function once for each batch of rows, on any of its threads. The macros tell the calls of one statement
from others by passing the time at which its transaction began.
"""

import copy
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import TypeVar

from gapsql.errors import SQL, GapsqlError
from gapsql.notices import Notices, told_once

from . import interrupts

Item = TypeVar("Item")


_raised: deque[GapsqlError] = deque(maxlen=16)


@lru_cache(maxsize=64)
def _notices_of(statement: int) -> Notices:
    return Notices(SQL)


@contextmanager
def within(statement: int) -> Iterator[None]:
    """Run a block as part of a statement. A user's mistake is raised anew, with its parameters spelled for SQL."""
    try:
        with interrupts.watched(), told_once(_notices_of(statement)):
            yield
    except GapsqlError as error:
        _raised.append(copy.copy(error))  # without its traceback, which holds the texts
        raise GapsqlError(error.message.worded(SQL)) from None


def cause_of(error: Exception) -> GapsqlError | None:
    """Return the error of gapsql that ended a statement with this error of DuckDB, or None if it had another cause.

    DuckDB keeps only an error's text. So the latest errors are remembered, and known again by their whole text.
    """
    text = str(error)
    return next((cause for cause in reversed(list(_raised)) if cause.message.worded(SQL) in text), None)


def each_within(statement: int, items: Generator[Item, None, None]) -> Generator[Item, None, None]:
    """Make each item within the statement. DuckDB may ask for each one on another thread.

    The items are closed within it too, since a search that a LIMIT ends tells its notes then.
    """
    try:
        while True:
            with within(statement):
                item = next(items, None)
            if item is None:
                return
            yield item
    finally:
        with told_once(_notices_of(statement)):
            items.close()
