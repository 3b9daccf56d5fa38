"""From the rows of any table to documents: which column is the text, and which the name."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

from .model import Document, State, Unreadable

TEXT_NAMES = frozenset({"text", "content", "contents", "body", "sequence", "seq", "document"})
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
        meta = json.dumps(others, ensure_ascii=False, sort_keys=True, default=str) if others else None
        yield Document(name and name.strip(), text, meta, number, offset)
    if unseen:
        raise _no_column(unseen.pop(), _names([row.cells for row in sample]))


def _names(sample: list[dict[str, Any]]) -> list[str]:
    return sorted({folded(key): key for cells in sample for key in cells}.values())


def _key(columns: Iterable[str], wanted: str) -> str | None:
    return wanted if wanted in columns else next((key for key in columns if folded(key) == folded(wanted)), None)


def _no_column(wanted: str, columns: list[str]) -> Unreadable:
    return Unreadable(f"has no column {wanted!r}. Its columns are {', '.join(map(repr, columns))}.")


def _spelled(cell: Any, column: str, place: str) -> str | None:
    if isinstance(cell, list | dict):
        raise Unreadable(f"{place} has a {type(cell).__name__} in column {column!r}, where a text belongs.")
    try:
        return None if cell is None else cell.decode() if isinstance(cell, bytes) else str(cell)
    except UnicodeDecodeError:
        raise Unreadable(f"{place} has bytes in column {column!r} that are not UTF-8.") from None


def _choose(sample: list[dict[str, Any]], state: State) -> None:
    """A table with a header is checked now. In JSON a key may first turn up late."""
    reading, columns = state.reading, state.header or _names(sample)
    for wanted in (reading.text_column, reading.name_column):
        if wanted and state.header and _key(columns, wanted) is None:
            raise _no_column(wanted, columns)
    if reading.text_column is None:
        free = [column for column in columns if folded(column) != folded(reading.name_column or "")]
        plausible = [column for column in free if folded(column) in TEXT_NAMES] or _wordy(free, sample)
        if len(plausible) != 1:
            raise Unreadable(
                f"it is not clear which column holds the text. Pass --text-column with one of "
                f"{', '.join(map(repr, columns))}, or --format text to load the file as one document."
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


def _wordy(columns: list[str], sample: list[dict[str, Any]]) -> list[str]:
    """The columns of strings that are no numbers, leaving out short labels beside a long text."""
    if len(columns) == 1 and folded(columns[0]) not in NAME_NAMES:
        return columns
    sizes = {}
    for column in columns:
        cells = [cell for row in sample if isinstance(cell := row.get(column), str) and not is_number(cell)]
        if cells and folded(column) not in NAME_NAMES[:-1]:
            sizes[column] = sum(map(len, cells)) / len(cells)
    longest = max(sizes.values(), default=0)
    return [column for column, size in sizes.items() if size >= min(20, longest / 4)]
