"""Turn the engine's rows into columns. Here, and in `Letters.locate`, positions come to count from 1."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.documents.letters.alphabets import Letters
from gapsql.documents.letters.buffers import pack
from gapsql.engine.base.vectors import MOVE, move
from gapsql.jit import entry, kernel
from gapsql.limits import MAX_LETTERS
from gapsql.runtime.arrays import Array, allocate

from .columns import DOCUMENT

MAX_STRING_BYTES = 2**31 - 1  # in one Arrow array with 32-bit offsets
PART_BYTES = 1 << 25  # about the most that the texts of one part of the rows take


def parts(lengths: Array, max_text: int = MAX_LETTERS) -> Iterator[tuple[slice, int]]:
    """Ranges of rows whose texts are made at once, each with their size. A text over `max_text` is not made."""
    if not len(lengths):
        return
    if (size := int(lengths.sum(dtype=np.int64)) if max_text else 0) <= PART_BYTES:
        yield slice(0, len(lengths)), size
        return
    ends, first = np.cumsum(np.where(lengths <= min(max_text, MAX_LETTERS), lengths, 0), dtype=np.int64), 0
    while first < len(lengths):
        before = int(ends[first - 1]) if first else 0
        stop = max(int(np.searchsorted(ends, before + PART_BYTES, "right")), first + 1)
        yield slice(first, stop), int(ends[stop - 1]) - before
        first = stop


class Groups(NamedTuple):
    """Document `first + i` of a batch has the rows from `edges[i]` to `edges[i + 1]`."""

    first: int
    edges: Array

    def for_rows(self, values: Array) -> Array:
        """From a value for each document of the batch, that of each row's document."""
        return np.repeat(values[self.first : self.first + len(self.edges) - 1], np.diff(self.edges))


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


class _Shape(NamedTuple):
    start: Array
    end: Array
    period: Array
    copy: Array


class Repeats:
    """The engine's rows, in order of start. Each column is made when it is asked for."""

    def __init__(self, letters: Letters, rows: Array, max_text: int) -> None:
        self.letters, self.rows, self.max_text = letters, rows, max_text

    def columns(self) -> dict[str, Callable[[], Any]]:
        return {
            DOCUMENT: lambda: self.groups.for_rows(np.arange(len(self.letters.starts), dtype=np.int32)),
            "start_pos": lambda: self._in_characters(self.shape.start, False),
            "end_pos": lambda: self._in_characters(self.shape.end, True),
            "period": lambda: self.shape.period,
            "copy_length": lambda: self.shape.copy,
            "length": lambda: self._by_period(np.add, self.shape.copy),
            "gap_length": lambda: np.subtract(self.shape.period, self.shape.copy, out=allocate(len(self.rows), "i4")),
            "left_end_pos": lambda: self._in_characters(self._by_period(np.subtract, self.shape.end), True),
            "right_start_pos": lambda: self._in_characters(self._by_period(np.add, self.shape.start), False),
            "exponent": self._exponents,
            "copy_text": lambda: copy_texts(self.letters, self.rows, self.max_text, False, self.groups),
            "unit": lambda: copy_texts(self.letters, self.rows, self.max_text, True, self.groups),
        }

    @cached_property
    def groups(self) -> Groups:
        return group(self.letters, self.rows)

    @cached_property
    def shape(self) -> _Shape:
        """A kernel takes the rows apart, which NumPy does slowly. On whole columns NumPy is as quick."""
        shape = _Shape(*(allocate(len(self.rows), np.int32) for _ in _Shape._fields))
        _take_apart(self.rows, self.letters.starts, self.groups, *shape)
        return shape

    def _by_period(self, operation: np.ufunc, values: Array) -> Any:
        return operation(values, self.shape.period, out=allocate(len(values), np.int32))

    def _exponents(self) -> Array:
        _exponents(self.shape.period, self.shape.copy, exponents := allocate(len(self.rows), np.float64))
        return exponents

    def _in_characters(self, positions: Array, is_end: bool) -> Any:
        if self.letters.characters_at is None:
            return positions
        return self.letters.characters_at[is_end][self.groups.for_rows(self.letters.offsets) - 1 + positions]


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


def excerpts(letters: Letters, starts: Array, lengths: Array) -> pa.Array:
    """Any stretches of the word, in upper case. Each lies within one document."""
    if letters.data is None:
        return pa.nulls(len(starts), pa.string())
    filled = lengths > 0
    data, edges = letters.cut_out(starts[filled] - letters.documents_at(starts[filled]), lengths[filled])
    to_upper_case(data)
    return pack(data, edges[np.concatenate([[0], np.cumsum(filled)])].astype(np.int32))


def to_upper_case(data: Array) -> None:
    """In place, and for ASCII letters only. An imperfect copy may hold any other character."""
    data -= (data - ord("a") < 26).view(np.uint8) * np.uint8(ord("a") - ord("A"))


class _Source(NamedTuple):
    data: Array
    begins: Array
    ends: Array
    of_runs: bool
    max_text: int


def copy_texts(
    letters: Letters, rows: Array, max_text: int, of_runs: bool = False, groups: Groups | None = None
) -> pa.ChunkedArray:
    """The left copies, or the units of runs, in as many chunks as they need. The rows are in order of start."""
    if letters.data is None or not max_text:
        return pa.chunked_array([pa.nulls(len(rows), pa.string())])
    source = _Source(letters.data, *letters.bytes_at, of_runs, min(max_text, MAX_LETTERS))
    groups, offsets = groups or group(letters, rows), allocate(len(rows) + 1, np.int32)
    size, nulls = _measure(source, rows, groups, offsets)
    if size > MAX_STRING_BYTES:
        if len(rows) == 1:
            return copy_texts(letters, rows, 0)
        halves = (copy_texts(letters, half, max_text, of_runs) for half in np.array_split(rows, 2))
        return pa.chunked_array([chunk for half in halves for chunk in half.chunks])
    data = allocate(size + MOVE, np.uint8)
    # Only ASCII letters match in the alphabets that ignore case, so for exact copies clearing one bit is enough.
    exact = "mismatches" not in (rows.dtype.names or ())
    _cut(source, rows, groups, offsets, data, 0xDF if letters.upper_case and exact else 0xFF)
    if letters.upper_case and not exact:
        to_upper_case(data[:size])
    return pa.chunked_array([pack(data[:size], offsets, offsets[1:] > offsets[:-1] if nulls else None)])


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
