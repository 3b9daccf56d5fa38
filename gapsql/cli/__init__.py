"""The command line: it parses, calls the library and prints. The library is imported once a command runs."""

import logging
import os
import re
import sys
from typing import NoReturn

import typer

from ..output.terminal import visible
from . import loading, reading

app = typer.Typer(
    help="Find every exact repeat in texts and genomes, and query them in SQL.",
    epilog='Example: gapsql load c.duckdb genome.fa && gapsql query c.duckdb "FROM runs LIMIT 5"',
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (loading.load, reading.query, reading.stats, reading.export, reading.report):
    app.command()(command)

INTERRUPTED = 130


def _say(message: str) -> None:
    print("\n".join(map(visible, message.split("\n"))), file=sys.stderr, flush=True)


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _say(record.getMessage())


def _leave(message: str, status: int) -> NoReturn:
    _say(message)
    os._exit(status)  # all is closed by now, and a thread that is still compiling must not hold this up


def main() -> None:
    log = logging.getLogger("gapsql")
    log.addHandler(_Messages())
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        app(prog_name="gapsql")
    except SystemExit as leaving:
        if leaving.code == INTERRUPTED:
            _leave("Interrupted.", INTERRUPTED)
        raise
    except MemoryError:
        _leave("Error: out of memory. Tighten the bounds, or split the longest document.", 1)
    except Exception as error:
        import duckdb

        from ..errors import GapsqlError

        if isinstance(error, OSError):
            _leave(f"Error: {error.filename or 'the output'}: {error.strerror or error}.", 1)
        if not isinstance(error, GapsqlError | duckdb.Error):
            raise
        if re.search("UDF: KeyboardInterrupt|^INTERRUPT", str(error)):
            _leave("Interrupted.", INTERRUPTED)
        _leave("Error: " + re.sub(r"^.*executing the UDF: (GapsqlError: )?", "", str(error), flags=re.DOTALL), 1)
