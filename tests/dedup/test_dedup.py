"""`gapsql dedup` against the definition, and on every format."""

import bz2
import gzip
import json
import lzma
import os
import re
import tempfile
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from unittest import mock

import naive
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import writers
from hypothesis import given, settings
from hypothesis import strategies as st
from support import built_collections, cli, random_dna
from writers import lines

from gapsql.dedup import job, matching, site, spill
from gapsql.engine.across import matching as engine
from gapsql.engine.across import minimizers
from gapsql.readers.model import Options
from gapsql.readers.paths import expand
from gapsql.readers.reader import Reader

FOOTER = "Subscribe to the newsletter for more of the same, every week"
TEXTS = [f"One plain page. {FOOTER}", f'Two, with "é"!{FOOTER}', FOOTER, "A page that shares nothing at all"]
CLEANED = [TEXTS[0], 'Two, with "é"!', TEXTS[3]]

SPILLING = {
    site.Site: {"shard_bytes": 120, "bucket_bytes": 1500},
    spill: {"BITS": 3},
    matching: {"LOT_EXCERPTS": 9, "MAX_GROWTH": 0.1, "FINER_GRAM_SHARES": (0.8, 1.0)},
}
TUNINGS = {
    "as shipped": {},
    "everything spills": SPILLING,
    "and all hashes collide": SPILLING | {minimizers: {"MULTIPLIER": 0}, engine: {"BASE": 0}},
}


def dedup(source, output, alphabet=None, **options):
    return job.deduplicate([str(source)], output, Options(alphabet=alphabet), **options)


def texts_in(path):
    return [document.text for file in expand([str(path)]).files for document in Reader(file, Options())]


def by_definition(texts, alphabet, min_length, keep, against, drop_over):
    def split(text):
        if alphabet == "words":
            return naive.words(text, unspaced="")
        return [(letter, i + 1, i + 1) for i, letter in enumerate(naive.letters(text, alphabet))]

    words, others = ([[word for word, *_ in split(text)] for text in some] for some in (texts, against or []))
    spans = naive.duplicate_spans(words, min_length, keep, others if against else None)
    for number, text in enumerate(texts, 1):
        places = split(text)
        cut = {i for d, s, e, *_ in spans if d == number for i in range(places[s - 1][1] - 1, places[e - 1][2])}
        left = "".join(character for i, character in enumerate(text) if i not in cut)
        if not cut or (drop_over is not None and len(cut) / len(text) <= drop_over):
            yield text
        elif drop_over is None and split(left):
            yield left


@pytest.mark.parametrize("tuning", TUNINGS)
@settings(max_examples=settings.default.max_examples // 2)
@given(
    texts=built_collections(letters=["ab ", "aAé'😀 .", "ACGTacgtN"], sizes=(70, 450)),
    alphabet=st.sampled_from(["text", "words", "dna"]),
    min_length=st.sampled_from([1, 3, 8, 30]),
    keep=st.sampled_from(["first", "none"]),
    held=st.sampled_from([0, 0, 1, 2]),
    drop_over=st.sampled_from([None, None, 0.4]),
)
def test_twin(tuning, texts, alphabet, min_length, keep, held, drop_over):
    against, texts, drop_over = texts[:held], texts[held:], 0.4 if alphabet == "dna" else drop_over
    with ExitStack() as stack:
        for owner, values in TUNINGS[tuning].items():
            stack.enter_context(mock.patch.multiple(owner, **values))
        (inputs := (root := Path(stack.enter_context(tempfile.TemporaryDirectory()))) / "in").mkdir()
        for path, some in {
            inputs / "0.jsonl": texts[:2],
            inputs / "1.jsonl": texts[2:],
            root / "a.jsonl": against,
        }.items():
            path.write_text(lines({"text": text} for text in some))
        options = {"min_length": min_length, "keep": keep, "drop_over": drop_over}
        dedup(inputs, root / "out", alphabet, against=[str(root / "a.jsonl")] * bool(against), threads=1, **options)
        assert texts_in(root / "out") == list(by_definition(texts, alphabet, against=against, **options))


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
    elif name.removesuffix(".json") in ("columns", "index", "split"):
        assert json.loads((tmp_path / "out" / name).read_bytes()) == json.loads(after)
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
    assert (counts["shortened"], counts["dropped"], counts["characters"]) == (2, 1, 3 * len(FOOTER))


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
    assert sorted(os.listdir(tmp_path / "clean")) == ["a.txt", "b.txt", "sub"]


def test_bad_records_are_left_out_on_request(tmp_path):
    sound = lines(writers.rows(TEXTS[:1]))
    (tmp_path / "x.jsonl").write_text('{"text": "cut\n' + sound + '{"text": [1]}\n{}\n[\n')
    job.deduplicate([str(tmp_path / "x.jsonl")], tmp_path / "out", Options(skip_bad_records=True))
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
    "killed": "cutting.os.replace = lambda *names: (replace(*names), '/out/1' in str(names[1]) and os._exit(9))",
    "full disk": "resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))",
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_same_command_finishes_after_a_fault(tmp_path, fault):
    (inputs := tmp_path / "in").mkdir()
    for number in range(4):
        (inputs / f"{number}.txt").write_text(f"{FOOTER} {number}" + str(number) * 20)
    expected = [f"{FOOTER} {'0' * 21}", "1" * 21, "2" * 21, "3" * 21]
    setup = f"import os, resource; from gapsql.dedup import cutting; replace = os.replace; {FAULTS[fault]}"
    done = cli("dedup", inputs, "-o", tmp_path / "out", check=False, setup=setup)
    assert texts_in(tmp_path / "out") == expected[:2] if fault == "killed" else "input is untouched" in done.stderr
    cli("dedup", inputs, "-o", tmp_path / "out", setup="from gapsql.dedup import job; job.MIN_SHARED_BYTES = 0")
    assert (texts_in(tmp_path / "out"), len(os.listdir(tmp_path / "out"))) == (expected, 4)
