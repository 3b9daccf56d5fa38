"""What a worker says of a path that it cannot use."""

from unittest import mock

from gapsql.runtime.visibility import input_problem, work_folder_problem


def test_a_work_folder_is_missing_or_forbidden(tmp_path):
    home = tmp_path / "out"
    work = home / "work"
    assert work_folder_problem(work, home, "the corpus").endswith(f"cannot see the corpus {home}.")
    home.mkdir()
    assert "not the client's" in work_folder_problem(work, home, "the corpus")
    work.mkdir()
    assert work_folder_problem(work, home, "the corpus") is None
    with mock.patch("os.access", return_value=False):
        assert work_folder_problem(work, home, "the corpus").endswith(f"may not write in the corpus {home}.")


def test_the_path_of_an_input_is_the_one_that_is_opened(tmp_path):
    path = str(tmp_path / "input")
    assert "cannot see this path" in input_problem(path, path, is_piped=False)
    assert f"cannot see {path}." in input_problem(path, "/another/mount/input", is_piped=False)
    assert f"cannot see its temporary copy {path}." in input_problem(path, "-", is_piped=True)
    (tmp_path / "input").touch()
    assert input_problem(path, path, is_piped=False) is None
