"""`prune` removes the files that are gone from under the given paths, and no others."""

import os
import shutil
from pathlib import Path
from unittest import mock

import pytest
from support import ask, cli, contents

import gapsql
from gapsql import GapsqlError


@pytest.fixture
def root(tmp_path, corpus, monkeypatch):
    """The working folder, whose files are all in the corpus."""
    for name in ("in/a.txt", "in/b.md", "in/sub/c [1].txt", "in2/d.txt"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{name} abcabc")
    monkeypatch.chdir(tmp_path)
    gapsql.load(corpus, ["in", "in2"], kinds="runs")
    return tmp_path


def held(corpus):
    """Return the first letters of the names of the files that a corpus holds."""
    sources = ask(corpus, "SELECT source FROM corpus_files")
    assert set(sources) == set(ask(corpus, "SELECT source FROM documents"))
    return "".join(sorted(Path(source).name[0] for (source,) in sources))


@pytest.mark.parametrize(
    ("path", "left"),
    [
        ("in", "d"),
        ("in/sub", "abd"),
        ("in/*.txt", "bcd"),
        ("in/**/*.txt", "bd"),
        ("in*/s?b", "abd"),
        ("in/a.txt", "bcd"),
        ("in/sub/c [1].txt", "abd"),
    ],
)
def test_only_what_was_under_the_paths_is_removed(corpus, root, path, left):
    for file in ("in/a.txt", "in/b.md", "in/sub/c [1].txt", "in2/d.txt"):
        os.remove(file)
    assert "--prune" in cli("load", corpus, path, cwd=root, check=None).stderr
    assert held(corpus) == "abcd"
    assert gapsql.load(corpus, path, prune=True).files == {"removed": 4 - len(left)}
    assert held(corpus) == left


def test_a_pruned_corpus_is_as_a_new_one(corpus, root):
    shutil.rmtree("in/sub")
    os.rename("in/a.txt", "in2/a.txt")
    paths = ["in", "in2"]
    assert gapsql.load(corpus, paths, prune=True).files == {"unchanged": 2, "moved": 1, "removed": 1}
    gapsql.load(fresh := root / "fresh.duckdb", paths, kinds="runs")
    assert contents(corpus, ids=False) == contents(fresh, ids=False)
    assert not gapsql.load(corpus, paths).notes


@pytest.mark.parametrize("path", ["in", "in/", "in/*.txt", "in/a.txt", "typo.txt"])
def test_a_folder_that_is_out_of_reach_loses_nothing(corpus, root, path):
    os.rename("in", "unmounted")
    with pytest.raises(GapsqlError, match="could not be loaded"):
        gapsql.load(corpus, path, prune=True)
    assert held(corpus) == "abcd"


def test_what_cannot_be_read_is_not_gone(corpus, root):
    def denying(function):
        def denied(path, **options):
            if "in/sub" in str(path):
                raise PermissionError(13, "Permission denied")
            return function(path, **options)

        return denied

    Path("in/a.txt").write_bytes(b"\0\1\2")
    with mock.patch.object(os, "stat", denying(os.stat)), pytest.raises(GapsqlError, match="could not be loaded"):
        gapsql.load(corpus, ["in"], prune=True)
    assert held(corpus) == "abcd"


def test_piped_documents_and_odd_names_stay(corpus, root):
    Path(os.fsdecode(b"in/z\xff.txt")).write_text("zzzz")
    cli("load", corpus, "-", "in", input="piped", cwd=root)
    assert "removed" not in gapsql.load(corpus, "in/z[!.]*[.]txt", prune=True).files
    assert "removed" not in gapsql.load(corpus, ".", prune=True).files
    assert held(corpus) == "-abcdz"


def test_prune_needs_paths(corpus, root):
    with pytest.raises(GapsqlError, match="Name the folders"):
        gapsql.load(corpus, reindex=True, prune=True)
