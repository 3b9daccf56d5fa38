"""Find a column in a record, and take the record apart into its text, its name and its meta.

A record's cells are a dict by column. A cell may be a dict again, and the column `a.b` is the key `b` inside `a`.
A text is a string or a chat. A chat is a list of turns, such as [{"role": "user", "content": "Hello"}].
"""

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
# Names for the column that names the documents, best first.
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
# Names for a column of chats, and the keys under which a turn says who speaks and what is said.
CHAT_NAMES = ("messages", "conversations", "conversation", "chat", "dialog", "dialogue", "turns")
SPEAKER_KEYS = ("role", "from", "speaker")
TURN_KEYS = ("content", "value", "text", "message", "utterance")

Cells = dict[str, Any]  # a record's cells by column
Keys = tuple[str, ...]  # the keys that lead to a cell, from the outside in


class BadCell(Unreadable):
    """A cell that cannot be read as a text.

    The reader puts the record's place in front of the message, so a message reads "has a list in column 'text'".
    """


def folded(column: str) -> str:
    """Return a column's name in the form in which names are compared: without case, and without spaces around it."""
    return column.strip().casefold()


def keys_of(cells: Cells, column: str) -> Keys | None:
    """Return the keys that lead to a column of a record, or None if the record lacks it. Case does not count.

    >>> keys_of({"Doc": {"Text": "abab"}}, "doc.text")
    ('Doc', 'Text')
    >>> keys_of({"doc.text": "abab"}, "doc.text")
    ('doc.text',)
    """
    if column in cells:
        return (column,)
    wanted = folded(column)
    for key, cell in cells.items():
        name = folded(key)
        if name == wanted:
            return (key,)
        if isinstance(cell, dict) and wanted.startswith(name + "."):
            inner_keys = keys_of(cell, wanted[len(name) + 1 :])
            if inner_keys:
                return (key, *inner_keys)
    return None


def cell_at(cells: Any, keys: Keys) -> Any:
    """Return the cell of a record to which some keys lead. No keys lead to the record itself."""
    for key in keys:
        cells = cells[key]
    return cells


def is_chat(column: str, cell: Any) -> bool:
    """Return whether a cell is a list of turns. Its column must be named as chats are, or each turn have a speaker."""
    if not (isinstance(cell, list) and cell and all(isinstance(turn, dict) for turn in cell)):
        return False
    if not any(turn.keys() & TURN_KEYS for turn in cell):
        return False
    innermost_name = folded(column).rpartition(".")[2]
    return innermost_name in CHAT_NAMES or all(turn.keys() & SPEAKER_KEYS for turn in cell)


def is_one_record(cells: Cells, asked: str | None) -> bool:
    """Return whether a JSON object has a text of its own, and so is no wrapper around records.

    `asked` is the text column, if the user has named one.
    """
    if asked:
        keys = keys_of(cells, asked)
        if keys is None:
            return False
        cell = cell_at(cells, keys)
        return isinstance(cell, str) or is_chat(asked, cell)
    for key, cell in cells.items():
        is_named_text = folded(key) in TEXT_NAMES and isinstance(cell, str)
        if is_named_text or is_chat(key, cell):
            return True
    return False


def _turn_text(turn: Cells) -> str | None:
    """Return what is said in one turn of a chat, or None if the turn has no text.

    What is said may be a list of parts. Then the parts that are text are joined, and images and tool calls left out.
    """
    said = next((turn[key] for key in TURN_KEYS if turn.get(key) is not None), None)
    if isinstance(said, dict):  # either {"parts": […]}, or a single part
        said = said.get("parts", [said])
    if isinstance(said, list):
        texts = (part.get("text") if isinstance(part, dict) else part for part in said)
        return "\n".join(text for text in texts if isinstance(text, str)) or None
    return None if said is None else str(said)


def spelled(cell: Any, column: str) -> str | None:
    """Return a cell as a string, or None if its value is missing. A chat's turns are joined by line breaks.

    Raise `BadCell` for any other list or object, and for bytes that are not UTF-8.
    """
    if type(cell) is str:
        return cell
    if is_chat(column, cell):
        return "\n".join(text for text in map(_turn_text, cell) if text is not None)
    is_nan = cell != cell  # pandas writes a missing value as NaN
    if cell is None or cell == [] or is_nan:
        return None
    if isinstance(cell, list | dict):
        raise BadCell(f"has a {type(cell).__name__} in column {column!r}, where a text belongs.")
    try:
        return cell.decode() if isinstance(cell, bytes) else str(cell)
    except UnicodeDecodeError:
        raise BadCell(f"has bytes in column {column!r} that are not UTF-8.") from None


class Fields(NamedTuple):
    """The two columns of a table that hold the documents' texts and their names."""

    text: str
    name: str  # empty if the table has no such column

    def text_of(self, cells: Cells) -> str | None:
        """Return a record's text, or None if it has none. The record is left as it is."""
        keys = keys_of(cells, self.text)
        if not keys:
            return None
        return spelled(cell_at(cells, keys), self.text)

    def take_apart(self, cells: Cells) -> tuple[str | None, str | None, str | None]:
        """Return a record's name, its text, and its other cells as JSON. The name and the text are taken out of it.

        >>> Fields(text="doc.body", name="id").take_apart({"id": 7, "doc": {"body": "abab"}, "year": 2020})
        ('7', 'abab', '{"year": 2020}')
        """
        text = _take(cells, self.text)
        name = _take(cells, self.name) if self.name else None
        if name:
            name = name.strip()
        meta = as_json(cells) if cells and text is not None else None
        return name, text, meta


def _take(cells: Cells, column: str) -> str | None:
    """Remove a column's cell from a record, and return it as a string. Return None if the value is missing."""
    cell = cells.get(column)
    if type(cell) is str:  # the usual case
        del cells[column]
        return cell

    keys = keys_of(cells, column)
    if keys is None:
        return None
    holder = cell_at(cells, keys[:-1])
    cell = holder.pop(keys[-1])
    text = spelled(cell, column)
    if is_chat(column, cell):  # who spoke stays in the record, and so gets into the meta
        holder[keys[-1]] = [{key: value for key, value in turn.items() if key not in TURN_KEYS} for turn in cell]

    # Remove the objects around the cell that are empty now, from the inside out.
    for depth in reversed(range(len(keys) - 1)):
        outer = cell_at(cells, keys[:depth])
        if not outer[keys[depth]]:
            del outer[keys[depth]]
    return text


def _as_json_string(cell: Any) -> str:
    """Return the string that stands for a value of a type that JSON lacks, such as bytes or a decimal."""
    return cell.decode(errors="backslashreplace") if isinstance(cell, bytes) else str(cell)


_encode = json.JSONEncoder(ensure_ascii=False, sort_keys=True, default=_as_json_string).encode


def as_json(cells: Any) -> str:
    """Return cells as valid JSON with sorted keys. NaN becomes null, and infinity and bytes become strings."""
    meta = _encode(cells)
    if "NaN" in meta or "Infinity" in meta:  # Python writes these bare words, which JSON does not allow
        mended = json.loads(meta, parse_constant=lambda word: None if word == "NaN" else word)
        meta = _encode(mended)
    return meta
