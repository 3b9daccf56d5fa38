"""A file that changes while it is read, or whose checksums fail, is an error and never a short answer."""

import bz2
import gzip
import lzma
import os
import random
from functools import partial

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import writers

import gapsql
from gapsql import GapsqlError
from gapsql.deduplication.writing import files
from gapsql.documents.features import read_features
from gapsql.documents.formats.streams import compression, open_file
from gapsql.documents.paths import expand
from gapsql.documents.reader import Reader
from gapsql.documents.reading import FileChanged, ReadOptions

LETTERS = random.Random(1)
TEXTS = ["".join(LETTERS.choices("ACGT", k=200)) for _ in range(600)]
FASTA = "".join(f">n{number}\n{text}\n" for number, text in enumerate(TEXTS)).encode()
FIRST_HALF = FASTA[: FASTA.index(b">n300")]
PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zst": partial(pa.compress, codec="zstd", asbytes=True),
}


@pytest.fixture
def change_during_read(monkeypatch):
    """Give a file other content, once, as soon as more than `after` bytes of it were read."""
    monkeypatch.setattr(compression, "CHUNK", 8192)
    readinto = open_file._WatchedFile.readinto

    def arrange(path, content, after=0):
        waiting = [content]

        def changing(self, buffer):
            if waiting and self.tell() > after:
                modified = path.stat().st_mtime_ns
                path.write_bytes(waiting.pop())
                os.utime(path, ns=(modified, modified + 10**9))  # whatever the steps of the disk's clock
            return readinto(self, buffer)

        monkeypatch.setattr(open_file._WatchedFile, "readinto", changing)

    return arrange


def listed(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return expand([str(path)]).files[0]


ROUTES = {
    "find": lambda path: gapsql.find("runs", path),
    "load": lambda path: gapsql.load(path.with_name("corpus.duckdb"), path),
    "dedup": lambda path: gapsql.dedup(path, path.with_name("out"), cut="records"),
    "read_documents": lambda path: gapsql.connect().execute("FROM read_documents(?)", [str(path)]).fetchall(),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("content", [FIRST_HALF, FASTA + FIRST_HALF, FASTA.lower()], ids=["less", "more", "other"])
def test_each_route_notices_a_change(tmp_path, change_during_read, route, content):
    listed(path := tmp_path / "x.fa", FASTA)
    change_during_read(path, content, after=30_000)
    with pytest.raises(Exception, match=r"x\.fa: has changed while it was read"):
        ROUTES[route](path)


@pytest.mark.parametrize("name", writers.WRITERS)
def test_each_format_notices_a_change(tmp_path, change_during_read, name):
    file = listed(path := tmp_path / name, writers.WRITERS[name](TEXTS))
    change_during_read(path, path.read_bytes()[: file.size // 2])
    with pytest.raises(FileChanged, match=f"from {file.size:,} to {file.size // 2:,} bytes"):
        list(Reader(file, ReadOptions(skip_bad_records=True, allow_truncated=True)))


@pytest.mark.parametrize("ending", PACKERS)
def test_a_compressed_file_that_loses_its_last_stream(tmp_path, change_during_read, ending):
    stream = PACKERS[ending](FASTA)
    file = listed(path := tmp_path / f"x.fa.{ending}", stream * 2)
    assert len(list(Reader(file, ReadOptions()))) == 2 * len(TEXTS)
    change_during_read(path, stream)
    with pytest.raises(FileChanged):
        list(Reader(file, ReadOptions()))


def test_the_parts_of_a_file_that_shrank_after_it_was_split(tmp_path):
    file = listed(path := tmp_path / "x.fa", FASTA)
    parts = Reader(file, ReadOptions()).split(30_000)
    assert len(parts) > 2
    path.write_bytes(FIRST_HALF)
    for part in parts:
        with pytest.raises(FileChanged):
            list(Reader(file, ReadOptions(), part))


def test_features_that_shrink(tmp_path, change_during_read):
    line = b"chr\t1\t2\tgene\n"
    listed(path := tmp_path / "x.bed", line * 9000)
    change_during_read(path, line * 5000, after=30_000)
    with pytest.raises(GapsqlError, match=r"x\.bed: has changed while it was read"):
        read_features([str(path)])


def test_a_file_that_shrinks_while_dedup_writes_it_again(tmp_path, monkeypatch):
    listed(path := tmp_path / "x.fa", FASTA + FASTA)
    write = files._write

    def shrinking(*arguments):
        path.write_bytes(FIRST_HALF)
        return write(*arguments)

    monkeypatch.setattr(files, "_write", shrinking)
    with pytest.raises(GapsqlError, match=r"x\.fa: has changed while it was read"):
        ROUTES["dedup"](path)
    assert not (tmp_path / "out" / "x.fa").exists()


def test_a_file_that_is_replaced_under_its_name_is_read_to_its_end(tmp_path, monkeypatch):
    monkeypatch.setattr(compression, "CHUNK", 8192)
    documents = iter(Reader(listed(path := tmp_path / "x.fa", FASTA), ReadOptions()))
    first = next(documents)
    listed(new := tmp_path / "new.fa", FIRST_HALF)
    new.replace(path)
    assert [document.text for document in (first, *documents)] == TEXTS


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("damaged", [b"quick", b"label"])
def test_the_checksums_of_parquet_pages(tmp_path, route, damaged):
    table = pa.table({"text": ["The quick brown fox."], "other": ["a label"]})
    path = tmp_path / "x.parquet"
    pq.write_table(table, path, write_page_checksum=True, write_statistics=False, compression="none")
    assert [document.text for document in Reader(expand([str(path)]).files[0], ReadOptions())] == [
        "The quick brown fox."
    ]
    path.write_bytes(path.read_bytes().replace(damaged, damaged.upper()))
    with pytest.raises(Exception, match=r"x\.parquet: is truncated or damaged Parquet"):
        ROUTES[route](path)
