"""Find a cell in a row of CSV as the file has it, and read the cell's text."""

import re

from gapsql.documents.formats.tables.delimited import Dialect, Quoting, parser

# The beginning of the pattern for a cell: a cell in quotes, or else what follows.
_QUOTED_CELL_OR = {
    Quoting.DOUBLED: r'"(?:[^"]++|"")*+"|',
    Quoting.BACKSLASH: r'"(?:[^"\\]++|\\.|"")*+"|',
    Quoting.NONE: "",
}


def cell_extent(row: str, dialect: Dialect, column: str) -> tuple[int, int]:
    """Return the range of characters that a column's cell takes in a sound row, with its quotes."""
    padding = " *" if dialect.padded else ""
    bare_cell = rf"[^{re.escape(dialect.delimiter)}\r\n]*"
    cell = re.compile(f"{padding}({_QUOTED_CELL_OR[dialect.quoting]}{bare_cell})", re.DOTALL)
    begin, end = 0, -1  # as if a delimiter stood before the row
    for _ in range(dialect.columns.index(column) + 1):
        begin, end = cell.match(row, end + 1).span(1)  # type: ignore[union-attr]
    return begin, end


def cell_text(cell: str, dialect: Dialect) -> str:
    """Return the text that a cell spells, without its quotes and escapes."""
    return "".join(next(parser([cell], dialect)))
