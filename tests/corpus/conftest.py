from unittest import mock

import pytest
from support import random_dna

from gapsql.core import repeat_columns
from gapsql.corpus import batches, indexing
from gapsql.corpus.folder import store
from gapsql.documents import file_batch


@pytest.fixture(params=["c.duckdb", "c [1]/"], ids=["file", "folder"])
def corpus(request, tmp_path):
    """The path of a corpus that does not exist yet: once a DuckDB file, and once a folder."""
    return f"{tmp_path}/{request.param}"


@pytest.fixture
def fasta(tmp_path):
    """Write a FASTA file of random records."""

    def fasta(name, records=3, length=300, seed=0):
        letters = random_dna(records * length, seed)
        (path := tmp_path / "in" / name).parent.mkdir(exist_ok=True)
        path.write_text("".join(f">{name}-{i}\n{letters[i * length : (i + 1) * length]}\n" for i in range(records)))
        return path

    return fasta


@pytest.fixture
def small_batches():
    """Shrink every unit of work, so that tiny files are loaded in several pieces, tasks and writes."""
    with (
        mock.patch.object(file_batch, "BATCH_SIZE", 700),
        mock.patch.object(batches, "MIN_BYTES_READ_AHEAD", 1000),
        mock.patch.object(store, "MIN_TASK_BYTES", 1000),
        mock.patch.multiple(indexing, WRITE_BYTES=2000, ROW_GROUP=16),
        mock.patch.object(repeat_columns, "PART_BYTES", 300),
    ):
        yield
