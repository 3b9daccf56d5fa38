"""What the searches for imperfect repeats share: their scores, their limit on work, and the way to their rows.

A pair of equal letters adds `MATCH` to a repeat's score, and a pair of unequal letters takes a penalty off.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from gapsql.core import encoding, repeat_columns
from gapsql.core.columns import BIGINT, DOUBLE, INTEGER, Column
from gapsql.core.search import Job, Rows
from gapsql.documents.letters.alphabets import Letters
from gapsql.engine.base.order import Block
from gapsql.engine.exact.bounds import UNBOUNDED
from gapsql.engine.scored.lanes import MATCH
from gapsql.errors import ArgumentError
from gapsql.limits import MAX_LETTERS
from gapsql.parameters import Parameter, at_least, count
from gapsql.runtime.arrays import Array

MAX_PAIRS = 3 * 10**12  # of letters that are compared in one document: about a minute on one core
MAX_SCORE = MATCH * MAX_LETTERS + 1  # no row reaches this score, and no row can bear it as a penalty

LazyColumns = dict[str, Callable[[], Any]]  # each function makes a column, and is called only if that is wanted

MIN_SCORE = Parameter(
    "min_score",
    count,
    default=30,
    help="The lowest score. A pair of equal letters scores 2.",
    bounds=(at_least("score"),),
    is_floor=True,
    for_protein=20,
)
MISMATCH_PENALTY = Parameter(
    "mismatch_penalty", count, default=4, help="What a pair of unequal letters takes off the score.", for_protein=1
)
MISMATCH_COLUMNS = (
    Column("mismatches", INTEGER, "The number of pairs of unequal letters."),
    Column("identity", DOUBLE, "`1 - mismatches / copy_length`."),
    Column("score", BIGINT, "2 for each match, less the penalty for each mismatch."),
)


def scored_rows(
    job: Job,
    find_blocks: Callable[[Job, Letters], encoding.Blocks],
    own_columns: Callable[[Job, Letters, Block, str], LazyColumns],
) -> Iterator[Rows]:
    """Yield the rows of a search for imperfect repeats.

    `find_blocks` runs the engine on one batch of documents. `own_columns` adds to the columns that every repeat has;
    its last argument is the batch's alphabet.
    """
    max_text = job["max_text"]
    reach = tightest_bound(job, "max_gap", "max_period")
    for documents, letters, block in encoding.each_block(job, reach, partial(find_blocks, job)):
        for part, text_bytes in repeat_columns.parts(block.rows["copy_length"], max_text):
            rows = block.rows[part]
            repeats = repeat_columns.Repeats(letters, rows, max_text)
            columns = repeats.columns()
            columns |= own_columns(job, letters, block._replace(rows=rows), documents.alphabet)
            yield Rows(len(rows), columns, documents, text_bytes, repeats.counts)


def min_score_of(job: Job) -> int:
    """Return a job's `min_score`, cut down to a number that means the same and cannot overflow in the engine."""
    return int(min(job["min_score"], MAX_SCORE))


def penalty_of(job: Job) -> int:
    """Return a job's `mismatch_penalty`, cut down to a number that means the same and cannot overflow in the engine."""
    return int(min(job["mismatch_penalty"], MAX_SCORE))


def tightest_bound(job: Job, *parameters: str) -> int:
    """Return the least value that a job has for the named upper bounds, or `UNBOUNDED` if it has none."""
    values = [job.query.arguments.get(name) for name in parameters]
    return min([UNBOUNDED, *(value for value in values if value is not None)])


def checked_window(job: Job, letters: Letters, widest: int, parameter: str, skipped: int = 0) -> int:
    """Return the window: the longest period or widest gap that needs searching in a batch, which is `widest` at most.

    The work is the document's length times the window, less the `skipped` shortest distances, which cost nothing.
    If that passes `MAX_PAIRS`, an error tells the user how far to lower `parameter`.
    """
    longest_document = int(np.diff(letters.offsets).max())
    window = min(longest_document, widest)
    if longest_document * (window - skipped) > MAX_PAIRS:
        raise ArgumentError(
            f"{job.search.name} compares each letter with all that lie within ${parameter}, and its limit is "
            f"{MAX_PAIRS:,} pairs in one document. For {longest_document:,} letters, lower ${parameter} to "
            f"{MAX_PAIRS // longest_document + skipped:,} or less. The exact searches find copies at any distance."
        )
    return window


def within_bounds(job: Job, rows: Array) -> Array:
    """Return those of the engine's rows whose copy length, period and gap meet a job's bounds."""
    periods = rows["period"]
    gaps = periods - rows["copy_length"]
    is_kept = rows["copy_length"] >= job["min_copy_length"]
    is_kept &= periods >= job["min_period"]
    is_kept &= periods <= tightest_bound(job, "max_period")
    is_kept &= gaps <= tightest_bound(job, "max_gap")
    if job["min_gap"] is not None:
        is_kept &= gaps >= job["min_gap"]
    return np.compress(is_kept, rows)


def mismatch_columns(job: Job, letters: Letters, block: Block, alphabet: str) -> LazyColumns:
    """Return the `MISMATCH_COLUMNS` of a block of repeats. The parameters are those that `scored_rows` passes."""
    mismatches = block.rows["mismatches"]
    copy_lengths = block.rows["copy_length"]
    mismatch_cost = np.int64(MATCH + penalty_of(job))  # compared with a match in its place
    return {
        "mismatches": lambda: mismatches,
        "identity": lambda: 1 - mismatches / copy_lengths,
        "score": lambda: MATCH * copy_lengths.astype(np.int64) - mismatch_cost * mismatches,
    }
