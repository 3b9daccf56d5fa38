"""Tell from its first rows how a CSV or TSV file is written, and whether and where it has a header.

The head of the file is split with each delimiter that may be meant. Under each, every one of the first rows is tried as
the table's first, since titles may stand above it. The best fit wins. In this file it is the semicolon, with one title:

    Export, May 2020
    id;text
    1;Well, it works.

The cells of the table's first row then vote on whether that row is a header or a record.

Throughout, `text_names` are the folded names that the text column may have.
"""

import re
from collections.abc import Collection, Iterator
from itertools import islice
from typing import NamedTuple

from gapsql.documents.reading import BadRecord, Place, ReadOptions
from gapsql.errors import Message, Text

from .cells import Look, is_number, look_of, usual_look
from .delimited import DelimitedRow, Dialect, Quoting, UnclosedQuote, split_rows
from .fields import NAME_NAMES, TEXT_NAMES, folded

DELIMITERS = ",\t;|"  # of two that fit equally well, the earlier one is taken
MAX_TITLE_ROWS = 10
SAMPLE_ROWS = 60
MAX_HEADING = 100  # characters
ROW_NAME = "row_name"  # the name for a first column that R wrote without a heading

_NEVER_HEADINGS = (Look.NUMBER, Look.DATE, Look.LINK, Look.SEQUENCE)
_UNLIKE_HEADINGS = (*_NEVER_HEADINGS, Look.PROSE)
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?\n')  # a first line that Excel understands
_QUOTED_WITH_SPACES = re.compile(r'"[^"\n]*"( "[^"\n]*")+\n')  # "id" "text", as R's write.table writes a header


class HeaderFit(NamedTuple):
    """How well a row serves as the table's first, with one delimiter. Earlier fields outrank later ones."""

    names_the_text: bool  # the row has a cell such as "text" or "body"
    splits_most_rows: bool  # without this, a delimiter that never occurs would win, since all its rows are as wide
    share_of_rows_as_wide: float
    is_not_a_sentence: bool  # a sentence's commas are punctuation
    fewest_titles: int  # the number of titles, negated, since fewer is better
    width: int


class _Candidate(NamedTuple):
    """One way to read the head of a file as a table."""

    fit: HeaderFit
    dialect: Dialect  # without the columns
    title_count: int
    rows: list[DelimitedRow]  # below the titles


class TableStart(NamedTuple):
    """How a CSV or TSV file is written, and where its records begin."""

    dialect: Dialect
    start: Place  # of the first record
    has_header: bool
    notes: tuple[Text, ...]  # tell the user what was guessed


def table_of(head: str, options: ReadOptions, tabs_expected: bool, earlier_columns: Collection[str]) -> TableStart:
    """Find the table in the first characters of a CSV or TSV file.

    `tabs_expected` says that the file's name ends as a TSV file's does. `earlier_columns` are the text columns of a
    corpus's other tables.
    """
    if options.text_column:
        text_names = {folded(options.text_column)}
    else:
        text_names = {folded(name) for name in earlier_columns} | TEXT_NAMES
    best = max(_candidates(head, options, tabs_expected, text_names), key=lambda one: one.fit, default=None)
    if best is None:  # the file has no rows
        delimiter = "\t" if tabs_expected else ","
        return TableStart(Dialect(delimiter, Quoting.DOUBLED), Place(), has_header=False, notes=())

    notes: list[Text] = []
    if best.title_count:
        lines = "line" if best.title_count == 1 else "lines"
        notes.append(f"skipped {best.title_count} title {lines} above the table.")

    first, *below = best.rows
    has_header = True
    start = Place(first.end, first.line + head.count("\n", first.start, first.end))
    if _has_row_names(head, best.dialect, first, below):
        names = [ROW_NAME, *_column_names(first.cells)]
    elif _is_header(first.cells, [row.cells for row in below], text_names, options.text_column):
        names = _column_names(first.cells)
    else:
        has_header = False
        start = Place(first.start, first.line)
        names = _column_names([""] * len(first.cells))
        listed = ", ".join(names)
        notes.append(Message("has no header, so its columns are {}. If it has one, pass $text_column.", listed))
    return TableStart(best.dialect._replace(columns=tuple(names)), start, has_header, tuple(notes))


def _candidates(
    head: str, options: ReadOptions, tabs_expected: bool, text_names: Collection[str]
) -> Iterator[_Candidate]:
    """Yield a candidate for each delimiter that may be meant, and each number of titles that is plausible with it."""
    is_plain_tsv = options.format == "plain-tsv"
    delimiters, start = ("\t", Place()) if is_plain_tsv else _possible_delimiters(head, tabs_expected)
    for delimiter in dict.fromkeys(delimiters):
        quotings = [Quoting.NONE] if is_plain_tsv else _possible_quotings(head, delimiter)
        dialect, rows = _split_soundly(head[start.offset :], start, delimiter, quotings)
        for title_count in range(min(len(rows), MAX_TITLE_ROWS)):
            titles = rows[:title_count]
            table = rows[title_count:]
            if not titles or _are_titles(titles, table[0].cells, text_names):
                fit = _fit(head, dialect, table, title_count, text_names)
                yield _Candidate(fit, dialect, title_count, table)


def _possible_delimiters(head: str, tabs_expected: bool) -> tuple[str, Place]:
    """Return the delimiters to try, the likeliest first, and the place where the rows begin."""
    declared = _DECLARED_DELIMITER.match(head)
    if declared:
        return declared[1], Place(declared.end(), line=2)
    delimiters = DELIMITERS
    if tabs_expected:
        delimiters = "\t" + delimiters
    if _QUOTED_WITH_SPACES.match(head):
        delimiters += " "
    return delimiters, Place()


def _possible_quotings(head: str, delimiter: str) -> list[Quoting]:
    """Return the ways of quoting to try, the likeliest first."""
    quotings = [Quoting.DOUBLED]
    if '\\"' in head:
        quotings.append(Quoting.BACKSLASH)
    if delimiter == "\t":
        quotings.append(Quoting.NONE)
    return quotings


def _split_soundly(
    text: str, start: Place, delimiter: str, quotings: list[Quoting]
) -> tuple[Dialect, list[DelimitedRow]]:
    """Split a text with the first of some quotings that breaks no row. Return the dialect and the first rows.

    If each quoting breaks a row, the first one is taken, and the broken rows are left out.
    """
    attempts = []
    for quoting in quotings:
        dialect = Dialect(delimiter, quoting)
        dialect = dialect._replace(padded=_is_padded(text, dialect))
        items = _first_rows(text, start, dialect)
        sound_rows = [item for item in items if isinstance(item, DelimitedRow)]
        attempts.append((dialect, _without_empty_last_column(sound_rows)))
        if len(sound_rows) == len(items):
            return attempts[-1]
    return attempts[0]


def _first_rows(text: str, start: Place, dialect: Dialect) -> list[DelimitedRow | BadRecord]:
    """Return the first rows of a file's head, both sound and broken ones."""
    rows = []
    for row in islice(split_rows([text], start, dialect), SAMPLE_ROWS):
        if isinstance(row, UnclosedQuote):  # no fault of the file, since the head may end inside a quoted cell
            break
        rows.append(row)
    return rows


def _is_padded(text: str, dialect: Dialect) -> bool:
    """Return whether the rows have one width only if spaces before a quoted cell are passed over, as in `1, "a, b"`."""
    if dialect.quoting is Quoting.NONE or dialect.delimiter == " " or f'{dialect.delimiter} "' not in text:
        return False

    def has_one_width(padded: bool) -> bool:
        rows = _first_rows(text, Place(), dialect._replace(padded=padded))
        widths = {len(row.cells) if isinstance(row, DelimitedRow) else 0 for row in rows}
        return len(widths) == 1 and min(widths) > 1

    return has_one_width(padded=True) and not has_one_width(padded=False)


def _without_empty_last_column(rows: list[DelimitedRow]) -> list[DelimitedRow]:
    """Drop each row's last cell if it is empty in all rows. Some programs end every line with a delimiter."""
    if any(row.cells[-1] for row in rows):
        return rows
    return [row._replace(cells=row.cells[:-1]) for row in rows]


def _fit(
    head: str, dialect: Dialect, table: list[DelimitedRow], title_count: int, text_names: Collection[str]
) -> HeaderFit:
    """Rate some rows as a table, by how well the others match the first."""
    first, *below = table
    has_row_names = _has_row_names(head, dialect, first, below)
    width = len(first.cells) + 1 if has_row_names else len(first.cells)
    if below:
        share_as_wide = sum(len(row.cells) == width for row in below) / len(below)
    elif title_count:  # a lone row is a table only if it is all that the file has
        share_as_wide = 0.0
    else:
        share_as_wide = 1.0

    column_count = _count_filled(first.cells)
    if has_row_names or not first.cells[0]:  # R and pandas write a first column without a heading
        column_count += 1
    return HeaderFit(
        names_the_text=any(folded(cell) in text_names for cell in first.cells),
        splits_most_rows=column_count > 1 and share_as_wide > 0.5,
        share_of_rows_as_wide=share_as_wide,
        is_not_a_sentence=not _is_sentence(first.cells),
        fewest_titles=-title_count,
        width=_count_filled(first.cells),
    )


def _count_filled(cells: list[str]) -> int:
    """Count the cells that are not blank."""
    return sum(1 for cell in cells if cell and not cell.isspace())


def _is_sentence(cells: list[str]) -> bool:
    """Return whether a row's delimiters look like punctuation, as in `Export, May 2020` or `Rows: 1,200`."""
    return any(cell.startswith(" ") or is_number(cell) for cell in cells[1:])


def _has_known_heading(cells: list[str], text_names: Collection[str]) -> bool:
    """Return whether a row has a cell that would name the column of the texts or of the names, such as `id`."""
    return any(folded(cell) in text_names or folded(cell) in NAME_NAMES for cell in cells)


def _are_titles(rows: list[DelimitedRow], first: list[str], text_names: Collection[str]) -> bool:
    """Return whether some rows may be titles above a table whose first row has the cells `first`."""
    has_known_heading = _has_known_heading(first, text_names)
    width = _count_filled(first)
    is_record = not has_known_heading and any(look_of(cell) in _UNLIKE_HEADINGS for cell in first if cell)
    if is_record:
        # Above a record, a title must be one cell that is unlike the cell below it. Otherwise a short record would be
        # lost as a title.
        if width <= 1 or any(cell.startswith(" ") for cell in first):
            return False
        return all(_count_filled(row.cells) == 1 and look_of(row.cells[0]) is not look_of(first[0]) for row in rows)

    # A title is narrower than the header. Above an unmistakable header, it may also be a sentence with commas.
    is_unmistakable = has_known_heading and not _is_sentence(first)
    return all(_count_filled(row.cells) < width or (is_unmistakable and _is_sentence(row.cells)) for row in rows)


def _has_row_names(head: str, dialect: Dialect, header: DelimitedRow, below: list[DelimitedRow]) -> bool:
    """Return whether each row begins with a name of its own that has no heading, as R writes tables:

        "text","year"
        "1","It works.",2020

    Unquoted commas in a text also make rows wider than the header, so all that is typical of R must hold.
    """
    wider = [row.cells for row in below if len(row.cells) == len(header.cells) + 1]
    if dialect.delimiter != "\t":
        has_quoted_header = head.startswith('"', header.start)
        if not has_quoted_header or len(wider) < len(below):
            return False
    if not wider or len(wider) < len(below) - 1:  # the head's last row may be cut short
        return False
    row_names = [cells[0] for cells in wider]
    return (
        len(set(row_names)) == len(row_names)
        and any(cells[-1] for cells in wider)  # or the rows just end with a delimiter
        and all(look_of(name) is not Look.PROSE for name in row_names)
        and all(look_of(cell) not in _UNLIKE_HEADINGS for cell in header.cells)
    )


def _is_header(first: list[str], below: list[list[str]], text_names: Collection[str], asked: str | None) -> bool:
    """Return whether a table's first row is a header. `asked` is the text column, if the user has named one."""
    if asked and folded(asked) in map(folded, _column_names(first)):
        return True
    if asked and re.fullmatch(r"column_\d+", folded(asked)):  # as the columns of a table without a header are named
        return False

    numbers = [str(number) for number in range(_count_filled(first))]
    if len(first) > 1 and [cell for cell in first if cell] == numbers:  # pandas heads unnamed columns with 0, 1, 2
        return True

    votes = []
    for index, cell in enumerate(first):
        if cell.strip():
            column = [row[index] for row in below if index < len(row)]
            votes.append(_vote(cell, column))
    known_heading_bonus = 2 if _has_known_heading(first, text_names) else 0
    return sum(votes) + known_heading_bonus >= 0


def _vote(cell: str, column: list[str]) -> int:
    """Return a vote from -3 to 3 on whether a cell is the heading of the column below it.

    The vote is positive if the cell is unlike the column, and negative if the cell looks like data:

    >>> _vote("year", ["2019", "2020"]), _vote("s1", ["s2", "s3"]), _vote("colour", ["red", "blue"])
    (3, -3, 0)
    """
    look = look_of(cell)
    column_look = usual_look(column)
    if look in _NEVER_HEADINGS:
        return -3
    if column_look in _NEVER_HEADINGS:
        return 3
    is_like_codes_below = look is Look.CODE and any(_pattern(cell) == _pattern(other) for other in column)
    if is_like_codes_below or cell in column or len(cell) > MAX_HEADING:
        return -3
    if look is Look.PROSE:
        return -2 if column_look in (Look.PROSE, None) else 1
    if column_look in (Look.PROSE, Look.CODE) and look is not column_look:
        return 1
    return 0


def _pattern(code: str) -> str:
    """Return what identifiers of one series have in common: `s1` and `s22` both give `s0`, and all hashes `hash`."""
    if re.fullmatch(r"[0-9a-fA-F-]{8,}", code):
        return "hash"
    return re.sub(r"\d+", "0", folded(code))


def _column_names(header: list[str]) -> list[str]:
    """Return a name for each column of a header. One whose heading is blank or taken is named by its number.

    >>> _column_names(["text", "", "text"])
    ['text', 'column_2', 'text_3']
    """
    names: list[str] = []
    for number, cell in enumerate(header, 1):
        name = cell.strip() or f"column_{number}"
        if name in names:
            name = f"{name}_{number}"
        names.append(name)
    return names
