"""Checks of the claims in Crochemore, Kolpakov and Kucherov's paper."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cache, partial
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from gapsql.core import encoding, intervals, repeat_columns
from gapsql.core.columns import BIGINT, BOOLEAN, DOUBLE, INTEGER, VARCHAR, Column
from gapsql.core.search import Job, Rows, Scope, Search, rows_of
from gapsql.documents.batch import Documents
from gapsql.documents.letters import strings
from gapsql.documents.letters.alphabets import Letters, encode
from gapsql.engine.exact.search import Keep
from gapsql.limits import MAX_LETTERS
from gapsql.parameters import Parameter, Parse, count, refuse
from gapsql.runtime.arrays import Array
from gapsql.searches.common import rounded
from gapsql.searches.exact.finding import ALPHA

GROWING_ALPHAS = (2, 4, 8, 16, 32, 64)
CONJECTURE_ALPHAS = ("0.5", "1", "1.5", "2", "3", "5")
WORDS_AT_ONCE = 1 << 16
SPELLED_LENGTH = 64  # a longer copy is classed without reading it, since a periodic text has many that overlap
MAX_CONJECTURE_LETTERS = 30  # which take about two hours
MAX_WORD_LETTERS = 100_000_000


def _in_characters(documents: Documents) -> Documents:
    return replace(documents, alphabet="text") if documents.alphabet == "words" else documents


def _counts(job: Job, words: list[str], alphabet: str, alpha: Fraction, min_gap: int | None) -> Array:
    """Each word's number of maximal gapped repeats."""
    letters, counts = encode(pa.array(words, pa.large_string()), alphabet), np.zeros(len(words), np.int64)
    for _, rows, _ in encoding.exact(letters, encoding.bounds(alpha, min_gap=min_gap), job.threads):
        counts += np.bincount(letters.documents_at(rows["start"]), minlength=len(words))
    return counts


def _repeats_per_alpha(job: Job) -> Iterator[Rows]:
    size, shorter, fibonacci = job["letters"], "a", "ab"
    while len(fibonacci) < size:
        shorter, fibonacci = fibonacci, fibonacci + shorter
    words = [("(0110)^k", "text", ("0110" * (size // 4 + 1))[:size]), ("Fibonacci", "text", fibonacci[:size])]
    records = []
    for name, alphabet, word in [*words, *_middle_of_longest(job, size)]:
        for alpha in GROWING_ALPHAS:
            repeats = int(_counts(job, [word], alphabet, Fraction(alpha), 1)[0])
            share = rounded(repeats / (alpha * len(word))) if word else None
            records.append({"word": name, "n": len(word), "alpha": alpha, "repeats": repeats, "per_alpha_n": share})
    yield rows_of(records)


def _middle_of_longest(job: Job, size: int) -> list[tuple[str, str, str]]:
    found, longest = [], -1
    for documents in job.documents:
        if (lengths := documents.lengths()).max() > longest:
            longest, place = lengths.max(), np.array([lengths.argmax()])
            name, text = documents.names_at(place)[0].as_py(), documents.texts[place[0]].as_py() or ""
            found = [(name, _in_characters(documents).alphabet, text[max(len(text) - size, 0) // 2 :][:size])]
    return found


def _copy_classes(job: Job) -> Iterator[Rows]:
    """Counted block by block, since a chromosome has too many repeats to hold."""
    bounds = encoding.bounds(job["alpha"], min_gap=1)
    repeats, longest = np.zeros((2, len(strings.CLASSES)), np.int64)
    job = replace(job, documents=map(_in_characters, job.documents))
    for _, letters in encoding.encoded(job, encoding.reach_of(bounds)):
        long_runs = cache(partial(_long_runs, letters, job.threads))
        for _, rows, _ in encoding.exact(letters, bounds, job.threads):
            lengths = rows["copy_length"].astype(np.int64)
            is_long = lengths > SPELLED_LENGTH
            classes = np.zeros(len(rows), np.int64)
            if not is_long.all():
                classes[~is_long] = _classes_by_spelling(letters, rows[~is_long] if is_long.any() else rows)
            if is_long.any():
                classes[is_long] = _classes_by_runs(long_runs(), rows["start"][is_long], lengths[is_long])
            repeats += np.bincount(classes, minlength=len(repeats))
            np.maximum.at(longest, classes, lengths)
    found = zip(strings.CLASSES, repeats.tolist(), longest.tolist(), strict=True)
    yield rows_of([{"class": name, "repeats": n, "longest_copy": size} for name, n, size in found if n])


def _classes_by_spelling(letters: Letters, rows: Array) -> Array:
    """Return the class of each row's copy, from its text."""
    copies = [part.dictionary_encode() for part in repeat_columns.copy_texts(letters, rows, MAX_LETTERS).chunks]
    return np.concatenate([strings.class_numbers(part.dictionary)[np.asarray(part.indices)] for part in copies])


def _long_runs(letters: Letters, threads: int) -> Array:
    """Find the runs that can hold half of a copy that is too long to be spelled."""
    bounds = encoding.run_bounds(min_length=SPELLED_LENGTH // 2)
    return encoding.all_rows(encoding.exact(letters, bounds, threads, Keep.RUNS))


def _classes_by_runs(runs: Array, starts: Array, lengths: Array) -> Array:
    """Return the class of each copy, from the runs at its two ends.

    A periodic prefix is the part of a run that begins at the copy's start, if two periods fit into it. Only O(log n)
    runs have two periods from one place on, so a copy costs that and not its length. The same holds for a suffix.
    """
    run_starts = runs["start"].astype(np.int64)
    run_stops = run_starts + runs["period"] + runs["copy_length"]
    squares = 2 * runs["period"].astype(np.int64)
    stops = starts + lengths
    prefixes = intervals.RangeIndex(run_starts, run_stops - squares + 1).overlaps(starts, starts + 1)
    suffixes = intervals.RangeIndex(run_starts + squares, run_stops + 1).overlaps(stops, stops + 1)
    classes = np.zeros(len(starts), np.int64)
    for copy, run, _ in chain(prefixes, suffixes):
        inside = np.minimum(stops[copy], run_stops[run]) - np.maximum(starts[copy], run_starts[run])
        is_periodic_half = (inside >= squares[run]) & (2 * inside >= lengths[copy])
        np.maximum.at(classes, copy, is_periodic_half * (1 + (inside == lengths[copy])))
    return classes


def _letters_up_to(most: int, why: str) -> Parse:
    def parse(name: str, value: Any) -> int:
        if (letters := count(name, value)) > most:
            refuse(name, value, f"at most {most:,}, since {why}")
        return letters

    return parse


def _conjecture(job: Job) -> Iterator[Rows]:
    """Swapping the two letters changes nothing, so the words begin with 1."""
    worst: dict[str, tuple[float, str, int]] = {}  # for each alpha, the share negated, the word and its repeats
    for first in range(1, stop := 1 << job["letters"], WORDS_AT_ONCE):
        words = [f"{number:b}" for number in range(first, min(first + WORDS_AT_ONCE, stop))]
        for alpha in CONJECTURE_ALPHAS:
            counts = zip(words, _counts(job, words, "text", Fraction(alpha), None).tolist(), strict=True)
            if found := [(-repeats / (float(alpha) * len(word)), word, repeats) for word, repeats in counts if repeats]:
                worst[alpha] = min(min(found), worst.get(alpha, found[0]))
    records: list[dict[str, Any]] = [
        {
            "alpha": Decimal(alpha),
            "worst_word": word,
            "repeats": repeats,
            "per_alpha_n": rounded(-share),
            "holds": -share < 1,
        }
        for alpha, (share, word, repeats) in worst.items()
    ]
    yield rows_of(records)


_REPEATS = Column("repeats", BIGINT, "The number of maximal gapped repeats.")
_PER_ALPHA_N = Column("per_alpha_n", DOUBLE, "That number over alpha times the word's letters.")

SEARCHES = (
    Search(
        "repeats_per_alpha",
        "The paper's bound: the gapped repeats per alpha * n stay level as alpha grows.",
        "The words are `(0110)^k`, a Fibonacci word, and the middle of the longest document.",
        (
            Parameter(
                "letters",
                _letters_up_to(MAX_WORD_LETTERS, "each word has up to 64 repeats for each letter"),
                20_000,
                f"The length of each word, up to {MAX_WORD_LETTERS:,}.",
            ),
        ),
        (
            Column("word", VARCHAR, "The word's name."),
            Column("n", BIGINT, "Its letters."),
            Column("alpha", INTEGER, "From 2 to 64."),
            _REPEATS,
            _PER_ALPHA_N,
        ),
        _repeats_per_alpha,
        Scope.COLLECTION,
        ranking=("word", "alpha"),
    ),
    Search(
        "copy_classes",
        "The paper's split of gapped repeats into periodic, semiperiodic and ordinary.",
        "The class is that of the copy's characters, so documents in words are searched as text.",
        (ALPHA.but(help="The period is at most alpha times the copy's length.", adapt=None, bounds=()),),
        (
            Column("class", VARCHAR, "As the function `copy_class` gives it."),
            _REPEATS,
            Column("longest_copy", BIGINT, "The letters of the longest copy."),
        ),
        _copy_classes,
        Scope.COLLECTION,
        ranking=("class",),
    ),
    Search(
        "conjecture",
        "The paper's conjecture that a word has fewer than alpha * n repeats, overlapping copies included.",
        "This tries every binary word up to a length, and needs no files.",
        (
            Parameter(
                "letters",
                _letters_up_to(MAX_CONJECTURE_LETTERS, "each further letter doubles the time"),
                14,
                f"The length of the longest words, up to {MAX_CONJECTURE_LETTERS}.",
            ),
        ),
        (
            Column("alpha", pa.decimal128(11, 1), "From 0.5 to 5."),
            Column("worst_word", VARCHAR, "The word with the most repeats for its length."),
            _REPEATS,
            _PER_ALPHA_N,
            Column("holds", BOOLEAN, "Whether that is below 1."),
        ),
        _conjecture,
        Scope.NOTHING,
        ranking=("alpha",),
    ),
)
