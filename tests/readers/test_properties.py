"""Any file gives documents or a clear error, wherever its pieces happen to end."""

import csv
import gzip
import io
import itertools
import json
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gapsql import GapsqlError
from gapsql.readers import archives, model
from gapsql.readers.model import File, Reading
from gapsql.readers.reader import Reader

TEXTS = st.lists(st.text('ab é😀\n",;\t\\>@{', min_size=1, max_size=20).map("x{}".format), min_size=1, max_size=12)
SEQUENCES = st.lists(st.text("ACGTn", max_size=40), min_size=1, max_size=12)


def saved(folder, name, data):
    (path := folder / name).write_bytes(data)
    return File(str(path), str(path), name, len(data), True)


def written(format, texts):
    if format == "fa":
        return "".join(f">n{i} é\n{text[:7]}\n{text[7:]}\n" for i, text in enumerate(texts))
    if format == "fq":
        return "".join(f"@n{i}\n{text}\n+\n{'@' * len(text)}\n" for i, text in enumerate(texts))
    rows = [{"id": f"n{i}", "text": text} for i, text in enumerate(texts)]
    if format == "csv":
        csv.writer(file := io.StringIO(), lineterminator="\n").writerows([rows[0], *(row.values() for row in rows)])
        return file.getvalue()
    return (
        json.dumps(rows, indent=1) if format == "json" else "\n".join(json.dumps(r, ensure_ascii=False) for r in rows)
    )


@pytest.mark.parametrize("format", ["fa", "fq", "csv", "json", "jsonl"])
@given(
    data=st.data(), chunk=st.integers(32, 90), encoding=st.sampled_from(["utf-8", "utf-16"]), part=st.integers(1, 50)
)
def test_what_was_written_is_read_whole_and_in_parts(tmp_path, format, data, chunk, encoding, part):
    texts = data.draw(SEQUENCES if format in ("fa", "fq") else TEXTS)
    newline = data.draw(st.sampled_from(["\n", "\r\n", "\r"]))
    file = saved(tmp_path, f"x.{format}", written(format, texts).replace("\n", newline).encode(encoding))
    with mock.patch.object(archives, "CHUNK", chunk):
        whole = list(Reader(file, Reading()))
        parts = Reader(file, Reading()).split(part)
        assert [document for part in parts for document in Reader(file, Reading(), part)] == whole
    assert [(d.name, d.text) for d in whole] == [(f"n{i}", text) for i, text in enumerate(texts)]


FRAGMENTS = [
    *(c.encode() for c in '>@+;,\t"\n\r{}[]: é'),
    b"ACGT",
    b"text",
    b'"text"',
    b"1",
    b"\xff",
    b"\xff\xfe",
    b"\0",
]


@pytest.mark.parametrize("name", ["x.fa", "x.fq", "x.csv", "x.tsv", "x.json", "x.parquet", "x"])
@settings(max_examples=300)
@given(data=st.lists(st.sampled_from(FRAGMENTS), max_size=25).map(b"".join) | st.binary(max_size=30))
def test_any_bytes_give_documents_or_a_clear_error(tmp_path, name, data):
    file = saved(tmp_path, name, data)
    try:
        documents = list(Reader(file, Reading()))
    except GapsqlError as error:
        assert str(error).startswith(file.source + ": ")
    else:
        assert all(
            d.name and b"\r" not in d.text.encode() and json.loads(d.meta or "{}") is not None for d in documents
        )


@pytest.mark.parametrize(
    ("name", "opening", "endless"),
    [
        ("x.fa", b">a\n", b"A"),
        ("x.fa", b">a\n", b"ACG\n"),
        ("x.fa", b">", b"a"),
        ("x.fq", b"@a\n", b"ACG\n"),
        ("x.txt", b"", b"a b\n"),
        ("x.csv", b'text\n"', b"a b\n"),
        ("x.json", b'{"text": "', b"a"),
    ],
)
def test_an_endless_record_is_refused(tmp_path, name, opening, endless):
    file = saved(tmp_path, name, gzip.compress(b""))
    chunks = itertools.chain([opening + endless * 100], itertools.repeat(endless * 1000))
    with (
        mock.patch.object(archives, "chunks", return_value=chunks),
        mock.patch.object(model, "MAX_RECORD_BYTES", 100_000),
        pytest.raises(GapsqlError, match="longer than 100,000 bytes"),
    ):
        list(Reader(file, Reading()))
