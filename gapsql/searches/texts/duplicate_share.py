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


def own_spans(letters: Letters, min_length: int, keep: str, threads: int) -> Array:
    """Return the duplicate spans that each document of a batch has by itself."""
    within_documents = matching(letters.flat(), min_length, walls=letters.starts)
    return spans.search(within_documents, MARKED_BY_KEEP[keep], threads)


def characters_in(letters: Letters, found: Array) -> Array:
    """Count for each document of a batch the characters that lie in some spans."""
    owners, start_pos, end_pos = letters.locate(found["start"], found["stop"] - found["start"])
    return np.bincount(owners, weights=end_pos - start_pos + 1, minlength=len(letters.starts) - 1)


def _run(job: Job) -> Iterator[Rows]:
    for documents, letters in encoding.encoded(job):
        found = own_spans(letters, job["min_length"], job["keep"], job.threads)
        shares = characters_in(letters, found) / np.maximum(documents.characters(), 1)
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
