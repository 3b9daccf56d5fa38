"""Corpora as releases stored them still open, whole, and take more documents. Never regenerate the archives."""

import tarfile
from pathlib import Path

import pytest
from support import ask, cli, contents

import gapsql


@pytest.mark.parametrize("name", ["c.duckdb", "c/"])
def test_format_1(tmp_path, fasta, name):
    with tarfile.open(Path(__file__).with_name("format1.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    old, new = f"{tmp_path}/{name}", f"{tmp_path}/new-{name}"
    cli("load", new, "-", "--alpha", "3", input=">a first\nACGTACGTTTacgt\n")
    assert contents(old) == contents(new)
    assert ask(old, "SELECT repeats FROM corpus_stats WHERE kind = 'runs'") == [(2,)]
    for corpus in (old, new):
        gapsql.load(corpus, fasta("more.fa"))
    assert contents(old) == contents(new)
