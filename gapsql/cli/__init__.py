"""The command line: it parses, calls the library and prints. Each command has the file of its name."""

import logging
import sys
from typing import NoReturn

from . import process
from .interruption import ctrl_c

INTERRUPTED = 130  # the exit status by which shells know Ctrl-C


def main() -> NoReturn:
    """Run the command in `sys.argv`, and end the process."""
    try:
        _run(sys.argv[1:])
    except KeyboardInterrupt:
        _leave(INTERRUPTED)


def _run(words: list[str]) -> NoReturn:
    """Run a command. Each part of the library is imported only if the command needs it, to start quickly."""
    if words in ([], ["--help"], ["--version"]):
        from .program import program

        program({})(prog_name="gapsql")  # which exits
    with process.starting():
        from . import find_output, find_parser
        from .messages import explained, messages, say

        find_arguments = find_parser.parse(words[1:]) if words[0] == "find" else None
        if find_arguments is None:
            from .commands import app

    log = logging.getLogger("gapsql")
    log.addHandler(messages)
    log.setLevel(logging.INFO)
    log.propagate = False
    ctrl_c.install()
    try:
        if find_arguments is None:
            app(prog_name="gapsql")
        else:
            find_output.find(**find_arguments)
    except SystemExit as leaving:
        _leave(int(leaving.code or 0))
    except BrokenPipeError:  # the reader has all that it wants, as with `| head`
        _leave(0)
    except Exception as error:
        if ctrl_c.received:
            _leave(INTERRUPTED)
        explanation = explained(error)
        if explanation is None:
            raise
        say(f"Error: {explanation}")
        _leave(1)  # while the error still holds the writers that failed, which would try again to close
    _leave(0)


def _leave(status: int) -> NoReturn:
    process.leave(status, "Interrupted." if status == INTERRUPTED else "")
