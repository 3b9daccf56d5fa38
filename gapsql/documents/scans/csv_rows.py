"""Scan CSV and TSV whose rows all have the header's width."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from gapsql.documents import record_columns
from gapsql.documents.formats.tables.delimited import Dialect, Quoting
from gapsql.documents.formats.tables.fields import Fields, keys_of
from gapsql.documents.letters.buffers import unpack
from gapsql.documents.reader import Reader
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate

from . import escapes, metas
from .blocks import (
    IRREGULAR,
    NEWLINE,
    RETURN,
    SPACE,
    TAB,
    UNFINISHED,
    Irregular,
    RecordBlock,
    Scanned,
    line_count,
    next_special,
    scan_lines,
)
from .escapes import QUOTE

BACKTICK = ord("`")
NO_QUOTE = -1  # equals no byte
_SOME_BLANKS = 0xC2  # in UTF-8, this byte and those from E1 to E3 begin the blanks beyond ASCII, among other characters


def scan(reader: Reader, dialect: Dialect, fields: Fields) -> Iterator[Scanned]:
    """Yield the records of a file, or raise `Irregular`."""
    syntax = escapes.syntax_of(reader.decision)
    quote = QUOTE if dialect.quoting is Quoting.DOUBLED else NO_QUOTE
    width = len(dialect.columns)
    text_column = _column_named(dialect, fields.text)
    name_column = _column_named(dialect, fields.name) if fields.name else None
    if text_column is None or text_column == name_column or len(set(dialect.columns)) < width:
        raise Irregular

    def scan_block(block: RecordBlock) -> tuple[Scanned, int]:
        most_rows = min(line_count(block.raw), len(block.raw) // width) + 1
        rows = allocate(most_rows * 2 * (width + 1), np.int64)
        count, done = _find_cells(block.raw, ord(dialect.delimiter), quote, width, rows)
        if done == IRREGULAR:
            raise Irregular
        rows = rows.reshape(most_rows, width + 1, 2)[:count]
        ranges = {column: rows[:, number] for number, column in enumerate(dialect.columns, 1)}

        def cells(column: str | None) -> pa.Array:
            if column is None:
                return pa.nulls(count, pa.large_string())
            return _with_line_feeds(escapes.texts(block.raw, ranges[column], syntax))

        def all_metas() -> pa.Array:
            other_columns = ranges.keys() - {text_column, name_column}
            members = {column: metas.quoted(cells(column)) for column in other_columns}
            return metas.objects(members, reader.file.source, count)

        def own_column(name: str, dtype: pa.DataType | None, is_chosen: Array | None = None) -> pa.Array:
            values = cells(_column_named(dialect, name))
            return record_columns.from_cells(values if is_chosen is None else values.filter(is_chosen), dtype)

        scanned = Scanned(
            texts=escapes.texts(block.raw, ranges[text_column], syntax),
            names=lambda: None if name_column is None else cells(name_column),
            metas=all_metas,
            column=own_column,
            places=np.hstack([rows[:, 0], ranges[text_column]]),
        )
        return scanned, done

    return scan_lines(reader, scan_block)


def _with_line_feeds(cells: pa.Array) -> pa.Array:
    """Turn each CRLF and each lone CR into LF, as the parser does in all cells but the text."""
    data, _ = unpack(cells)
    if not (data == RETURN).any():
        return cells
    import pyarrow.compute as pc

    return pc.replace_substring_regex(cells, "\r\n?", "\n")


def _column_named(dialect: Dialect, name: str) -> str | None:
    """Return the header's spelling of a column's name, or None if there is no such column."""
    spellings = [column for column in dialect.columns if keys_of({column: None}, name)]
    if len(spellings) > 1:
        raise Irregular  # the parser takes whichever of them is filled
    return spellings[0] if spellings else None


@kernel
def _after_cell(raw: Array, position: int, delimiter: int, quote: int) -> int:
    """Return the position after a cell, or UNFINISHED, or IRREGULAR. A cell never reaches past a NUL."""
    if raw[position] != quote:
        while True:
            position = next_special(raw, position, delimiter, delimiter, SPACE)
            if raw[position] == delimiter or raw[position] == NEWLINE or raw[position] == RETURN or not raw[position]:
                return position
            position += 1
    while True:
        position = next_special(raw, position + 1, quote, quote, 1)
        if position == len(raw):
            return UNFINISHED
        if not raw[position]:
            return IRREGULAR
        position += 1
        if raw[position] != quote:  # the quote is not doubled, so it closes the cell
            return position


@kernel
def _has_content(raw: Array, start: int, end: int) -> bool:
    """Return whether a cell surely holds a character that is no blank. A quote does not count."""
    for position in range(start, end):
        byte = raw[position]
        if SPACE < byte < 0x80:
            if byte != QUOTE:
                return True
        elif 0xE1 <= byte <= 0xE3:  # their blanks lie among the punctuation and in Ogham, which the next byte tells
            following = raw[position + 1]
            if following != 0x80 and not (byte == 0xE2 and following == 0x81) and following != 0x9A:
                return True
        elif byte > _SOME_BLANKS:
            return True
    return False


@kernel
def _looks_like_several_rows(raw: Array, start: int, end: int, width: int) -> bool:
    """Return whether a row of TSV has several lines, each as wide as a row. Its quotes may then be mere characters."""
    lines = 0
    tabs = 0
    position = next_special(raw, start, TAB, TAB, SPACE)
    while position < end:
        if raw[position] == TAB:
            tabs += 1
        elif raw[position] == NEWLINE or (raw[position] == RETURN and raw[position + 1] != NEWLINE):
            if tabs != width - 1:
                return False
            lines += 1
            tabs = 0
        position = next_special(raw, position + 1, TAB, TAB, SPACE)
    return lines > 1


@entry
def _find_cells(raw: Array, delimiter: int, quote: int, width: int, rows: Array) -> tuple[int, int]:
    """Fill a row for each row of the file: its range, and then the range of each cell. An empty cell has an empty one.

    Return the number of rows, and the bytes that were scanned or IRREGULAR.
    """
    count = 0
    start = 0
    while start < len(raw):
        if raw[start] == NEWLINE or raw[start] == RETURN:  # an empty line
            start += 1
            continue
        first = count * 2 * (width + 1)
        position = start
        has_content = False
        is_empty = True
        for cell in range(width):
            end = _after_cell(raw, position, delimiter, quote)
            if end == UNFINISHED:
                return count, start
            if end == IRREGULAR:
                return count, IRREGULAR
            is_only_quotes = raw[position] == quote and end - position == 2
            cell_end = position if is_only_quotes else end
            rows[first + 2 * cell + 2] = position
            rows[first + 2 * cell + 3] = cell_end
            is_empty = is_empty and cell_end == position
            has_content = has_content or _has_content(raw, position, cell_end)
            is_last = cell == width - 1
            position = end + 1 if is_last and raw[end] == RETURN else end
            if raw[position] != (NEWLINE if is_last else delimiter):
                return count, IRREGULAR
            position += 1
        if not is_empty:
            may_be_fence = raw[start] == BACKTICK and raw[start + 1] == BACKTICK and width == 1
            if not has_content or may_be_fence:  # the parser says whether it is a row at all
                return count, IRREGULAR
            if delimiter == TAB and quote == QUOTE and _looks_like_several_rows(raw, start, position, width):
                return count, IRREGULAR
            rows[first] = start
            rows[first + 1] = position
            count += 1
        start = position
    return count, start
