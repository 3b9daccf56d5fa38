"""A check of the paper's conjecture that a word of n letters has fewer than alpha * n maximal repeats."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

import pyarrow as pa

from gapsql.core.columns import BOOLEAN, VARCHAR, Column
from gapsql.core.search import Job, Rows, Scope, Search, rows_of
from gapsql.parameters import Parameter
from gapsql.searches.common import rounded

from .counting import PER_ALPHA_N, REPEATS, count_repeats, count_up_to

ALPHAS = ("0.5", "1", "1.5", "2", "3", "5")
WORDS_AT_ONCE = 1 << 16
MAX_WORD_LETTERS = 30  # so many take about two hours

# A word's repeats per alpha * n, negated; the word; and its repeats. The least such tuple is the worst word.
_Ranked = tuple[float, str, int]


def _run(job: Job) -> Iterator[Rows]:
    """Try all binary words up to the job's length, and yield for each alpha the word that ranks first."""
    worst: dict[str, _Ranked] = {}  # by alpha
    for words in _binary_words(job["letters"]):
        for alpha in ALPHAS:
            ranked = _rank(words, alpha, job.threads)
            if alpha in worst:
                ranked.append(worst[alpha])
            if ranked:
                worst[alpha] = min(ranked)
    yield rows_of([_record(alpha, ranked_word) for alpha, ranked_word in worst.items()])


def _binary_words(max_length: int) -> Iterator[list[str]]:
    """Yield in batches all binary words that begin with 1. The others only swap the letters, which changes no count."""
    stop = 1 << max_length
    for first in range(1, stop, WORDS_AT_ONCE):
        yield [f"{number:b}" for number in range(first, min(first + WORDS_AT_ONCE, stop))]


def _rank(words: list[str], alpha: str, threads: int) -> list[_Ranked]:
    """Count the repeats of each word, overlapping copies included. A word without any is left out."""
    counts = count_repeats(words, "text", Fraction(alpha), min_gap=None, threads=threads).tolist()
    factor = float(alpha)
    return [
        (-repeats / (factor * len(word)), word, repeats) for word, repeats in zip(words, counts, strict=True) if repeats
    ]


def _record(alpha: str, worst: _Ranked) -> dict[str, Any]:
    """Return the row for one alpha and its worst word."""
    negated_share, word, repeats = worst
    share = -negated_share
    return {
        "alpha": Decimal(alpha),
        "worst_word": word,
        "repeats": repeats,
        "per_alpha_n": rounded(share),
        "holds": share < 1,
    }


SEARCH = Search(
    name="conjecture",
    summary="The paper's conjecture that a word of n letters has fewer than alpha * n repeats.",
    details="Repeats whose copies overlap count too. This search tries every binary word up to a given length, and "
    "needs no files.",
    parameters=(
        Parameter(
            "letters",
            count_up_to(MAX_WORD_LETTERS, "each further letter doubles the time"),
            default=14,
            help=f"The length of the longest words, up to {MAX_WORD_LETTERS}.",
        ),
    ),
    columns=(
        Column(
            "alpha", pa.decimal128(11, 1), "The bound on the period, as in `gapped_repeats`. It goes from 0.5 to 5."
        ),
        Column("worst_word", VARCHAR, "The word with the most repeats for its length."),
        REPEATS,
        PER_ALPHA_N,
        Column("holds", BOOLEAN, "Whether `per_alpha_n` is below 1, as conjectured."),
    ),
    run=_run,
    scope=Scope.NOTHING,
    ranking=("alpha",),
)
