"""For the report: a few passages that most documents share, none of which overlaps another."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gapsql.core.columns import BIGINT, NAME, Column
from gapsql.core.search import Function, Job, Rows, Scope, Search, rows_of
from gapsql.documents.batch import joined
from gapsql.documents.letters.alphabets import Letters, encode
from gapsql.engine.across import phrases
from gapsql.limits import MAX_COLLECTION
from gapsql.runtime.arrays import Array
from gapsql.searches.common import stretch_of

from .phrase_rows import FIRST_POS, MIN_WORDS, PHRASE, WORDS, phrase_record

MAX_PASSAGES = 10
MAX_CANDIDATES = 5000  # the passages are chosen among so many phrases, those in most documents
NEARLY_ALL = 0.9  # a passage is shown at the greatest length that this share of its documents still have


class _Candidate(NamedTuple):
    """A phrase that occurs in several documents."""

    start: int  # of its first occurrence in the collection
    words: Array
    document_count: int


def _run(job: Job) -> Iterator[Rows]:
    """Take the best candidate again and again, and each time drop the candidates that overlap it."""
    documents = joined(job.documents)
    if documents is None:
        return
    letters = encode(documents.texts, "words")
    min_words = job["min_words"]
    candidates = _candidates(letters, min_words, job.threads)
    records: list[dict[str, Any]] = []
    while candidates and len(records) < MAX_PASSAGES:
        passage = _longest_form(candidates[0], candidates)
        record = phrase_record(letters, passage.start, len(passage.words))
        records.append(record | {"documents": passage.document_count})
        shown = passage.words.tobytes()
        candidates = [other for other in candidates if not _overlaps(other.words, shown, min_words)]
    yield rows_of(records, documents)


def _candidates(letters: Letters, min_words: int, threads: int) -> list[_Candidate]:
    """Find the phrases that most documents have. The commonest comes first, and among equals the longest."""
    within_documents = False
    found = phrases.search(letters.flat(), letters.starts, min_words, within_documents, threads)
    found = found[found["documents"] > 1]
    order = np.lexsort((found["first"], -found["length"], -found["documents"]))
    best = found[order[:MAX_CANDIDATES]][["first", "length", "documents"]].tolist()
    return [_Candidate(start, stretch_of(letters, start, length), count) for start, length, count in best]


def _longest_form(phrase: _Candidate, candidates: list[_Candidate]) -> _Candidate:
    """Return the longest candidate that contains a phrase, and is in nearly as many documents."""
    core = phrase.words.tobytes()
    min_documents = NEARLY_ALL * phrase.document_count
    forms = [other for other in candidates if other.document_count >= min_documents and core in other.words.tobytes()]
    return max(forms, key=lambda form: len(form.words))


def _overlaps(words: Array, shown: bytes, min_words: int) -> bool:
    """Tell whether a phrase contains a shown passage, or has its first, middle or last `min_words` words in it."""
    middle = (len(words) - min_words) // 2
    samples = (words[:min_words], words[middle : middle + min_words], words[-min_words:])
    return any(sample.tobytes() in shown for sample in samples) or shown in words.tobytes()


SEARCH = Search(
    name="gapsql_passages",
    summary="For the report: the passages that most documents share.",
    details="",
    parameters=(MIN_WORDS,),
    columns=(NAME, WORDS, FIRST_POS, PHRASE, Column("documents", BIGINT, "How many documents have the passage.")),
    run=_run,
    scope=Scope.COLLECTION,
    function=Function.COLLECTION,
    ranking=("-documents", "-words", "doc_id", "first_pos"),
    is_public=False,
    max_bytes=lambda arguments: MAX_COLLECTION,
)
