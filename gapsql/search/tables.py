"""Turn the engine's rows into Arrow columns. Here, and only here, positions come to count from 1."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..arguments import Query
from ..engine.base.jit import entry, kernel
from ..engine.base.memory import Array, allocate
from ..engine.base.vectors import MOVE, move
from ..kinds import MAX_LETTERS, Comparison, Kind
from ..letters.alphabets import Letters
from ..letters.buffers import pack, wrap
from . import scored

MAX_STRING_BYTES = 2**31 - 1  # in one Arrow array with 32-bit offsets

_TYPES = {"BIGINT": pa.int64(), "INTEGER": pa.int32(), "DOUBLE": pa.float64(), "VARCHAR": pa.string()}


class Groups(NamedTuple):
    """Document `first + i` of a batch has the rows from `edges[i]` to `edges[i + 1]`."""

    first: int
    edges: Array

    def for_rows(self, values: Array) -> Array:
        """From a value for each document of the batch, that of each row's document."""
        return np.repeat(values[self.first : self.first + len(self.edges) - 1], np.diff(self.edges))


class _Source(NamedTuple):
    data: Array
    begins: Array
    ends: Array
    of_runs: bool
    max_text: int


def schema(kind: Kind | Comparison) -> pa.Schema:
    return pa.schema({name: _TYPES[dtype] for name, dtype in kind.column_types.items()})


def group(letters: Letters, rows: Array) -> Groups:
    if len(letters.starts) == 2 or not len(rows):
        return Groups(0, np.array([0, len(rows)]))
    first, last = np.searchsorted(letters.starts, rows["start"][[0, -1]], "right") - 1
    edges = np.empty(last - first + 2, np.int64)
    _first_rows(rows, letters.starts[first:], edges)
    return Groups(int(first), edges)


@entry
def _first_rows(rows: Array, starts: Array, edges: Array) -> None:
    row = 0
    for document in range(len(edges)):
        while row < len(rows) and rows[np.uint64(row)]["start"] < starts[document]:
            row += 1
        edges[document] = row


def record_batches(
    query: Query, letters: Letters, rows: Array, groups: Groups, units: Array | None = None
) -> list[pa.RecordBatch]:
    """The rows in the kind's columns: one batch, unless their copies are too much for one array."""
    numbers = _numbers(query.kind, letters, rows, groups) | (scored.numbers(query, rows) if query.kind.scored else {})
    columns = {name: wrap(values) for name, values in numbers.items()}
    if units is None:
        texts = copy_texts(letters, rows, query.max_text, not query.kind.has_copies, groups)
    else:
        texts = [scored.unit_texts(letters, rows, units, query.max_text)]
    columns[query.kind.text_column] = pa.chunked_array(texts)
    return list(pa.Table.from_arrays([columns[name] for name in query.kind.columns], query.kind.columns).to_batches())


def _numbers(kind: Kind, letters: Letters, rows: Array, groups: Groups) -> dict[str, Array]:
    shape = [name for name in kind.columns if name.endswith(("_pos", "period", "length", "exponent"))]
    columns = {name: allocate(len(rows), "f8" if name == "exponent" else "i4") for name in shape}
    start, period = columns["start_pos"], columns["period"]
    # The kernel takes the rows apart, which NumPy does slowly. On whole columns NumPy is as quick.
    copy = columns["copy_length" if kind.has_copies else "length"]
    _take_apart(rows, letters.starts, groups, start, columns["end_pos"], period, copy)
    if "exponent" in columns:
        _exponents(period, copy, columns["exponent"])
    if not kind.has_copies:
        copy += period
    else:
        np.subtract(period, copy, out=columns["gap_length"])
        np.subtract(columns["end_pos"], period, out=columns["left_end_pos"])
        np.add(start, period, out=columns["right_start_pos"])
    if letters.characters_at is not None:
        origins = groups.for_rows(letters.offsets) - 1
        for name in columns:
            if name.endswith("_pos"):
                columns[name] = letters.characters_at["end" in name][origins + columns[name]]
    return columns


@entry
def _take_apart(
    rows: Array, starts: Array, groups: Groups, start: Array, end: Array, period: Array, copy: Array
) -> None:
    for document in range(len(groups.edges) - 1):
        origin = starts[groups.first + document]
        for i in range(np.uint64(groups.edges[document]), np.uint64(groups.edges[document + 1])):
            row = rows[i]
            start[i] = row["start"] - origin + 1
            end[i] = row["start"] - origin + row["period"] + row["copy_length"]
            period[i], copy[i] = row["period"], row["copy_length"]


@entry
def _exponents(period: Array, copy: Array, exponent: Array) -> None:
    for i in range(len(period)):
        exponent[i] = (period[i] + copy[i]) / period[i]


def copy_texts(
    letters: Letters, rows: Array, max_text: int, of_runs: bool = False, groups: Groups | None = None
) -> list[pa.Array]:
    """The left copies, or the units of runs, in as many arrays as they need. The rows are in order of start."""
    if letters.data is None or not max_text:
        return [pa.nulls(len(rows), pa.string())]
    source, groups = (
        _Source(letters.data, *letters.bytes_at, of_runs, min(max_text, MAX_LETTERS)),
        groups or group(letters, rows),
    )
    offsets = allocate(len(rows) + 1, np.int32)
    size, nulls = _measure(source, rows, groups, offsets)
    if size > MAX_STRING_BYTES:
        if len(rows) == 1:
            return [pa.nulls(1, pa.string())]
        return [texts for half in np.array_split(rows, 2) for texts in copy_texts(letters, half, max_text, of_runs)]
    data = allocate(size + MOVE, np.uint8)
    # Only ASCII letters match in the alphabets that ignore case, so for exact copies clearing one bit is enough.
    exact = "mismatches" not in (rows.dtype.names or ())
    _cut(source, rows, groups, offsets, data, 0xDF if letters.upper_case and exact else 0xFF)
    if letters.upper_case and not exact:
        scored.to_upper_case(data[:size])
    return [pack(data[:size], offsets, offsets[1:] > offsets[:-1] if nulls else None)]


@kernel
def _extent(source: _Source, rows: Array, i: int, document: int) -> tuple[int, int]:
    """A row's first byte and its number of bytes, which is 0 past `max_text`."""
    row = rows[np.uint64(i)]
    first, length = row["start"] - document, np.int64(row["period"] if source.of_runs else row["copy_length"])
    size = length
    if len(source.begins):
        first, size = source.begins[first], source.ends[first + length - 1] - source.begins[first]
    return first, size if length <= source.max_text else 0  # type: ignore[return-value]


@entry
def _measure(source: _Source, rows: Array, groups: Groups, offsets: Array) -> tuple[int, int]:
    total = nulls = offsets[0] = 0
    for document in range(len(groups.edges) - 1):
        for i in range(groups.edges[document], groups.edges[document + 1]):
            size = _extent(source, rows, i, groups.first + document)[1]
            total += size
            nulls += size == 0
            offsets[np.uint64(i + 1)] = total
    return total, nulls


@entry
def _cut(source: _Source, rows: Array, groups: Groups, offsets: Array, data: Array, bits: int) -> None:
    for document in range(len(groups.edges) - 1):
        for i in range(groups.edges[document], groups.edges[document + 1]):
            first, size = _extent(source, rows, i, groups.first + document)
            offset = offsets[np.uint64(i)]
            if size <= MOVE and first + MOVE <= len(source.data):
                move(source.data, first, data, offset, bits)  # the next row overwrites the excess
            else:
                for k in range(size):
                    data[np.uint64(offset + k)] = source.data[np.uint64(first + k)] & bits
