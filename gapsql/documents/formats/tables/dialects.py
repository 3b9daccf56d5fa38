"""Tell from its first rows how a CSV or TSV file is written, and whether and where it has a header."""

import re
from collections.abc import Collection, Iterator
from itertools import islice, takewhile
from typing import NamedTuple

from gapsql.documents.reading import BadRecord, Place, ReadOptions
from gapsql.errors import Message, Text

from .cells import Look, is_number, look_of, usual_look
from .delimited import DelimitedRow, Dialect, Quoting, UnclosedQuote, split_rows
from .fields import NAME_NAMES, TEXT_NAMES, folded

DELIMITERS = ",\t;|"
MAX_TITLE_ROWS = 10
SAMPLE_ROWS = 60
ROW_NAME = "row_name"

_SHAPED = (Look.NUMBER, Look.DATE, Look.LINK, Look.SEQUENCE)  # no header looks like these


class HeaderFit(NamedTuple):
    """How well a row serves as the table's first, with one delimiter. Earlier fields outrank later ones."""

    names_the_text: bool  # it has a cell such as "text" or "body"
    splits_most_rows: bool  # without this, any one-column reading would win
    share_of_rows_as_wide: float
    is_not_a_sentence: bool  # whose commas are punctuation
    fewest_titles: int  # negative, since fewer is better
    width: int


class TableStart(NamedTuple):
    dialect: Dialect
    start: Place  # of the first record
    has_header: bool
    notes: tuple[Text, ...]


def table_of(head: str, options: ReadOptions, tabs_expected: bool, earlier_columns: Collection[str]) -> TableStart:
    wanted = {folded(name) for name in ([options.text_column] if options.text_column else earlier_columns)}
    wanted |= set() if options.text_column else TEXT_NAMES
    candidates = [
        (fit, dialect, rows, titles)
        for dialect, rows in _readings(head, options, tabs_expected)
        for titles in range(min(len(rows), MAX_TITLE_ROWS))
        if (fit := _fit(head, dialect, rows, titles, wanted))
    ]
    if not candidates:
        return TableStart(Dialect("\t" if tabs_expected else ",", Quoting.DOUBLED), Place(), False, ())
    _, dialect, rows, titles = max(candidates, key=lambda candidate: candidate[0])
    first, *below = rows[titles:]
    notes: list[Text] = [f"skipped {titles} title line{'s' * (titles > 1)} above the table."] if titles else []
    names = _column_names(first.cells)
    if _has_row_names(head, dialect, first, below):
        names = [ROW_NAME, *names]
    elif not _is_header(first.cells, [row.cells for row in below], wanted, options.text_column):
        names = _column_names([""] * len(first.cells))
        notes.append(
            Message("has no header, so its columns are {}. If it has one, pass $text_column.", ", ".join(names))
        )
        return TableStart(dialect._replace(columns=tuple(names)), Place(first.start, first.line), False, tuple(notes))
    start = Place(first.end, first.line + head.count("\n", first.start, first.end))
    return TableStart(dialect._replace(columns=tuple(names)), start, True, tuple(notes))


def _readings(head: str, options: ReadOptions, tabs_expected: bool) -> Iterator[tuple[Dialect, list[DelimitedRow]]]:
    """For each delimiter that may be meant, the first way of quoting under which the rows are sound."""
    declared, start = re.match(r'"?sep=(.)"?\n', head), Place()
    delimiters = "\t" * tabs_expected + DELIMITERS + " " * bool(re.match(r'"[^"\n]*"( "[^"\n]*")+\n', head))
    if options.format == "plain-tsv":
        delimiters = "\t"
    elif declared:
        delimiters, start = declared[1], Place(declared.end(), 2)
    for delimiter in dict.fromkeys(delimiters):
        quotings = [Quoting.DOUBLED] + [Quoting.BACKSLASH] * ('\\"' in head) + [Quoting.NONE] * (delimiter == "\t")
        samples = []
        for quoting in [Quoting.NONE] if options.format == "plain-tsv" else quotings:
            dialect = Dialect(delimiter, quoting, padded=_is_padded(head[start.offset :], Dialect(delimiter, quoting)))
            rows = islice(split_rows([head[start.offset :]], start, dialect), SAMPLE_ROWS)
            items = list(takewhile(_is_before_the_cut, rows))
            samples.append(
                (dialect, _without_empty_last_column([item for item in items if isinstance(item, DelimitedRow)]))
            )
            if len(samples[-1][1]) == len(items):
                yield samples[-1]
                break
        else:
            yield samples[0]


def _is_padded(head: str, dialect: Dialect) -> bool:
    """Whether the rows have one width only if spaces before a quoted cell are passed over, as in `1, "a, b"`."""
    if dialect.quoting is Quoting.NONE or dialect.delimiter == " " or f'{dialect.delimiter} "' not in head:
        return False

    def is_even(padded: bool) -> bool:
        rows = takewhile(
            _is_before_the_cut, islice(split_rows([head], Place(), dialect._replace(padded=padded)), SAMPLE_ROWS)
        )
        widths = {len(row.cells) if isinstance(row, DelimitedRow) else 0 for row in rows}
        return len(widths) == 1 and min(widths) > 1

    return is_even(True) and not is_even(False)


def _without_empty_last_column(rows: list[DelimitedRow]) -> list[DelimitedRow]:
    """Some programs end every line with a delimiter."""
    return rows if any(row.cells[-1] for row in rows) else [row._replace(cells=row.cells[:-1]) for row in rows]


def _is_before_the_cut(item: DelimitedRow | BadRecord) -> bool:
    """The sample may end inside a quoted cell."""
    return not isinstance(item, UnclosedQuote)


def _fit(
    head: str, dialect: Dialect, rows: list[DelimitedRow], titles: int, wanted: Collection[str]
) -> HeaderFit | None:
    first, below = rows[titles].cells, rows[titles + 1 :]
    if titles and not _are_titles(rows[:titles], first, wanted):
        return None
    width = len(first) + _has_row_names(head, dialect, rows[titles], below)
    as_wide = sum(len(row.cells) == width for row in below) / len(below) if below else float(not titles)
    named = any(folded(cell) in wanted for cell in first)
    has_index_column = width > len(first) or not first[0]
    splits = _filled(first) + has_index_column > 1 and as_wide > 0.5
    return HeaderFit(named, splits, as_wide, not _is_sentence(first), -titles, _filled(first))


def _filled(cells: list[str]) -> int:
    return sum(1 for cell in cells if cell and not cell.isspace())


def _is_sentence(cells: list[str]) -> bool:
    """Whether its delimiters look like punctuation, as in `Export, May 2020`."""
    return any(cell.startswith(" ") or is_number(cell) for cell in cells[1:])


def _are_titles(rows: list[DelimitedRow], header: list[str], wanted: Collection[str]) -> bool:
    """Titles are narrower than the header. One with a stray delimiter passes above a header with a telling name.

    Above a row of data a title is one cell, unlike the one below it, or a short record would be lost as a title.
    """
    if any(look_of(cell) in (*_SHAPED, Look.PROSE) for cell in header if cell) and not _is_telling(header, wanted):
        lone = all(_filled(row.cells) == 1 and look_of(row.cells[0]) is not look_of(header[0]) for row in rows)
        return lone and _filled(header) > 1 and not any(cell.startswith(" ") for cell in header)
    telling = not _is_sentence(header) and _is_telling(header, wanted)
    return all(_filled(row.cells) < _filled(header) or (telling and _is_sentence(row.cells)) for row in rows)


def _is_telling(cells: list[str], wanted: Collection[str]) -> bool:
    return any(folded(cell) in wanted or folded(cell) in NAME_NAMES for cell in cells)


def _has_row_names(head: str, dialect: Dialect, header: DelimitedRow, below: list[DelimitedRow]) -> bool:
    """R names each row in a first cell that has no heading. Unquoted commas in a text also make rows too wide."""
    rows = [row.cells for row in below if len(row.cells) == len(header.cells) + 1]
    written_by_r = dialect.delimiter == "\t" or (head.startswith('"', header.start) and len(rows) == len(below))
    return (
        written_by_r
        and len(rows) >= max(len(below) - 1, 1)  # the sample's last row may be cut
        and len({row[0] for row in rows}) == len(rows)
        and any(row[-1] for row in rows)
        and all(look_of(row[0]) is not Look.PROSE for row in rows)
        and all(look_of(cell) not in (*_SHAPED, Look.PROSE) for cell in header.cells)
    )


def _is_header(first: list[str], below: list[list[str]], wanted: Collection[str], asked: str | None) -> bool:
    if asked and folded(asked) in map(folded, _column_names(first)):
        return True
    if asked and re.fullmatch(r"column_\d+", folded(asked)):
        return False
    numbered_by_pandas = [cell for cell in first if cell] == [str(number) for number in range(_filled(first))]
    votes = [_vote(cell, [row[i] for row in below if i < len(row)]) for i, cell in enumerate(first) if cell.strip()]
    if (_is_telling(first, wanted) and min(votes) >= 0) or (numbered_by_pandas and len(first) > 1):
        return True
    return sum(votes) + 2 * _is_telling(first, wanted) >= 0


def _vote(cell: str, column: list[str]) -> int:
    """Above 0 if the cell is unlike the column below it, as a heading is. Below 0 if it is like data."""
    look, usual = look_of(cell), usual_look(column)
    if look in _SHAPED:
        return -3
    if usual in _SHAPED:
        return 3
    same_pattern = look is Look.CODE and any(_pattern(cell) == _pattern(other) for other in column)
    if same_pattern or cell in column or len(cell) > 100:
        return -3
    if look is Look.PROSE:
        return -2 if usual in (Look.PROSE, None) else 1
    return 1 if usual in (Look.PROSE, Look.CODE) and look is not usual else 0


def _pattern(code: str) -> str:
    """`s1` is like `s22`, and one hash like another."""
    return "hash" if re.fullmatch(r"[0-9a-fA-F-]{8,}", code) else re.sub(r"\d+", "0", folded(code))


def _column_names(header: list[str]) -> list[str]:
    names: list[str] = []
    for number, cell in enumerate(header, 1):
        name = cell.strip() or f"column_{number}"
        names.append(f"{name}_{number}" if name in names else name)
    return names
