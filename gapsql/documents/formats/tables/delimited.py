"""Parse CSV and TSV into records, once `dialects` has found out how the file is written.

Python's csv module splits the cells. This module adds where each row lies in the file, and reads on after a broken row.
"""

import csv
import re
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from typing import Any, NamedTuple

from gapsql.documents import reading
from gapsql.documents.formats.streams.lines import Lines
from gapsql.documents.reading import BadRecord, Item, Note, Place, Record
from gapsql.errors import Message

PLAIN_TSV_ADVICE = Message("If quotes in this file are just characters, pass $format=plain-tsv.")
DAMAGE = "\0" * 8  # a crash leaves a stretch of NULs in a file, whereas a single NUL may belong to a text
_FENCE = re.compile(r"```\w*")  # left around a table that was copied from Markdown
_BACKSLASH_ESCAPE = re.compile(r'\\([\\"])')


class Quoting(Enum):
    """How a quotation mark is written inside a cell."""

    DOUBLED = auto()  # "a ""b"" c"
    BACKSLASH = auto()  # "a \"b\" c", as R and Spark write it
    NONE = auto()  # a quotation mark is just a character


class Dialect(NamedTuple):
    """How a CSV or TSV file is written, and the names of its columns."""

    delimiter: str
    quoting: Quoting
    columns: tuple[str, ...] = ()
    padded: bool = False  # whether spaces before a cell are passed over


class DelimitedRow(NamedTuple):
    """The cells of one row, and where the row lies in its file."""

    cells: list[str]
    start: int  # start and end are offsets in characters
    end: int
    line: int  # the number of the row's first line
    lines: list[str]  # as the file has them; several if a quoted cell has line breaks


class UnclosedQuote(BadRecord):
    """A row with a quoted cell that is still open where the text ends."""


def parser(lines: Iterable[str], dialect: Dialect) -> Iterator[list[str]]:
    """Return an iterator over the cells of each row in some lines. It raises `csv.Error` at a broken quote."""
    # The csv module has one limit for the whole process, so it is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), reading.MAX_RECORD_BYTES))
    if dialect.quoting is Quoting.BACKSLASH:
        lines = map(_with_doubled_quotes, lines)
    quoting: Any = csv.QUOTE_NONE if dialect.quoting is Quoting.NONE else csv.QUOTE_MINIMAL
    return csv.reader(lines, delimiter=dialect.delimiter, quoting=quoting, skipinitialspace=dialect.padded, strict=True)


def _with_doubled_quotes(line: str) -> str:
    r"""Rewrite a line's escapes as the csv module expects: `\"` becomes `""`, and `\\` becomes `\`."""
    return _BACKSLASH_ESCAPE.sub(lambda escape: escape[1].replace('"', '""'), line)


def split_rows(pieces: Iterable[str], start: Place, dialect: Dialect) -> Iterator[DelimitedRow | BadRecord]:
    """Yield the rows that are not blank, from pieces of text that begin at the place `start` of their file.

    A row with a broken quote is a bad record. The quote may have swallowed sound rows, so reading goes on at the
    broken row's second line.
    """
    lines = Lines(pieces, start)
    # The row that is being parsed. The csv module asks for no line beyond the end of that row.
    offset, line = start
    row_lines: list[str] = []
    row_bytes = 0
    is_at_end = False

    def recorded_lines() -> Iterator[str]:
        """Yield the lines for the csv module, and note each one as a part of the current row."""
        nonlocal row_bytes, is_at_end
        for text in lines:
            row_lines.append(text)
            row_bytes += reading.utf8_size(text) + 1
            reading.check_size(row_bytes, "the row", line)
            yield text + "\n"
        is_at_end = True

    while True:  # each turn starts a new parser: at first, and after each broken row
        try:
            for cells in parser(recorded_lines(), dialect):
                if any(cell and not cell.isspace() for cell in cells) and not _FENCE.fullmatch(row_lines[0]):
                    yield DelimitedRow(cells, offset, lines.end, line, row_lines)
                offset, line = lines.end, lines.line + 1
                row_lines = []
                row_bytes = 0
            return
        except csv.Error as error:
            advice = PLAIN_TSV_ADVICE if dialect.delimiter == "\t" else "Mend it, or save the file again as CSV."
            problem = f"the row at line {line:,} has a broken quote ({error}). " + advice
            yield UnclosedQuote(line, problem) if is_at_end else BadRecord(line, problem)
            lines.put_back(row_lines[1:])
            offset, line = lines.end, lines.line + 1
            row_lines = []
            row_bytes = 0
            is_at_end = False


def read(dialect: Dialect, pieces: Iterable[str], start: Place) -> Iterator[Item]:
    """Yield a record for each row, with its cells by column. Empty cells are left out.

    A row with too many cells is a bad record. One with too few gets only a note, unless it follows a broken quote,
    where it is likely to be the rest of the broken row.
    """
    width = len(dialect.columns)
    follows_broken_quote = False
    for row in split_rows(pieces, start, dialect):
        if isinstance(row, BadRecord):
            follows_broken_quote = True
            yield row
            continue
        cells = row.cells
        line = row.line
        if len(cells) > width and any(cell.strip() for cell in cells[width:]):
            yield _too_wide(row, dialect)
            continue
        is_short = len(cells) < width
        if (follows_broken_quote and is_short) or DAMAGE in row.lines[-1]:
            yield BadRecord(line, f"line {line:,} is damaged, or a part of a broken row. Fetch the file again.")
            continue
        follows_broken_quote = False
        if is_short:
            yield Note("short", f"line {line:,} is the first with too few cells. Check that it is not cut short.")
        if len(row.lines) > 1 and _may_be_several_rows(row, dialect):
            last_line = line + len(row.lines) - 1
            yield Note("joined", f"quotes join lines {line:,} to {last_line:,} into one row. " + PLAIN_TSV_ADVICE)
        by_column = {column: cell for column, cell in zip(dialect.columns, cells, strict=False) if cell}
        yield Record(by_column, row.start, row.end, line)


def _too_wide(row: DelimitedRow, dialect: Dialect) -> BadRecord:
    """Return the bad record for a row that has more cells than the table has columns."""
    if any(cell.startswith(" ") and cell.lstrip().startswith('"') for cell in row.cells):
        advice = "A space stands before a quoted cell, so its quotes count as text. Take the space out."
    else:
        advice = f"Put quotes around cells that hold {dialect.delimiter!r}."
    problem = f"line {row.line:,} has {len(row.cells)} cells, and the table has {len(dialect.columns)} columns."
    return BadRecord(row.line, f"{problem} {advice}")


def _may_be_several_rows(row: DelimitedRow, dialect: Dialect) -> bool:
    """Return whether each line of a TSV row would be a whole row by itself, if quotes were just characters."""
    tabs_in_a_row = len(dialect.columns) - 1
    return dialect.delimiter == "\t" and all(text.count("\t") == tabs_in_a_row for text in row.lines)
