"""`gapsql query` on a terminal."""

import os
import select
import subprocess
import sys
import time

import pytest

from gapsql.cli import prompt

# A process whose controlling terminal is its standard input, so that typing Ctrl-C there sends it the signal.
ON_A_TERMINAL = "import os, gapsql.cli; os.login_tty(0); gapsql.cli.main()"
UP = "\x1b[A"


class Terminal:
    def __init__(self, state_folder):
        self.ours, theirs = os.openpty()
        environment = os.environ | {"XDG_STATE_HOME": str(state_folder), "TERM": "xterm"}
        command = [sys.executable, "-c", ON_A_TERMINAL, "query", ":memory:"]
        self.process = subprocess.Popen(command, stdin=theirs, env=environment)
        os.close(theirs)
        self.type("")

    def type(self, keys, until=prompt.FIRST_LINE):
        """Type keys, and return what is printed until the screen ends in `until`."""
        os.write(self.ours, keys.encode())
        screen = ""
        while not screen.endswith(until):
            assert select.select([self.ours], [], [], 120)[0], screen
            screen += os.read(self.ours, 1 << 16).decode()
        assert "Traceback" not in screen
        return screen

    def leave(self, keys):
        os.write(self.ours, keys.encode())
        assert self.process.wait(120) == 0
        os.close(self.ours)


def test_a_session_outlasts_errors_and_ctrl_c_and_is_remembered(tmp_path):
    terminal = Terminal(tmp_path)
    assert "Error: min_length must be" in terminal.type("FROM runs('abab', min_length := 0);\n")
    assert "No runs are stored" in terminal.type("FROM runs;\n")
    assert "SHOW TABLES" in terminal.type(".help\n")
    terminal.type("SELECT upper(unit)\n", until=prompt.LATER_LINE)
    assert "ABC" in terminal.type("FROM runs('abcabc');\n")
    for attempt in range(40):  # DuckDB reports Ctrl-C in another way while a statement starts
        terminal.type("SELECT 'begun' AS a; SELECT count(*) FROM range(1e15::BIGINT);\n", until="\nbegun\r\n")
        time.sleep(attempt / 10_000)
        assert "Interrupted." in terminal.type("\x03")
    assert "42" in terminal.type("SELECT 6 * 7;\n")
    terminal.leave("\x04")

    terminal = Terminal(tmp_path)
    assert "42" in terminal.type(f"{UP}\n")
    terminal.leave(".quit\n")


@pytest.mark.parametrize(
    "script, expected",
    [
        ("SELECT 1;", True),
        ("SELECT 1; -- it's done\n", True),
        ("SELECT 'it''s'; /* and ' so on */", True),
        ("SELECT E'\\'';", True),
        ("SELECT $1, $2;", True),
        ("SELECT 1", False),
        ("SELECT 1 -- ;", False),
        ("SELECT 1; /* ;", False),
        ("SELECT ';", False),
        ('SELECT 1 AS "a;', False),
        ("SELECT $x$ ' $$;", False),
    ],
)
def test_a_statement_ends_at_a_semicolon_outside_quotes(script, expected):
    assert prompt.is_complete(script) == expected
