"""The duplicate share: how much of each document repeats passages of the same document."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from gapsql.core import encoding
from gapsql.core.columns import DOC_ID, DOCUMENT, DOUBLE, NAME, Column
from gapsql.core.search import Function, Job, Rows, Search
from gapsql.documents.batch import Documents, joined
from gapsql.documents.letters.alphabets import Letters, encode
from gapsql.engine.across import spans
from gapsql.engine.across.matching import matching
from gapsql.engine.across.spans import Marked
from gapsql.parameters import ALPHABET
from gapsql.runtime.arrays import Array
from gapsql.searches.common import AGAINST

from .duplicate_spans import KEEP, MARKED_BY_KEEP, MIN_LENGTH, count_short, warn_of_short_texts


def own_spans(letters: Letters, min_length: int, keep: str, threads: int) -> Array:
    """Return the duplicate spans that each document of a batch has by itself."""
    within_documents = matching(letters.flat(), min_length, walls=letters.starts)
    return spans.search(within_documents, MARKED_BY_KEEP[keep], threads)


def characters_in(letters: Letters, found: Array) -> Array:
    """Count for each document of a batch the characters that lie in some spans."""
    owners, start_pos, end_pos = letters.locate(found["start"], found["stop"] - found["start"])
    return np.bincount(owners, weights=end_pos - start_pos + 1, minlength=len(letters.starts) - 1)


def _run(job: Job) -> Iterator[Rows]:
    """Yield each document's share in its own spans, or else in those that `against` gives it."""
    if job.against is None:
        for documents, letters in encoding.encoded(job):
            yield _rows(documents, letters, own_spans(letters, job["min_length"], job["keep"], job.threads))
    elif whole := joined(job.documents):
        letters = encode(whole.texts, whole.alphabet)
        short_texts = count_short(np.diff(letters.offsets), job["min_length"])
        warn_of_short_texts(short_texts, job["min_length"], whole.alphabet, "the texts to look for")
        yield _rows(whole, letters, _spans_held_by(job, job.against, whole, letters))


def _spans_held_by(job: Job, others: Iterable[Documents], documents: Documents, letters: Letters) -> Array:
    """Return the spans of some documents whose windows occur in the others. Those stream by, a part at a time."""
    min_length = job["min_length"]
    marks = spans.no_marks(int(letters.starts[-1]))
    for part in _in_parts(others, documents.total_size()):
        both = joined([*part, documents])
        assert both is not None
        both_letters = encode(both.texts, both.alphabet)
        own_start = int(both_letters.starts[len(both) - len(documents)])
        search = matching(both_letters.flat(), min_length, own_start)
        found = spans.search(search, Marked.ONLY_LOOKED_UP, job.threads)
        spans.mark(found["start"] - own_start, found["stop"] - found["start"] - min_length + 1, marks)
    return spans.join(marks, min_length)


def _in_parts(batches: Iterable[Documents], size: int) -> Iterator[list[Documents]]:
    """Gather batches into parts of at least so many bytes, so that searching that much again with each stays linear."""
    part = []
    part_size = 0
    for batch in batches:
        part.append(batch)
        part_size += batch.total_size()
        if part_size >= size:
            yield part
            part = []
            part_size = 0
    if part:
        yield part


def _rows(documents: Documents, letters: Letters, found: Array) -> Rows:
    """Return a row for each document, with the share of its characters that lie in some spans."""
    shares = characters_in(letters, found) / np.maximum(documents.characters(), 1)
    is_null = np.asarray(documents.texts.is_null())
    columns = {DOCUMENT: np.arange(len(documents)), "duplicate_share": pa.array(shares, mask=is_null)}
    return Rows(len(documents), columns, documents)


SEARCH = Search(
    name="duplicate_share",
    summary="The share of each document that repeats its own passages.",
    details="The repeated passages are the spans that `duplicate_spans` would find in that document alone. "
    "With `against`, they are the passages that those other documents hold, such as a crawl for the questions of a "
    "benchmark. The others stream, so they may have any size.",
    parameters=(MIN_LENGTH, KEEP, ALPHABET, AGAINST.but(in_function=False)),
    columns=(
        NAME,
        DOC_ID,
        Column("duplicate_share", DOUBLE, "The share of the characters that lie in spans, from 0 to 1."),
    ),
    run=_run,
    function=Function.SCALAR,
)
