"""Approximate inverted repeats: a copy of DNA and its reverse complement, with mismatches.

The base pairs that the two copies form are called the stem.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gapsql.core import encoding
from gapsql.core.search import Function, Job, Rows, Search
from gapsql.documents.letters.alphabets import Letters
from gapsql.engine.scored import search
from gapsql.engine.scored.antidiagonals import Antidiagonals
from gapsql.engine.scored.stretches import eights
from gapsql.errors import GapsqlError
from gapsql.searches.common import (
    INVERTED_TRACK,
    MAX_GAP,
    MAX_PERIOD,
    MAX_TEXT,
    MIN_COPY_LENGTH,
    MIN_GAP,
    MIN_PERIOD,
    MIRRORED_COLUMNS,
)

from . import scoring

# The limit on the base pairs that are followed along stems. Without it, some texts would take quadratic time.
STEM_PAIRS = 10**10
STEM_PAIRS_PER_LETTER = 1000


def _run(job: Job) -> Iterator[Rows]:
    return scoring.scored_rows(job, find_blocks, scoring.mismatch_columns)


def find_blocks(job: Job, letters: Letters) -> encoding.Blocks:
    """Yield the engine's rows for the approximate inverted repeats in one batch of documents."""
    widest = scoring.tightest_bound(job, "max_gap", "max_period")
    max_gap = scoring.checked_window(job, letters, widest, "max_gap")
    word = letters.word("complement", digested=False)
    penalty = scoring.penalty_of(job)
    task = Antidiagonals(
        letters=word.letters,
        partners=word.partners,
        starts=letters.starts,
        penalty=penalty,
        eights=eights(penalty),
        min_score=scoring.min_score_of(job),
        max_gap=max_gap,
        halt=np.zeros(1, np.uint8),
    )
    sieve = partial(scoring.within_bounds, job)
    max_pairs = STEM_PAIRS + STEM_PAIRS_PER_LETTER * word.size
    try:
        yield from search.inverted(task, sieve, job.threads, encoding.enough(job), max_pairs)
    except search.TooManyStems:
        raise GapsqlError(
            "So many long stems with mismatches overlap here that following them passes the limit of "
            f"{max_pairs:,} base pairs ({STEM_PAIRS:,}, and {STEM_PAIRS_PER_LETTER:,} for each letter). "
            "Search shorter pieces, or use inverted_repeats, which is exact and has no such limit."
        ) from None


SEARCH = Search(
    name="approximate_inverted_repeats",
    summary="In DNA, inverted repeats with mismatches.",
    details="Around each centre, every base is paired with the base that lies as far away on the other side. A stem "
    "is a stretch of such pairs. Every stem that reaches `min_score` and is maximal, as in `approximate_repeats`, is "
    f"listed. The work is limited to following {STEM_PAIRS:,} pairs along stems, plus {STEM_PAIRS_PER_LETTER:,} for "
    "each letter. A text that needs more, such as a million letters of the Fibonacci word, is refused.",
    parameters=(
        scoring.MIN_SCORE,
        scoring.MISMATCH_PENALTY,
        MIN_COPY_LENGTH,
        MIN_GAP,
        MAX_GAP.but(default=100),
        MIN_PERIOD,
        MAX_PERIOD,
        MAX_TEXT,
    ),
    columns=(*MIRRORED_COLUMNS, *scoring.MISMATCH_COLUMNS),
    run=_run,
    function=Function.TEXT,
    track=INVERTED_TRACK,
    is_storable=True,
    needs_dna=True,
    mirror="complement",
)
