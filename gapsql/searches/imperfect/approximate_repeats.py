"""Approximate repeats: gapped repeats whose copies may have mismatches."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gapsql.core import encoding
from gapsql.core.search import Function, Job, Rows, Search
from gapsql.documents.letters.alphabets import Letters
from gapsql.engine.scored import search
from gapsql.parameters import ALPHABET
from gapsql.searches.common import (
    DIRECT_COLUMNS,
    DIRECT_MAX_GAP,
    DIRECT_MIN_GAP,
    DIRECT_TRACK,
    MAX_PERIOD,
    MAX_TEXT,
    MIN_COPY_LENGTH,
    MIN_PERIOD,
    OVERLAPPING,
)

from . import scoring


def _run(job: Job) -> Iterator[Rows]:
    return scoring.scored_rows(job, _find_blocks, scoring.mismatch_columns)


def _find_blocks(job: Job, letters: Letters) -> encoding.Blocks:
    """Run the engine on one batch of documents, for each period within the job's bounds."""
    max_period = scoring.tightest_bound(job, "max_period")
    last_period = scoring.checked_window(job, letters, max_period, "max_period", skipped=job["min_period"] - 1)
    first_period = min(job["min_period"], last_period + 1)
    min_score_by_period = np.full(last_period + 1, scoring.min_score_of(job))
    penalty = scoring.penalty_of(job)
    sieve = partial(scoring.within_bounds, job)
    return search.direct(letters.flat(), letters.starts, min_score_by_period, first_period, penalty, sieve, job.threads)


SEARCH = Search(
    name="approximate_repeats",
    summary="Gapped repeats with mismatches.",
    details="For each period, every letter is compared with the letter one period later, and a stretch of such pairs "
    "gets a score. Every maximal stretch that reaches `min_score` is listed. A stretch is maximal if it scores more "
    "than each of its parts, and lies in no longer stretch that does so too (Ruzzo and Tompa, 1999).",
    parameters=(
        scoring.MIN_SCORE,
        scoring.MISMATCH_PENALTY,
        MIN_COPY_LENGTH,
        DIRECT_MIN_GAP,
        DIRECT_MAX_GAP,
        MIN_PERIOD,
        MAX_PERIOD.but(default=1000),
        OVERLAPPING,
        ALPHABET,
        MAX_TEXT,
    ),
    columns=(*DIRECT_COLUMNS, *scoring.MISMATCH_COLUMNS),
    run=_run,
    function=Function.TEXT,
    track=DIRECT_TRACK,
    is_storable=True,
)
