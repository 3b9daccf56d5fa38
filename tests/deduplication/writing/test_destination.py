"""What `dedup` refuses before it searches, and what it must go on allowing."""

import os
from unittest import mock

import pyarrow as pa
import pytest

from gapsql import GapsqlError, dedup
from gapsql.deduplication import stages
from gapsql.deduplication.writing import destination

FOOTER = "Subscribe to the newsletter for more of the same, every week"


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in/sub").mkdir(parents=True)
    (tmp_path / "in/a.txt").write_text(f"One:{FOOTER}")
    (tmp_path / "in/sub/b.txt").write_text(f"Two!{FOOTER}")


def assert_refused(folder, message, output, **options):
    """Check that dedup refuses to clean the folder `in` before it reads, and leaves `folder` as it was."""
    before = sorted(folder.rglob("*"))
    with (
        mock.patch.object(stages.Stages, "read", side_effect=AssertionError),
        pytest.raises(GapsqlError, match=message),
    ):
        dedup("in", output, **options)
    assert sorted(folder.rglob("*")) == before


@pytest.mark.parametrize(
    ("log", "message"),
    [
        ("missing/log.csv", "there is no folder"),
        ("in/a.txt/log.csv", "there is no folder"),
        ("new/out", "is a folder"),
        ("new/out/sub", "a folder of cleaned files"),
        ("new/out/a.txt", "a cleaned file"),
        ("new/out/a.txt/log.csv", "a cleaned file"),
        ("in/a.txt", "among the inputs"),
    ],
)
def test_a_log_that_cannot_be_written(tmp_path, log, message):
    assert_refused(tmp_path, message, "new/out", log=log)


def test_the_log_of_a_dry_run_is_checked_too(tmp_path):
    assert_refused(tmp_path, "there is no folder", None, log="missing/log.csv", dry_run=True)


@pytest.mark.parametrize("dry_run", [False, True])
@pytest.mark.parametrize("log", ["new/log.csv", "new/out/log.csv", "new/out/sub/log.csv", "new/out/x/y/log.csv"])
def test_a_log_in_a_folder_that_the_run_makes(tmp_path, log, dry_run):
    dedup("in", "new/out", log=log, dry_run=dry_run)
    assert FOOTER in (tmp_path / log).read_text()


def test_something_in_the_way_of_a_cleaned_file(tmp_path):
    (tmp_path / "one/a.txt").mkdir(parents=True)
    assert_refused(tmp_path, "a.txt is a folder", "one")
    (tmp_path / "two").mkdir()
    (tmp_path / "two/sub").touch()
    assert_refused(tmp_path, "sub is not a folder", "two")


def test_names_that_are_one_file_on_the_outputs_disk(tmp_path):
    with mock.patch.object(destination, "name_key_of_disk", return_value=str.casefold):
        assert_refused(tmp_path, "a cleaned file", "out", log="out/A.txt")
        (tmp_path / "in/A.txt").write_text("Three")
        if len(os.listdir("in")) == 2:
            pytest.skip("this disk cannot hold both names")
        assert_refused(tmp_path, "A.txt and a.txt, which are one file", "out")
    assert dedup("in", "out").files == 3


def test_an_output_made_of_hard_links_to_the_input(tmp_path):
    (tmp_path / "out/sub").mkdir(parents=True)
    os.link("in/sub/b.txt", "out/sub/b.txt")
    dedup("in", "out")
    assert (tmp_path / "out/sub/b.txt").read_text() == "Two!"
    assert (tmp_path / "in/sub/b.txt").read_text() == f"Two!{FOOTER}"


def test_an_input_whose_name_only_begins_like_the_output(tmp_path):
    os.rename("in", "out.tmp")
    assert dedup("out.tmp", "out").files == 2


def test_a_data_frame_is_refused_with_a_way_out(tmp_path):
    frame = pa.table({"text": ["some words"]})
    for name, value in (("paths", frame), ("paths", [frame]), ("against", frame), ("after", frame)):
        with pytest.raises(GapsqlError, match=f"{name} has a data frame. Save the frame as Parquet"):
            dedup(**{"paths": tmp_path, name: value}, output=tmp_path / "out")
    assert not (tmp_path / "out").exists()
