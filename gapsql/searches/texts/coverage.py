"""The share of each document that nearby copies cover."""

from collections.abc import Iterator

import numpy as np

from gapsql.core import encoding, intervals
from gapsql.core.columns import BIGINT, DOC_ID, DOCUMENT, DOUBLE, NAME, Column
from gapsql.core.search import Job, Rows, Search
from gapsql.documents.letters.alphabets import Letters
from gapsql.parameters import Parameter, count, or_infinite, whole
from gapsql.runtime.arrays import Array
from gapsql.searches.common import rounded

MIN_LETTERS, MIN_WORDS = 30, 6


def _run(job: Job) -> Iterator[Rows]:
    for documents, letters in encoding.encoded(job, encoding.reach_of(encoding.bounds(max_gap=job["max_gap"]))):
        shortest = job["min_copy_length"] or (MIN_WORDS if documents.alphabet == "words" else MIN_LETTERS)
        covered, characters = _covered(job, letters, shortest), documents.characters()
        columns = {DOCUMENT: np.arange(len(documents)), "characters": characters, "covered": covered}
        yield Rows(len(documents), columns | {"share": rounded(covered / np.maximum(characters, 1))}, documents)


def _covered(job: Job, letters: Letters, shortest: int) -> Array:
    unions = [(np.empty(0, np.int64), np.empty(0, np.int64))]
    for _, rows, _ in encoding.exact(
        letters, encoding.bounds(min_copy_length=shortest, max_gap=job["max_gap"]), job.threads
    ):
        starts = np.concatenate([rows["start"], rows["start"] + rows["period"]], dtype=np.int64)
        unions.append(intervals.merged(starts, starts + np.tile(rows["copy_length"], 2)))
    starts, stops = intervals.merged(*map(np.concatenate, zip(*unions, strict=True)))
    owners, start_pos, end_pos = letters.locate(starts, stops - starts)
    return np.bincount(owners, end_pos - start_pos + 1, len(letters.starts) - 1)


SEARCHES = (
    Search(
        "coverage",
        "The share of each document that nearby copies cover, highest first.",
        "The copies are those of gapped repeats and of runs. Looping output and boilerplate come out on top.",
        (
            Parameter(
                "min_copy_length", count, None, f"The shortest copy. Default: {MIN_LETTERS}, or {MIN_WORDS} words."
            ),
            Parameter("max_gap", or_infinite(whole(None)), 10_000, "How far apart the copies may lie."),
        ),
        (
            DOC_ID,
            NAME,
            Column("characters", BIGINT, "The document's characters."),
            Column("covered", BIGINT, "Those that lie in a copy."),
            Column("share", DOUBLE, "`covered / characters`."),
        ),
        _run,
        ranking=("-share", "doc_id"),
    ),
)
