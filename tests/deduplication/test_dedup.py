"""`gapsql dedup` against the definition, and on every format."""

import bz2
import gzip
import json
import lzma
import os
import re
import tempfile
from datetime import date
from pathlib import Path

import hypothesis
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import writers
from hypothesis import given
from hypothesis import strategies as st
from naive_dedup import TUNINGS, by_definition, tuned
from support import built_collections, cli, random_dna
from writers import lines

from gapsql import dedup
from gapsql.documents.paths import expand
from gapsql.documents.reader import Reader
from gapsql.documents.reading import ReadOptions

FOOTER = "Subscribe to the newsletter for more of the same, every week"
TEXTS = [f"One plain page. {FOOTER}", f'Two, with "é"!{FOOTER}', FOOTER, "A page that shares nothing at all"]
CLEANED = [TEXTS[0], 'Two, with "é"!', TEXTS[3]]


def texts_in(path):
    """Return the texts of all documents in a file or folder."""
    return [document.text for file in expand([str(path)]).files for document in Reader(file, ReadOptions())]


def check_log(rows, earlier, texts, left, alphabet):
    """Check that the log's rows turn `texts` into `left`, and that each first copy begins as its cut does."""
    by_name, rebuilt = {f"t{number}": text for number, text in enumerate(earlier + texts)}, []
    for number, text in enumerate(texts, len(earlier)):
        own = [row for row in rows if row["name"] == f"t{number}"]
        assert all(row["text"] == text[row["start_pos"] - 1 : row["end_pos"]] for row in own)
        gone = {i for row in own for i in range(row["start_pos"] - 1, row["end_pos"])}
        if not any(row["dropped"] for row in own):
            rebuilt.append("".join(character for i, character in enumerate(text) if i not in gone))
    assert rebuilt == left
    for row in rows:
        assert (row["first_name"] is None) == (row["reason"] == "where")
        if alphabet == "text" and row["reason"] not in ("where", "key"):
            assert by_name[row["first_name"]][row["first_start_pos"] - 1 :][:1] in row["text"]


PIECES = [
    "Aa b. ",
    "Aa b.\n",
    "b a\n",
    "Ab, \n",
    "\n",
    "  ",
    "Éa the\n",
    "A 😀。",
    "Dr. ",
    "- \r\n",
    "B" * 58 + " a\n",
    "a!) ",
]
PROSE = st.lists(st.lists(st.sampled_from(PIECES), max_size=12).map("".join), min_size=1, max_size=6)


@pytest.mark.parametrize("tuning", TUNINGS)
@given(
    texts=built_collections(letters=["ab \n", "aAé'😀 .\n", "ACGTacgtN"], sizes=(70, 330)) | PROSE,
    again=st.lists(st.integers(0, 9), max_size=3),
    rules=st.fixed_dictionaries(
        {
            "alphabet": st.sampled_from(["text", "text", "words", "dna"]),
            "min_length": st.sampled_from([1, 3, 8, 30]),
            "keep": st.sampled_from(["first", "first", "none"]),
            "drop_over": st.sampled_from([None, None, 0.4, 0.7]),
            "cut": st.sampled_from(["letters", "letters", "sentences", "lines", "paragraphs", "records"]),
            "any_overlap": st.sampled_from([False, False, True]),
        }
    ),
    held=st.sampled_from([0, 0, 1, 2]),
    relation=st.sampled_from(["after", "against"]),
    logs=st.booleans(),
    filtered=st.just(()) | st.just(()) | st.sets(st.integers(0, 5), max_size=2),
    keys=st.none() | st.none() | st.lists(st.sampled_from([None, 1, 2, 3, 4, 5]), min_size=12, max_size=12),
)
@hypothesis.settings(max_examples=2 * hypothesis.settings.default.max_examples)
def test_twin(tuning, texts, again, rules, held, relation, logs, filtered, keys):
    texts = texts + [texts[number % len(texts)][number // 7 * 9 :] for number in again]
    held = min(held, len(texts) - 1)
    earlier, texts = texts[:held], texts[held:]
    filtered = {held + number for number in filtered}
    if rules["alphabet"] == "dna":
        rules["cut"] = "records"
    options = rules | {"key": "k" if keys else None, "where": "NOT is_spam" if filtered else None}
    rows = [
        {"id": f"t{number}", "text": text, "k": keys and keys[number], "is_spam": number in filtered}
        for number, text in enumerate(earlier + texts)
    ]
    with tuned(tuning), tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        (root / "in").mkdir()
        files = {"a.jsonl": rows[:held], "in/0.jsonl": rows[held : held + 2], "in/1.jsonl": rows[held + 2 :]}
        for name, some in files.items():
            (root / name).write_text(lines(some))
        others = {relation: root / "a.jsonl"} if held else {}
        dedup(root / "in", root / "out", log=root / "log.parquet" if logs else None, **others, **options)
        written = sorted((root / "out").glob("*.jsonl"))
        left = [json.loads(line)["text"] for path in written for line in path.read_bytes().splitlines()]
        assert left == list(by_definition(earlier, texts, "against" in others, rules, filtered, keys))
        if logs:
            check_log(pq.read_table(root / "log.parquet").to_pylist(), earlier, texts, left, rules["alphabet"])


@pytest.mark.parametrize("name", writers.WRITERS)
def test_every_format_comes_out_as_it_would_be_written(tmp_path, name):
    whole = name in writers.SEQUENCES or name == "chat.jsonl"
    texts = [random_dna(70, 1), random_dna(70, 2), random_dna(70, 1)] if name in writers.SEQUENCES else TEXTS[:3]
    before, after = (writers.WRITERS[name](some) for some in (texts, texts[:2] if whole else CLEANED[:2]))
    encode = (
        (lambda text: text) if isinstance(before, bytes) else lambda text: text.replace("\n", "\r\n").encode("utf-16")
    )
    (tmp_path / name).write_bytes(encode(before))
    dedup(tmp_path / name, tmp_path / "out", drop_over=0.9 if whole else None)
    if isinstance(before, bytes):
        assert texts_in(tmp_path / "out") == CLEANED[:2]
    else:
        assert (tmp_path / "out" / name).read_bytes() == encode(after)


@pytest.mark.parametrize(
    ("name", "record"),
    [
        ("x.jsonl", '{ "n" : 1.50, "text":%s, "more": {"id": "007", "when": null} }\r\n'),
        ("x.csv", '"007",,"",%s,1.50\r\n'),
    ],
)
def test_all_but_the_cut_text_stays_as_written(tmp_path, name, record):
    def written(texts):
        spell = json.dumps if name == "x.jsonl" else lambda text: '"' + text.replace('"', '""') + '"'
        return ("id,a,b,text,n\r\n" * (name == "x.csv") + "".join(record % spell(text) for text in texts)).encode()

    unnormalised = "Cafe\u0301 with\r\nits own line ends"
    (tmp_path / name).write_bytes(written([*TEXTS, unnormalised, unnormalised + FOOTER]))
    counts = dedup(tmp_path / name, tmp_path / "out")
    assert (tmp_path / "out" / name).read_bytes() == written([*CLEANED, unnormalised, unnormalised])
    assert (counts.shortened, counts.dropped, counts.letters_removed) == (2, 1, 3 * len(FOOTER))


def test_parquet_keeps_its_columns_types_and_codec(tmp_path):
    def table(texts, rows):
        columns = {
            "n": pa.array(rows, pa.uint8()),
            "doc": pa.array([{"text": text, "day": date(2020, 1, 1)} for text in texts]),
            "seen": pa.array([[1700000000123456789 + row] for row in rows], pa.list_(pa.timestamp("ns", "UTC"))),
            "label": pa.array(["a"] * len(rows)).dictionary_encode(),
        }
        return pa.table(columns, metadata={"origin": "a test"})

    pq.write_table(table(TEXTS, [0, 1, 2, 3]), tmp_path / "x.parquet", compression="zstd", row_group_size=3)
    pq.write_table(table(CLEANED, [0, 1, 3]), tmp_path / "expected")
    dedup(tmp_path / "x.parquet", tmp_path / "out")
    found = pq.ParquetFile(tmp_path / "out" / "x.parquet")
    assert found.read().equals(pq.read_table(tmp_path / "expected"), check_metadata=True)
    assert found.metadata.row_group(0).column(0).compression == "ZSTD"


@pytest.mark.parametrize(
    ("pack", "unpack"),
    [(writers.bgzf, gzip.decompress), *((module.compress, module.decompress) for module in (gzip, bz2, lzma))],
)
def test_compression_stays(tmp_path, pack, unpack):
    (tmp_path / "x.jsonl").write_bytes(pack(lines(writers.rows(TEXTS[:2])).encode()))
    dedup(tmp_path / "x.jsonl", tmp_path / "out")
    packed = (tmp_path / "out" / "x.jsonl").read_bytes()
    assert unpack(packed).decode() == lines(writers.rows(CLEANED[:2]))
    assert packed.endswith(writers.bgzf(b"")) == (pack is writers.bgzf)


def test_a_folder_of_texts_around_its_own_output(tmp_path):
    (tmp_path / "sub").mkdir()
    for name, text in zip(("a.txt", "b.txt", "c.txt", "sub/d.txt"), TEXTS, strict=True):
        (tmp_path / name).write_text(text)
    for _ in range(2):
        done = cli("dedup", ".", "-o", "clean/", cwd=tmp_path)
        assert "Removed 120 characters" in done.stderr and "1 record shortened and 1 dropped" in done.stderr
        assert texts_in(tmp_path / "clean") == CLEANED
    assert sorted(os.listdir(tmp_path / "clean")) == [".gapsql-written", "a.txt", "b.txt", "sub"]


def test_bad_records_are_left_out_on_request(tmp_path):
    sound = lines(writers.rows(TEXTS[:1]))
    (tmp_path / "x.jsonl").write_text('{"text": "cut\n' + sound + '{"text": [1]}\n{}\n[\n')
    dedup(tmp_path / "x.jsonl", tmp_path / "out", skip_bad_records=True)
    assert (tmp_path / "out" / "x.jsonl").read_text() == sound + "{}\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("in -o in", "would be overwritten"),
        ("in/x.jsonl other/x.jsonl -o out", "would both be written as x.jsonl"),
        ("in --against in/x.jsonl -o out", "also in --against"),
        ("other/y.fa -o out", "holds sequences.*--drop-over"),
        ("other/z.jsonl -o out", "holds chats.*--drop-over"),
        ("other -o out --drop-over 0.5", "Choose one alphabet"),
        ("in missing -o out", "No such file"),
        ("in -o out --memory-limit lots", "a size such as"),
        ("in -o out --drop-over 50", "a share from 0"),
    ],
)
def test_mistakes_get_a_message_and_change_nothing(tmp_path, arguments, message):
    files = {"in/x.jsonl": "x.jsonl", "other/x.jsonl": "x.jsonl", "other/y.fa": "x.fa", "other/z.jsonl": "chat.jsonl"}
    for name, writer in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(writers.WRITERS[writer](["ACGTACGT" if writer == "x.fa" else FOOTER] * 2))
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    assert re.search(message, cli("dedup", *arguments.split(), cwd=tmp_path, check=False).stderr)
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")} == before


FAULTS = {
    "killed": "os.replace = lambda *names: (replace(*names), '/out/1' in str(names[1]) and os._exit(9))",
    "full disk": "resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))",
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_same_command_finishes_after_a_fault(tmp_path, fault):
    (inputs := tmp_path / "in").mkdir()
    for number in range(4):
        (inputs / f"{number}.txt").write_text(f"{FOOTER} {number}" + str(number) * 20)
    expected = [f"{FOOTER} {'0' * 21}", "1" * 21, "2" * 21, "3" * 21]
    setup = f"import os, resource; replace = os.replace; {FAULTS[fault]}"
    done = cli("dedup", inputs, "-o", tmp_path / "out", check=False, setup=setup)
    assert texts_in(tmp_path / "out") == expected[:2] if fault == "killed" else "Error: Writing to" in done.stderr
    cli("dedup", inputs, "-o", tmp_path / "out")
    assert (texts_in(tmp_path / "out"), len(os.listdir(tmp_path / "out"))) == (expected, 4)
