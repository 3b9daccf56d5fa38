"""Corpora as releases stored them still open, whole, and take more documents. Never regenerate the archives."""

import os
import re
import tarfile
from pathlib import Path

import duckdb
import pytest
from support import ROOT, ask, cli, contents

import gapsql


def unpacked(folder):
    """Unpack corpora that were written in format 1 into a folder."""
    with tarfile.open(Path(__file__).with_name("format1.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.mark.parametrize("name", ["c.duckdb", "c/"])
def test_format_1(tmp_path, fasta, name):
    unpacked(tmp_path)
    old, new = f"{tmp_path}/{name}", f"{tmp_path}/new-{name}"
    cli("load", new, "-", "--alpha", "3", input=">a first\nACGTACGTTTacgt\n")
    assert contents(old) == contents(new)
    assert ask(old, "SELECT repeats FROM corpus_stats WHERE kind = 'runs'") == [(2,)]
    for corpus in (old, new):
        gapsql.load(corpus, fasta("more.fa"))
    assert contents(old) == contents(new)
    assert ask(old, "SELECT DISTINCT format_version FROM corpus_settings") == [(2,)]


def test_the_manual_converts_a_file_for_older_duckdbs(tmp_path, fasta, monkeypatch):
    monkeypatch.chdir(unpacked(tmp_path))
    os.rename("c.duckdb", "old.duckdb")
    with duckdb.connect() as con:
        con.execute(re.search(r"(?s)ATTACH 'old.*?TO new_corpus;", (ROOT / "docs" / "corpus.md").read_text())[0])
    for corpus in ("old.duckdb", "new.duckdb"):
        gapsql.load(corpus, fasta("more.fa"))
    assert contents("new.duckdb") == contents("old.duckdb")
    assert ask("new.duckdb", "SELECT tags.storage_version FROM duckdb_databases() WHERE NOT internal") == [("v1.4.0+",)]


@pytest.mark.parametrize("storage", ["v1.0.0", "v1.4.0", "latest"])
def test_copies_are_compressed_in_a_file_of_any_storage_version(tmp_path, fasta, storage):
    corpus = tmp_path / "own.duckdb"
    duckdb.connect(corpus, config={"storage_compatibility_version": storage}).close()
    gapsql.load(corpus, fasta("genome.fa", records=1, length=1_100_000), kinds=["runs"])
    codecs = "SELECT DISTINCT compression FROM pragma_storage_info('runs') WHERE segment_type = 'VARCHAR'"
    # Between the two older codecs, DuckDB chooses by a random sample.
    expected = {("Dictionary",), ("FSST",)} if storage == "v1.0.0" else {("DICT_FSST",)}
    assert set() < set(ask(corpus, codecs)) <= expected
