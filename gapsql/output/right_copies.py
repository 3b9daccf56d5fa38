"""Cut a stream of rows with two copies into slices whose lines of GFF3 can be sorted one slice at a time.

A row gives three lines: the repeat (0), its left copy (1) and its right copy (2). The first two stand at the row's
start. The right copy starts later, perhaps among the rows of a later slice, and is then carried over to that slice.
So memory holds one slice, and the right copies that still lie ahead of it.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from gapsql.documents.letters.buffers import one_array, wrap
from gapsql.runtime.arrays import Array

SLICE_ROWS = 1 << 15  # with fewer, planning the query for each slice begins to count
REPEAT, LEFT_COPY, RIGHT_COPY = range(3)

# All that the line of a right copy needs.
_CARRIED_COLUMNS = ["name", "start_pos", "end_pos", "left_end_pos", "right_start_pos", "gapsql_sequence", "gapsql_id"]


def slices(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Yield slices of rows that come by document and start. Each slice's lines precede those of the next.

    The slices have four more columns. `gapsql_sequence` numbers the sequences, and `gapsql_id` the rows from 1.
    `gapsql_first_line` and `gapsql_last_line` say which of a row's lines belong to this slice.
    """
    carried = None
    for rows, next_sequence, next_start in _numbered(tables):
        is_due = _right_copy_precedes(rows, next_sequence, next_start)
        pieces = [_with_lines(rows, REPEAT, np.where(is_due, RIGHT_COPY, LEFT_COPY))]
        ahead = [rows.select(_CARRIED_COLUMNS).filter(~is_due)]
        if carried:
            is_due = _right_copy_precedes(carried, next_sequence, next_start)
            pieces.append(_with_lines(carried.filter(is_due), RIGHT_COPY, RIGHT_COPY))
            ahead.append(carried.filter(~is_due))
        carried = pa.concat_tables(ahead).combine_chunks()
        yield pa.concat_tables(pieces, promote_options="default")  # which fills the missing columns with NULL


def _numbered(tables: Iterable[pa.Table]) -> Iterator[tuple[pa.Table, int, int]]:
    """Yield slices of rows with their numbers, each with the sequence and the start at which the next slice begins.

    The rows of one start stay together, since they are numbered by period and may come in another order.
    """
    waiting = None  # the rows of the latest start, of which more may come
    sequence = 0  # of those rows
    next_id = 1
    for table in tables:
        for first in range(0, len(table), SLICE_ROWS):
            rows = table.slice(first, SLICE_ROWS)
            if waiting:
                rows = pa.concat_tables([waiting, rows])
            starts = np.asarray(rows["start_pos"])
            sequences = sequence + _sequence_numbers(one_array(rows["name"]), starts)
            sequence = int(sequences[-1])
            complete = int(np.count_nonzero((sequences < sequence) | (starts < starts[-1])))
            yield _with_numbers(rows[:complete], sequences[:complete], next_id), sequence, int(starts[-1])
            waiting = rows[complete:]
            next_id += complete
    if waiting:
        yield _with_numbers(waiting, np.full(len(waiting), sequence), next_id), sequence + 1, 0


def _sequence_numbers(names: pa.Array, starts: Array) -> Array:
    """Number the sequences of some rows from 0. A new one begins where the name changes, or the start falls."""
    import pyarrow.compute as pc  # which is slow to load, and every command imports this module

    has_new_name = np.asarray(pc.not_equal(names[1:], names[:-1]).fill_null(False))
    return np.cumsum(np.append(False, has_new_name | (np.diff(starts) < 0)))


def _with_numbers(rows: pa.Table, sequences: Array, first_id: int) -> pa.Table:
    """Sort rows as `tracks.row_order` does, and add the columns `gapsql_sequence` and `gapsql_id`."""
    rows = rows.append_column("gapsql_sequence", wrap(sequences))
    keys = [key for key in ("gapsql_sequence", "start_pos", "period", "end_pos") if key in rows.column_names]
    rows = rows.sort_by([(key, "ascending") for key in keys])
    return rows.append_column("gapsql_id", wrap(first_id + np.arange(len(rows))))


def _right_copy_precedes(rows: pa.Table, sequence: int, start: int) -> Array:
    """Tell for each row whether its right copy begins before a place. No row may be of a later sequence."""
    return np.asarray((np.asarray(rows["gapsql_sequence"]) < sequence) | (np.asarray(rows["right_start_pos"]) < start))


def _with_lines(rows: pa.Table, first: int, last: int | Array) -> pa.Table:
    """Add the columns that say which lines of each row are to be written."""
    rows = rows.append_column("gapsql_first_line", wrap(np.full(len(rows), first, np.int8)))
    return rows.append_column("gapsql_last_line", wrap(np.full(len(rows), last, np.int8)))
