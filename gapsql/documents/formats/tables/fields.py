"""Find a column in a record, also a nested one, and take the record apart into its text, name and meta."""

import json
from typing import Any, NamedTuple

from gapsql.documents.reading import Unreadable

# Names for a text column. An earlier group outranks a later one.
SURE_NAMES = (
    ("text",),
    ("content", "contents", "body"),
    ("raw_content", "raw_text", "full_text", "fulltext", "plain_text", "plaintext", "page_content", "text_content"),
)
# These may also hold a counter, a label or a file's name, so the cells must look like text too.
DOUBTFUL_NAMES = ("sequence", "seq", "document", "article", "passage", "markdown", "code", "sentence")
TEXT_NAMES = frozenset({*(name for group in SURE_NAMES for name in group), *DOUBTFUL_NAMES})
NAME_NAMES = (
    "name",
    "id",
    "doc_id",
    "docid",
    "document_id",
    "identifier",
    "accession",
    "filename",
    "title",
    "row_name",
)
CHAT_NAMES = ("messages", "conversations", "conversation", "chat", "dialog", "dialogue", "turns")
SPEAKER_KEYS = ("role", "from", "speaker")
TURN_KEYS = ("content", "value", "text", "message", "utterance")

Cells = dict[str, Any]
Keys = tuple[str, ...]


class BadCell(Unreadable):
    """Its message goes on from the record's place: "has a list in column 'text'"."""


def folded(column: str) -> str:
    return column.strip().casefold()


def keys_of(cells: Cells, column: str) -> Keys | None:
    """The way to a column, in any case. `a.b` is a key of that name, or else `b` inside `a`."""
    if column in cells:
        return (column,)
    wanted = folded(column)
    for key, cell in cells.items():
        if (name := folded(key)) == wanted:
            return (key,)
        if (
            isinstance(cell, dict)
            and wanted.startswith(name + ".")
            and (rest := keys_of(cell, wanted[len(name) + 1 :]))
        ):
            return (key, *rest)
    return None


def cell_at(cells: Any, keys: Keys) -> Any:
    for key in keys:
        cells = cells[key]
    return cells


def is_chat(column: str, cell: Any) -> bool:
    """A list of turns, told by its column's name or by each turn's speaker."""
    if not (isinstance(cell, list) and cell and all(isinstance(turn, dict) for turn in cell)):
        return False
    named = folded(column).rpartition(".")[2] in CHAT_NAMES
    return any(turn.keys() & TURN_KEYS for turn in cell) and (named or all(turn.keys() & SPEAKER_KEYS for turn in cell))


def is_one_record(cells: Cells, asked: str | None) -> bool:
    """Whether an object has a text of its own, and so is no wrapper around records."""
    if asked:
        keys = keys_of(cells, asked)
        return keys is not None and (isinstance(cell := cell_at(cells, keys), str) or is_chat(asked, cell))
    return any((folded(key) in TEXT_NAMES and isinstance(c, str)) or is_chat(key, c) for key, c in cells.items())


def _turn_text(turn: Cells) -> str | None:
    """A turn is a string, or a list of parts of which some are images or calls of tools."""
    said = next((turn[key] for key in TURN_KEYS if turn.get(key) is not None), None)
    if isinstance(said, dict):
        said = said.get("parts", [said])
    if isinstance(said, list):
        parts = (part.get("text") if isinstance(part, dict) else part for part in said)
        return "\n".join(part for part in parts if isinstance(part, str)) or None
    return None if said is None else str(said)


def spelled(cell: Any, column: str) -> str | None:
    if type(cell) is str:
        return cell
    if is_chat(column, cell):
        return "\n".join(text for text in map(_turn_text, cell) if text is not None)
    if cell is None or cell == [] or cell != cell:  # NaN is how pandas writes a missing value
        return None
    if isinstance(cell, list | dict):
        raise BadCell(f"has a {type(cell).__name__} in column {column!r}, where a text belongs.")
    try:
        return cell.decode() if isinstance(cell, bytes) else str(cell)
    except UnicodeDecodeError:
        raise BadCell(f"has bytes in column {column!r} that are not UTF-8.") from None


class Fields(NamedTuple):
    text: str
    name: str  # empty if there is none

    def text_of(self, cells: Cells) -> str | None:
        keys = keys_of(cells, self.text)
        return spelled(cell_at(cells, keys), self.text) if keys else None

    def take_apart(self, cells: Cells) -> tuple[str | None, str | None, str | None]:
        """The name, the text, and all else as JSON. The text and the name are taken out of `cells`."""
        text = _take(cells, self.text)
        name = _take(cells, self.name) if self.name else None
        return name and name.strip(), text, as_json(cells) if cells and text is not None else None


def _take(cells: Cells, column: str) -> str | None:
    if type(cell := cells.get(column)) is str:
        del cells[column]
        return cell
    if (keys := keys_of(cells, column)) is None:
        return None
    holder = cell_at(cells, keys[:-1])
    text = spelled(cell := holder.pop(keys[-1]), column)
    if is_chat(column, cell):  # who spoke is kept
        holder[keys[-1]] = [{key: value for key, value in turn.items() if key not in TURN_KEYS} for turn in cell]
    for depth in reversed(range(1, len(keys))):
        if not cell_at(cells, keys[:depth]):
            del cell_at(cells, keys[: depth - 1])[keys[depth - 1]]
    return text


def _spell(cell: Any) -> str:
    return cell.decode(errors="backslashreplace") if isinstance(cell, bytes) else str(cell)


_encode = json.JSONEncoder(ensure_ascii=False, sort_keys=True, default=_spell).encode


def as_json(cells: Cells) -> str:
    """JSON has no NaN, which stands for a missing value, and no infinity or bytes, which become strings."""
    meta = _encode(cells)
    if "NaN" in meta or "Infinity" in meta:
        meta = _encode(json.loads(meta, parse_constant=lambda constant: None if constant == "NaN" else constant))
    return meta
