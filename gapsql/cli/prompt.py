"""The prompt of `gapsql query` on a terminal. It answers each statement, and outlasts errors and Ctrl-C."""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from duckdb import DuckDBPyConnection as Connection

from gapsql.extension import scripts
from gapsql.output import results
from gapsql.output.targets import Target

from .interruption import ctrl_c
from .messages import explained, messages, say

FIRST_LINE = "gapsql> "
LATER_LINE = "   ...> "
HISTORY_LINES = 1000
INSIST_SECONDS = 0.2
GREETING = "End each statement with ;  Type .help for help, and press Ctrl-D to leave."
HELP = """\
Type SQL, and end each statement with a semicolon:

  FROM find('runs', 'genome.fa') WHERE length >= 20;
  FROM runs('abcabcab');
  SHOW TABLES;

Ctrl-C ends a statement. The arrow keys edit a line and recall earlier ones.
Ctrl-D, .quit or .exit leaves. In the shell, `gapsql find list` names the searches."""

# A string, a quoted name or a comment, in which a semicolon ends nothing. `closed` is missing while it is still open.
_QUOTED = re.compile(
    r"""--[^\n]*(?P<comment>)
      | /\*.*?(?:\*/(?P<block>)|\Z)
      | \b[eE]'(?:\\.|''|[^'])*(?:'(?P<escaped>)|\Z)
      | (?P<mark>['"]|\$(?:[A-Za-z_]\w*)?\$).*?(?:(?P=mark)(?P<closed>)|\Z)""",
    re.DOTALL | re.VERBOSE,
)


def run(connection: Connection, target: Target) -> None:
    """Read statements from the terminal and answer them, until the user leaves."""
    say(GREETING)
    with _line_editing():
        while True:
            try:
                script = _read_statements()
                if script is None:
                    return
                _answer(connection, script, target)
            except KeyboardInterrupt:
                say("\nInterrupted.")


def is_complete(script: str) -> bool:
    """Whether SQL ends in a semicolon that lies outside its strings and comments."""
    return _bare(script).endswith(";")


def _bare(script: str) -> str:
    """Return SQL without its comments, and with a question mark for each string and for an unclosed comment."""

    def stand_in(quoted: re.Match[str]) -> str:
        return " " if quoted.lastgroup in ("comment", "block") else "?"

    return _QUOTED.sub(stand_in, script).strip()


def _read_statements() -> str | None:
    """Read lines until they end a statement. Return None if the user wants to leave."""
    script = ""
    while not is_complete(script):
        is_first = not _bare(script)
        try:
            line = input(FIRST_LINE if is_first else LATER_LINE)
        except EOFError:
            print()
            return None if is_first else script  # Ctrl-D also ends a statement that lacks its semicolon
        command = line.strip().removesuffix(";")
        if is_first and command in (".quit", ".exit"):
            return None
        if is_first and command.startswith("."):
            say(HELP)
        else:
            script += line + "\n"
    return script


def _answer(connection: Connection, script: str, target: Target) -> None:
    """Run each statement and print its rows. An error is printed too, and ends the rest of the script."""
    messages.said.clear()
    ctrl_c.received = False
    try:
        with _insisting_on_ctrl_c(connection):
            for statement in connection.extract_statements(script):
                result = scripts.run(connection, statement.query)
                if result is not None:
                    results.write(connection, result, target)
    except BrokenPipeError:
        raise
    except Exception as error:
        if ctrl_c.received:
            raise KeyboardInterrupt from None
        explanation = explained(error)
        if explanation is None:
            raise
        say(f"Error: {explanation}")


@contextmanager
def _insisting_on_ctrl_c(connection: Connection) -> Iterator[None]:
    """Once Ctrl-C has come, interrupt the connection until the block ends.

    DuckDB can drop a KeyboardInterrupt that is raised while a statement starts, and would then run that to its end.
    """
    is_done = threading.Event()

    def insist() -> None:
        while not is_done.wait(INSIST_SECONDS):
            if ctrl_c.received:
                connection.interrupt()

    threading.Thread(target=insist, daemon=True).start()
    try:
        yield
    finally:
        is_done.set()


@contextmanager
def _line_editing() -> Iterator[None]:
    """Give `input` editing keys, and a history that is kept between sessions."""
    try:
        import readline
    except ImportError:  # Windows, whose console edits lines by itself
        yield
        return
    home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    history = Path(home, "gapsql", "history")
    with suppress(OSError):
        readline.read_history_file(history)
    readline.set_history_length(HISTORY_LINES)
    readline.parse_and_bind("tab: tab-insert")  # pasted SQL may be indented with tabs
    try:
        yield
    finally:
        with suppress(OSError):  # a home that cannot be written costs only the history
            history.parent.mkdir(parents=True, exist_ok=True)
            readline.write_history_file(history)
