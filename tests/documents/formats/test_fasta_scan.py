"""The quick way through FASTA against the parser."""

import gzip
from unittest import mock

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import random_dna

import gapsql
from gapsql.corpus import batches
from gapsql.documents.formats.streams import compression
from gapsql.documents.paths import expand
from gapsql.documents.reading import ReadOptions
from gapsql.request import files
from gapsql.runtime.summary import Summary

REGULAR = ["ACGT", "acgtn" * 13, "A" * 63, "C" * 64, "RY-", "\n", "\n", "\r\n", "\n>a b\n", "\n>\n", "\r\n>c\t d \r\n"]
ODD = ["\r", "\n;note\n", " ", "7", "\n >x\n", "\n>é\n", ">", "\n>tail"]


@settings(max_examples=5 * settings.default.max_examples)
@given(
    st.lists(st.sampled_from(REGULAR * 9 + ODD), max_size=25),
    st.sampled_from([1, 7, 64, 1 << 20]),
    st.sampled_from([1, 90, 1 << 23]),
    st.booleans(),
)
def test_twin(tmp_path_factory, parts, chunk, batch, skip):
    (path := tmp_path_factory.getbasetemp() / "twin.fa").write_bytes(f">first\n{''.join(parts)}".encode())
    found, options = (
        expand([str(path)]).files,
        ReadOptions(format="fasta", alphabet="dna", encoding="utf-8", skip_bad_records=skip),
    )
    quick, slow = Summary(), Summary()
    expected = list(map(batches.to_table, files.pieces(found, options, slow)))
    with mock.patch.object(compression, "CHUNK", chunk), mock.patch.object(batches, "BATCH_SIZE", batch):
        tables = list(files.tables(found, options, quick))
    assert quick == slow
    if not slow.failures:
        rows, wanted = (
            pa.concat_tables([batches.DOCUMENTS.empty_table(), *some]).drop_columns("doc_id")
            for some in (tables, expected)
        )
        assert rows.to_pylist() == wanted.to_pylist()


def test_a_regular_file_never_meets_the_parser(tmp_path):
    (path := tmp_path / "long.fa").write_text(">a\r\n" + ("ACGT" * 20 + "\r\n") * 50_000 + ">b\nAC")
    with mock.patch.object(files, "pieces") as parsed, mock.patch.object(batches, "BATCH_SIZE", 1000):
        tables = list(files.tables(expand([str(path)]).files, ReadOptions(), Summary()))
    assert [table["text"].to_pylist() for table in tables] == [["ACGT" * 10**6], ["AC"]] and not parsed.called


def test_a_packed_file_is_unpacked_on_a_thread_of_its_own(tmp_path):
    packed = gzip.compress("".join(f">r{seed}\n{random_dna(5000, seed)}\n" for seed in range(9)).encode())
    (path := tmp_path / "g.fa.gz").write_bytes(packed)
    with mock.patch.object(files, "LARGE_BYTES", 0), mock.patch.object(compression, "CHUNK", 1000):
        alone = gapsql.find("runs", path, threads=1)
        with mock.patch.object(files, "one_ahead", wraps=files.one_ahead) as ahead:
            assert gapsql.find("runs", path, threads=2).equals(alone) and ahead.called
        path.write_bytes(packed[:-999])
        with pytest.raises(gapsql.GapsqlError, match="is truncated"):
            gapsql.find("runs", path, threads=2)
