from unittest import mock

import duckdb
import pytest

import gapsql
from gapsql.extension import read_documents
from gapsql.readers.paths import expand


@pytest.fixture
def folder(tmp_path):
    root = tmp_path / "my [data]"
    (root / "sub").mkdir(parents=True)
    for name in ("b.txt", "a [1].txt", 'sub/l\'été "x".txt', ".hidden", "c.duckdb"):
        (root / name).write_text("aa")
    (root / "sub" / "loop").symlink_to(root)
    (root / "sub" / "self").symlink_to("self")
    (root / "z.txt").symlink_to("b.txt")
    return root


def test_a_folder_is_walked_once_in_a_fixed_order(folder):
    found = expand([str(folder), str(folder / "b.txt")], folder / "c.duckdb")
    assert [file.name for file in found.files] == ["a [1].txt", "b.txt", 'sub/l\'été "x".txt']
    assert found.skipped == {"hidden file": 1, "corpus file": 1, "broken link": 1}
    assert not found.failures


def test_patterns_and_literal_names(folder):
    assert [file.name for file in expand([f"{folder}/a [1].txt"]).files] == ["a [1].txt"]
    assert len(expand([f"{folder}/**/*.txt"]).files) == 3
    missing = expand([f"{folder}/*.fa", f"{folder.parent}/nope"]).failures
    assert ["no file matches" in missing[0], "No such file" in missing[1]] == [True, True]


def test_read_documents_has_every_column(con, folder):
    (folder / "b.txt").write_text("Two words")
    (folder / "blob").write_bytes(b"\0\1\2")
    rows = con.execute("FROM read_documents(?, alphabet := 'words') WHERE name = 'b.txt'", [str(folder)]).fetchall()
    assert rows == [("b.txt", str(folder / "b.txt"), 2, "words", "Two words", None)]


def test_read_documents_has_a_size_limit(con, folder):
    with mock.patch.object(read_documents, "MAX_BYTES", 300), pytest.raises(duckdb.Error, match="gapsql load"):
        con.execute("FROM read_documents(?)", [str(folder)]).fetchall()


@pytest.mark.parametrize("late", [False, True])
def test_read_documents_respects_external_access(con, folder, late):
    locked = gapsql.connect(config={} if late else {"enable_external_access": False})
    locked.execute("SET enable_external_access = false")
    ((function,),) = locked.execute(
        "SELECT function_name FROM duckdb_functions() WHERE function_name LIKE 'gapsql_%_documents'"
    ).fetchall()
    for query in ("FROM read_documents(?)", f"SELECT {function}(?, {{'format': 'text'}})"):
        with pytest.raises(duckdb.Error, match="enable_external_access"):
            locked.execute(query, [str(folder / "b.txt")]).fetchall()
    assert len(con.execute("FROM read_documents(?)", [str(folder / "b.txt")]).fetchall()) == 1
