"""CSV and TSV: find the delimiter and the header, then read the rows."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import Any

from . import model
from .columns import NAME_NAMES, TEXT_NAMES, Row, folded, is_number
from .decoding import Lines
from .model import State, Unreadable

DELIMITERS = ",\t;|"
MAX_TITLE_ROWS = 10
SAMPLE_ROWS = 60
PLAIN_TSV_ADVICE = "If quotes in this file are just characters, pass --format plain-tsv."


def _parser(lines: Iterable[str], delimiter: str, quoted: bool) -> Iterator[list[str]]:
    # The limit is one for the whole process, so it is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), model.MAX_RECORD_BYTES))
    quoting: Any = csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE
    return csv.reader(lines, delimiter=delimiter, quoting=quoting, strict=True)


def _filled(row: list[str]) -> int:
    return sum(1 for cell in row if cell and not cell.isspace())


def _sample(head: str, delimiter: str, quoted: bool) -> tuple[list[list[str]], bool]:
    """The first rows that are not empty, and whether their quotes are sound."""
    rows: list[list[str]] = []
    lines = (match[0] for match in re.finditer(".*\n|.+", head))
    try:
        rows.extend(islice(filter(_filled, _parser(lines, delimiter, quoted)), SAMPLE_ROWS))
    except csv.Error as error:
        return rows, "end of data" in str(error)
    return rows, True


def _find_header(head: str, state: State, by_name: str) -> int:
    """Settle the dialect, and say how many rows that are not empty stand above the header."""
    wanted = {folded(state.reading.text_column)} if state.reading.text_column else TEXT_NAMES
    best: tuple[tuple[Any, ...], int] | None = None
    declared, plain = re.match(r'"?sep=(.)"?\n', head), state.reading.format == "plain-tsv"
    for delimiter in "\t" if plain else declared[1] if declared else dict.fromkeys(by_name + DELIMITERS):
        rows, sound = _sample(head, delimiter, quoted=True)
        quoted = not plain and (sound or delimiter != "\t")  # in plain TSV a quotation mark is just a character
        rows = rows if quoted else _sample(head, delimiter, quoted=False)[0]
        for above, header in enumerate(rows[:MAX_TITLE_ROWS]):
            named = any(folded(cell) in wanted for cell in header)
            if above and (any(map(is_number, header)) or not _titles(rows[:above], header, wanted)):
                continue
            below = rows[above + 1 :]
            fitting = sum(len(header) == len(row) for row in below) / len(below) if below else float(above == 0)
            score = (named, _filled(header) > 1 and fitting > 0.5, fitting, not _prose(header), -above, _filled(header))
            if best is None or score > best[0]:
                best, state.delimiter, state.quoted = (score, above), delimiter, quoted
    return best[1] if best else 0


def _prose(row: list[str]) -> bool:
    """Whether its delimiters look like punctuation, as in `Export, May 2020`."""
    return any(cell.startswith(" ") or is_number(cell) for cell in row[1:])


def _titles(rows: list[list[str]], header: list[str], wanted: Collection[str]) -> bool:
    """Titles are narrower than the header. One with a stray delimiter passes above a header with a telling name."""
    telling = not _prose(header) and any(folded(cell) in (*wanted, *NAME_NAMES) for cell in header)
    return all(_filled(row) < _filled(header) or (telling and _prose(row)) for row in rows)


def _column_names(header: list[str], line: int) -> list[str]:
    if any(len(cell) > 100 for cell in header) or (
        is_number(header[0]) and not any(folded(cell) in TEXT_NAMES for cell in header)
    ):
        raise Unreadable(f"line {line:,} looks like data, and not like a header. Add a line that names the columns.")
    names: list[str] = []
    for number, cell in enumerate(header, 1):
        name = cell.strip() or f"column_{number}"
        names.append(f"{name}_{number}" if name in names else name)
    return names


def read_rows(pieces: Iterable[str], state: State, head: str, tabs_expected: bool) -> Iterator[Row]:
    above = 0 if state.header else _find_header(head, state, "\t" if tabs_expected else ",")
    if above:
        state.notes.append(f"skipped {above} title line{'s' * (above > 1)} above the header.")
    lines = Lines(pieces, state)
    line, offset, size = 1, state.offset, 0
    tabs: set[int] = set()  # how many each line of this row has
    doubts: set[str] = set()

    def doubt(kind: str, note: str) -> None:
        if kind not in doubts:
            doubts.add(kind)
            state.notes.append(note)

    def measured() -> Iterator[str]:
        nonlocal size
        for text in lines:
            tabs.add(text.count("\t"))
            size += model.utf8_size(text)
            model.check_size(size, "the row at line " + str(line))
            yield text

    try:
        for cells in _parser(measured(), state.delimiter, state.quoted):
            if not _filled(cells):
                pass
            elif above:
                above -= 1
            elif not state.header:
                state.header = _column_names(cells, line)
            elif _filled(cells[len(state.header) :]):
                raise Unreadable(
                    f"line {line:,} has {len(cells)} cells, and the header has {len(state.header)}. "
                    f"Put quotes around cells that hold {state.delimiter!r}."
                )
            else:
                if len(cells) < len(state.header):
                    doubt("short", f"line {line:,} is the first with too few cells. Check that it is not cut short.")
                if state.delimiter == "\t" and lines.line > line and tabs == {len(state.header) - 1}:
                    doubt("joined", f"quotes join lines {line:,} to {lines.line:,} into one row. {PLAIN_TSV_ADVICE}")
                yield Row(
                    {k: cell for k, cell in zip(state.header, cells, strict=False) if cell}, offset, f"line {line:,}"
                )
            line, offset, size = lines.line + 1, lines.end, 0
            tabs.clear()
    except csv.Error as error:
        advice = PLAIN_TSV_ADVICE if state.delimiter == "\t" else "Mend it, or save it again as CSV."
        raise Unreadable(f"the row at line {line:,} has a broken quote ({error}). {advice}") from None
