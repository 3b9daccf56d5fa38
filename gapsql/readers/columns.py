"""From the rows of any table to documents: which column is the text, and which the name."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

from .model import Document, State, Unreadable, utf8_size

DOUBTFUL = ("sequence", "seq", "document")  # names that a counter or a file's name may have too
TEXT_NAMES = frozenset({"text", "content", "contents", "body", *DOUBTFUL})
NAME_NAMES = ("name", "id", "doc_id", "docid", "document_id", "identifier", "accession", "filename", "title")
SAMPLE_ROWS, SAMPLE_CHARACTERS = 200, 1 << 22


class Row(NamedTuple):
    cells: dict[str, Any]
    offset: int
    place: str  # for messages


def folded(column: str) -> str:
    return column.strip().casefold()


def is_number(cell: str) -> bool:
    return re.fullmatch(r"[-+]?\d[\d.,]{0,30}", cell.strip()) is not None


def documents(rows: Iterable[Row], state: State) -> Iterator[Document]:
    rows, reading = iter(rows), state.reading
    sample: list[Row] = []
    if not state.number:
        size = 0
        while len(sample) < SAMPLE_ROWS and size < SAMPLE_CHARACTERS and (row := next(rows, None)):
            sample.append(row)
            size += sum(len(cell) for cell in row.cells.values() if isinstance(cell, str))
        if not sample and not state.header:
            return
        _choose([row.cells for row in sample], state)
    wanted = [column for column in (reading.text_column, reading.name_column) if column]
    unseen = set() if state.number or state.header else set(wanted)
    for number, (cells, offset, place) in enumerate(chain(sample, rows), state.number + 1):
        keys = [_key(cells, column) for column in wanted]
        if unseen:
            unseen -= {column for column, key in zip(wanted, keys, strict=True) if key is not None}
        text, name, *_ = [None if key is None else _spelled(cells[key], key, place) for key in keys] + [None]
        if text is None:
            state.missing += 1
            continue
        others = {key: cell for key, cell in cells.items() if key not in keys}
        yield Document(name and name.strip(), text, _as_json(others) if others else None, number, offset)
    if unseen:
        raise _no_column(unseen.pop(), _names([row.cells for row in sample]))


def _as_json(cells: dict[str, Any]) -> str:
    """JSON has no NaN, which stands for a missing value, and no infinity or bytes, which become strings."""

    def spell(cell: Any) -> str:
        return cell.decode(errors="backslashreplace") if isinstance(cell, bytes) else str(cell)

    meta = json.dumps(cells, ensure_ascii=False, sort_keys=True, default=spell)
    if "NaN" in meta or "Infinity" in meta:
        meta = json.dumps(json.loads(meta, parse_constant=lambda c: None if c == "NaN" else c), ensure_ascii=False)
    return meta


def _names(sample: list[dict[str, Any]]) -> list[str]:
    return sorted({folded(key): key for cells in sample for key in cells}.values())


def _key(columns: Iterable[str], wanted: str) -> str | None:
    return wanted if wanted in columns else next((key for key in columns if folded(key) == folded(wanted)), None)


def _no_column(wanted: str, columns: list[str]) -> Unreadable:
    return Unreadable(f"has no column {wanted!r}. Its columns are {', '.join(map(repr, columns))}.")


def _spelled(cell: Any, column: str, place: str) -> str | None:
    if isinstance(cell, list | dict):
        raise Unreadable(f"{place} has a {type(cell).__name__} in column {column!r}, where a text belongs.")
    if cell is None or cell != cell:  # NaN is how pandas writes a missing value
        return None
    try:
        return cell.decode() if isinstance(cell, bytes) else str(cell)
    except UnicodeDecodeError:
        raise Unreadable(f"{place} has bytes in column {column!r} that are not UTF-8.") from None


def _choose(sample: list[dict[str, Any]], state: State) -> None:
    """A table with a header is checked now. In JSON a key may first turn up late."""
    reading, columns = state.reading, state.header or _names(sample)
    for wanted in (reading.text_column, reading.name_column):
        if wanted and state.header and _key(columns, wanted) is None:
            raise _no_column(wanted, columns)
    earlier = [table for table in state.precedent.tables if _key(columns, table.text_column or "")]
    if reading.text_column is None and len({table.text_column for table in earlier}) == 1:
        reading.text_column = earlier[0].text_column
        if len(earlier) == 1:
            reading.alphabet = reading.alphabet or earlier[0].alphabet
            reading.name_column = reading.name_column or _key(columns, earlier[0].name_column or "")
    if reading.text_column is None:
        free = [column for column in columns if folded(column) != folded(reading.name_column or "")]
        plausible = _plausible(free, sample)
        if len(plausible) != 1:
            raise Unreadable(
                f"it is not clear which column holds the text. Pass --text-column with one of "
                f"{', '.join(map(repr, columns))}, or --format text to load the file as one document."
            )
        if state.header and (len(plausible[0].split()) > 3 or len(plausible[0].encode()) > 40):
            raise Unreadable(
                f"{plausible[0]!r} looks like data, and not like a header. "
                "Add a line that names the columns, or confirm this one with --text-column."
            )
        reading.text_column = plausible[0]
        if folded(plausible[0]) != "text":
            state.notes.append(f"took the texts from column {plausible[0]!r}; --text-column overrides it.")
    if reading.name_column is None:
        known = {folded(column): column for column in columns if folded(column) != folded(reading.text_column)}
        names = [known[name] for name in NAME_NAMES if name in known]
        reading.name_column = names[0] if names else ""
        if len(names) > 1:
            state.notes.append(
                f"took the names from {names[0]!r}, of {', '.join(map(repr, names))}; --name-column overrides it."
            )


def _plausible(columns: list[str], sample: list[dict[str, Any]]) -> list[str]:
    if called_text := [column for column in columns if folded(column) == "text"]:
        return called_text
    by_name, wordy = [column for column in columns if folded(column) in TEXT_NAMES], _wordy(columns, sample)
    if by_name:
        convincing = [column for column in by_name if column in wordy or folded(column) not in DOUBTFUL]
        return convincing or by_name + wordy
    return wordy + [column for column in columns if any(_holds_rows(row.get(column)) for row in sample)]


def _holds_rows(cell: Any) -> bool:
    return isinstance(cell, list) and any(isinstance(item, dict) for item in cell)


def _wordy(columns: list[str], sample: list[dict[str, Any]]) -> list[str]:
    """The columns of strings that are no numbers, leaving out short labels beside a long text."""
    if len(columns) == 1 and folded(columns[0]) not in NAME_NAMES:
        return columns
    sizes = {}
    for column in columns:
        cells = [cell for row in sample if isinstance(cell := row.get(column), str) and not is_number(cell)]
        if cells and folded(column) not in NAME_NAMES[:-1]:
            sizes[column] = sum(map(utf8_size, cells)) / len(cells)
    longest = max(sizes.values(), default=0)
    return [column for column, size in sizes.items() if size >= min(20, longest / 4)]
