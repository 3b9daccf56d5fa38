"""The command line: it parses, calls the library and prints."""

import logging
import signal
import sys
from types import FrameType
from typing import NoReturn

from . import process

INTERRUPTED = 130


class _CtrlC:
    """Remembers that Ctrl-C has come, since DuckDB reports it under several types of error."""

    def __init__(self) -> None:
        from gapsql.extension import interrupts

        self.received = False
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self)
            interrupts.stopping_handlers.append(self)

    def __call__(self, number: int, frame: FrameType | None) -> None:
        self.received = True
        signal.default_int_handler(number, frame)


def main() -> NoReturn:
    try:
        _run()
    except KeyboardInterrupt:
        _leave(INTERRUPTED)


def _run() -> NoReturn:
    if sys.argv[1:] in ([], ["--help"], ["--version"]):
        from .program import program

        program({})(prog_name="gapsql")  # which exits
    with process.starting():
        from gapsql.errors import GapsqlError

        from . import quick_find
        from .messages import messages, say

        if (plain := quick_find.plain_arguments(sys.argv[2:]) if sys.argv[1:2] == ["find"] else None) is None:
            from .commands import app

    log = logging.getLogger("gapsql")
    log.addHandler(messages)
    log.setLevel(logging.INFO)
    log.propagate = False
    ctrl_c = _CtrlC()
    try:
        quick_find.find(**plain) if plain else app(prog_name="gapsql")
    except SystemExit as leaving:
        _leave(int(leaving.code or 0))
    except BrokenPipeError:  # the reader has all that it wants, as with `| head`
        _leave(0)
    except Exception as error:
        import duckdb

        if ctrl_c.received:
            _leave(INTERRUPTED)
        if isinstance(error, MemoryError):
            say("Error: out of memory. Tighten the bounds, or split the longest document.")
        elif isinstance(error, OSError):
            say(f"Error: {error.filename or 'the output'}: {error.strerror or error}.")
        elif isinstance(error, GapsqlError | duckdb.Error):
            say(f"Error: {messages.explained(error)}")
        else:
            raise
        _leave(1)  # while the error still holds the writers that failed, which would try again to close
    _leave(0)


def _leave(status: int) -> NoReturn:
    process.leave(status, "Interrupted." if status == INTERRUPTED else "")
