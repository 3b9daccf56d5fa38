"""`prune` removes the files that are gone from under the given paths, and no others."""

import os
import shutil
from pathlib import Path
from unittest import mock

import pytest
from support import ask, cli, contents
from writers import write_archive

import gapsql
from gapsql import GapsqlError


@pytest.fixture
def root(tmp_path, corpus, monkeypatch):
    """The working folder, whose files are all in the corpus."""
    for name in ("in/a.txt", "in/b.md", "in/sub/c [1].txt", "in2/d.txt"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{name} abcabc")
    write_archive(tmp_path / "in/all.tgz", {"x/e.txt": "e abab", "f.txt": "f abab"})
    monkeypatch.chdir(tmp_path)
    gapsql.load(corpus, ["in", "in2", "in/all.tgz"], kinds="runs")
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
        ("in/sub", "abdef"),
        ("in/*.txt", "bcdef"),
        ("in/**/*.txt", "bd"),
        ("in*/s?b", "abdef"),
        ("in/a.txt", "bcdef"),
        ("in/sub/c [1].txt", "abdef"),
        ("in/all.tgz", "abcd"),
    ],
)
def test_only_what_was_under_the_paths_is_removed(corpus, root, path, left):
    for file in ("in/a.txt", "in/b.md", "in/sub/c [1].txt", "in2/d.txt", "in/all.tgz"):
        os.remove(file)
    assert "--prune" in cli("load", corpus, path, cwd=root, check=None).stderr
    assert held(corpus) == "abcdef"
    assert gapsql.load(corpus, path, prune=True).files == {"removed": 6 - len(left)}
    assert held(corpus) == left


def test_a_pruned_corpus_is_as_a_new_one(corpus, root):
    shutil.rmtree("in/sub")
    os.rename("in/a.txt", "in2/a.txt")
    write_archive(root / "in/all.tgz", {"f.txt": "f abab", "g.txt": "g xyxy"})
    paths = ["in", "in2", "in/all.tgz"]
    assert gapsql.load(corpus, paths, prune=True).files == {"unchanged": 3, "moved": 1, "loaded": 1, "removed": 2}
    gapsql.load(fresh := root / "fresh.duckdb", paths, kinds="runs")
    assert contents(corpus, ids=False) == contents(fresh, ids=False)
    assert not gapsql.load(corpus, paths).notes


@pytest.mark.parametrize("path", ["in", "in/", "in/*.txt", "in/a.txt", "in/all.tgz", "typo.txt"])
def test_a_folder_that_is_out_of_reach_loses_nothing(corpus, root, path):
    os.rename("in", "unmounted")
    with pytest.raises(GapsqlError, match="could not be loaded"):
        gapsql.load(corpus, path, prune=True)
    assert held(corpus) == "abcdef"


def test_what_cannot_be_read_is_not_gone(corpus, root):
    def denying(function):
        def denied(path, **options):
            if "in/sub" in str(path):
                raise PermissionError(13, "Permission denied")
            return function(path, **options)

        return denied

    Path("in/a.txt").write_bytes(b"\0\1\2")
    Path("in/all.tgz").write_bytes(Path("in/all.tgz").read_bytes()[:-20])
    with mock.patch.object(os, "stat", denying(os.stat)), pytest.raises(GapsqlError, match="3 inputs"):
        gapsql.load(corpus, ["in", "in/all.tgz"], prune=True)
    assert held(corpus) == "abcdef"


def test_an_archive_that_is_only_passed_over_is_not_gone(corpus, root):
    Path("in/copy.txt").write_text("f abab")
    assert gapsql.load(corpus, "in", prune=True).files == {"unchanged": 3, "loaded": 1}
    assert gapsql.load(corpus, "in/all.tgz/x", prune=True).files == {"unchanged": 1}


def test_members_move_with_their_archive(corpus, root):
    os.rename("in/all.tgz", "in/new.tgz")
    assert gapsql.load(corpus, "in/*.tgz", prune=True).files == {"moved": 2}
    shutil.copy("in/new.tgz", "in/copy.tgz")
    assert gapsql.load(corpus, "in/copy.tgz").files == {"loaded": 2}


def test_piped_documents_and_odd_names_stay(corpus, root):
    Path(os.fsdecode(b"in/z\xff.txt")).write_text("zzzz")
    cli("load", corpus, "-", "in", input="piped", cwd=root)
    assert "removed" not in gapsql.load(corpus, "in/z[!.]*[.]txt", prune=True).files
    assert "removed" not in gapsql.load(corpus, ".", prune=True).files
    assert held(corpus) == "-abcdefz"


def test_a_url_is_gone_only_if_its_server_says_so(corpus, tmp_path, web):
    web.files = {"a.txt": b"abab"}
    gapsql.load(corpus, url := f"{web.url}/a.txt")
    (tmp_path / "b.txt").write_text("abab")
    assert gapsql.load(corpus, tmp_path / "b.txt", prune=True).files == {"loaded": 1}
    for web.status, web.fault in ((503, None), (403, None), (200, "close")):
        with pytest.raises(GapsqlError):
            gapsql.load(corpus, url, prune=True)
    assert held(corpus) == "ab"
    web.files = {}
    assert gapsql.load(corpus, url, prune=True).files == {"removed": 1}


def test_prune_needs_paths(corpus, root):
    with pytest.raises(GapsqlError, match="Name the folders"):
        gapsql.load(corpus, reindex=True, prune=True)


def test_the_notes_of_a_load_are_strings(tmp_path):
    (tmp_path / "latin.txt").write_bytes(b"caf\xe9 au lait")
    summary = gapsql.load(tmp_path / "c.duckdb", tmp_path / "latin.txt", kinds="none")
    assert "latin.txt" in "\n".join(summary.notes)
