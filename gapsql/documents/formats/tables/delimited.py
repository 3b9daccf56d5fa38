"""Parse CSV and TSV in a known dialect."""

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
DAMAGE = "\0" * 8  # what a crash leaves in a file, unlike a stray NUL
_FENCE = re.compile(r"```\w*")  # left around a table that was copied from Markdown


class Quoting(Enum):
    DOUBLED = auto()  # "a ""b"" c"
    BACKSLASH = auto()  # "a \"b\" c", as R and Spark write it
    NONE = auto()  # a quotation mark is just a character


class Dialect(NamedTuple):
    delimiter: str
    quoting: Quoting
    columns: tuple[str, ...] = ()
    padded: bool = False  # spaces may stand before a cell


class DelimitedRow(NamedTuple):
    cells: list[str]
    start: int
    end: int
    line: int
    lines: list[str]


class UnclosedQuote(BadRecord):
    """A row with a quoted cell that is still open where the text ends."""


def parser(lines: Iterable[str], dialect: Dialect) -> Iterator[list[str]]:
    # The csv module has one limit for the whole process, so it is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), reading.MAX_RECORD_BYTES))
    if dialect.quoting is Quoting.BACKSLASH:
        lines = (re.sub(r'\\([\\"])', lambda match: match[1].replace('"', '""'), line) for line in lines)
    quoting: Any = csv.QUOTE_NONE if dialect.quoting is Quoting.NONE else csv.QUOTE_MINIMAL
    return csv.reader(lines, delimiter=dialect.delimiter, quoting=quoting, skipinitialspace=dialect.padded, strict=True)


def split_rows(pieces: Iterable[str], start: Place, dialect: Dialect) -> Iterator[DelimitedRow | BadRecord]:
    """The rows that are not empty. After a broken quote, reading goes on at the row's second line."""
    lines, taken, size = Lines(pieces, start), list[str](), 0
    offset, line = start
    is_at_end = False

    def measured() -> Iterator[str]:
        nonlocal size, is_at_end
        for text in lines:
            taken.append(text)
            reading.check_size(size := size + reading.utf8_size(text) + 1, "the row", line)
            yield text + "\n"
        is_at_end = True

    while True:
        try:
            for cells in parser(measured(), dialect):
                if any(cell and not cell.isspace() for cell in cells) and not _FENCE.fullmatch(taken[0]):
                    yield DelimitedRow(cells, offset, lines.end, line, taken)
                offset, line, taken, size = lines.end, lines.line + 1, [], 0
            return
        except csv.Error as error:
            advice = PLAIN_TSV_ADVICE if dialect.delimiter == "\t" else "Mend it, or save the file again as CSV."
            fault = UnclosedQuote if is_at_end else BadRecord
            yield fault(line, f"the row at line {line:,} has a broken quote ({error}). " + advice)
            lines.put_back(taken[1:])
            is_at_end = False
            offset, line, taken, size = lines.end, lines.line + 1, [], 0


def read(dialect: Dialect, pieces: Iterable[str], start: Place) -> Iterator[Item]:
    width, after_bad_row = len(dialect.columns), False
    for row in split_rows(pieces, start, dialect):
        if isinstance(row, BadRecord):
            after_bad_row = True
            yield row
            continue
        cells, line = row.cells, row.line
        if len(cells) > width and any(cell.strip() for cell in cells[width:]):
            advice = f"Put quotes around cells that hold {dialect.delimiter!r}."
            if any(cell.startswith(" ") and cell.lstrip().startswith('"') for cell in cells):
                advice = "A space stands before a quoted cell, so its quotes count as text. Take the space out."
            yield BadRecord(line, f"line {line:,} has {len(cells)} cells, and the table has {width} columns. {advice}")
            continue
        if (after_bad_row and len(cells) < width) or DAMAGE in row.lines[-1]:
            yield BadRecord(line, f"line {line:,} is damaged, or a part of a broken row. Fetch the file again.")
            continue
        after_bad_row = False
        if len(cells) < width:
            yield Note("short", f"line {line:,} is the first with too few cells. Check that it is not cut short.")
        if len(row.lines) > 1 and dialect.delimiter == "\t" and {text.count("\t") for text in row.lines} == {width - 1}:
            last = line + len(row.lines) - 1
            yield Note("joined", f"quotes join lines {line:,} to {last:,} into one row. " + PLAIN_TSV_ADVICE)
        named = {column: cell for column, cell in zip(dialect.columns, cells, strict=False) if cell}
        yield Record(named, row.start, row.end, line)
