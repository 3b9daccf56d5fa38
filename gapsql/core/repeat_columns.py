"""Turn the engine's rows into columns. Here, and in `Letters.locate`, positions come to count from 1.

A row of the engine has a `start`, a `period` and a `copy_length`. Its start counts from 0 in the word of a whole batch,
which has a wildcard after each document.
"""

from collections.abc import Callable, Iterator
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
ALL_BITS = 0xFF
UPPER_CASE_BITS = 0xDF  # an ASCII letter with only these bits is in upper case


def parts(lengths: Array, max_text: int = MAX_LETTERS) -> Iterator[tuple[slice, int]]:
    """Split rows into parts whose texts can be made at once, and yield each part's range and the size of its texts.

    `lengths` has the letters of each row's text. A text of more than `max_text` letters is not made.
    """
    if not len(lengths):
        return
    total = int(lengths.sum(dtype=np.int64)) if max_text else 0
    if total <= PART_BYTES:
        yield slice(0, len(lengths)), total
        return
    made_lengths = np.where(lengths <= min(max_text, MAX_LETTERS), lengths, 0)
    ends = np.cumsum(made_lengths, dtype=np.int64)
    first = 0
    while first < len(lengths):
        before = int(ends[first - 1]) if first else 0
        stop = max(int(np.searchsorted(ends, before + PART_BYTES, "right")), first + 1)
        yield slice(first, stop), int(ends[stop - 1]) - before
        first = stop


class Groups(NamedTuple):
    """The rows of each document: document `first + i` of a batch has those from `edges[i]` to `edges[i + 1]`."""

    first: int
    edges: Array

    def for_rows(self, values: Array) -> Array:
        """Turn a value for each document of the batch into a value for each row."""
        stop = self.first + len(self.edges) - 1
        return np.repeat(values[self.first : stop], np.diff(self.edges))


def group(letters: Letters, rows: Array) -> Groups:
    """Find the documents of rows that are in order of start."""
    is_one_document = len(letters.starts) == 2
    if is_one_document or not len(rows):
        return Groups(0, np.array([0, len(rows)]))
    first, last = np.searchsorted(letters.starts, rows["start"][[0, -1]], "right") - 1
    edges = np.empty(last - first + 2, np.int64)
    _first_rows(rows, letters.starts[first:], edges)
    return Groups(int(first), edges)


@entry
def _first_rows(rows: Array, starts: Array, edges: Array) -> None:
    """Write into `edges[i]` the first row that does not start before `starts[i]`."""
    row = 0
    for document in range(len(edges)):
        while row < len(rows) and rows[np.uint64(row)]["start"] < starts[document]:
            row += 1
        edges[document] = row


class _Fields(NamedTuple):
    """The rows' fields as columns. `start` and `end` count letters from 1, within the document."""

    start: Array
    end: Array
    period: Array
    copy: Array


class Repeats:
    """The columns of some rows of the engine, which are in order of start. Each is made when it is asked for."""

    def __init__(self, letters: Letters, rows: Array, max_text: int) -> None:
        self.letters = letters
        self.rows = rows
        self.max_text = max_text
        # `cached_property` would make threads wait for each other: in Python 3.11, all objects share its lock.
        self._made_groups: Groups | None = None
        self._made_fields: _Fields | None = None

    def columns(self) -> dict[str, Callable[[], Any]]:
        return {
            DOCUMENT: lambda: self.groups.for_rows(np.arange(len(self.letters.starts), dtype=np.int32)),
            "start_pos": lambda: self._first_characters(self.fields.start),
            "end_pos": lambda: self._last_characters(self.fields.end),
            "period": lambda: self.fields.period,
            "copy_length": lambda: self.fields.copy,
            "length": lambda: _sum(self.fields.period, self.fields.copy),
            "gap_length": lambda: _difference(self.fields.period, self.fields.copy),
            "left_end_pos": lambda: self._last_characters(_difference(self.fields.end, self.fields.period)),
            "right_start_pos": lambda: self._first_characters(_sum(self.fields.start, self.fields.period)),
            "exponent": self._exponents,
            "copy_text": lambda: copy_texts(self.letters, self.rows, self.max_text, of_runs=False, groups=self.groups),
            "unit": lambda: copy_texts(self.letters, self.rows, self.max_text, of_runs=True, groups=self.groups),
        }

    def counts(self) -> Array:
        """Return for each document of the batch how many of the rows it has."""
        first, edges = self.groups
        counts = np.zeros(len(self.letters.starts) - 1, np.int64)
        counts[first : first + len(edges) - 1] = edges[1:] - edges[:-1]
        return counts

    @property
    def groups(self) -> Groups:
        if self._made_groups is None:
            self._made_groups = group(self.letters, self.rows)
        return self._made_groups

    @property
    def fields(self) -> _Fields:
        """A kernel takes the rows apart, which NumPy does slowly. On whole columns NumPy is as quick."""
        if self._made_fields is None:
            fields = _Fields(*(allocate(len(self.rows), np.int32) for _ in _Fields._fields))
            _take_apart(self.rows, self.letters.starts, self.groups, *fields)
            self._made_fields = fields
        return self._made_fields

    def _exponents(self) -> Array:
        exponents = allocate(len(self.rows), np.float64)
        _divide(self.fields.period, self.fields.copy, exponents)
        return exponents

    def _first_characters(self, positions: Array) -> Any:
        """Return where these letters begin in their texts. That differs from their number only if they are words."""
        if self.letters.characters_at is None:
            return positions
        return self.letters.characters_at[0][self._in_batch(positions)]

    def _last_characters(self, positions: Array) -> Any:
        """Return where these letters end in their texts. That differs from their number only if they are words."""
        if self.letters.characters_at is None:
            return positions
        return self.letters.characters_at[1][self._in_batch(positions)]

    def _in_batch(self, positions: Array) -> Any:
        """Turn each row's letter, counted from 1 in its document, into one counted from 0 in the batch."""
        return self.groups.for_rows(self.letters.offsets) + positions - 1


def _sum(one: Array, other: Array) -> Any:
    return np.add(one, other, out=allocate(len(one), np.int32))


def _difference(one: Array, other: Array) -> Any:
    return np.subtract(one, other, out=allocate(len(one), np.int32))


@entry
def _take_apart(
    rows: Array, starts: Array, groups: Groups, start: Array, end: Array, period: Array, copy: Array
) -> None:
    """Write the rows' fields into four columns. `starts` says where each document begins in the batch's word."""
    for document in range(len(groups.edges) - 1):
        origin = starts[groups.first + document]
        for i in range(np.uint64(groups.edges[document]), np.uint64(groups.edges[document + 1])):
            row = rows[i]
            start[i] = row["start"] - origin + 1
            end[i] = row["start"] - origin + row["period"] + row["copy_length"]
            period[i] = row["period"]
            copy[i] = row["copy_length"]


@entry
def _divide(period: Array, copy: Array, exponent: Array) -> None:
    """Write each repeat's length over its period into `exponent`."""
    for i in range(len(period)):
        exponent[i] = (period[i] + copy[i]) / period[i]


def excerpts(letters: Letters, starts: Array, lengths: Array) -> pa.Array:
    """Spell any stretches of a batch's word, in upper case. Each must lie within one document."""
    if letters.data is None:
        return pa.nulls(len(starts), pa.string())
    wildcards_before = letters.documents_at(starts)
    data, offsets = letters.cut_out(starts - wildcards_before, lengths)
    to_upper_case(data)
    return pack(data, offsets.astype(np.int32))


@entry
def to_upper_case(data: Array) -> None:
    """Put the ASCII letters among some bytes into upper case, in place.

    An imperfect copy may hold any other character.
    """
    for i in range(len(data)):
        is_lower_case = ord("a") <= data[i] <= ord("z")
        data[i] &= UPPER_CASE_BITS if is_lower_case else ALL_BITS


class _Spelling(NamedTuple):
    """What a kernel needs to spell copies.

    `begins` and `ends` are each letter's bytes, or empty if each is one byte.
    """

    data: Array
    begins: Array
    ends: Array
    of_runs: bool
    max_text: int


def copy_texts(
    letters: Letters, rows: Array, max_text: int, of_runs: bool = False, groups: Groups | None = None
) -> pa.ChunkedArray:
    """Spell the left copies of rows that are in order of start, or with `of_runs` their units.

    A text of more than `max_text` letters is NULL.
    """
    if letters.data is None or not max_text:
        return pa.chunked_array([pa.nulls(len(rows), pa.string())])
    spelling = _Spelling(letters.data, *letters.bytes_at, of_runs, min(max_text, MAX_LETTERS))
    groups = groups or group(letters, rows)
    offsets = allocate(len(rows) + 1, np.int32)
    size, null_count = _measure(spelling, rows, groups, offsets)
    if size > MAX_STRING_BYTES:
        if len(rows) == 1:
            return copy_texts(letters, rows, max_text=0)
        halves = [copy_texts(letters, half, max_text, of_runs) for half in np.array_split(rows, 2)]
        return pa.chunked_array([chunk for half in halves for chunk in half.chunks])
    data = allocate(size + MOVE, np.uint8)
    # Only ASCII letters match in the alphabets that ignore case, so for exact copies clearing one bit is enough.
    is_exact = "mismatches" not in (rows.dtype.names or ())
    _cut(spelling, rows, groups, offsets, data, UPPER_CASE_BITS if letters.upper_case and is_exact else ALL_BITS)
    if letters.upper_case and not is_exact:
        to_upper_case(data[:size])
    is_valid = offsets[1:] > offsets[:-1] if null_count else None
    return pa.chunked_array([pack(data[:size], offsets, is_valid)])


@kernel
def _extent(spelling: _Spelling, rows: Array, i: int, document: int) -> tuple[int, int]:
    """Return the first byte of row i's text, and its number of bytes. That is 0 for a text over `max_text`."""
    row = rows[np.uint64(i)]
    first = row["start"] - document  # without the wildcards before it
    length = np.int64(row["period"] if spelling.of_runs else row["copy_length"])
    size = length
    if len(spelling.begins):
        size = spelling.ends[first + length - 1] - spelling.begins[first]
        first = spelling.begins[first]
    return first, size if length <= spelling.max_text else 0  # type: ignore[return-value]


@entry
def _measure(spelling: _Spelling, rows: Array, groups: Groups, offsets: Array) -> tuple[int, int]:
    """Write where each row's text will begin into `offsets`. Return the bytes of all texts, and the number of NULLs."""
    total = null_count = offsets[0] = 0
    for document in range(len(groups.edges) - 1):
        for i in range(groups.edges[document], groups.edges[document + 1]):
            size = _extent(spelling, rows, i, groups.first + document)[1]
            total += size
            null_count += size == 0
            offsets[np.uint64(i + 1)] = total
    return total, null_count


@entry
def _cut(spelling: _Spelling, rows: Array, groups: Groups, offsets: Array, data: Array, bits: int) -> None:
    """Copy each row's text to its offset in `data`, keeping only these bits of each byte."""
    for document in range(len(groups.edges) - 1):
        for i in range(groups.edges[document], groups.edges[document + 1]):
            first, size = _extent(spelling, rows, i, groups.first + document)
            offset = offsets[np.uint64(i)]
            if size <= MOVE and first + MOVE <= len(spelling.data):
                move(spelling.data, first, data, offset, bits)  # the next row overwrites the excess
            else:
                for k in range(size):
                    data[np.uint64(offset + k)] = spelling.data[np.uint64(first + k)] & bits
