"""Phrases that come back: within each document, with loops listed by their unit, or in many documents."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from gapsql.core import encoding
from gapsql.core.columns import BIGINT, BOOLEAN, DOCUMENT, INTEGER, NAME, VARCHAR, Column
from gapsql.core.search import Function, Job, Rows, Scope, Search, rows_of
from gapsql.documents.batch import joined
from gapsql.documents.letters import strings
from gapsql.documents.letters.alphabets import LETTERS, Letters, encode
from gapsql.engine.across import phrases
from gapsql.engine.base.vectors import PADDING
from gapsql.engine.exact.search import Keep
from gapsql.limits import MAX_COLLECTION
from gapsql.parameters import Bound, Parameter, count
from gapsql.runtime.arrays import Array

PASSAGES = 10
CANDIDATES = 5000  # the phrases in most documents, among which the passages are chosen
NEARLY = 0.9  # a passage is shown at its greatest length that this share of its documents still have


def _within_documents(job: Job) -> Iterator[Rows]:
    prose = replace(job, documents=(documents for documents in job.documents if documents.alphabet not in LETTERS))
    loops = encoding.run_bounds(min_length=2 * job["min_words"])
    for documents, letters in encoding.encoded(prose, alphabet="words"):
        runs = encoding.all_rows(encoding.exact(letters, loops, job.threads, Keep.RUNS))
        repeated = phrases.search(letters.flat(), letters.starts, job["min_words"], True, job.threads)
        repeated = repeated[repeated["last"] - repeated["first"] >= repeated["length"]]
        found = [
            _spelled(letters, first, words) | {"places": places, "loop": is_loop}
            for first, words, places, is_loop in _with_loops(letters, runs, repeated)
        ]
        yield rows_of(found, documents)


def _with_loops(letters: Letters, runs: Array, repeated: Array) -> list[tuple[int, int, int, bool]]:
    """Each row's first place, words and number of places. A phrase that is only a turn of a loop has no row."""
    loops: dict[tuple[int, bytes], list[int]] = {}
    repeated = repeated[np.argsort(repeated["first"])]
    firsts, in_loop = np.ascontiguousarray(repeated["first"]), np.zeros(len(repeated), np.bool_)
    for start, period, copy in runs.tolist():
        key = int(np.searchsorted(letters.starts, start, "right")), _turned(letters, start, period)
        loop = loops.setdefault(key, [start, period, 0, 0])
        loop[2] += (period + copy) // period
        near = slice(*np.searchsorted(firsts, [start, start + copy + 1]))
        lengths = repeated["length"][near]
        turns = (lengths >= period) & (firsts[near] + lengths <= start + period + copy)
        in_loop[near] |= turns
        loop[3] = repeated["places"][near][turns].max(initial=loop[3])  # these include lone units elsewhere
    others = repeated[~in_loop][["first", "length", "places"]].tolist()
    return [(start, period, int(max(places)), True) for start, period, *places in loops.values()] + [
        (first, words, places, False) for first, words, places in others
    ]


def _turned(letters: Letters, start: int, period: int) -> bytes:
    """The least rotation of a unit, which is the same wherever a loop begins."""
    unit = letters.flat()[PADDING + start :][:period]
    return np.roll(unit, -strings.least_rotation_start(unit)).tobytes()


def _spelled(letters: Letters, first: int, words: int) -> dict[str, Any]:
    assert letters.data is not None and letters.words_at and letters.characters_at
    document = int(np.searchsorted(letters.starts, first, "right")) - 1
    first, (begins, ends) = first - document, letters.words_at
    text = letters.data[begins[first] : ends[first + words - 1]].tobytes().decode()
    return {
        DOCUMENT: document,
        "words": words,
        "first_pos": int(letters.characters_at[0][first]),
        "phrase": " ".join(text.split()),
    }


def _across_documents(job: Job) -> Iterator[Rows]:
    """The passages that most documents have, none of which overlaps another."""
    if (documents := joined(job.documents)) is None:
        return
    letters, length = encode(documents.texts, "words"), job["min_words"]
    found = phrases.search(letters.flat(), letters.starts, length, False, job.threads)
    found = found[found["documents"] > 1]
    found = found[np.lexsort((found["first"], -found["length"], -found["documents"]))[:CANDIDATES]]
    candidates = [(phrase, letters.flat()[PADDING + phrase["first"] :][: phrase["length"]]) for phrase in found]
    rows: list[dict[str, Any]] = []
    while candidates and len(rows) < PASSAGES:
        top, core = candidates[0]
        nearly_as_common = (one for one in candidates if one[0]["documents"] >= NEARLY * top["documents"])
        holding = (one for one in nearly_as_common if core.tobytes() in one[1].tobytes())
        phrase, words = max(holding, key=lambda one: len(one[1]))
        rows.append(_spelled(letters, int(phrase["first"]), len(words)) | {"documents": int(phrase["documents"])})
        shown = words.tobytes()
        candidates = [one for one in candidates if not _overlaps(one[1], shown, length)]
    yield rows_of(rows, documents)


def _overlaps(words: Array, shown: bytes, length: int) -> bool:
    middle = words[(len(words) - length) // 2 :]
    return any(part.tobytes() in shown for part in (words[:length], middle[:length], words[-length:])) or (
        shown in words.tobytes()
    )


_MIN_WORDS = Parameter("min_words", count, 10, "The shortest phrase.", bounds=(Bound("words", True),), is_floor=True)
_WORDS = Column("words", INTEGER, "The phrase's number of words.")
_PHRASE = (
    Column("first_pos", INTEGER, "Where the phrase first begins, in characters."),
    Column("phrase", VARCHAR, "As it is written there, with single spaces."),
)

SEARCHES = (
    Search(
        "repeated_phrases",
        "Phrases that come back within a document, at any distance, longest first.",
        "Case and punctuation are ignored. A phrase is listed if its places differ both in the word before and in the "
        "word after. A phrase that follows itself at once is a loop. A loop is listed once, by its unit, however "
        "short, if it goes on for twice `min_words`. Sequences are passed over.",
        (_MIN_WORDS,),
        (
            NAME,
            _WORDS,
            Column("places", BIGINT, "How often the phrase occurs, or a loop's number of units."),
            Column("loop", BOOLEAN, "Whether the phrase follows itself at once."),
            *_PHRASE,
        ),
        _within_documents,
        function=Function.TEXT,
        ranking=("-words", "doc_id", "first_pos", "loop"),
    ),
    Search(
        "gapsql_passages",
        "For the report: the passages that most documents share.",
        "",
        (_MIN_WORDS,),
        (NAME, _WORDS, *_PHRASE, Column("documents", BIGINT, "How many documents have the passage.")),
        _across_documents,
        Scope.COLLECTION,
        Function.COLLECTION,
        ranking=("-documents", "-words", "doc_id", "first_pos"),
        is_public=False,
        max_bytes=lambda arguments: MAX_COLLECTION,
    ),
)
