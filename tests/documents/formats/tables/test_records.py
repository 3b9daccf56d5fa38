"""Which cell of a record is its text, and what happens to a bad one."""

import json
import re
import shlex
from datetime import time
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import writers
from support import cli
from writers import lines

T, U = "the kettle is on and the kettle is on", "so we wait, and we wait"
URL = "https://example.org/a/long/way/down/to/one/of/the/pages.html"


@pytest.mark.parametrize(
    ("record", "text", "meta"),
    [
        ({"url": URL, "doc": {"text": T, "lang": "en"}}, T, {"url": URL, "doc": {"lang": "en"}}),
        ({"title": U, "doc": {"text": T}}, T, None),
        ({"review": T, "label": {"text": "ok"}}, T, {"label": {"text": "ok"}}),
        ({"date": "Tue, 05 Mar 2024 10:00:00 GMT", "a": {"story": U}}, U, {"date": "Tue, 05 Mar 2024 10:00:00 GMT"}),
        (
            {"prompt": U, "messages": [{"role": "user", "content": [{"text": U}, {}]}, {"role": "x"}, {"content": T}]},
            f"{U}\n{T}",
            {"prompt": U, "messages": [{"role": "user"}, {"role": "x"}, {}]},
        ),
        ({"text": "a\0b\ud83d", "b": "\udc00"}, "a\0b\ufffd", {"b": "\ufffd"}),
    ],
    ids=range(6),
)
def test_the_text_of_a_record(read, record, text, meta):
    assert [row[1:] for row in read("x.jsonl", 2 * (json.dumps(record) + "\n"))] == [(text, meta)] * 2


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("x.jsonl", lines([{"id": 1, "url": URL}])),
        ("x.csv", 'id,when,score\na,"March 5, 2024 10:00 AM",0.5\n'),
        ("x.csv", "lang,hash\nen,9f86d081884c7d659a2feaa0c55ad015\n"),
        ("x.csv", f"link\n{URL}\n"),
        ("x.jsonl", lines([{"author": "Jane Q. Public", "n": 1}])),
        ("x.jsonl", lines([{"a": {"b": T, "c": U}}] * 2)),
    ],
    ids=range(6),
)
def test_without_a_plain_text_the_columns_are_listed_and_each_can_be_chosen(read, refusal, name, content):
    columns = re.findall(r"'(.*?)'", refusal(name, content).partition(", or format")[0].partition("one of")[2])
    assert columns and all(read(name, content, text_column=column)[0][1] in content for column in columns)


def test_several_wrapped_arrays(read, refusal):
    content = json.dumps({"train": [{"text": T}], "test": [{"text": U}]})
    assert re.search("train, test. Choose one, as in text_column ?:?= ?'train.text'", refusal("x.json", content))
    assert [read("x.json", content, text_column=f"{split}.text")[0][1] for split in ("train", "test")] == [T, U]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("x.tsv", f"ham\t{T}\nspam\t{U}\n"),
        ("x.csv", f'{T}\n"{U}"\n'),
        ("x.csv", f'3,{T},2024-01-01\n1,"{U}",2024-01-02\n'),
        ("x.csv", f'# made by a script\n3,{T}\n1,"{U}"\n'),
        ("x.csv", f',0\n0,{T}\n1,"{U}"\n'),
        ("x.csv", f'Timestamp,What did you think of it?\n2024-01-01,{T}\n2024-01-02,"{U}"\n'),
        ("x.csv", f'"","review"\n"1","{T}"\n"2","{U}"\n'),
        ("x.csv", f'"review" "n"\n"1" "{T}" 1\n"2" "{U}" 2\n'),
        ("x.tsv", f"label\treview\n1\tok\t{T}\n2\tno\t{U}\n"),
        ("x.csv", f'```csv\na1,{T}\na2,"{U}"\n```\n'),
        ("x.csv", f'My export\n\nA1 ,{T}\na2,"{U}"\n'),
        ("x.tsv", f"text\t\nr1\t{T}\t\nr2\t{U}\t\n"),
    ],
    ids=range(12),
)
def test_no_record_is_taken_for_the_header_nor_the_reverse(read, name, content):
    assert read(name, content, columns="text") == [(T,), (U,)]


def test_the_text_column_overrides_the_guess_about_the_header(read):
    assert read("x.csv", f"Hello\n{T}\n", columns="text", text_column="column_1") == [("Hello",), (T,)]
    assert read("x.csv", f"{T}\n{T}!\n", columns="text", text_column=T) == [(T + "!",)]


def test_odd_cells(read):
    assert read("x.csv", "id,text\n1,a\0b\n") == [("1", "a\0b", None)]
    assert read("x.jsonl", '{"id": 1, "text": "a\0\tb"}') == [("1", "a\0\tb", None)]
    assert read("x.csv", 'id,text\n1,"say \\"no\\", twice"\n') == [("1", 'say "no", twice', None)]


def test_every_parquet_type_goes_into_meta(read):
    moment, spelled = pa.scalar(1700000000123456789, pa.timestamp("ns")), "2023-11-14 22:13:20.123456789"
    columns = {
        "list": (pa.array([[moment.value, None]], pa.large_list(moment.type)), [spelled, None]),
        "struct": (pa.array([{"at": moment.value}], pa.struct({"at": moment.type})), {"at": spelled}),
        "map": (pa.array([[(1, moment.value)]], pa.map_(pa.int8(), moment.type)), {"1": spelled}),
        "fixed": (pa.array([[1.5]], pa.list_(pa.float16(), 1)), [1.5]),
        "absent": (pa.array([None], pa.list_(pa.struct({"a": pa.int8()}))), None),
        "time": (pa.array([time(1, 2)], pa.time32("ms")), "01:02:00.000"),
        "duration": (pa.array([5], pa.duration("ns")), "5"),
        "decimal": (pa.array([Decimal("1.10")]), "1.10"),
        "bytes": (pa.array([b"a\xff"]), "a\\xff"),
        "category": (pa.array(["x"]).dictionary_encode(), "x"),
        "uuid": (pa.array([bytes(16)], pa.uuid()), "00000000-0000-0000-0000-000000000000"),
    }
    table = pa.table({"text": [T]} | {name: column for name, (column, _) in columns.items()})
    for opener in (pq.ParquetWriter, pa.ipc.new_file):
        assert read("x", writers.arrow(opener, table))[0][2] == {name: value for name, (_, value) in columns.items()}


@pytest.mark.parametrize(
    ("cell", "expected"), [([7, 8, 7, 8], "1,4,2,4,2.0,"), (["so", "it goes"], "so\nit goes")], ids=["ids", "strings"]
)
def test_the_query_that_is_advised_for_lists_works(tmp_path, cell, expected):
    (tmp_path / "it's.jsonl").write_text(lines([{"text": cell, "n": 1}] * 2))
    advice = cli("load", "c.duckdb", "it's.jsonl", cwd=tmp_path, check=False).stderr.partition(": gapsql ")[2]
    if "-o" in advice.split():
        cli(*shlex.split(advice), cwd=tmp_path)
        advice = "query :memory: \"SELECT text FROM read_documents('joined.parquet')\""
    assert expected in cli(*shlex.split(advice), "--format", "csv", cwd=tmp_path).stdout


GOOD = {"fa": ">a\nACGT\n", "fq": "@a\nACGT\n+\nIIII\n", "jsonl": '{"id": "a", "text": "ACGT é"}\n', "csv": "a,ACGT\n"}


@pytest.mark.parametrize(
    ("ending", "bad"),
    [
        ("fa", ">b\nAC<GT\n"),
        ("fq", "@b\nACGT\n+\nII\n"),
        ("fq", "@b\nACGT\n"),
        ("fq", "junk\n"),
        ("jsonl", '{"text": "cut\n'),
        ("jsonl", '{"text": "x", "more":\n'),
        ("jsonl", "[1]\n"),
        ("jsonl", '{"text": {"a": 1}}\n'),
        ("jsonl", b'{"text": "\xff"}\n'),
        ("csv", "b,c,d\n"),
        ("csv", 'b,"open\n'),
        ("csv", 'b,"a"b\n'),
    ],
    ids=range(12),
)
def test_one_bad_record(read, refusal, caplog, ending, bad):
    before = "id,text\n" * (ending == "csv") + GOOD[ending] * 250
    content = before.encode() + (bad if isinstance(bad, bytes) else bad.encode()) + GOOD[ending].encode() * 2
    for options in ({}, {"allow_truncated": True}):
        assert "skip_bad_records" in refusal(f"x.{ending}", content, **options)
    assert read(f"x.{ending}", content, columns="name", skip_bad_records=True) == [("a",)] * 252
    assert f"skipped 1 bad record, the first at line {before.count(chr(10)) + 1:,}." in caplog.text


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("x.fa.gz", writers.bgzf_block(b">n0\nACGT\n")),
        ("x.fq.gz", writers.bgzf_block(b"@n0\nACGT\n+\nIIII\n@n1\nAC")),
        ("x.json.gz", writers.bgzf_block(b'[{"id": "n0", "text": "a"}, {"id": "n')),
        ("x.arrow", writers.WRITERS["x.arrow"]([T])[:-8]),
    ],
    ids=range(4),
)
def test_a_file_cut_between_two_blocks(read, refusal, caplog, name, content):
    assert re.search("truncated.*allow_truncated", refusal(name, content))
    assert read(name, content, columns="name", allow_truncated=True) == [("n0",)]
    assert "records may be missing" in caplog.text
