"""The scans against the forgiving parsers: the same documents, metas, columns, notes and errors, for any file."""

import csv
import datetime
import decimal
import gzip
import io
import json
import random
import sys
import unicodedata
from unittest import mock

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gapsql.documents import file_batch, normalising, source
from gapsql.documents.formats.streams import compression
from gapsql.documents.letters.buffers import unpack
from gapsql.documents.reader import Reader
from gapsql.documents.reading import File, ReadOptions, Unreadable, Wanted
from gapsql.documents.scans import arrow_columns
from gapsql.documents.scans.blocks import Irregular

PIECES = [
    "so it is",
    " ",
    "a" * 70,
    "é",
    "e\u0301",
    "\u212b",
    "😀",
    "語",
    "\n",
    "\r\n",
    "\r",
    '"',
    "\\",
    ",",
    "\t",
    "\x01",
]
NAMES = ["n1", "", " padded\u2003", "e\u0301", "7", "a b"]
JSON_VALUES = [
    *(
        '"en"',
        '"\\u00e9\\/"',
        '"é"',
        '"NaN"',
        '""',
        "7",
        "-0",
        "-3",
        "1.50",
        "1e999",
        "NaN",
        "-Infinity",
        "true",
        "null",
    ),
    *("[]", "{}", '[1, {"z": 1,"a":[2 ] }]', '{"lang": "de"}', "12345678901234567890123", '"\\ud83d\\ude00"'),
]
ODD_JSON = [
    *('"\\ud83d"', '"\\udc00x"', '"\\x"', '"\\u12"', "01", "1.", "nul", "[1,]", '{"a"}', '{"a":1,}', "[1}", '"\t"', ""),
    "9" * 5000,
]
DAMAGE = [
    b"\n",
    b"\r",
    b'"',
    b",",
    b"\t",
    b"\xff",
    b"\0",
    b"\0" * 9,
    b" ",
    b"{",
    b"@",
    b"+",
    b">",
    b"```",
    "\u2003".encode(),
]


def some_text(rng):
    return "".join(rng.choices(PIECES, k=rng.randrange(6)))


def json_lines(rng):
    lines = ['{"id": "first", "text": "so it is here"}']
    for _ in range(rng.randrange(30)):
        members = {"text": json.dumps(some_text(rng), ensure_ascii=rng.random() < 0.5)}
        members["id"] = rng.choice([json.dumps(rng.choice(NAMES)), "12", "1.10", "null"])
        members |= {key: rng.choice(JSON_VALUES) for key in rng.sample(["lang", "m", "é", 'q\\"'], rng.randrange(4))}
        if rng.random() < 0.1:
            members[rng.choice(["text", "id"])] = "null"
        if rng.random() < 0.1:
            del members[rng.choice(["text", "id"])]
        if rng.random() < 0.03:
            members[rng.choice(["text", "id", "m", "TEXT", "t\\u0065xt"])] = rng.choice(JSON_VALUES + ODD_JSON)
        blank = rng.choice(["", " ", " \t"])
        pairs = [f'"{key}"{blank}:{blank}{value}' for key, value in rng.sample(list(members.items()), len(members))]
        lines += ["{" + blank + f"{blank},".join(pairs) + "}" + blank, *[blank] * (rng.random() < 0.05)]
    return rng.choice(["\n", "\r\n"]).join(lines) + rng.choice(["", "\n", "\n\n"])


def delimited(delimiter):
    def write(rng):
        file = io.StringIO()
        columns = rng.choice([["id", "text", "lang"], ["lang", "Text"], ["text"]])
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        writer = csv.writer(file, delimiter=delimiter, quoting=quoting, lineterminator="\r\n")
        writer.writerows([columns, ["so it is here"] * len(columns)])
        for _ in range(rng.randrange(30)):
            cells = {"id": rng.choice(NAMES), "lang": rng.choice(["en", "", "7", some_text(rng)])}
            writer.writerow([cells.get(column, some_text(rng)) for column in columns] if rng.random() < 0.97 else [])
        return file.getvalue().replace("\r\n", rng.choice(["\n", "\r\n"]))[: rng.choice([None, -1])]

    return write


def sequence(rng):
    return rng.choice(["", "ACGT" * rng.randrange(40), "acgtn" * 13, "A" * 63, "ACGTRY-ACGTACGT", "MKVLEEFPQL"])


def header(rng):
    return rng.choice(["r1", "r2 a b", "", " r3\t x ", "r4\x1fy", 'r5 "q"'] * 9 + ["é"])


def fasta(rng):
    lines = [">first", "GATTACA" * 90]
    for _ in range(rng.randrange(20)):
        lines += [">" + header(rng), *(sequence(rng) for _ in range(rng.randrange(3)))]
    return rng.choice(["\n", "\r\n"]).join(lines) + rng.choice(["", "\n"])


def fastq(rng):
    lines = ["@first", "GATTACA" * 20, "+", "I" * 140]
    for _ in range(rng.randrange(20)):
        letters = sequence(rng)
        lines += ["@" + header(rng), letters, rng.choice(["+", "+r"]), rng.choice("I@+") * len(letters)]
    return rng.choice(["\n", "\r\n"]).join(lines) + rng.choice(["", "\n", "\n\n"])


WRITERS = {"x.jsonl": json_lines, "x.csv": delimited(","), "x.tsv": delimited("\t"), "x.fa": fasta, "x.fq": fastq}


def read(path, options, wanted):
    """Return all that reading a file gives."""
    reader = Reader(File(str(path), str(path), path.name, path.stat().st_size, True), options)
    try:
        batches = list(source.read(reader, wanted))
    except Unreadable as error:
        return str(error)
    numbers = [number for batch in batches for number in batch.numbers.tolist()]
    rows = file_batch.to_table(batches, numbers).to_pylist() if batches else []
    notes = list(map(str, reader.notes))
    return repr(rows), notes, reader.skipped, reader.reading, reader.has_moved_positions, reader.documents_read


def parsed(path, options, wanted):
    with (
        mock.patch.object(source, "_scan", side_effect=Irregular),
        mock.patch.object(arrow_columns, "scanned", side_effect=Irregular),
    ):
        return read(path, options, wanted)


@pytest.fixture(autouse=True)
def _scan_small_files(monkeypatch):
    monkeypatch.setattr(source, "SCANNED_BYTES", 0)


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=4 * settings.default.max_examples)
@given(seed=st.integers(0, 10**9))
def test_a_scan_reads_what_the_parser_does(tmp_path, name, seed):
    rng = random.Random(seed)
    data = bytearray(WRITERS[name](rng).encode(rng.choice(["utf-8"] * 9 + ["utf-8-sig"])))
    for _ in range(rng.choice([0, 0, 1, 2])):
        place = rng.randrange(len(data) // 3, len(data) + 1)
        data[place : place + rng.choice([0, 1, 5, 10**6])] = rng.choice([b"", *DAMAGE])
    path = tmp_path / rng.choice([".", "lang=en"]) / name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(rng.choice([data, data, gzip.compress(data), gzip.compress(data)[:-9]]))
    options = ReadOptions(encoding="utf-8", skip_bad_records=rng.random() < 0.5, allow_truncated=rng.random() < 0.2)
    columns = tuple((column, pa.string()) for column in ("LANG", "id", "m.lang", "description", "nothing"))
    wanted = Wanted(metas=rng.random() < 0.7, columns=columns, as_is=rng.random() < 0.3)
    with (
        mock.patch.object(compression, "CHUNK", rng.choice([150, 400, 1 << 20])),
        mock.patch.object(file_batch, "BATCH_SIZE", rng.choice([1, 90, 1 << 23])),
    ):
        assert read(path, options, wanted) == parsed(path, options, wanted)


@pytest.mark.parametrize("name", WRITERS)
def test_most_files_never_meet_the_parser(tmp_path, name):
    scanned = 0
    for seed in range(40):
        (tmp_path / name).write_bytes(WRITERS[name](random.Random(seed)).encode())
        with mock.patch.object(Reader, "records", return_value=iter(())) as parser:
            read(tmp_path / name, ReadOptions(alphabet="text"), Wanted(metas=True))
        scanned += not parser.called
    assert scanned >= 10


OTHER_COLUMNS = {
    "small": pa.array([1, None, -3], pa.int8()),
    "flag": pa.array([True, None, False]),
    "ratio": pa.array([1.0, float("nan"), float("inf")]),
    "single": pa.array([0.1, None, 1e-7], pa.float32()),
    "lang": pa.array(["en", None, 'a"\n\\é\x7f']).dictionary_encode(),
    "day": pa.array([datetime.date(2020, 1, 2), None, datetime.date(1, 1, 1)]),
    "price": pa.array([decimal.Decimal("1.50"), None, decimal.Decimal(0)]),
    "raw": pa.array([b"a", b"\xff", None]),
    "tags": pa.array([["a"], [], None]),
    "m": pa.array([{"z": 1, "lang": "de"}, None, {"z": None, "lang": None}]),
}


@given(seed=st.integers(0, 10**9))
def test_the_columns_of_parquet_give_what_its_rows_do(tmp_path, seed):
    rng = random.Random(seed)
    count = rng.randrange(1, 30)
    texts = pa.array([rng.choice([some_text(rng), some_text(rng), None]) for _ in range(count)], pa.string())
    names = [pa.array(rng.choices([*NAMES, None], k=count), pa.string()), pa.array(rng.choices([1, -2, None], k=count))]
    columns = {"text": rng.choice([texts, texts.dictionary_encode()]), rng.choice(["id", "other"]): rng.choice(names)}
    for column in rng.sample(list(OTHER_COLUMNS), rng.randrange(5)):
        columns[column] = OTHER_COLUMNS[column].take(rng.choices(range(3), k=count))
    path = tmp_path / rng.choice([".", "lang=en"]) / "x.parquet"
    path.parent.mkdir(exist_ok=True)
    pq.write_table(pa.table(columns), path, row_group_size=rng.choice([3, 100]))
    own = tuple((column, None) for column in [*OTHER_COLUMNS, "m.lang"])
    wanted = Wanted(metas=rng.random() < 0.7, columns=own, as_is=rng.random() < 0.3)
    assert read(path, ReadOptions(), wanted) == parsed(path, ReadOptions(), wanted)


def test_every_character_that_normalising_touches_is_flagged():
    characters = [chr(code) for code in range(sys.maxunicode + 1) if not 0xD800 <= code < 0xE000]
    touched = {"\r", *map(chr, range(0x1161, 0x1176)), *map(chr, range(0x11A8, 0x11C3))}  # Hangul composes by a rule
    for character in characters:
        parts = unicodedata.decomposition(character).split()
        if unicodedata.combining(character) or unicodedata.normalize("NFC", character) != character:
            touched.add(character)
        elif len(parts) == 2 and not parts[0].startswith("<"):
            touched.add(chr(int(parts[1], 16)))
    assert normalising.may_change(*unpack(pa.array([f"ab{one}" for one in touched]))).all()
    assert not normalising.may_change(*unpack(pa.array(["", "plain", "café “so” 語 😀 мир"]))).any()
