"""Repeated phrases: stretches of words that come back within one document.

A loop is a run of words, such as "I am sorry. I am sorry. I am sorry." It would make a repeated phrase of every number
of its units, so it gets one row for its unit instead.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gapsql.core import encoding
from gapsql.core.columns import BIGINT, BOOLEAN, NAME, Column
from gapsql.core.search import Function, Job, Rows, Search, rows_of
from gapsql.documents.letters import strings
from gapsql.documents.letters.alphabets import LETTERS, Letters
from gapsql.engine.across import phrases
from gapsql.engine.exact.search import Keep
from gapsql.runtime.arrays import Array
from gapsql.searches.common import stretch_of

from .phrase_rows import FIRST_POS, MIN_WORDS, PHRASE, WORDS, document_at, phrase_record


@dataclass
class _Loop:
    """All runs in one document that have the same unit, at whichever word of the unit they begin."""

    start: int  # of the first run
    period: int
    units: int = 0  # the whole units in all the runs
    phrase_places: int = 0  # the most occurrences of a phrase that the loop replaces, with lone units elsewhere


def _run(job: Job) -> Iterator[Rows]:
    """Search each document of prose for runs of words and for repeated phrases, and yield the rows of both."""
    prose = replace(job, documents=(documents for documents in job.documents if documents.alphabet not in LETTERS))
    loop_bounds = encoding.run_bounds(min_length=2 * job["min_words"])
    within_documents = True
    for documents, letters in encoding.encoded(prose, alphabet="words"):
        runs = encoding.all_rows(encoding.exact(letters, loop_bounds, job.threads, Keep.RUNS))
        repeated = phrases.search(letters.flat(), letters.starts, job["min_words"], within_documents, job.threads)
        has_copies_apart = repeated["last"] - repeated["first"] >= repeated["length"]
        repeated = repeated[has_copies_apart]
        repeated = repeated[np.argsort(repeated["first"])]
        yield rows_of(_records(letters, runs, repeated), documents)


def _records(letters: Letters, runs: Array, repeated: Array) -> list[dict[str, Any]]:
    """Return a row for each loop, and one for each repeated phrase that no loop replaces.

    `letters` are the words of a batch of documents. Each of the `runs` has a start, a period and a copy's length.
    Each `repeated` phrase has its `first` position, its `length` in words, and its number of `places`.
    """
    loops, is_replaced = _find_loops(letters, runs, repeated)
    records = []
    for loop in loops:
        places = max(loop.units, loop.phrase_places)
        records.append(phrase_record(letters, loop.start, loop.period) | {"places": places, "loop": True})
    for start, words, places in repeated[~is_replaced][["first", "length", "places"]].tolist():
        records.append(phrase_record(letters, start, words) | {"places": places, "loop": False})
    return records


def _find_loops(letters: Letters, runs: Array, repeated: Array) -> tuple[list[_Loop], Array]:
    """Group runs into loops. Return the loops, and for each repeated phrase whether a loop replaces it.

    A loop replaces a phrase that is at least one unit long and first occurs inside one of its runs.
    The phrases must be in the order of their first occurrences.
    """
    loops: dict[tuple[int, bytes], _Loop] = {}  # by document and unit
    phrase_starts = np.ascontiguousarray(repeated["first"])
    is_replaced = np.zeros(len(repeated), np.bool_)
    for start, period, copy_length in runs.tolist():
        run_length = period + copy_length
        key = (document_at(letters, start), _least_rotation(stretch_of(letters, start, period)))
        loop = loops.setdefault(key, _Loop(start, period))
        loop.units += run_length // period
        # The phrases that begin in the run, and early enough for a whole unit to follow.
        near = slice(*np.searchsorted(phrase_starts, [start, start + copy_length + 1]))
        lengths = repeated["length"][near]
        is_inside = (lengths >= period) & (phrase_starts[near] + lengths <= start + run_length)
        is_replaced[near] |= is_inside
        loop.phrase_places = int(repeated["places"][near][is_inside].max(initial=loop.phrase_places))
    return list(loops.values()), is_replaced


def _least_rotation(unit: Array) -> bytes:
    """Return the rotation of a unit that sorts first. It is the same for "b c a" and "c a b"."""
    return np.roll(unit, -strings.least_rotation_start(unit)).tobytes()


SEARCH = Search(
    name="repeated_phrases",
    summary="Phrases that come back within a document, at any distance, longest first.",
    details="Case and punctuation are ignored. A phrase is listed if it cannot be made longer: its occurrences do not "
    "all have the same word before them, nor the same word after them. A loop is a phrase that follows itself at once, "
    'as in "I am sorry. I am sorry." A loop that goes on for at least twice `min_words` words gets one row, which '
    "shows its unit, however short that is. DNA and proteins are passed over.",
    parameters=(MIN_WORDS,),
    columns=(
        NAME,
        WORDS,
        Column("places", BIGINT, "How often the phrase occurs, or a loop's number of units."),
        Column("loop", BOOLEAN, "Whether the phrase follows itself at once."),
        FIRST_POS,
        PHRASE,
    ),
    run=_run,
    function=Function.TEXT,
    ranking=("-words", "doc_id", "first_pos", "loop"),
)
