"""The paper's split of gapped repeats by the class of their copy.

A string is periodic if it is at least twice as long as its smallest period, as ababa is. A copy that is not periodic is
semiperiodic if a periodic prefix or suffix makes up at least half of it, as in ababcd. Any other copy is ordinary.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import chain

import numpy as np

from gapsql.core import encoding, intervals, repeat_columns
from gapsql.core.columns import BIGINT, VARCHAR, Column
from gapsql.core.search import Job, Rows, Scope, Search, rows_of
from gapsql.documents.batch import Documents
from gapsql.documents.letters import strings
from gapsql.documents.letters.alphabets import Letters
from gapsql.engine.exact.search import Keep
from gapsql.limits import MAX_LETTERS
from gapsql.runtime.arrays import Array
from gapsql.searches.exact.alpha import ALPHA

from .counting import REPEATS, alphabet_of_characters

SPELLED_LENGTH = 64  # a longer copy is classed without reading it, since a periodic text has many that overlap

ORDINARY, SEMIPERIODIC, PERIODIC = range(3)  # the numbers of the classes in `strings.CLASSES`


def _run(job: Job) -> Iterator[Rows]:
    """Count the repeats of each class block by block, since a chromosome has too many to hold."""
    bounds = encoding.bounds(job["alpha"], min_gap=1)
    counts = np.zeros(len(strings.CLASSES), np.int64)
    longest = np.zeros(len(strings.CLASSES), np.int64)
    job = replace(job, documents=map(_in_characters, job.documents))  # `map` keeps no batch alive
    for _, letters in encoding.encoded(job, encoding.reach_of(bounds)):
        long_runs = cache(partial(_long_runs, letters, job.threads))
        for block in encoding.exact(letters, bounds, job.threads):
            lengths = block.rows["copy_length"].astype(np.int64)
            classes = _classes(letters, block.rows, lengths, long_runs)
            counts += np.bincount(classes, minlength=len(counts))
            np.maximum.at(longest, classes, lengths)
    totals = zip(strings.CLASSES, counts.tolist(), longest.tolist(), strict=True)
    yield rows_of([{"class": name, "repeats": count, "longest_copy": size} for name, count, size in totals if count])


def _in_characters(documents: Documents) -> Documents:
    """Return a batch whose letters are characters, even if they were words."""
    alphabet = alphabet_of_characters(documents.alphabet)
    return documents if alphabet == documents.alphabet else replace(documents, alphabet=alphabet)


def _classes(letters: Letters, rows: Array, lengths: Array, long_runs: Callable[[], Array]) -> Array:
    """Return the class of each row's copy. `long_runs` is called only if a copy is too long to be spelled."""
    is_long = lengths > SPELLED_LENGTH
    classes = np.zeros(len(rows), np.int64)
    if not is_long.all():
        short_rows = rows[~is_long] if is_long.any() else rows  # the usual case needs no copy of the rows
        classes[~is_long] = _classes_by_spelling(letters, short_rows)
    if is_long.any():
        classes[is_long] = _classes_by_runs(long_runs(), rows["start"][is_long], lengths[is_long])
    return classes


def _classes_by_spelling(letters: Letters, rows: Array) -> Array:
    """Return the class of each row's copy, from its text. Equal texts are classed only once."""
    classes = []
    for texts in repeat_columns.copy_texts(letters, rows, MAX_LETTERS).chunks:
        encoded = texts.dictionary_encode()
        classes.append(strings.class_numbers(encoded.dictionary)[np.asarray(encoded.indices)])
    return np.concatenate(classes)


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
    two_periods = 2 * runs["period"].astype(np.int64)
    stops = starts + lengths
    prefixes = intervals.RangeIndex(run_starts, run_stops - two_periods + 1).overlaps(starts, starts + 1)
    suffixes = intervals.RangeIndex(run_starts + two_periods, run_stops + 1).overlaps(stops, stops + 1)
    classes = np.full(len(starts), ORDINARY, np.int64)
    for copy, run, _ in chain(prefixes, suffixes):
        shared = np.minimum(stops[copy], run_stops[run]) - np.maximum(starts[copy], run_starts[run])
        is_periodic_half = (shared >= two_periods[run]) & (2 * shared >= lengths[copy])
        class_if_half = np.where(shared == lengths[copy], PERIODIC, SEMIPERIODIC)
        np.maximum.at(classes, copy, np.where(is_periodic_half, class_if_half, ORDINARY))
    return classes


SEARCH = Search(
    name="copy_classes",
    summary="The paper's split of gapped repeats into periodic, semiperiodic and ordinary.",
    details="A copy is periodic if it is at least twice as long as its smallest period. Otherwise it is semiperiodic "
    "if a periodic prefix or suffix makes up at least half of it, and else ordinary. The class depends on the copy's "
    "characters, so a document with the alphabet `words` is searched as `text`.",
    parameters=(ALPHA.but(help="The period is at most alpha times the copy's length.", adapt=None, bounds=()),),
    columns=(
        Column("class", VARCHAR, "The class of the copies, as the function `copy_class` gives it."),
        REPEATS,
        Column("longest_copy", BIGINT, "The number of letters in the longest copy."),
    ),
    run=_run,
    scope=Scope.COLLECTION,
    ranking=("class",),
)
