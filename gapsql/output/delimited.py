"""Write Arrow columns as CSV or TSV.

This module needs no DuckDB, which takes longer to start than many searches take.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.documents.letters.buffers import bits, is_text, pack, strings, unpack, validity
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate

from .targets import Target

DELIMITERS = {"csv": ",", "tsv": "\t"}
# The lines of so many rows stay in the cache while one column after another is written into them.
BATCH_ROWS = 1 << 13

_EMPTY = np.empty(0, np.int64)
_NULL = -1
_DIGIT_ZERO = ord("0")
_MINUS, _PLUS, _EQUALS, _AT = b"-+=@"
_QUOTE, _APOSTROPHE = b"\"'"
_SPACE, _TAB, _NEWLINE, _FORM_FEED, _RETURN = b" \t\n\f\r"


class _Cells(NamedTuple):
    """One column, ready to be written: either integers, or references to texts.

    If `offsets` is empty, row i holds the integer `values[i]`. Otherwise it holds text number k = `values[i]`, which
    is `data[offsets[k]:offsets[k + 1]]`, or nothing if k is `_NULL`.
    """

    values: Array
    data: Array
    offsets: Array


def can_write(schema: pa.Schema) -> bool:
    """Return whether `lines` can write every column of a schema."""
    plain_types = (pa.int32(), pa.int64(), pa.float64(), pa.bool_())
    return all(dtype in plain_types or is_text(dtype) or pa.types.is_dictionary(dtype) for dtype in schema.types)


def lines(
    target: Target, names: Sequence[str], batches: Iterable[pa.RecordBatch], numeric: Sequence[bool] = ()
) -> Iterator[bytes | memoryview]:
    """Yield the heading and then the rows, many lines at a time.

    `numeric` marks the columns that hold numbers as text. Those are never quoted, so -1 is not taken for a formula.
    """
    delimiter = DELIMITERS[target.format]
    numeric = numeric or [False] * len(names)
    # The heading waits for the first rows, so that a query that fails at once prints nothing.
    heading = (delimiter.join(_quoted(strings(list(names)), target).to_pylist()) + "\n").encode()
    for batch in batches:
        for first in range(0, len(batch), BATCH_ROWS):
            yield heading
            heading = b""
            columns = zip(batch[first : first + BATCH_ROWS].columns, numeric, strict=True)
            cells = [_cells(column, None if is_number else target) for column, is_number in columns]
            yield _joined(cells, delimiter).data
    yield heading


def bare_lines(columns: Sequence[pa.Array]) -> memoryview:
    """Return some rows as lines with tabs, and nothing quoted. No text may hold a tab or a line's end."""
    return _joined([_cells(column, None) for column in columns], "\t").data


def numbers(column: pa.Array) -> Array:
    """Return a column of numbers as a NumPy array, without copying. The values at NULLs are arbitrary."""
    kind = "f" if pa.types.is_floating(column.type) else "i"
    dtype = np.dtype(f"{kind}{column.type.byte_width}")
    return np.frombuffer(column.buffers()[1], dtype, len(column), column.offset * dtype.itemsize)


def _cells(column: pa.Array, quote_for: Target | None) -> _Cells:
    """Prepare a column for writing. Its texts are quoted as the target needs, or not at all if there is no target."""
    if pa.types.is_dictionary(column.type):
        return _dictionary_cells(column, quote_for)
    if pa.types.is_integer(column.type) and not column.null_count:
        return _Cells(numbers(column).astype(np.int64), _EMPTY.view(np.uint8), _EMPTY)
    if is_text(column.type):
        texts = _quoted(column, quote_for) if quote_for else column
        references = np.arange(len(column))
    elif column.type == pa.bool_():
        texts = strings(["false", "true"])
        references = bits(column, 1).astype(np.int64)
    else:
        # Python spells a double as DuckDB does, and most columns have few distinct ones.
        # The numbers are compared by their bits, which keeps 0.0 and -0.0 apart.
        values = numbers(column)
        distinct, references = np.unique(values.view(f"i{column.type.byte_width}"), return_inverse=True)
        texts = strings(list(map(repr, distinct.view(values.dtype).tolist())))
    return _Cells(np.where(validity(column), references, _NULL), *unpack(texts))


def _dictionary_cells(column: pa.Array, quote_for: Target | None) -> _Cells:
    """Prepare a dictionary-encoded column, such as the documents' names, for writing."""
    if column.null_count == len(column):  # then its dictionary may be empty
        return _cells(pa.nulls(len(column), pa.string()), quote_for)
    is_valid = validity(column)
    indices = np.where(is_valid, numbers(column.indices), 0)
    # A batch of rows is about a few documents of many, so only that part of the dictionary is prepared.
    first, last = int(indices.min()), int(indices.max())
    entries = _cells(column.dictionary[first : last + 1], quote_for)
    return entries._replace(values=np.where(is_valid, entries.values[indices - first], _NULL))


def _quoted(column: pa.Array, target: Target) -> pa.Array:
    """Return a column of texts as cells. An empty text is quoted, which tells it from NULL."""
    data, offsets = unpack(column)
    guards_formulas = target.format == "csv" and not target.raw
    cells = allocate(2 * len(data) + 3 * len(column), np.uint8)  # each byte may be doubled, and three may be added
    cell_offsets = np.zeros(len(offsets), np.int64)
    _quote(data, offsets, ord(DELIMITERS[target.format]), guards_formulas, cells, cell_offsets)
    return pack(cells, cell_offsets)


def _joined(columns: list[_Cells], delimiter: str) -> Array:
    """Return the bytes of all lines. One pass measures the lines, and a second fills them a column at a time."""
    line_starts = np.zeros(len(columns[0].values) + 1, np.int64)
    for cells in columns:
        _measure(cells, line_starts[1:])
    np.cumsum(line_starts, out=line_starts)
    data = allocate(int(line_starts[-1]), np.uint8)
    for cells in columns:
        ending = "\n" if cells is columns[-1] else delimiter
        _write(cells, ord(ending), line_starts, data)
    return data


@kernel
def _is_blank(byte: int) -> bool:
    return byte == _SPACE or byte == _TAB or byte == _NEWLINE or byte == _FORM_FEED or byte == _RETURN


@kernel
def _is_formula(text: Array) -> bool:
    """Return whether a spreadsheet would run a text. A sign alone, such as a strand, is no formula."""
    if len(text) and (text[0] == _TAB or text[0] == _RETURN):
        return True
    for position in range(len(text)):
        byte = text[position]
        if not _is_blank(byte):
            is_sign = byte == _PLUS or byte == _MINUS
            return bool(byte == _EQUALS or byte == _AT or (is_sign and position + 1 < len(text)))
    return False


@kernel
def _needs_quotes(text: Array, delimiter: int) -> bool:
    """Return whether a text is empty, or has a character that a cell can hold only between quotes."""
    is_needed = len(text) == 0
    for position in range(len(text)):
        byte = text[position]
        is_needed |= (byte == delimiter) | (byte == _QUOTE) | (byte == _NEWLINE) | (byte == _RETURN)
    return is_needed


@entry
def _quote(
    data: Array, offsets: Array, delimiter: int, guards_formulas: bool, cells: Array, cell_offsets: Array
) -> None:
    """Write the texts into `cells`, end to end, and where each one ends into `cell_offsets`."""
    size = 0
    for row in range(len(offsets) - 1):
        text = data[offsets[row] : offsets[row + 1]]
        is_quoted = _needs_quotes(text, delimiter)
        if is_quoted:
            cells[size] = _QUOTE
            size += 1
        if guards_formulas and _is_formula(text):
            cells[size] = _APOSTROPHE
            size += 1
        for position in range(len(text)):
            cells[np.uint64(size)] = text[position]
            size += 1
            if text[position] == _QUOTE:
                cells[size] = _QUOTE
                size += 1
        if is_quoted:
            cells[size] = _QUOTE
            size += 1
        cell_offsets[row + 1] = size


@kernel
def _magnitude(number: int) -> np.uint64:
    """Return the absolute value, also of the least 64-bit integer, which has no signed negative."""
    if number < 0:
        return np.uint64(-(number + 1)) + np.uint64(1)
    return np.uint64(number)


@kernel
def _width(number: int) -> int:
    """Return the number of characters of an integer, with its minus sign."""
    width = 1 + (number < 0)
    rest = _magnitude(number)
    while rest >= np.uint64(10):
        width += 1
        rest = rest // np.uint64(10)
    return width


@entry
def _measure(cells: _Cells, sizes: Array) -> None:
    """Add to each line's size the bytes of its cell, and one for the delimiter or newline."""
    for row in range(len(sizes)):
        value = cells.values[row]
        if not len(cells.offsets):
            sizes[row] += _width(value)
        elif value >= 0:
            sizes[row] += cells.offsets[value + 1] - cells.offsets[value]
        sizes[row] += 1


@entry
def _write(cells: _Cells, ending: int, places: Array, data: Array) -> None:
    """Write each row's cell and the byte `ending` at `places[row]`, and move that place past them."""
    for row in range(len(cells.values)):
        value = cells.values[row]
        place = places[row]
        size = 0
        if not len(cells.offsets):
            size = _width(value)
            rest = _magnitude(value)
            for digit in range(size - 1, -1, -1):
                data[np.uint64(place + digit)] = np.uint64(_DIGIT_ZERO) + rest % np.uint64(10)
                rest = rest // np.uint64(10)
            data[place] = _MINUS if value < 0 else data[place]  # over a leading zero
        elif value >= 0:
            text = cells.data[cells.offsets[value] : cells.offsets[value + 1]]
            cell = data[place:]
            size = len(text)
            for offset in range(size):
                cell[offset] = text[offset]
        data[place + size] = ending
        places[row] = place + size + 1
