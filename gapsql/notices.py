"""Tell the user each note and warning once for a request, in the spelling of the front end that it came from.

One request can read a file twice, or call a search once for each batch of texts. Without this, each would repeat its
notes.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from .errors import PYTHON, Message, Spelling

log = logging.getLogger("gapsql")


@dataclass
class Notices:
    """What one request has been told so far."""

    spelling: Spelling = PYTHON
    told: set[str] = field(default_factory=set)


_current: ContextVar[Notices | None] = ContextVar("notices", default=None)


@contextmanager
def told_once(notices: Notices | None = None) -> Iterator[None]:
    """Drop each message that was logged before in this block, or under the same `notices`.

    An outer block goes first.
    """
    token = _current.set(_current.get() or notices or Notices())
    try:
        yield
    finally:
        _current.reset(token)


def _is_new(record: logging.LogRecord) -> bool:
    """Return whether a message was not yet told in the current request. Also spell it for that request's front end."""
    notices = _current.get()
    if notices is None:
        return True
    if isinstance(record.msg, Message):
        record.msg = record.msg.worded(notices.spelling)
    text = record.getMessage()
    if text in notices.told:
        return False
    notices.told.add(text)
    return True


log.addFilter(_is_new)
