"""What makes two records equal, and which records a condition keeps."""

import json
import os
import re

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from support import cli
from writers import lines

import gapsql

STORY = "The old lighthouse keeper wrote down every storm in a small green notebook."
SPAM = "buy cheap pans now and save money. " * 40
ROWS = [
    {"id": "a", "url": "u1", "year": 2001, "text": SPAM},
    {"id": "b", "url": "u1", "year": 2002, "text": STORY},
    {"id": "c", "url": None, "year": 2002, "text": STORY},
    {"id": "d", "url": None, "year": None, "text": "The answer is 4." + "-" * 300},
    {"id": "e", "url": "u1", "year": 2002, "text": None},
]
WRITERS = {
    "x.jsonl": lambda path, rows: path.write_text(lines(rows)),
    "x.json": lambda path, rows: path.write_text(json.dumps(rows)),  # which no scan reads
    "x.csv": lambda path, rows: pyarrow.csv.write_csv(pa.Table.from_pylist(rows), path),
    "x.parquet": lambda path, rows: pq.write_table(pa.Table.from_pylist(rows), path),
}


def reasons(folder, name, rows, **options):
    """Clean some rows, and return why each of those that are dropped went."""
    WRITERS[name](folder / name, rows)
    gapsql.dedup(folder / name, folder / "out", log=folder / "log.parquet", name_column="id", **options)
    return {row["name"]: row["reason"] for row in pq.read_table(folder / "log.parquet").to_pylist() if row["dropped"]}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"key": "url"}, {"b": "key", "e": "key"}),
        ({"key": ["URL", "year"]}, {"e": "key"}),
        ({"key": "url", "keep": "none"}, {"a": "key", "b": "key", "e": "key"}),
        ({"key": "url", "cut": "sentences"}, {"b": "key", "e": "key"}),
        ({"key": "url", "where": "year + 1 > 2002"}, {"a": "where", "d": "where", "e": "key"}),
        (
            {"where": "id <> 'e' AND score < 0.5 AND longest_loop < 100", "cut": "records"},
            {"a": "where", "c": "equal", "d": "where", "e": "where"},
        ),
        ({"where": "url IS NULL"}, {"a": "where", "b": "where", "e": "where"}),
        (
            {"where": "name IN ('a', 'b') AND duplicate_share(text) < 0.5 AND source LIKE '%x.%'"},
            dict.fromkeys("acde", "where"),
        ),
    ],
)
def test_keys_and_conditions_in_each_format(tmp_path, name, options, expected):
    assert reasons(tmp_path, name, ROWS, **options) == expected


def test_the_columns_of_a_key_do_not_run_together(tmp_path):
    rows = [
        {"id": str(i), "a": a, "b": b, "text": "x"} for i, (a, b) in enumerate([("ab", "c"), ("a", "bc"), ("c", "ab")])
    ]
    assert reasons(tmp_path, "x.jsonl", rows, key=["a", "b"]) == {}


def test_a_key_may_be_nested_and_may_turn_up_late(tmp_path):
    rows = [{"id": "plain", "text": "x" * 500}] * 5000 + [
        {"id": name, "text": name, "meta": {"url": 7}} for name in "ab"
    ]
    assert reasons(tmp_path, "x.jsonl", rows, key="meta.url") == {"b": "key"}
    assert reasons(tmp_path, "x.jsonl", rows, where="meta.url IS NULL", key="text").keys() == {"plain", "a", "b"}


def test_kept_records_keep_their_bytes(tmp_path):
    kept = '{"id": "-b", "name": "Ann", "date": "2024-03-01T10:00:00+02:00", "meta": {"x": 1.10}, "text": "%s"}\r\n'
    (tmp_path / "x.jsonl").write_bytes((lines([{"name": "Bob", "text": STORY}]) + kept % STORY).encode())
    done = gapsql.dedup(tmp_path / "x.jsonl", tmp_path / "out", where="name = 'Ann' AND meta.x > 1 AND date > '2024'")
    assert (tmp_path / "out/x.jsonl").read_bytes().decode() == kept % STORY
    assert (done.records, done.dropped, done.filtered) == (2, 1, 1)


def test_a_records_own_score_has_a_prefix(tmp_path, caplog):
    rows = [{"id": "a", "score": 4, "text": SPAM}, {"id": "b", "score": 1, "text": STORY}]
    assert reasons(tmp_path, "x.jsonl", rows, where="record_score > 3") == {"b": "where"}
    assert "record_score" not in caplog.text
    assert reasons(tmp_path, "x.jsonl", rows, where="score < 0.5") == {"a": "where"}
    assert "The records' own is record_score" in caplog.text


def test_text_files_and_the_folders_above_them_have_columns(tmp_path):
    for name in ("lang=en/a.txt", "lang=en/b.txt", "lang=de/a.txt"):
        (tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "in" / name).write_text(name)
    gapsql.dedup(tmp_path / "in", tmp_path / "out", where="lang = 'en' AND text LIKE '%a.txt'")
    assert [path.read_text() for path in (tmp_path / "out").rglob("*.txt")] == ["lang=en/a.txt"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--key", "uri"], "--key names 'uri'.*'id', 'url', 'year'"),
        (["--key", "source"], "--key names 'source'"),
        (["--key", "name"], "--key names 'name'"),
        (["--key", "url", "--after", "old.jsonl"], "the earlier records have no such column"),
        (["--where", "yeer > 3"], "no column 'yeer'.*'year'.*longest_loop"),
        (["--where", "year >"], "--where is no expression"),
        (["--where", "true; DROP TABLE t"], "--where is no expression"),
        (["--where", "url::INTEGER > 0"], "x.jsonl: has a record for which --where fails"),
        (["--text-column", "url", "--text-column", "text"], "name each with --key"),
    ],
)
def test_mistakes_are_refused_and_nothing_is_written(tmp_path, arguments, message):
    (tmp_path / "x.jsonl").write_text(lines(ROWS))
    (tmp_path / "old.jsonl").write_text(lines([{"text": STORY}]))
    done = cli("dedup", "x.jsonl", "-o", "out/", "--log", "log.csv", *arguments, cwd=tmp_path, check=False)
    assert done.returncode and re.search(message, done.stderr)
    assert sorted(os.listdir(tmp_path)) == ["old.jsonl", "x.jsonl"]


@pytest.mark.parametrize("name", ["x.jsonl", "x.parquet"])
def test_chats_are_equal_only_if_all_their_messages_are(tmp_path, name):
    def chat(name, tool, speaker="user"):
        call = {"role": "assistant", "content": None, "tool_calls": [{"function": {"name": tool}}]}
        return {"id": name, "messages": [{"role": speaker, "content": STORY}, call]}

    rows = [chat("a", "stock"), chat("b", "price"), chat("c", "stock"), chat("d", "stock", "system")]
    assert reasons(tmp_path, name, rows, cut="records") == {"c": "equal"}


def test_case_counts_in_text_and_not_in_dna(tmp_path):
    rows = [{"id": "a", "text": "ACGTN"}, {"id": "b", "text": "acgtn"}]
    assert reasons(tmp_path, "x.jsonl", rows, cut="records", alphabet="dna") == {"b": "equal"}
    assert reasons(tmp_path, "x.jsonl", rows, cut="records", alphabet="text") == {}


@pytest.mark.parametrize("where", ["Größe > 1 AND Язык = 'ru'", "GRÖSSE > 1 AND größe > 1 AND язык = 'ru'"])
def test_a_condition_knows_names_that_are_not_ascii(tmp_path, where):
    rows = [{"id": str(size), "text": f"text {size}", "Größe": size, "Язык": "ru"} for size in (1, 2)]
    assert reasons(tmp_path, "x.csv", rows, where=where) == {"1": "where"}


def test_a_record_that_lacks_the_key_source_stays(tmp_path):
    rows = [{"id": "plain", "text": "x" * 50}] * 1000 + [{"id": name, "text": name, "source": "wiki"} for name in "ab"]
    assert reasons(tmp_path, "x.jsonl", rows, key="source") == {"b": "key"}


@pytest.mark.parametrize("column", ["lang", "source"])
def test_a_late_records_own_value_wins_over_a_given_one(tmp_path, column):
    (folder := tmp_path / "lang=en").mkdir()
    (folder / "x.jsonl").write_text(lines([{"text": "plain " * 9}] * 1000 + [{"text": "late", column: "de"}]))
    gapsql.dedup(folder, tmp_path / "out", where=f"{column} = 'de'")
    assert (tmp_path / "out/x.jsonl").read_text() == lines([{"text": "late", column: "de"}])


def test_sequences_have_the_key_name(tmp_path):
    (tmp_path / "x.fa").write_text(">a\nACGT\n>b\nACGT\n>a\nTTTT\n")
    gapsql.dedup(tmp_path / "x.fa", tmp_path / "out", key="name")
    assert (tmp_path / "out/x.fa").read_text() == ">a\nACGT\n>b\nACGT\n"
