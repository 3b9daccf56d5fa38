"""Coverage: the share of each document that lies in copies with another copy nearby."""

from collections.abc import Iterator

import numpy as np

from gapsql.core import encoding, intervals
from gapsql.core.columns import BIGINT, DOC_ID, DOCUMENT, DOUBLE, NAME, Column
from gapsql.core.search import Function, Job, Rows, Search
from gapsql.documents.letters.alphabets import Letters
from gapsql.parameters import ALPHABET, Parameter, count, or_infinite, whole
from gapsql.runtime.arrays import Array
from gapsql.searches.common import rounded

# The defaults of `min_copy_length`, which depend on the alphabet.
MIN_LETTERS = 30
MIN_WORDS = 6


def _run(job: Job) -> Iterator[Rows]:
    reach = encoding.reach_of(encoding.bounds(max_gap=job["max_gap"]))
    for documents, letters in encoding.encoded(job, reach):
        default_length = MIN_WORDS if documents.alphabet == "words" else MIN_LETTERS
        covered = _covered_characters(job, letters, job["min_copy_length"] or default_length)
        characters = documents.characters()
        columns = {
            DOCUMENT: np.arange(len(documents)),
            "characters": characters,
            "covered": covered,
            "share": rounded(covered / np.maximum(characters, 1)),
        }
        yield Rows(len(documents), columns, documents)


def _covered_characters(job: Job, letters: Letters, min_copy_length: int) -> Array:
    """Count for each document of a batch the characters that lie in the left or right copy of a repeat."""
    bounds = encoding.bounds(min_copy_length=min_copy_length, max_gap=job["max_gap"])
    all_starts = [np.empty(0, np.int64)]
    all_stops = [np.empty(0, np.int64)]
    for block in encoding.exact(letters, bounds, job.threads):
        rows = block.rows
        starts = np.concatenate([rows["start"], rows["start"] + rows["period"]], dtype=np.int64)
        # Each block is merged at once, since there can be far more copies than letters.
        starts, stops = intervals.merged(starts, starts + np.tile(rows["copy_length"], 2))
        all_starts.append(starts)
        all_stops.append(stops)
    starts, stops = intervals.merged(np.concatenate(all_starts), np.concatenate(all_stops))
    owners, start_pos, end_pos = letters.locate(starts, stops - starts)
    return np.bincount(owners, weights=end_pos - start_pos + 1, minlength=len(letters.starts) - 1)


SEARCH = Search(
    name="coverage",
    summary="The share of each document that nearby copies cover, highest first.",
    details="A character is covered if it lies in a copy of a gapped repeat or of a run. Looping output and "
    "boilerplate come out on top.",
    parameters=(
        Parameter(
            "min_copy_length",
            count,
            default=None,
            help=f"The shortest copy. Default: {MIN_LETTERS}, or {MIN_WORDS} if the letters are words.",
        ),
        Parameter("max_gap", or_infinite(whole(None)), default=10_000, help="How far apart the copies may lie."),
        ALPHABET,
    ),
    columns=(
        DOC_ID,
        NAME,
        Column("characters", BIGINT, "The number of characters in the document."),
        Column("covered", BIGINT, "The number of characters that lie in a copy."),
        Column("share", DOUBLE, "`covered / characters`."),
    ),
    run=_run,
    function=Function.TEXT,
    ranking=("-share", "doc_id"),
)
