"""Spell Arrow columns as CSV or TSV. It needs no DuckDB, which takes longer to start than many searches take."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.documents.letters.buffers import bits, is_text, strings, unpack, validity
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate

from .targets import Target

DELIMITERS = {"csv": ",", "tsv": "\t"}
BATCH_ROWS = 1 << 13  # whose lines stay in the cache while one column after another is written
# How a cell begins that a spreadsheet would run. A sign alone, such as a strand, is no formula.
FORMULA = re.compile(r"[\t\r]|[\t\n\f\r ]*([=@]|[-+].)", re.DOTALL)

_MAY_BEGIN_FORMULA = np.isin(np.arange(256), list(b"\t\n\f\r =@+-"))
_NOTHING = np.empty(0, np.int64)


class _Cells(NamedTuple):
    """Row i has the number `values[i]`, or if there are `offsets` the text that it counts to. -1 is then NULL."""

    values: Array
    data: Array
    offsets: Array


def can_spell(schema: pa.Schema) -> bool:
    plain = (pa.int32(), pa.int64(), pa.float64(), pa.bool_())
    return all(dtype in plain or is_text(dtype) or pa.types.is_dictionary(dtype) for dtype in schema.types)


def lines(
    target: Target, names: Sequence[str], batches: Iterable[pa.RecordBatch], numeric: Sequence[bool] = ()
) -> Iterator[bytes | memoryview]:
    """`numeric` marks the columns that are numbers spelled as text, which are no formulas."""
    heading = (DELIMITERS[target.format].join(_quoted(name, target) for name in names) + "\n").encode()
    for whole in batches:  # a query that fails at once prints nothing
        for first in range(0, len(whole), BATCH_ROWS):
            columns = whole[first : first + BATCH_ROWS].columns
            kinds = zip(columns, numeric or [False] * len(names), strict=True)
            yield heading
            yield _joined([_cells(column, None if is_number else target) for column, is_number in kinds], target).data
            heading = b""
    yield heading


def _quoted(text: str, target: Target) -> str:
    text = "'" * bool(target.format == "csv" and not target.raw and FORMULA.match(text)) + text
    is_special = not text or any(mark in text for mark in (DELIMITERS[target.format], '"', "\r", "\n"))
    return '"' + text.replace('"', '""') + '"' if is_special else text


def _numbers(column: pa.Array) -> Array:
    dtype = np.dtype(f"{'f' if pa.types.is_floating(column.type) else 'i'}{column.type.byte_width}")
    return np.frombuffer(column.buffers()[1], dtype, len(column), column.offset * dtype.itemsize)


def _cells(column: pa.Array, quoting: Target | None) -> _Cells:
    if pa.types.is_dictionary(column.type):
        numbers = np.where(validity(column), _numbers(column.indices), 0)
        first = int(numbers.min())  # a batch of rows is about a few documents of many
        texts = _cells(column.dictionary[first : int(numbers.max()) + 1], quoting)
        return texts._replace(values=np.where(validity(column), texts.values[numbers - first], -1))
    if is_text(column.type):
        texts, numbers = _safe(column, quoting) if quoting else column, np.arange(len(column))
    elif column.type == pa.bool_():
        texts, numbers = strings(["false", "true"]), bits(column, 1).astype(np.int64)
    elif pa.types.is_integer(column.type) and not column.null_count:
        return _Cells(_numbers(column).astype(np.int64), _NOTHING.view(np.uint8), _NOTHING)
    else:  # Python spells a double as DuckDB does, and most columns have few distinct ones
        distinct, numbers = np.unique(_numbers(column).view(f"i{column.type.byte_width}"), return_inverse=True)
        texts = strings(list(map(repr, distinct.view(_numbers(column).dtype).tolist())))
    return _Cells(np.where(validity(column), numbers, -1), *unpack(texts))


def _safe(column: pa.Array, target: Target) -> pa.Array:
    data, offsets = unpack(column)
    spelled, sizes = data.tobytes(), np.diff(offsets)
    needs_quotes = any(mark in spelled for mark in (DELIMITERS[target.format].encode(), b'"', b"\r", b"\n"))
    if target.format == "csv" and not target.raw:
        firsts = data[offsets[:-1][sizes > 0]]
        needs_quotes |= bool(
            (_MAY_BEGIN_FORMULA[firsts] & ((sizes[sizes > 0] > 1) | (firsts > ord("-")) | (firsts < 32))).any()
        )
    if needs_quotes or np.count_nonzero(sizes == 0) > column.null_count:
        return strings([_quoted(text or "", target) for text in column.to_pylist()], large=True)
    return column


def _joined(columns: list[_Cells], target: Target) -> Array:
    places = np.zeros(len(columns[0].values) + 1, np.int64)
    for cells in columns:
        _measure(cells, places[1:])
    data = allocate(int(np.cumsum(places, out=places)[-1]), np.uint8)
    for cells in columns:
        _write(cells, ord("\n" if cells is columns[-1] else DELIMITERS[target.format]), places, data)
    return data


@kernel
def _width(number: int) -> int:
    width, rest = 1 + (number < 0), np.uint64(-(number + 1)) + np.uint64(1) if number < 0 else np.uint64(number)
    while rest >= np.uint64(10):
        width, rest = width + 1, rest // np.uint64(10)
    return width


@entry
def _measure(cells: _Cells, sizes: Array) -> None:
    for row in range(len(sizes)):
        value = cells.values[row]
        if not len(cells.offsets):
            sizes[row] += _width(value)
        elif value >= 0:
            sizes[row] += cells.offsets[value + 1] - cells.offsets[value]
        sizes[row] += 1


@entry
def _write(cells: _Cells, ending: int, places: Array, data: Array) -> None:
    for row in range(len(cells.values)):
        value, place, size = cells.values[row], places[row], 0
        if not len(cells.offsets):
            size, rest = _width(value), np.uint64(-(value + 1)) + np.uint64(1) if value < 0 else np.uint64(value)
            for digit in range(size - 1, -1, -1):
                data[np.uint64(place + digit)], rest = np.uint64(48) + rest % np.uint64(10), rest // np.uint64(10)
            data[place] = 45 if value < 0 else data[place]
        elif value >= 0:
            source, own = cells.data[cells.offsets[value] : cells.offsets[value + 1]], data[place:]
            size = len(source)
            for offset in range(size):
                own[offset] = source[offset]
        data[place + size], places[row] = ending, place + size + 1
