"""What Python users have in memory or in a stream, as the documents of `find` and `load`."""

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pytest
from support import ask, tuples

import gapsql
from gapsql import GapsqlError
from gapsql.documents import file_batch, frames

TEXT = "cafe\u0301\r\nabcabcabc"  # its run begins at 8, and at 6 once it is normalised
TABLE = pa.table({"text": [TEXT, None, TEXT], "lang": ["en", "de", "fr"]})


class OnlyAStream:
    def __arrow_c_stream__(self, requested_schema=None):
        return TABLE.__arrow_c_stream__()


def with_category(frame):
    return frame.with_columns(pl.col("lang").cast(pl.Categorical))


TABLES = {
    "arrow": lambda: TABLE,
    "record batch": lambda: TABLE.to_batches()[0],
    "pandas": TABLE.to_pandas,
    "polars": lambda: with_category(pl.from_arrow(TABLE)),
    "lazy frame": lambda: with_category(pl.from_arrow(TABLE).lazy()),
    "dataset": lambda: ds.dataset(TABLE),
    "reader": lambda: TABLE.to_reader(max_chunksize=1),
    "other stream": OnlyAStream,
}
COLUMNS = {
    "array": lambda: TABLE["text"].chunk(0),
    "chunked array": lambda: TABLE["text"],
    "pandas series": lambda: pd.Series([TEXT, None, TEXT], index=[9, 8, 7], dtype=object),
    "polars series": lambda: pl.Series("any name", [TEXT, None, TEXT]),
}


@pytest.mark.parametrize("kind", TABLES | COLUMNS)
def test_find_searches_the_texts_as_they_are(kind):
    columns = ["lang"] if kind in TABLES else []
    rows = gapsql.find("runs", (TABLES | COLUMNS)[kind](), min_length=9, columns=columns)
    last_id = 2 if kind in TABLES else 3  # a column's rows are numbered as in `gapsql.runs`
    assert tuples(rows, "doc_id", "name", "start_pos") == [(1, "frame:1", 8), (last_id, "frame:3", 8)]
    if columns:
        assert rows["lang"].to_pylist() == ["en", "fr"]


@pytest.mark.parametrize("kind", ["polars", "lazy frame", "dataset", "reader", "pandas series"])
def test_load_normalises_the_texts_and_adds_them_once(tmp_path, kind):
    for _ in range(2):
        gapsql.load(tmp_path / "c.duckdb", (TABLES | COLUMNS)[kind](), kinds="none")
    langs = ["en", "fr"] if kind in TABLES else [None, None]
    stored = ask(tmp_path / "c.duckdb", "SELECT text, meta->>'lang' FROM documents ORDER BY doc_id")
    assert stored == [("café\nabcabcabc", lang) for lang in langs]


def test_load_knows_a_stream_again_that_comes_in_other_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(frames, "STREAMED_ROWS", 4)
    table = pa.table({"text": [f"text {number}" for number in range(11)]})
    for rows in (1, 3, 11):
        gapsql.load(tmp_path / "c.duckdb", table.to_reader(max_chunksize=rows), kinds="none")
    assert ask(tmp_path / "c.duckdb", "SELECT text FROM documents ORDER BY doc_id") == tuples(table)


@pytest.mark.parametrize("kind", ["reader", "dataset", "lazy frame"])
def test_a_stream_is_read_only_as_far_as_it_is_searched(monkeypatch, kind):
    monkeypatch.setattr(file_batch, "BATCH_SIZE", 1000)
    batch = pa.record_batch({"text": [TEXT] * frames.STREAMED_ROWS, "lang": ["en"] * frames.STREAMED_ROWS})
    unread = iter([batch] * 300)
    stream = pa.RecordBatchReader.from_batches(batch.schema, unread)
    if kind == "dataset":
        stream = mock_dataset(stream)
    if kind == "lazy frame":
        schema = pl.from_arrow(batch).schema
        stream = pl.io.plugins.register_io_source(lambda *_: map(pl.from_arrow, unread), schema=schema)
    assert len(gapsql.find("runs", stream, min_length=9, columns="lang", where="doc_id <= 2")) == 2
    assert len(list(unread)) > 150


def mock_dataset(reader):
    """Return a dataset that can only stream its rows."""

    class Streaming(ds.InMemoryDataset):
        def to_batches(self, **_):
            return reader

    return Streaming([], schema=reader.schema)


@pytest.mark.parametrize(
    ("ids", "numbers", "is_warned"),
    [([9, 5], [5, 9], False), ([5, 5], [1, 2], True), (["a", "b"], [1, 2], True), ([2**64 - 1, 5], [1, 2], True)],
)
def test_a_frame_keeps_its_ids_if_they_can_number_it(caplog, ids, numbers, is_warned):
    frame = pd.DataFrame({"doc_id": ids, "text": TEXT})
    assert gapsql.find("runs", frame, min_length=9)["doc_id"].to_pylist() == numbers
    assert ("has a column doc_id" in caplog.text) == is_warned


def test_an_arrow_file_with_a_category_of_polars(tmp_path):
    TABLES["polars"]().write_ipc(tmp_path / "a.arrow")
    assert gapsql.find("runs", tmp_path / "a.arrow", min_length=9, columns="lang")["lang"].to_pylist() == ["en", "fr"]


def test_a_series_of_paths_names_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.txt").write_text(TEXT)
    for path in ("a.txt", "*.txt"):
        assert tuples(gapsql.find("runs", pd.Series([path]), min_length=9), "name") == [("a.txt",)]
    with pytest.raises(GapsqlError, match="typo.txt"):
        gapsql.find("runs", pd.Series(["typo.txt", "a.txt"]))
    assert gapsql.dedup("a.txt", dry_run=True, after=pd.Series([], dtype=str)).records == 1


def test_a_column_that_may_be_meant_as_paths_gets_a_warning(tmp_path, caplog):
    (tmp_path / "a.txt").write_text(TEXT)
    gapsql.find("runs", pd.Series(["banana", "https://example.org says so", "a\0b", "a" * 9999]))
    assert not caplog.text
    gapsql.find("runs", pa.array([str(tmp_path / "typo.txt"), str(tmp_path / "a.txt")]))
    assert "a.txt' names a file. To read files, pass a list" in caplog.text
    gapsql.find("runs", pd.Series(["https://ann:secret@example.org/a.txt"]))
    assert "'https://example.org/a.txt' names a file" in caplog.text


def test_a_series_of_pandas_2_is_no_arrow_stream(monkeypatch):
    monkeypatch.delattr(pd.Series, "__arrow_c_stream__", raising=False)
    assert tuples(gapsql.find("runs", pd.Series([None, "banana"], dtype=object)), "doc_id", "unit") == [(2, "an")]


def test_mistakes(tmp_path, con):
    with pytest.raises(GapsqlError, match=r"gapsql\.runs\(text\)"):
        gapsql.find("runs", "abcabcabc")
    with pytest.raises(GapsqlError, match="This LazyFrame cannot be read"):
        gapsql.find("runs", pl.scan_parquet(tmp_path / "missing.parquet"))
    con.execute("CREATE TABLE documents AS SELECT 7 AS doc_id, 'a' AS name, 'abab' AS text")
    with pytest.raises(GapsqlError, match=r"length, alphabet.*gapsql.find\('runs', connection.table\('documents'\)\)"):
        gapsql.recipe(con, "runs")
    assert tuples(gapsql.find("runs", con.table("documents")), "doc_id", "unit") == [(7, "ab")]
