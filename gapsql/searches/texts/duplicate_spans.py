"""What is repeated, without listing pairs: the spans in a collection, and their share of one text."""

import logging
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from gapsql.core import encoding
from gapsql.core.columns import BIGINT, DOC_ID, DOCUMENT, DOUBLE, END_POS, INTEGER, NAME, START_POS, VARCHAR, Column
from gapsql.core.search import Function, Job, Rows, Scope, Search, TrackStyle
from gapsql.documents.batch import joined
from gapsql.documents.letters.alphabets import Letters, encode
from gapsql.engine.across import spans
from gapsql.engine.across.matching import matching
from gapsql.engine.across.spans import Marked
from gapsql.errors import Message
from gapsql.limits import MAX_COLLECTION, MIN_SHARED
from gapsql.parameters import ALPHABET, Bound, Parameter, choice, count
from gapsql.runtime.arrays import Array
from gapsql.searches.common import AGAINST

MARKED = {"first": Marked.LATER, "none": Marked.BOTH}


def count_short(lengths: Array, min_length: int) -> int:
    return int(np.count_nonzero((lengths > 0) & (lengths < min_length)))


def warn_of_short_texts(short: int, min_length: int, alphabet: str) -> None:
    """A check against a benchmark of short questions would otherwise come out clean in silence."""
    if short:
        message = Message(
            "Of the texts to check against, {} shorter than {:,} {}, and cannot match. Lower $min_length for them.",
            "1 is" if short == 1 else f"{short:,} are",
            min_length,
            "words" if alphabet == "words" else "letters",
        )
        logging.getLogger("gapsql").warning(message)


def _spans(job: Job) -> Iterator[Rows]:
    ours, theirs = joined(job.documents), None if job.against is None else joined(job.against)
    if ours is None or (theirs is None and job.against is not None):
        return
    documents, length = ours if theirs is None else joined([theirs, ours]), job["min_length"]
    assert documents is not None
    letters, marked, sources_end = encode(documents.texts, documents.alphabet), MARKED[job["keep"]], None
    if theirs is not None:
        warn_of_short_texts(count_short(np.diff(letters.offsets[: len(theirs) + 1]), length), length, ours.alphabet)
        marked, sources_end = Marked.ONLY_LOOKED_UP, int(letters.starts[len(theirs)])
    found = spans.search(matching(letters.flat(), length, sources_end), marked, job.threads)
    lengths = found["stop"] - found["start"]
    owners, start_pos, end_pos = letters.locate(found["start"], lengths)
    firsts, first_start_pos, _ = letters.locate(found["source"], 1)
    columns = {DOCUMENT: owners, "start_pos": start_pos, "end_pos": end_pos, "length": lengths}
    columns |= {"first_doc_id": documents.ids[firsts], "first_start_pos": first_start_pos}
    yield Rows(len(found), columns | {"first_name": lambda: documents.names_at(firsts)}, documents)


def shares(letters: Letters, characters: Array, length: int, keep: str, threads: int) -> Array:
    """For each document, the share of its characters that lie in its own duplicate spans."""
    found = spans.search(matching(letters.flat(), length, walls=letters.starts), MARKED[keep], threads)
    owners, start_pos, end_pos = letters.locate(found["start"], found["stop"] - found["start"])
    return np.asarray(np.bincount(owners, end_pos - start_pos + 1, len(characters)) / np.maximum(characters, 1))


def _shares(job: Job) -> Iterator[Rows]:
    for documents, letters in encoding.encoded(job):
        found = shares(letters, documents.characters(), job["min_length"], job["keep"], job.threads)
        column = pa.array(found, mask=np.asarray(documents.texts.is_null()))
        yield Rows(len(documents), {DOCUMENT: np.arange(len(documents)), "duplicate_share": column}, documents)


MIN_LENGTH = Parameter("min_length", count, MIN_SHARED, "The shortest passage that counts, in letters.", is_floor=True)
KEEP = Parameter(
    "keep",
    lambda name, value: choice(name, value, tuple(MARKED)),
    "first",
    "With first, a passage's first copy is no duplicate. With none, all copies are.",
    "WHICH",
)

SEARCHES = (
    Search(
        "duplicate_spans",
        "Passages that came before, in the same document or in an earlier one.",
        "A window is `min_length` consecutive letters of one document. It is a duplicate if an equal one starts "
        "earlier; with `keep` none, anywhere else; with `against`, there. A span is a maximal stretch of letters in "
        "duplicate windows, and each one is listed. So a footer on a million pages is a million rows.",
        (MIN_LENGTH.but(bounds=(Bound("length", True),)), KEEP, AGAINST, ALPHABET),
        (
            NAME,
            DOC_ID,
            START_POS,
            END_POS,
            Column("length", INTEGER, "The span's letters."),
            Column("first_doc_id", BIGINT, "The document in which the span's first window first occurs."),
            Column("first_start_pos", INTEGER, "Where that window begins."),
            Column("first_name", VARCHAR, "That document's name.", in_function=False),
        ),
        _spans,
        Scope.COLLECTION,
        Function.COLLECTION,
        track=TrackStyle("repeat_region", "concat('first_', first_name, ':', first_start_pos)"),
        max_bytes=lambda arguments: MAX_COLLECTION,
    ),
    Search(
        "duplicate_share",
        "For each document, the share that repeats its own passages.",
        "The passages are the `duplicate_spans` of the document alone.",
        (MIN_LENGTH, KEEP, ALPHABET),
        (NAME, DOC_ID, Column("duplicate_share", DOUBLE, "The share of the characters in spans, from 0 to 1.")),
        _shares,
        function=Function.SCALAR,
    ),
)
