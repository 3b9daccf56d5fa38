"""Batches are gathered into groups of one size, however the documents were cut into batches."""

from unittest import mock

import numpy as np
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from gapsql.documents import file_batch
from gapsql.documents.file_batch import DOCUMENT_OVERHEAD, FileBatch

GROUP_SIZE = 300
DOCUMENTS = st.tuples(st.text("aé", max_size=200), st.none() | st.text("{}", max_size=9))


def batch_of(documents):
    """Return texts with their metas as a slice of a longer batch."""
    texts, metas = (pa.array(column, pa.large_string()) for column in zip(("other", "{}"), *documents, strict=True))
    return FileBatch("a.txt", "text", np.arange(len(texts)), texts, texts, metas)[1:]


@given(st.lists(st.lists(DOCUMENTS, max_size=5), max_size=8))
def test_a_group_ends_with_the_document_that_fills_it(files):
    expected, size = [[]], 0
    for text, meta in sum(files, []):
        expected[-1].append(text)
        size += len(text.encode()) + len(meta or "") + DOCUMENT_OVERHEAD
        if size >= GROUP_SIZE:
            expected.append([])
            size = 0
    with mock.patch.object(file_batch, "BATCH_SIZE", GROUP_SIZE):
        groups = list(file_batch.grouped(map(batch_of, files)))
    found = [[text for batch in group for text in batch.texts.to_pylist()] for group in groups]
    assert found == list(filter(None, expected))
