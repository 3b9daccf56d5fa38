"""Write pairs of copies as PAF, the format of minimap2. The first copy is the query, and the other is the target.

PAF counts from 0. Its CIGAR runs along the target's forward strand, so for a pair on opposite strands it is the row's
CIGAR backwards. This module needs no DuckDB, which takes longer to start than a bacterium takes to search.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from gapsql.core.extra_columns import RECORD_LENGTH_COLUMNS
from gapsql.core.search import Search
from gapsql.documents.letters.buffers import pack, strings, unpack, wrap
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

from . import delimited
from .sequence_names import NameEncoder

NO_QUALITY = 255  # PAF's mapping quality where there is none
_TAG = np.frombuffer(b"cg:Z:", np.uint8)
_ZERO, _NINE, _EQUALS, _MINUS = b"09=-"
_PLACE_COLUMNS = ("name", "start_pos", "end_pos", "strand", "other_name", "other_start_pos", "other_end_pos")


def needed_columns(search: Search) -> list[str]:
    """Return the names of the columns that the lines are made from. A search without a CIGAR has exact copies."""
    names = [*_PLACE_COLUMNS, *(column.name for column in RECORD_LENGTH_COLUMNS)]
    return [*names, "cigar"] if any(column.name == "cigar" for column in search.columns) else names


def lines(tables: Iterable[pa.Table]) -> Iterator[memoryview]:
    """Yield the lines for some rows, many at a time."""
    encoded = NameEncoder("paf")
    for table in tables:
        for rows in table.to_batches(delimited.BATCH_ROWS):
            if len(rows):
                yield delimited.bare_lines(_fields(rows, encoded))


def _fields(rows: pa.RecordBatch, encoded: NameEncoder) -> list[pa.Array]:
    """Return PAF's twelve columns, and the tag with the CIGAR."""
    length, other_length = (rows[column.name] for column in RECORD_LENGTH_COLUMNS)
    starts = delimited.numbers(rows["start_pos"]) - 1
    if "cigar" in rows.schema.names:
        cigars = rows["cigar"]
    else:
        cigars = strings([f"{size}=" for size in (delimited.numbers(rows["end_pos"]) - starts).tolist()])
    signs, _ = unpack(rows["strand"])
    tags, matches, columns = _tags(cigars, signs == _MINUS)
    return [
        *(_names(rows["name"], encoded), length, wrap(starts), rows["end_pos"], rows["strand"]),
        *(encoded(rows["other_name"]), other_length),
        *(wrap(delimited.numbers(rows["other_start_pos"]) - 1), rows["other_end_pos"]),
        *(wrap(matches), wrap(columns), wrap(np.full(len(rows), NO_QUALITY)), tags),
    ]


def _names(column: pa.Array, encoded: NameEncoder) -> pa.Array:
    """Encode a column of names, which refers to a dictionary of all documents' names while the rows stream."""
    if not pa.types.is_dictionary(column.type):
        return encoded(column)
    used, references = np.unique(delimited.numbers(column.indices), return_inverse=True)
    names = strings([column.dictionary[number].as_py() for number in used.tolist()])
    return pa.DictionaryArray.from_arrays(wrap(references), encoded(names), safe=False)


def _tags(cigars: pa.Array, is_reverse: Array) -> tuple[pa.Array, Array, Array]:
    """Return each CIGAR as a tag, with its number of matches and of all columns.

    >>> tags, matches, columns = _tags(strings(["10=2I3=", "10=2I3="]), np.array([False, True]))
    >>> tags.to_pylist(), matches.tolist(), columns.tolist()
    (['cg:Z:10=2I3=', 'cg:Z:3=2I10='], [13, 13], [15, 15])
    """
    data, offsets = unpack(cigars)
    tag_offsets = offsets + len(_TAG) * np.arange(len(offsets))
    tags = np.empty(tag_offsets[-1], np.uint8)
    tags[tag_offsets[:-1, None] + np.arange(len(_TAG))] = _TAG
    matches, columns = np.zeros(len(cigars), np.int64), np.zeros(len(cigars), np.int64)
    _copy_cigars(data, offsets, is_reverse, tags, tag_offsets)
    _count_columns(data, offsets, matches, columns)
    return pack(tags, tag_offsets), matches, columns


@kernel
def _is_digit(byte: int) -> bool:
    return _ZERO <= byte <= _NINE


@entry
def _copy_cigars(data: Array, offsets: Array, is_reverse: Array, tags: Array, tag_offsets: Array) -> None:
    """Copy each CIGAR to the end of its tag. Where `is_reverse`, its runs are taken from the last to the first."""
    for row in range(len(is_reverse)):
        cigar = data[offsets[row] : offsets[row + 1]]
        copy = tags[tag_offsets[row + 1] - len(cigar) :]
        run_start = 0
        for run_stop in range(1, len(cigar) + 1):
            if not _is_digit(cigar[run_stop - 1]):
                target = len(cigar) - run_stop if is_reverse[row] else run_start
                for offset in range(run_stop - run_start):
                    copy[target + offset] = cigar[run_start + offset]
                run_start = run_stop


@entry
def _count_columns(data: Array, offsets: Array, matches: Array, columns: Array) -> None:
    """Add up each CIGAR's matches, and all its columns."""
    for row in range(len(matches)):
        number = 0
        for byte in data[offsets[row] : offsets[row + 1]]:
            if _is_digit(byte):
                number = 10 * number + byte - _ZERO
            else:
                matches[row] += number * (byte == _EQUALS)
                columns[row] += number
                number = 0
