"""A plain `gapsql find` goes without Typer and DuckDB, and means what it would with them."""

import inspect
import os
import pty
import subprocess
import sys
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SAMPLE, python

from gapsql.cli import find_output, find_parser
from gapsql.cli.commands import app

WORDS = "runs a.fa - -- -3 -o -o=x -ox --output=x --alpha --alpha=3 --alpha= --against --both-strands --both-strands=1"
WORDS += " --where --format --raw --set --threads --help --unknown --margin"


@given(st.lists(st.sampled_from(WORDS.split()), max_size=6))
def test_typer_reads_the_same(words):
    signature = inspect.signature(find_output.find)
    if (plain := find_parser.parse(["runs", *words])) is not None:
        with mock.patch.object(find_output, "find") as find, pytest.raises(SystemExit, match="0"):
            app(["find", "runs", *words])
        calls = (
            signature.bind(**plain | {"paths": plain["paths"] or None}),
            signature.bind(*find.call_args[0], **find.call_args[1]),
        )
        for call in calls:
            call.apply_defaults()
        assert calls[0] == calls[1]


def test_what_it_does_not_import():
    script = """if True:
        import sys, gapsql.cli
        gapsql.cli.process.leave = lambda *_: sys.exit(print(*{"typer", "duckdb", "pyarrow.compute"} & {*sys.modules}))
        gapsql.cli.main()"""
    assert python(script, "find", "runs", SAMPLE, "--min-length", 20, "-o", os.devnull, "--format", "tsv") == "\n"


def test_a_long_search_shows_its_progress_on_a_terminal(tmp_path):
    script = "import gapsql.cli, gapsql.cli.find_output as w; w.QUIET_SECONDS = 0; gapsql.cli.main()"
    ours, theirs = pty.openpty()
    command = [sys.executable, "-c", script, "find", "hairpins", SAMPLE, "-o", tmp_path / "x.csv"]
    subprocess.run(command, stderr=theirs, check=True, env=os.environ | {"TERM": "xterm"})
    assert b"hairpins" in os.read(ours, 1 << 16)


def test_the_overview_needs_no_library():
    script = "import atexit, sys, gapsql.cli; atexit.register(lambda: print('numpy' in sys.modules)); gapsql.cli.main()"
    lines = subprocess.check_output([sys.executable, "-c", script, "--help"], text=True).splitlines()
    assert lines[-1] == "False"
    assert [line.split()[0] for line in lines[lines.index("Commands:") + 1 : -3]] == [
        one.name for one in app.registered_commands
    ]
