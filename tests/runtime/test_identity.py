"""One file under two paths, in every command that writes."""

import os
import shutil
import subprocess
from unittest import mock

import pytest
from support import COMMAND, ask

from gapsql.documents.paths import expand
from gapsql.runtime.identity import identity_of, name_key_of_disk

TEXT = "This sentence is long enough to count as a duplicate passage. " * 2
MOUNTING = ["unshare", "-rm", "sh", "-c", 'mount --bind data alias && exec "$@"', "sh"]


@pytest.fixture
def mounted(tmp_path):
    """Run a command where the folder `alias` is a second mount of `data`, and return what it prints."""
    (tmp_path / "data").mkdir()
    (tmp_path / "alias").mkdir()
    (tmp_path / "data" / "a.txt").write_text(TEXT)

    def run(command):
        return subprocess.run([*MOUNTING, *command], cwd=tmp_path, capture_output=True, text=True, timeout=300)

    if not shutil.which("unshare") or run(["true"]).returncode:
        pytest.skip("mount namespaces are not allowed here")

    def gapsql(arguments):
        done = run([*COMMAND, *arguments.split()])
        return done.stdout + done.stderr

    return gapsql


@pytest.mark.parametrize("has_hard_link", [False, True])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("dedup data -o alias", "would be overwritten"),
        ("dedup data -o out --log alias/a.txt", "among the inputs"),
        ("dedup data -o out --against alias", "also in --against"),
        ("dedup data -o data/out --log alias/out/a.txt", "also the name of a cleaned file"),
        ("find runs data -o alias/a.txt", "among the inputs"),
        ("report data -o alias/a.txt", "among the inputs"),
    ],
)
def test_an_input_is_known_through_a_second_mount(mounted, tmp_path, arguments, message, has_hard_link):
    if has_hard_link:
        os.link(tmp_path / "data/a.txt", tmp_path / "link")
    assert message in mounted(arguments)
    assert os.listdir(tmp_path / "data") == ["a.txt"]
    assert (tmp_path / "data/a.txt").read_text() == TEXT


def test_an_input_is_read_once_and_the_output_never(mounted, tmp_path):
    for _ in range(2):
        assert "Read 1 record " in mounted("dedup data alias/a.txt -o alias/out")
    assert sorted(os.listdir(tmp_path / "data/out")) == [".gapsql-written", "a.txt"]


@pytest.mark.parametrize("corpus", ["c.duckdb", "c/"])
def test_a_corpus_holds_a_file_once_and_never_itself(mounted, tmp_path, corpus):
    mounted(f"load alias/{corpus} data alias --kinds none")
    (tmp_path / "data/a.txt").write_text("New text")
    assert "corpus file" in mounted(f"load data/{corpus} alias")
    rows = ask(tmp_path / "data" / corpus, "SELECT source, text FROM documents")
    assert rows == [(str(tmp_path / "data/a.txt"), "New text")]


def test_hard_links_are_two_files(tmp_path):
    (tmp_path / "a.txt").write_text(TEXT)
    os.link(tmp_path / "a.txt", tmp_path / "b.txt")
    (tmp_path / "c.txt").symlink_to("a.txt")
    assert [file.name for file in expand([str(tmp_path)]).files] == ["a.txt", "b.txt"]


def test_a_disk_that_ignores_case(tmp_path):
    real_stat = os.stat

    def stat(path, **options):
        folder, name = os.path.split(path)
        return real_stat(os.path.join(folder, name.lower()), **options)

    (tmp_path / "a").touch()
    with mock.patch("os.stat", stat):
        assert identity_of(tmp_path / "a") == identity_of(tmp_path / "A")
        os.link(tmp_path / "a", tmp_path / "b")
        assert identity_of(tmp_path / "a") == identity_of(tmp_path / "A") != identity_of(tmp_path / "b")
        name_key = name_key_of_disk(tmp_path)
        assert identity_of(tmp_path / "new/x", name_key) == identity_of(tmp_path / "NEW/X", name_key)
    assert sorted(os.listdir(tmp_path)) == ["a", "b"]
