"""What the scan of FASTA does with large files. `test_source` compares it with the parser."""

import gzip
from unittest import mock

import pytest
from support import random_dna

import gapsql
from gapsql.documents import file_batch, source
from gapsql.documents.formats.streams import compression
from gapsql.documents.paths import expand
from gapsql.documents.reader import Reader
from gapsql.documents.reading import ReadOptions, Wanted
from gapsql.documents.scans import fasta


def test_a_long_record_has_a_batch_of_its_own(tmp_path):
    path = tmp_path / "long.fa"
    path.write_text(">a\r\n" + ("ACGT" * 20 + "\r\n") * 50_000 + ">b\nAC")
    reader = Reader(expand([str(path)]).files[0], ReadOptions())
    with mock.patch.object(Reader, "records") as parser, mock.patch.object(file_batch, "BATCH_SIZE", 1000):
        batches = list(source.read(reader, Wanted()))
    assert [batch.texts.to_pylist() for batch in batches] == [["ACGT" * 10**6], ["AC"]]
    assert not parser.called


def test_a_packed_file_is_unpacked_on_a_thread_of_its_own(tmp_path):
    packed = gzip.compress("".join(f">r{seed}\n{random_dna(5000, seed)}\n" for seed in range(9)).encode())
    (path := tmp_path / "g.fa.gz").write_bytes(packed)
    with mock.patch.object(fasta, "LARGE_BYTES", 0), mock.patch.object(compression, "CHUNK", 1000):
        alone = gapsql.find("runs", path, threads=1)
        with mock.patch.object(fasta, "one_ahead", wraps=fasta.one_ahead) as ahead:
            assert gapsql.find("runs", path, threads=2).equals(alone) and ahead.called
        path.write_bytes(packed[:-999])
        with pytest.raises(gapsql.GapsqlError, match="is truncated"):
            gapsql.find("runs", path, threads=2)
