"""An output that cannot be written is refused before the work starts."""

import os
from pathlib import Path
from unittest import mock

import pytest
from support import cli

from gapsql import GapsqlError
from gapsql.runtime.files import check_writable


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("missing/rows.csv", "there is no folder"),
        ("file/rows.csv", "there is no folder"),
        ("folder", "is a folder"),
        ("x" * 300, "too long"),
        ("loop", "symbolic links"),
        ("/dev/fd/987", "Bad file descriptor"),
    ],
)
def test_the_cause_is_named(tmp_path, name, cause):
    (tmp_path / "file").touch()
    (tmp_path / "folder").mkdir()
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(GapsqlError, match=cause):
        check_writable(tmp_path / name)


def test_a_folder_without_permission(tmp_path):
    denied = mock.patch("tempfile.mkdtemp", side_effect=PermissionError(13, "Permission denied"))
    with denied, pytest.raises(GapsqlError, match="rows.csv cannot be written: Permission denied"):
        check_writable(tmp_path / "rows.csv")


def test_another_users_file_in_a_sticky_folder(tmp_path):
    (tmp_path / "rows.csv").touch()
    tmp_path.chmod(0o1777)
    with mock.patch("os.geteuid", return_value=os.geteuid() + 1), pytest.raises(GapsqlError, match="another user"):
        check_writable(tmp_path / "rows.csv")


def test_the_check_changes_nothing(tmp_path):
    (tmp_path / "old.csv").write_text("old")
    os.mkfifo(tmp_path / "pipe")
    for target in (tmp_path / "old.csv", tmp_path / "new.csv", tmp_path / "pipe", Path(os.devnull)):
        check_writable(target)
    assert sorted(os.listdir(tmp_path)) == ["old.csv", "pipe"]
    assert (tmp_path / "old.csv").read_text() == "old"


@pytest.mark.parametrize(
    "command", [("find", "runs", "absent.txt"), ("query", ":memory:", "SELECT error('ran')"), ("report", "absent.txt")]
)
def test_the_output_is_refused_before_the_input_is_read(tmp_path, command):
    errors = cli(*command, "-o", "missing/rows.csv", cwd=tmp_path, check=False).stderr
    assert "there is no folder" in errors
