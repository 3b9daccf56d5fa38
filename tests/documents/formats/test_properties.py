"""Any file gives documents or a clear error, wherever its pieces happen to end."""

import gzip
import itertools
import json
from unittest import mock

import pytest
import writers
from hypothesis import given, settings
from hypothesis import strategies as st

from gapsql import GapsqlError
from gapsql.documents import reading
from gapsql.documents.formats.streams import compression
from gapsql.documents.reader import Reader
from gapsql.documents.reading import File, ReadOptions

TEXTS = st.lists(
    st.text('ab é😀\n",;\t\\>@{', min_size=1, max_size=20).map("so it is {}.".format), min_size=1, max_size=12
)
SEQUENCES = st.lists(st.text("ACGTn", max_size=90).map("GATTACAGATTACAGATTACA{}".format), min_size=1, max_size=12)


def saved(folder, name, data):
    (path := folder / name).write_bytes(data)
    return File(str(path), str(path), name, len(data), True)


SPELLINGS = st.fixed_dictionaries(
    {
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
        "pack": st.sampled_from([bytes, bytes, gzip.compress, writers.bgzf]),
    }
)


def spelled(name, texts, encoding, newline, pack):
    content = writers.WRITERS[name](texts)
    return content if isinstance(content, bytes) else pack(content.replace("\n", newline).encode(encoding))


def texts_for(name):
    return SEQUENCES if name in writers.SEQUENCES else TEXTS


@pytest.mark.parametrize("name", writers.WRITERS)
@settings(max_examples=settings.default.max_examples // 2)
@given(data=st.data(), spelling=SPELLINGS, chunk=st.integers(300, 400), part=st.integers(1, 90))
def test_what_was_written_is_read_whole_and_in_parts(tmp_path, name, data, spelling, chunk, part):
    texts = data.draw(texts_for(name))
    file = saved(tmp_path, name, spelled(name, texts, **spelling))
    with mock.patch.object(compression, "CHUNK", chunk):
        whole = list(Reader(file, ReadOptions()))
        parts = Reader(file, ReadOptions()).split(part)
        assert [document for part in parts for document in Reader(file, ReadOptions(), part)] == whole
    assert [(d.name, d.text) for d in whole] == [(f"n{i}", text) for i, text in enumerate(texts)]


def assert_documents_or_a_clear_error(file, options):
    try:
        documents = list(Reader(file, options))
    except GapsqlError as error:
        assert str(error).startswith(file.source + ": ")
    else:
        for document in documents:
            assert document.name.encode() and b"\r" not in document.text.encode()
            assert isinstance(json.loads((document.meta or "{}").encode()), dict)


@pytest.mark.parametrize("name", writers.WRITERS)
@given(data=st.data(), rng=st.randoms(use_true_random=True), skip=st.booleans(), cut=st.booleans())
def test_damage_gives_documents_or_a_clear_error(tmp_path, name, data, rng, skip, cut):
    content = bytearray(spelled(name, data.draw(texts_for(name)), "utf-8", "\n", bytes))
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(len(content) + 1)
        content[place : place + rng.choice([0, 1, 1, 9, 10**6])] = rng.choice([b"", *FRAGMENTS])
    file = saved(tmp_path, name, content)
    assert_documents_or_a_clear_error(file, ReadOptions(skip_bad_records=skip, allow_truncated=cut))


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


@pytest.mark.parametrize(
    "name", ["x.fa", "x.fq", "x.csv", "x.tsv", "x.json", "x.parquet", "x.gbk", "x.gff", "x.seq", "x"]
)
@settings(max_examples=settings.default.max_examples * 2)
@given(data=st.lists(st.sampled_from(FRAGMENTS), max_size=25).map(b"".join) | st.binary(max_size=30))
def test_any_bytes_give_documents_or_a_clear_error(tmp_path, name, data):
    assert_documents_or_a_clear_error(saved(tmp_path, name, data), ReadOptions())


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
    with (
        mock.patch.multiple(
            compression,
            CHUNK=400,
            chunks=lambda *_: itertools.chain([opening + endless * 400], itertools.repeat(endless * 1000)),
        ),
        mock.patch.object(reading, "MAX_RECORD_BYTES", 100_000),
        pytest.raises(GapsqlError, match="longer than 100,000 bytes"),
    ):
        list(Reader(file, ReadOptions()))
