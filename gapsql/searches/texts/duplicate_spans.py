"""Duplicate spans: the passages of a collection that came before, found without listing pairs of copies.

A window is `min_length` consecutive letters of one document. A span is a maximal stretch of duplicate windows.
"""

import logging
from collections.abc import Iterator

import numpy as np

from gapsql.core.columns import BIGINT, DOC_ID, DOCUMENT, END_POS, INTEGER, NAME, START_POS, VARCHAR, Column
from gapsql.core.search import Function, Job, Rows, Scope, Search, TrackStyle
from gapsql.documents.batch import Documents, joined
from gapsql.documents.letters.alphabets import Letters, encode
from gapsql.engine.across import spans
from gapsql.engine.across.matching import matching
from gapsql.engine.across.spans import Marked
from gapsql.errors import Message
from gapsql.limits import MAX_COLLECTION, MIN_SHARED
from gapsql.parameters import ALPHABET, Bound, Parameter, choice, count
from gapsql.runtime.arrays import Array
from gapsql.searches.common import AGAINST, both_collections

# For each value of `keep`: which of two equal windows the engine marks as duplicates.
MARKED_BY_KEEP = {"first": Marked.LATER, "none": Marked.BOTH}

MIN_LENGTH = Parameter(
    "min_length", count, default=MIN_SHARED, help="The shortest passage that counts, in letters.", is_floor=True
)
KEEP = Parameter(
    "keep",
    lambda name, value: choice(name, value, tuple(MARKED_BY_KEEP)),
    default="first",
    help="Which copy of a passage does not count as a duplicate: first or none.",
    metavar="WHICH",
)

log = logging.getLogger("gapsql")


def count_short(lengths: Array, min_length: int) -> int:
    """Count the texts that are not empty, but too short to hold a window."""
    return int(np.count_nonzero((lengths > 0) & (lengths < min_length)))


def warn_of_short_texts(short: int, min_length: int, alphabet: str, which: str = "the texts to check against") -> None:
    """Warn that `short` of some texts cannot match, unless that number is 0.

    Without the warning, a check against a benchmark of short questions would come out clean in silence.
    """
    if short:
        message = Message(
            "Of {}, {} shorter than {:,} {}, and cannot match. Lower $min_length for them.",
            which,
            "1 is" if short == 1 else f"{short:,} are",
            min_length,
            "words" if alphabet == "words" else "letters",
        )
        log.warning(message)


def _run(job: Job) -> Iterator[Rows]:
    """Join all documents into one word, after those of `against`, and yield its duplicate spans."""
    collections = both_collections(job)
    if collections is None:
        return
    own, against = collections
    documents = own if against is None else joined([against, own])
    assert documents is not None
    letters = encode(documents.texts, documents.alphabet)
    min_length = job["min_length"]
    if against is None:
        marked = MARKED_BY_KEEP[job["keep"]]
        sources_end = None
    else:
        against_lengths = np.diff(letters.offsets[: len(against) + 1])
        warn_of_short_texts(count_short(against_lengths, min_length), min_length, own.alphabet)
        marked = Marked.ONLY_LOOKED_UP
        sources_end = int(letters.starts[len(against)])  # only windows before this position count as first copies
    found = spans.search(matching(letters.flat(), min_length, sources_end), marked, job.threads)
    yield _rows(documents, letters, found)


def _rows(documents: Documents, letters: Letters, found: Array) -> Rows:
    """Turn the engine's spans, whose positions count through the whole collection, into rows."""
    lengths = found["stop"] - found["start"]
    owners, start_pos, end_pos = letters.locate(found["start"], lengths)
    first_owners, first_start_pos, _ = letters.locate(found["source"], 1)
    columns = {
        DOCUMENT: owners,
        "start_pos": start_pos,
        "end_pos": end_pos,
        "length": lengths,
        "first_doc_id": documents.ids[first_owners],
        "first_start_pos": first_start_pos,
        "first_name": lambda: documents.names_at(first_owners),
    }
    return Rows(len(found), columns, documents)


SEARCH = Search(
    name="duplicate_spans",
    summary="Passages that came before, in the same document or in an earlier one.",
    details="A window is `min_length` consecutive letters of one document. By default, a window is a duplicate if an "
    "equal window starts earlier. If `keep` is none, an equal window anywhere else is enough. With `against`, the "
    "equal window must be in those documents. A span is a maximal stretch of letters that lie in duplicate windows. "
    "Every span is listed, and pairs of copies are not: a footer on a million pages makes about a million rows.",
    parameters=(MIN_LENGTH.but(bounds=(Bound("length", is_lower=True),)), KEEP, AGAINST, ALPHABET),
    columns=(
        NAME,
        DOC_ID,
        START_POS,
        END_POS,
        Column("length", INTEGER, "The number of letters in the span."),
        Column("first_doc_id", BIGINT, "The document with the earliest copy of the span's first window."),
        Column("first_start_pos", INTEGER, "Where that earliest copy begins."),
        Column("first_name", VARCHAR, "The name of the document `first_doc_id`.", in_function=False),
    ),
    run=_run,
    scope=Scope.COLLECTION,
    function=Function.COLLECTION,
    track=TrackStyle("repeat_region", "concat('first_', first_name, ':', first_start_pos)"),
    max_bytes=lambda arguments: MAX_COLLECTION,
)
