"""Positions that fit the user's own texts, and the warnings where rows could be matched with the wrong thing."""

import csv
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import cli

import gapsql
from gapsql.documents import source

LOOP = "abcabcabc"
WINDOWS_TEXT = f"café crème\r\nnaïve\r{LOOP}\r\nend"
DECOMPOSED_TEXT = WINDOWS_TEXT.replace("é", "e\u0301")


def place(paths, **options):
    """Return the slice of its text that the one long run takes."""
    [row] = gapsql.find("runs", paths, min_length=9, **options).to_pylist()
    return slice(row["start_pos"] - 1, row["end_pos"])


def warnings(caplog):
    return [message for message in caplog.messages if message.startswith("Warning")]


@pytest.fixture
def records(tmp_path):
    """A file that gives cause for both warnings."""
    path = tmp_path / "a.parquet"
    pq.write_table(pa.table({"doc_id": [70], "text": [DECOMPOSED_TEXT]}), path)
    return str(path)


@pytest.mark.parametrize("ending", ["txt", "csv", "jsonl"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("is_scanned", [False, True])
def test_positions_fit_the_file(tmp_path, monkeypatch, ending, encoding, is_scanned):
    monkeypatch.setattr(source, "SCANNED_BYTES", 0 if is_scanned else 1 << 20)
    text = WINDOWS_TEXT if encoding == "cp1252" else DECOMPOSED_TEXT
    path = tmp_path / f"a.{ending}"
    with path.open("w", encoding=encoding, newline="") as file:
        if ending == "csv":
            csv.writer(file).writerows([["note", "text"], ["two\r\nmore\nlines", text]])
        else:
            file.write(text if ending == "txt" else json.dumps({"text": text}, ensure_ascii=False))
    assert text[place(path, as_is=True)] == LOOP
    assert f"café crème\nnaïve\n{LOOP}\nend"[place(path)] == LOOP
    if ending != "txt":
        assert gapsql.find("runs", path, min_length=9, as_is=True, columns="text")["text"].to_pylist() == [text]


def test_each_warning_comes_once_and_its_advice_ends_it(records, tmp_path, caplog):
    (tmp_path / "b.jsonl").write_text(json.dumps({"doc_id": 71, "text": WINDOWS_TEXT}))
    gapsql.find("runs", tmp_path)
    of_ids, of_positions = warnings(caplog)
    assert "a.parquet has a column doc_id" in of_ids and "columns" in of_ids
    assert "a.parquet has texts with CRLF" in of_positions and "as_is=True" in of_positions
    caplog.clear()
    assert DECOMPOSED_TEXT[place(records, as_is=True, columns="doc_id")] == LOOP
    assert not warnings(caplog)


def test_no_warning_where_nothing_misleads(records, tmp_path, caplog):
    (tmp_path / "a.csv").write_bytes(f'id,text\r\na,"x\ny {LOOP}"\r\n'.encode())  # CRLF only between the rows
    (tmp_path / "a.txt").write_bytes(WINDOWS_TEXT.encode())
    gapsql.find("runs", [tmp_path / "a.csv", tmp_path / "a.txt"])
    gapsql.find("repetition_scores", records, columns="doc_id")  # which has no positions
    gapsql.find("runs", pq.read_table(records))  # which keeps its doc_id
    assert not warnings(caplog)


@pytest.mark.parametrize("ending", ["", "LIMIT 1"])
def test_sql_is_advised_in_sql(con, records, caplog, ending):
    con.execute(f"FROM find('runs', ?, columns := 'doc_id') {ending}", [records]).fetchall()
    [warning] = warnings(caplog)
    assert "as_is := true" in warning


def test_a_frame_that_is_compared_with_a_normalised_file(records, caplog):
    frame = pa.table({"text": [DECOMPOSED_TEXT]})
    assert not gapsql.find("duplicate_spans", frame, against=records, min_length=25)
    [warning] = warnings(caplog)
    assert "copies may be missed" in warning
    assert gapsql.find("duplicate_spans", frame, against=records, min_length=25, as_is=True)


def test_a_corpus_cannot_be_searched_as_it_was(records, tmp_path, caplog):
    gapsql.load(tmp_path / "c.duckdb", records, kinds="none")
    assert place(tmp_path / "c.duckdb", as_is=True) == place(tmp_path / "c.duckdb")
    [warning] = warnings(caplog)
    assert "as_is does not apply" in warning


def test_the_report_tells_only_the_readers_notes(tmp_path):
    (tmp_path / "a.csv").write_bytes(f'doc_id,text\r\n7,"{WINDOWS_TEXT}"\r\n'.encode("cp1252"))
    [note] = cli("report", "a.csv", "-o", "a.html", cwd=tmp_path).stderr.splitlines()
    assert "guessed the encoding cp1252" in note
