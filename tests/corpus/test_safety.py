"""Mishaps around a corpus never cost it documents, nor mix ways of reading."""

import gzip
import json
import os
import shutil
from pathlib import Path
from unittest import mock

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import ask, cli, contents

import gapsql
from gapsql import GapsqlError


def files_of(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*.parquet")}


@pytest.mark.parametrize("lost", [["corpus.json"], ["corpus.json", ".lock"]])
def test_a_lost_manifest_deletes_nothing_and_the_advice_works(tmp_path, fasta, lost):
    gapsql.load(corpus := f"{tmp_path}/c/", fasta("a.fa"))
    texts, before = ask(corpus, "SELECT name, text, alphabet FROM documents ORDER BY 1"), files_of(corpus)
    for name in lost:
        os.remove(corpus + name)
    for command in (["load", corpus, fasta("b.fa")], ["query", corpus, "SELECT 1"]):
        assert "lost its corpus.json" in (message := cli(*command, check=False).stderr)
    assert files_of(corpus) == before
    cli(*message.partition("texts: gapsql ")[2].split(), "--alphabet", "dna", cwd=tmp_path)
    assert ask(tmp_path / "NEW", "SELECT name, text, alphabet FROM documents ORDER BY 1") == texts


@pytest.mark.parametrize(("later", "message"), [("b.fa", "does not list"), ("a.fa", "is missing")])
def test_an_outdated_manifest_deletes_nothing(tmp_path, fasta, later, message):
    gapsql.load(corpus := f"{tmp_path}/c/", fasta("a.fa"))
    outdated = (manifest := Path(corpus, "corpus.json")).read_bytes()
    gapsql.load(corpus, fasta(later, seed=1))
    manifest.write_bytes(outdated)
    before = files_of(corpus)
    with pytest.raises(GapsqlError, match=message):
        gapsql.load(corpus, fasta("c.fa"))
    assert files_of(corpus) == before


def test_renames_are_on_disk_before_anything_relies_on_them(tmp_path, fasta):
    gapsql.load(corpus := f"{tmp_path}/c/", fasta("a.fa"))
    path, unsynced, deleted = fasta("a.fa", seed=1), set(), []
    replace, fsync, unlink = Path.replace, os.fsync, Path.unlink

    def replacing(source, target):
        assert target.name != "corpus.json" or not unsynced
        unsynced.add(target.parent.stat().st_ino)
        return replace(source, target)

    def syncing(descriptor):
        fsync(descriptor)
        unsynced.discard(os.fstat(descriptor).st_ino)

    def unlinking(part):
        deleted.append(not unsynced)
        unlink(part)

    with mock.patch.multiple(Path, replace=replacing, unlink=unlinking), mock.patch.object(os, "fsync", syncing):
        gapsql.load(corpus, path)
    assert deleted == [True] * 4


def test_the_log_of_a_deleted_corpus_is_not_replayed(tmp_path, fasta):
    gapsql.load(path := tmp_path / "c.duckdb", fasta("a.fa", 1))
    with gapsql.connect(path) as con:
        con.execute("INSERT INTO documents FROM documents")
        shutil.copy(f"{path}.wal", tmp_path / "log")
    path.unlink()
    shutil.move(tmp_path / "log", f"{path}.wal")
    gapsql.load(path, fasta("b.fa", 1))
    assert ask(path, "SELECT name FROM documents") == [("b.fa-0",)]


def test_damage_is_not_called_a_lock(tmp_path, fasta):
    gapsql.load(path := tmp_path / "c.duckdb", fasta("a.fa"))
    path.write_bytes(path.read_bytes()[:12288].ljust(path.stat().st_size, b"x"))
    assert "cannot be opened" in cli("stats", path, check=False).stderr


def test_a_corpus_never_loads_itself(tmp_path):
    pq.write_table(pa.table({"text": ["banana"]}), tmp_path / "x.parquet")
    for _ in range(2):
        gapsql.load(corpus := f"{tmp_path}/c/", f"{tmp_path}/**/*.parquet")
    assert ask(corpus, "SELECT text FROM documents") == [("banana",)]


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [
        ("a.fa.gz", gzip.compress(b">a\nACAC\n"), b""),
        ("a.txt", b"abab", b""),
        ("a.csv", b"text\nabab\n", b"text\n"),
        ("a.txt", b"abab", bytes(99)),
    ],
    ids=range(4),
)
def test_a_failed_download_replaces_nothing(corpus, tmp_path, name, before, after):
    (inputs := tmp_path / "in").mkdir()
    (inputs / name).write_bytes(before)
    (inputs / "empty.txt").touch()
    gapsql.load(corpus, inputs)
    held = contents(corpus)
    (inputs / name).write_bytes(after)
    (inputs / "empty.txt").unlink()
    with pytest.raises(GapsqlError, match=name):
        gapsql.load(corpus, inputs)
    assert contents(corpus) == held


LINE = json.dumps({"text": "a title", "body": "so it goes so it goes"}) + "\n"
LENGTHS = "SELECT alphabet, length FROM documents ORDER BY doc_id"


def test_a_changed_file_keeps_the_options_but_not_the_guesses(corpus, tmp_path):
    (path := tmp_path / "a.jsonl").write_text(LINE.replace("title", "café"), encoding="cp1252")
    gapsql.load(corpus, path, alphabet="words", text_column="body")
    path.write_text(LINE + LINE.replace("goes", "gœs"))
    gapsql.load(corpus, path)
    assert ask(corpus, LENGTHS) == [("words", 6)] * 2
    gapsql.load(corpus, path, alphabet="text")
    assert ask(corpus, LENGTHS) == [("text", 21), ("text", 19)]


def test_the_next_shard_is_read_like_the_first(corpus, tmp_path, fasta):
    for name, content in {"0.jsonl": LINE, "1.jsonl": LINE * 2, "2.jsonl": '{"text": "a b"}', "3.txt": "a b c"}.items():
        (tmp_path / name).write_text(content)
    gapsql.load(corpus, tmp_path / "0.jsonl", alphabet="words", text_column="body", min_copy_length=8)
    gapsql.load(corpus, [f"{tmp_path}/[123].*", fasta("a.fa", 1)])
    assert ask(corpus, LENGTHS) == [*[("words", 6)] * 3, ("words", 2), ("words", 3), ("dna", 300)]
