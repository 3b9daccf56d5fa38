"""What a command says on standard error: the library's notes and warnings, and the errors that users can mend."""

import logging
import sys

from gapsql.errors import SHELL, SQL, GapsqlError, Message
from gapsql.output.terminal import visible


class Messages(logging.Handler):
    """Print each message of the library once, though a command such as the report reads its files several times."""

    def __init__(self) -> None:
        super().__init__()
        self.spelling = SHELL  # `query` sets another, since its user writes parameters in SQL
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        text = record.msg.worded(self.spelling) if isinstance(record.msg, Message) else record.getMessage()
        if text not in self.said:
            self.said.add(text)
            say(text)


messages = Messages()


def explained(error: Exception) -> str | None:
    """Return what to tell the user about an error, or None if the error is a fault of gapsql itself."""
    if isinstance(error, GapsqlError):
        return error.message.worded(messages.spelling)
    if isinstance(error, MemoryError):
        return "out of memory. Tighten the bounds, or split the longest document."
    if isinstance(error, OSError):
        return f"{error.filename or 'the output'}: {error.strerror or error}."

    import duckdb

    from gapsql.extension import statements

    if not isinstance(error, duckdb.Error):
        return None
    if cause := statements.cause_of(error):
        return cause.message.worded(SQL)  # it comes from one of gapsql's functions in a statement
    return "\n".join([str(error), *getattr(error, "__notes__", ())])


def say(message: str) -> None:
    """Print a message on standard error.

    Control characters in it are shown, so that the terminal does not obey them.
    """
    lines = map(visible, message.split("\n"))
    print("\n".join(lines), file=sys.stderr, flush=True)
