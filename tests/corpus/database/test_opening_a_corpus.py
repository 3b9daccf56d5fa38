"""A file that DuckDB cannot open is examined for the cause, and no lock is lost on the way."""

import subprocess
import sys
from contextlib import contextmanager

import duckdb
import pytest
from support import cli

from gapsql import GapsqlError
from gapsql.corpus.database.opening import create_if_missing, open_file


@pytest.fixture
def path(tmp_path):
    create_if_missing(tmp_path / "c.duckdb")
    return tmp_path / "c.duckdb"


@contextmanager
def open_in_another_process(path, read_only):
    """Keep a DuckDB file open in another process for the block."""
    script = f"import duckdb, sys; c = duckdb.connect(sys.argv[1], {read_only}); print(flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", script, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        yield


@pytest.mark.parametrize("read_only", [False, True])
@pytest.mark.parametrize(("name", "content"), [("a.fa", ">a\nACGTACGTACGT\n"), ("a.csv", "a,b\n1,2\n"), ("a", "")])
def test_another_sort_of_file(tmp_path, name, content, read_only):
    (tmp_path / name).write_text(content)
    with pytest.raises(GapsqlError, match="no DuckDB file"):
        open_file(tmp_path / name, read_only)


def test_a_damaged_file(path):
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(GapsqlError, match="cannot be opened"):
        open_file(path, read_only=False)


def test_a_writer_locks_out_all(path):
    with open_in_another_process(path, read_only=False):
        for read_only in (False, True):
            with pytest.raises(GapsqlError, match="locked by another"):
                open_file(path, read_only)


def test_a_reader_locks_out_writers(path):
    with open_in_another_process(path, read_only=True):
        open_file(path, read_only=True).close()
        with pytest.raises(GapsqlError, match="locked by another"):
            open_file(path, read_only=False)


@pytest.mark.parametrize("way", ["config", "attached"])
def test_borrowing_keeps_the_lock(path, fasta, way):
    with duckdb.connect(path if way == "config" else ":memory:", config={"threads": 1}) as connection:
        if way == "attached":
            connection.execute(f"ATTACH '{path}'")
        open_file(path, read_only=False).close()
        assert "locked by another" in cli("load", path, fasta("a.fa"), check=False).stderr
