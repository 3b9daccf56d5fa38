"""A check of the paper's bound: a word of n letters has O(alpha * n) maximal gapped repeats."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gapsql.core.columns import BIGINT, INTEGER, VARCHAR, Column
from gapsql.core.search import Job, Rows, Scope, Search, rows_of
from gapsql.parameters import Parameter
from gapsql.searches.common import rounded

from .counting import PER_ALPHA_N, REPEATS, alphabet_of_characters, count_repeats, count_up_to

ALPHAS = (2, 4, 8, 16, 32, 64)
MAX_WORD_LETTERS = 100_000_000


class _Sample(NamedTuple):
    """A word whose repeats are counted."""

    name: str
    alphabet: str
    text: str


def _run(job: Job) -> Iterator[Rows]:
    """Count the gapped repeats of a few sample words, and yield a row for each word and alpha."""
    length = job["letters"]
    samples = [
        _Sample("(0110)^k", "text", ("0110" * (length // 4 + 1))[:length]),
        _Sample("Fibonacci", "text", _fibonacci_word(length)),
    ]
    from_documents = _middle_of_longest_document(job, length)
    if from_documents is not None:
        samples.append(from_documents)
    records = []
    for name, alphabet, text in samples:
        for alpha in ALPHAS:
            repeats = int(count_repeats([text], alphabet, Fraction(alpha), min_gap=1, threads=job.threads)[0])
            share = rounded(repeats / (alpha * len(text))) if text else None
            records.append({"word": name, "n": len(text), "alpha": alpha, "repeats": repeats, "per_alpha_n": share})
    yield rows_of(records)


def _fibonacci_word(length: int) -> str:
    """Return the first letters of the infinite Fibonacci word, abaababaabaab..."""
    shorter, longer = "a", "ab"
    while len(longer) < length:
        shorter, longer = longer, longer + shorter
    return longer[:length]


def _middle_of_longest_document(job: Job, length: int) -> _Sample | None:
    """Return up to `length` characters from the middle of a job's longest document, or None if it has no documents."""
    sample = None
    longest = -1
    for documents in job.documents:
        lengths = documents.lengths()
        number = int(lengths.argmax())
        if lengths[number] > longest:
            longest = lengths[number]
            name = documents.names_at(np.array([number]))[0].as_py()
            text = documents.texts[number].as_py() or ""
            start = max(len(text) - length, 0) // 2
            sample = _Sample(name, alphabet_of_characters(documents.alphabet), text[start : start + length])
    return sample


SEARCH = Search(
    name="repeats_per_alpha",
    summary="The paper's bound: the number of gapped repeats, divided by alpha * n, stays level as alpha grows.",
    details="The repeats are counted in three words of n letters: `(0110)^k`, a Fibonacci word, and the middle of the "
    "longest document.",
    parameters=(
        Parameter(
            "letters",
            count_up_to(MAX_WORD_LETTERS, "each word has up to 64 repeats for each letter"),
            default=20_000,
            help=f"The length of each word, up to {MAX_WORD_LETTERS:,}.",
        ),
    ),
    columns=(
        Column("word", VARCHAR, "The word's name."),
        Column("n", BIGINT, "The number of letters in the word."),
        Column("alpha", INTEGER, "The bound on the period, as in `gapped_repeats`. It goes from 2 to 64."),
        REPEATS,
        PER_ALPHA_N,
    ),
    run=_run,
    scope=Scope.COLLECTION,
    ranking=("word", "alpha"),
)
