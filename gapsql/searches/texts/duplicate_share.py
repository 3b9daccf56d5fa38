"""The duplicate share: how much of each document repeats passages of the same document."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from gapsql.core import encoding
from gapsql.core.columns import DOC_ID, DOCUMENT, DOUBLE, NAME, Column
from gapsql.core.search import Function, Job, Rows, Search
from gapsql.documents.letters.alphabets import Letters
from gapsql.engine.across import spans
from gapsql.engine.across.matching import matching
from gapsql.parameters import ALPHABET
from gapsql.runtime.arrays import Array

from .duplicate_spans import KEEP, MARKED_BY_KEEP, MIN_LENGTH


def duplicate_shares(letters: Letters, characters: Array, min_length: int, keep: str, threads: int) -> Array:
    """Return for each document of a batch the share of its characters that lie in its own duplicate spans.

    `characters` holds each document's number of characters.
    """
    within_documents = matching(letters.flat(), min_length, walls=letters.starts)
    found = spans.search(within_documents, MARKED_BY_KEEP[keep], threads)
    owners, start_pos, end_pos = letters.locate(found["start"], found["stop"] - found["start"])
    duplicated = np.bincount(owners, weights=end_pos - start_pos + 1, minlength=len(characters))
    return np.asarray(duplicated / np.maximum(characters, 1))


def _run(job: Job) -> Iterator[Rows]:
    for documents, letters in encoding.encoded(job):
        shares = duplicate_shares(letters, documents.characters(), job["min_length"], job["keep"], job.threads)
        is_null = np.asarray(documents.texts.is_null())
        columns = {DOCUMENT: np.arange(len(documents)), "duplicate_share": pa.array(shares, mask=is_null)}
        yield Rows(len(documents), columns, documents)


SEARCH = Search(
    name="duplicate_share",
    summary="The share of each document that repeats its own passages.",
    details="The repeated passages are the spans that `duplicate_spans` would find in that document alone.",
    parameters=(MIN_LENGTH, KEEP, ALPHABET),
    columns=(
        NAME,
        DOC_ID,
        Column("duplicate_share", DOUBLE, "The share of the characters that lie in spans, from 0 to 1."),
    ),
    run=_run,
    function=Function.SCALAR,
)
