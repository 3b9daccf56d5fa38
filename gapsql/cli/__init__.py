"""The command line: it parses, calls the library and prints. The library is imported once a command runs."""

import logging
import os
import re
import signal
import sys
from types import FrameType
from typing import Annotated, NoReturn

import typer

from .. import __version__
from ..extension import interrupts
from ..kinds import COMPARISONS, KINDS
from ..output.terminal import visible
from . import cleaning, finding, loading, process, reading

app = typer.Typer(
    help="Find every exact repeat in texts and genomes, and query them in SQL.",
    epilog="Example: gapsql find microsatellite_loci genome.fa",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command(cls=finding.FindCommand)(finding.find)
for command in (loading.load, reading.query, reading.stats, reading.export, reading.report, cleaning.dedup):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gapsql {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", help="Print the version.", callback=_print_version)] = False,
) -> None:
    pass


INTERRUPTED = 130


def _say(message: str) -> None:
    print("\n".join(map(visible, message.split("\n"))), file=sys.stderr, flush=True)


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _say(record.getMessage())


class _CtrlC:
    """Remembers that Ctrl-C has come, since DuckDB reports it under several types of error."""

    def __init__(self) -> None:
        self.received = False
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self)
            interrupts.stopping_handlers.append(self)

    def __call__(self, number: int, frame: FrameType | None) -> None:
        self.received = True
        signal.default_int_handler(number, frame)


def _leave(message: str, status: int) -> NoReturn:
    _say(message)
    os._exit(status)  # all is closed by now, and a thread that is still compiling must not hold this up


def _explained(message: str) -> str:
    missing = re.search(r'Referenced column "(\w+)"', message)
    if missing and any(missing[1] in kind.arguments for kind in (KINDS | COMPARISONS).values()):
        return f"{message}\nTo pass {missing[1]} to a search, write := and not =."
    if table := re.search(r"Table with name (\w+) does not exist", message):
        if table[1] in KINDS:
            return f"No {table[1]} are stored here. Use `gapsql find {table[1]}`, or load with --kinds {table[1]}."
        if table[1] == "documents":
            return "This needs a corpus, with its table of documents. Make one with `gapsql load`."
    return re.sub(r"^.*executing the UDF: (GapsqlError: )?", "", message, flags=re.DOTALL)


def main() -> None:
    process.prepare()
    log = logging.getLogger("gapsql")
    log.addHandler(_Messages())
    log.setLevel(logging.INFO)
    log.propagate = False
    ctrl_c = _CtrlC()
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

        if ctrl_c.received:
            _leave("Interrupted.", INTERRUPTED)
        if isinstance(error, OSError):
            _leave(f"Error: {error.filename or 'the output'}: {error.strerror or error}.", 1)
        if not isinstance(error, GapsqlError | duckdb.Error):
            raise
        _leave("Error: " + _explained(str(error)), 1)
