from unittest import mock

import duckdb
import pytest
from support import ask

import gapsql
from gapsql.documents.paths import expand
from gapsql.documents.side_files import partition_columns
from gapsql.extension import read_documents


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
    for query in ("FROM read_documents(?)", f"SELECT {function}(?, {{'format': 'text'}}, 0)"):
        with pytest.raises(duckdb.Error, match="enable_external_access"):
            locked.execute(query, [str(folder / "b.txt")]).fetchall()
    assert len(con.execute("FROM read_documents(?)", [str(folder / "b.txt")]).fetchall()) == 1


@pytest.mark.parametrize(
    ("data", "side"),
    [
        ("a=1/part-0.parquet", "_SUCCESS _committed_12 _started_12 _metadata _temporary/0/part-1.parquet"),
        ("train/data-00000-of-00001.arrow", "dataset_dict.json train/state.json train/dataset_info.json"),
        ("data/train-00000-of-00001.parquet", "README.md LICENSE loader.py"),
        (
            "ncbi_dataset/data/G/G_genomic.fna ncbi_dataset/data/G/protein.faa",
            "README.md md5sum.txt ncbi_dataset/data/dataset_catalog.json ncbi_dataset/data/assembly_data_report.jsonl "
            "ncbi_dataset/data/G/genomic.gff ncbi_dataset/data/G/genomic.gbff "
            "ncbi_dataset/data/G/sequence_report.jsonl",
        ),
        ("README.md LICENSE __init__.py _metadata _private.py data/notes.txt md5sum.txt state.json", ""),
    ],
    ids=["spark", "saved", "cloned", "ncbi", "source code"],
)
def test_side_files_are_skipped_unless_named(tmp_path, data, side):
    for name in f"{data} {side}".split():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    found = expand([str(tmp_path)])
    assert ([file.name for file in found.files], found.skipped["side file"]) == (
        sorted(data.split()),
        len(side.split()),
    )
    assert {file.source for file in expand([f"{tmp_path}/**/*.parquet"]).files} <= {file.source for file in found.files}
    assert len(expand(str(tmp_path / name) for name in side.split()).files) == len(side.split())


def test_settings_among_source_code_are_a_document(con, tmp_path):
    (tmp_path / "package.json").write_text(settings := '{"name": "x", "main": "index.js"}')
    assert con.execute("SELECT text FROM read_documents(?)", [str(tmp_path)]).fetchall() == [(settings,)]


def test_namesakes_are_named_by_their_paths(tmp_path):
    for name in ("a/x", "b/x", "b/y"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert [file.name for file in expand([f"{tmp_path}/*/*"]).files] == ["a/x", "b/x", "y"]


def test_partition_columns_follow_the_file(tmp_path):
    (first := tmp_path / "t" / "lang=en%2Fgb" / "day=__HIVE_DEFAULT_PARTITION__").mkdir(parents=True)
    (first / "part-00000").write_text('{"text": "aa", "n": 1}\n')
    gapsql.load(corpus := tmp_path / "c.duckdb", tmp_path / "t")
    assert ask(corpus, "SELECT meta FROM documents") == [('{"day": null, "lang": "en/gb", "n": 1}',)]
    first.parent.rename(tmp_path / "t" / "lang=fr")
    gapsql.load(corpus, tmp_path / "t")
    assert ask(corpus, "SELECT meta->>'lang' FROM documents") == [("fr",)]


def test_the_query_of_a_url_is_no_partition():
    assert partition_columns("https://host/data.zip?download=true/lang=en/a.txt") == {"lang": "en"}
