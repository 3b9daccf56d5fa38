"""Outside the cuts, the output holds what the input held, or the file is refused by name."""

import csv
import datetime
import gzip
import io
import json
import logging
import os
import re
import tempfile
from pathlib import Path
from unittest import mock

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import writers
from hypothesis import given, settings
from hypothesis import strategies as st
from support import cli
from writers import lines

import gapsql
from gapsql import GapsqlError, dedup
from gapsql.documents.formats.streams import compression

FOOTER = 'Subscribe to the "newsletter" for more of the same,\n\tévery week \\ 😀 ok'
PAGES, LEFT = ["One:" + FOOTER, "Two." + FOOTER, FOOTER, "Three"], ["One:" + FOOTER, "Two.", "Three"]


def cleaned(folder, name, data, **options):
    """Write `data` to a file in a folder, run dedup on it, and return the bytes of the cleaned file."""
    (path := Path(folder, name)).write_bytes(data.encode() if isinstance(data, str) else data)
    dedup(path, Path(folder, "out"), **options)
    return Path(folder, "out", name).read_bytes()


def csv_cell(text):
    return '"' + text.replace('"', '""') + '"'


def escaped_at_random(text):
    """Spell a text as a JSON string in which all kinds of escape occur. Each character has one spelling."""
    spellings = (
        json.dumps(c, ensure_ascii=ord(c) % 2 == 0)[1:-1] if c not in "<e" else f"\\u{ord(c):04X}" for c in text
    )
    return '"' + "".join(spellings).replace("/", "\\/") + '"'


def listed(opening, member, closing, spell=escaped_at_random):
    """Return a function that writes rows as JSON members with commas. In `member`, # is the number and @ the text."""
    return lambda rows: (
        opening + " ,\n ".join(member.replace("#", str(i)).replace("@", spell(text)) for i, text in rows) + closing
    )


def joined(header, record, spell):
    """Return a function that writes rows after a header. In `record`, # is the row's number and @ its text."""
    return lambda rows: header + "".join(record.replace("#", str(i)).replace("@", spell(text)) for i, text in rows)


# Each takes the rows' numbers and texts.
LAYOUTS = {
    "x.jsonl": joined("\n", ' {"n": #.10, "text" : @, "more": [{"text": null}, 1e5]}\r\n', escaped_at_random),
    "nested.jl": joined("", '{"doc": {"text": "no", "text": @}, "n": 0.1234567890123456789012#}\n', escaped_at_random),
    "array.json": listed("[ ", '{"text": @, "é": #.50}', " ]"),
    "wrapped.json": listed('{"v": 1.0, "data": [', '{"text": @, "n": #}', '], "after": 2.50}'),
    "keyed.json": listed("{", '"key #": {"text": @, "price": 1.10}', "}\n"),
    "columns.json": lambda rows: listed('{"n": {', '"#": #.0', "}, ")(rows) + listed('"text": {', '"#": @', "}}")(rows),
    "split.json": lambda rows: (
        listed('{"columns": ["n", "text"], "index": [', "#", "], ")(rows) + listed('"data": [', "[1.10, @]", "]}")(rows)
    ),
    "x.csv": joined('id,text,"n"\r\n', '"00#",@,1.50\r\n', csv_cell),
    "padded.csv": joined('id, text\n0, "a, b"\n', "#, @\n", csv_cell),
    "sheet.txt": joined("id\ttext\n", "#\t@\n", csv_cell),
    "x.wet": lambda rows: b"".join(
        writers.web_record("conversion", text.encode(), f"WARC-Target-URI: {i}") for i, text in rows
    ),
}
OWN = st.text('ab"\\/<,; é\n\t中😀', max_size=6)


@pytest.mark.parametrize("name", LAYOUTS)
@settings(max_examples=settings.default.max_examples // 4)
@given(
    st.lists(st.none() | st.tuples(OWN, OWN), min_size=1, max_size=6),
    st.sampled_from(["utf-8", "utf-8", "utf-8-sig", "utf-16", "gzip"]),
    st.booleans(),
    st.booleans(),
)
def test_only_the_cuts_change(name, parts, encoding, is_small, logs):
    """None is a record that is all footer. The others have it between texts of their own."""
    texts = [f"First {FOOTER}", "Second one"] + [
        FOOTER if own is None else f"{own[0]}{i}{FOOTER}{i}{own[1]}" for i, own in enumerate(parts)
    ]
    left = [(i, text.replace(FOOTER, "") if i else text) for i, text in enumerate(texts) if text != FOOTER]

    def encoded(rows):
        data = LAYOUTS[name](list(rows))
        return data if isinstance(data, bytes) else data.encode(encoding.replace("gzip", "utf-8"))

    packed, unpacked = (gzip.compress, gzip.decompress) if encoding == "gzip" else (bytes, bytes)
    small = mock.patch("gapsql.deduplication.settings.MAX_PART_BYTES", 150 if is_small else 1 << 20)
    with (
        tempfile.TemporaryDirectory() as folder,
        small,
        mock.patch.object(compression, "CHUNK", 600 if is_small else 1 << 20),
    ):
        log = Path(folder, "log.jsonl") if logs else None
        assert unpacked(cleaned(folder, name, packed(encoded(enumerate(texts))), log=log)) == encoded(left)


@pytest.mark.parametrize("odd", ['{"TEXT": "Other"}\n', '{"text": 7}\n', '{\n"text": "Other"\n}\n', '{"id": 1}\n'])
def test_the_parser_takes_over_where_the_scan_stops(tmp_path, odd):
    before, after = ([json.dumps({"text": text}) + "\n" for text in texts] for texts in (PAGES, LEFT))
    assert cleaned(tmp_path, "x.jsonl", "".join([*before[:2], odd, *before[2:]])).decode() == "".join(
        [*after[:2], odd, *after[2:]]
    )


def test_what_is_left_of_a_cell_reads_as_it_should(tmp_path):
    footer = "x" + "y" * 9 + "".join(map(str, range(40)))
    data = f'id,text\n1,{footer}\n2,{footer}"Own" words\n,,\n3,{footer}\n'
    assert cleaned(tmp_path, "x.csv", data).decode() == f'id,text\n1,{footer}\n2,"""Own"" words"\n,,\n'
    data = f'id,text\n1,"a \\"b\\", {footer}"\n2,"c\\{footer}\\"d"\n'
    rows = csv.reader(io.StringIO(cleaned(tmp_path, "r.csv", data).decode()), escapechar="\\")
    assert list(rows)[2] == ["2", 'c\\"d']


def test_a_bad_record_leaves_an_array_whole(tmp_path):
    for data, left in (('[7, {"text": "a"}, [], {"text": "b"}, {"text": [1]}]', "ab"), ('[{"text": "a"}, {"te', "a")):
        assert json.loads(cleaned(tmp_path, "x.json", data, skip_bad_records=True)) == [{"text": text} for text in left]


@pytest.mark.parametrize("name", ["items.jl", "items.jsonl.1", "items.txt", "xaa"])
def test_json_lines_are_told_by_their_content(tmp_path, name):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / name).write_text(lines({"text": text} for text in PAGES))
    dedup(tmp_path / "in", tmp_path / "out")
    assert (tmp_path / "out" / name).read_text() == lines({"text": text} for text in LEFT)


STRUCTURED = {
    "a.xml": f'<?xml version="1.0"?><a>{FOOTER}</a>',
    "page": f"<div>{FOOTER}</div>",
    "numbers.txt": "a\t1\nb\t2\nc\t3\n",
    "cells.ipynb": '{\n "cells": [1]\n}\n',
    "pairs.txt": lines([{"question": FOOTER, "answer": FOOTER}] * 2),
}


@pytest.mark.parametrize("name", STRUCTURED)
def test_other_structures_are_cut_only_on_request(tmp_path, name):
    with pytest.raises(GapsqlError, match=f"{name}: is .*format='text'"):
        cleaned(tmp_path, name, STRUCTURED[name])
    assert not (tmp_path / "out").exists()
    assert cleaned(tmp_path, name, STRUCTURED[name], cut="records").decode() == STRUCTURED[name]
    assert cleaned(tmp_path, name, STRUCTURED[name], format="text")


@pytest.mark.parametrize(
    "text",
    [
        '<p align="center">A logo</p>\n\n# Title',
        "[1] A note, 2 of them",
        "\tfor x\n\tin y\n\tdo z\n",
        "text, as prose\nand, more\n",
    ],
)
def test_prose_stays_prose(tmp_path, text):
    assert cleaned(tmp_path, "README.md", text).decode() == text


OTHER_SEQUENCES = {
    "samtools": ["@HD\tVN:1.6\n", "r\t4\t*\t0\t0\t*\t*\t0\t0\tACGT\tFFFF\n"],
    "gfatools": ["H\tVN:Z:1.0\n", "S\t1\tACGTACGT\tLN:i:8\n"],
    "bcftools": ["##fileformat=VCFv4.2\n"],
    "esl-reformat": [
        "CLUSTAL W (1.83) multiple sequence alignment\n",
        "# STOCKHOLM 1.0\n",
        " 2 8\nalpha     ACGTACGT\n",
    ],
    "twoBitToFa": ["\x43\x27\x41\x1a\0\0\0\0"],
}


@pytest.mark.parametrize(("tool", "text"), [(tool, text) for tool, texts in OTHER_SEQUENCES.items() for text in texts])
def test_other_sequence_formats_are_refused_with_a_way_out(tmp_path, tool, text):
    (tmp_path / "data").write_text(text)
    with pytest.raises(GapsqlError, match=tool):
        gapsql.find("runs", tmp_path / "data")


def test_a_text_column_is_never_ignored_in_silence(tmp_path, caplog):
    with pytest.raises(GapsqlError, match="prose.txt: is no table with a column 'body'"):
        cleaned(tmp_path, "prose.txt", FOOTER, text_column="body")
    gapsql.find("runs", tmp_path / "prose.txt", text_column="body")
    assert "text_column does not apply" in caplog.text


def parquet_of(folder, table, **options):
    """Write a table as Parquet with these options, run dedup on it, and return the cleaned file's path."""
    pq.write_table(table, folder / "x.parquet", **options)
    dedup(folder / "x.parquet", folder / "out")
    return folder / "out" / "x.parquet"


def test_row_groups_and_sparks_times_stay(tmp_path):
    days = [datetime.datetime(year, 12, 31) for year in (9999, 1605, 2000, 1)]
    table = pa.table({"text": PAGES, "until": days, "nested": [[{"at": day}] for day in days]})
    path = parquet_of(tmp_path, table, use_deprecated_int96_timestamps=True, store_schema=False, row_group_size=2)
    assert duckdb.execute("SELECT text, until, nested[1].at FROM read_parquet(?)", [str(path)]).fetchall() == list(
        zip(LEFT, *[days[:2] + days[3:]] * 2, strict=True)
    )
    assert [pq.ParquetFile(path).metadata.row_group(number).num_rows for number in range(2)] == [2, 1]
    with gapsql.connect() as con:
        assert "9999-12-31" in con.execute("SELECT meta FROM read_documents(?)", [str(path)]).fetchall()[0][0]
    fine = pa.table({"text": PAGES, "at": pa.array([1700000000123456789] * 4, pa.timestamp("ns"))})
    assert pq.read_table(parquet_of(tmp_path, fine, use_deprecated_int96_timestamps=True))["at"] == fine["at"][:3]


KEPT_TYPES = [
    "1::TINYINT",
    "1::UBIGINT",
    "1.5::DECIMAL(9, 2)",
    "1.5::DECIMAL(30, 2)",
    "uuid()",
    "'[1]'::JSON",
    "TIME '01:02:03'",
    "now()",
]
KEPT_TYPES += ["DATE '2020-01-01'", "MAP {'a': [1]}", "{a: 'x'::BLOB}", "'a'::ENUM('a')", "TIMESTAMP_NS '2020-01-01'"]


@pytest.mark.parametrize(
    "value", [*KEPT_TYPES, "INTERVAL 3 DAY", "{a: 1}::VARIANT", "TIMETZ '01:02:03+04'", "[INTERVAL 1 DAY]"]
)
def test_duckdbs_types_stay_or_are_refused(tmp_path, value):
    duckdb.execute(f"COPY (SELECT unnest(?) AS text, {value} AS other) TO '{tmp_path}/x.parquet'", [PAGES]).fetchall()
    try:
        dedup(tmp_path / "x.parquet", tmp_path / "out")
    except GapsqlError as error:
        assert value not in KEPT_TYPES and re.search("x.parquet: .*other", str(error))
        return
    query = "SELECT typeof(other), other::VARCHAR FROM '{}/x.parquet' WHERE text = 'Three'"
    assert duckdb.sql(query.format(tmp_path / "out")).fetchall() == duckdb.sql(query.format(tmp_path)).fetchall()


@pytest.mark.parametrize(
    "dtype", [pa.large_string(), pa.binary(), pa.string_view(), pa.dictionary(pa.int32(), pa.string())], ids=str
)
def test_a_text_column_keeps_its_type(tmp_path, dtype):
    column = pq.read_table(parquet_of(tmp_path, pa.table({"text": pa.array([*PAGES, None]).cast(dtype)})))["text"]
    assert column.type == dtype and column.cast(pa.string()).to_pylist() == [*LEFT, None]


@pytest.mark.parametrize("index", [pd.RangeIndex(4, name="id"), pd.RangeIndex(10, 50, 10)])
@pytest.mark.parametrize("format", ["parquet", "feather"])
def test_pandas_index_stays(tmp_path, index, format):
    getattr(pd.DataFrame({"text": PAGES}, index), f"to_{format}")(tmp_path / "x")
    dedup(tmp_path / "x", tmp_path / "out")
    found = getattr(pd, f"read_{format}")(tmp_path / "out" / "x").index
    assert (found.name, list(found)) == (index.name, list(index[[0, 1, 3]]))


def test_token_ids(tmp_path, caplog):
    ids = [-100, *range(200_000, 200_060)]
    before, after = [ids, [7, *ids, 9], ids, [*ids, 1], [2, *ids]], [ids, [7, 9], [1], [2]]
    assert cleaned(tmp_path, "x.jsonl", lines({"ids": one} for one in before), text_column="ids").decode() == lines(
        {"ids": one} for one in after
    )
    pq.write_table(pa.table({"ids": pa.array(before, pa.list_(pa.int32())), "mask": before}), tmp_path / "x.parquet")
    dedup(tmp_path / "x.parquet", tmp_path / "more", text_column="ids", log=tmp_path / "log.parquet")
    assert (
        pq.read_table(tmp_path / "more" / "x.parquet")["ids"].to_pylist() == after and "such as a mask" in caplog.text
    )
    assert pq.read_table(tmp_path / "log.parquet")["text"].to_pylist() == [str(ids)] * 4


def test_a_saved_data_set_keeps_the_files_that_open_it(tmp_path):
    (folder := tmp_path / "saved" / "train").mkdir(parents=True)
    for name in ("../dataset_dict.json", "state.json", "dataset_info.json", "cache-1.arrow"):
        (folder / name).write_text("{}")
    (folder / "data.arrow").write_bytes(writers.WRITERS["x.arrow"](PAGES))
    dedup(folder.parent, tmp_path / "out")
    names = {path.name for path in (tmp_path / "out").rglob("*.*")}
    assert names == {"dataset_dict.json", "state.json", "dataset_info.json", "data.arrow"}


def test_an_output_among_the_inputs_replaces_only_its_own_files(tmp_path, caplog):
    (tmp_path / "old").mkdir()
    for path in ("a.txt", "old/a.txt", "old/b.txt"):
        (tmp_path / path).write_text(path)
    with pytest.raises(GapsqlError, match="old/a.txt .* may be the only copy"):
        dedup(tmp_path, tmp_path / "old")
    assert (tmp_path / "old/a.txt").read_text() == "old/a.txt"
    os.remove(tmp_path / "old/a.txt")
    for text in ("first", "second"):
        (tmp_path / "a.txt").write_text(text)
        dedup(tmp_path, tmp_path / "old")
    os.rename(tmp_path / "a.txt", tmp_path / "c.txt")
    with caplog.at_level(logging.WARNING, "gapsql"):
        dedup(tmp_path, tmp_path / "old")
    assert re.search(r"was not read.*: b.txt\.\n.*not from this run.*: a.txt\.", caplog.text)
    assert (tmp_path / "old/a.txt").read_text() == "second"


def test_a_full_disk_is_not_blamed_on_the_input(tmp_path):
    (tmp_path / "x.jsonl").write_text(lines({"text": text, "more": "x" * 99_000} for text in PAGES))
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (90_000, 90_000))"
    errors = cli("dedup", "x.jsonl", "-o", "out", cwd=tmp_path, setup=full, check=False).stderr
    assert "Writing to" in errors and "x.jsonl" not in errors and os.listdir(tmp_path) == ["x.jsonl"]


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("before.json", b'{"about":"caf\xe9","data":[{"text":"one two"},{"text":"one two"},{"text":"last"}]}'),
        ("after.json", b'{"data":[{"text":"one two"},{"text":"one two"},{"text":"last"}],"about":"caf\xe9"}'),
        ("pandas.json", b'{"text":{"0":"caf\xe9","1":"one two","2":"three"}}'),
    ],
)
def test_bad_bytes_that_go_with_no_record_are_refused(tmp_path, name, data):
    with pytest.raises(GapsqlError, match="bytes that are no text"):
        cleaned(tmp_path, name, data, encoding="utf-8", skip_bad_records=True)


def test_a_bad_byte_in_the_header_of_a_csv_stays_and_shifts_no_cut(tmp_path):
    data = b"caf\xe9,text\n1,one two\n2,one two\n3,last\n"
    left = cleaned(tmp_path, "x.csv", data, encoding="utf-8", skip_bad_records=True, cut="records")
    assert left == data.replace(b"2,one two\n", b"")


@pytest.mark.parametrize("change", [lambda table: table.slice(1), lambda table: pa.concat_tables([table, table])])
def test_an_index_that_does_not_fit_the_rows_gives_them_no_numbers(tmp_path, change):
    table = pa.Table.from_pandas(pd.DataFrame({"text": ["c", "a", "b", "a"]}, pd.RangeIndex(100, 104)))
    pq.write_table(change(table), tmp_path / "x.parquet")
    dedup(tmp_path / "x.parquet", tmp_path / "out", cut="records")
    expected = list(dict.fromkeys(change(table)["text"].to_pylist()))
    assert pq.read_table(tmp_path / "out" / "x.parquet").to_pydict() == {"text": expected}
