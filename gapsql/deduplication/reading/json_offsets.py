"""Find where the members of sound JSON lie. `raw` is the JSON's UTF-8 read as Latin-1, so that offsets count bytes."""

import json
import re
from typing import Any, NamedTuple

from gapsql.documents.formats.tables.fields import Keys
from gapsql.documents.formats.tables.json_layouts import JsonShape

# What may stand between names and values: blanks, end-of-file and record marks, commas, colons and byte order marks.
_SEPARATORS = re.compile(r"(?:[ \t\n\r\x1a\x1e,:]|\xef\xbb\xbf)*")
_DECODER = json.JSONDecoder(strict=False, parse_int=str, parse_float=str)


class JsonMember(NamedTuple):
    """The offsets of one member of an object or an array."""

    gap: int  # where the separator before the member begins
    start: int  # of its name, or of its value if it has no name
    value: int
    end: int


def as_raw(text: str) -> str:
    """Return a string with one character for each byte of a text's UTF-8."""
    return text if text.isascii() else text.encode(errors="surrogatepass").decode("latin-1")


def _decoded(raw: str) -> Any:
    """Return the JSON value that `raw` spells."""
    return _DECODER.decode(raw.encode("latin-1").decode(errors="surrogatepass"))


def _after_separators(raw: str, offset: int) -> int:
    """Return the offset of the next name, value or closing bracket."""
    return _SEPARATORS.match(raw, offset).end()  # type: ignore[union-attr]


def members(raw: str, offset: int = 0) -> dict[Any, JsonMember]:
    """Return the members of the object or array at an offset, by name or by index. Of equal names, the last counts.

    >>> members('{"a": 1, "b": [2]}')["b"]
    JsonMember(gap=7, start=9, value=14, end=17)
    """
    offset = _after_separators(raw, offset)
    is_object = raw[offset] == "{"
    found: dict[Any, JsonMember] = {}
    gap = start = _after_separators(raw, offset + 1)
    while raw[start] not in "]}":
        if is_object:
            _, name_end = _DECODER.raw_decode(raw, start)
            key = _decoded(raw[start:name_end])
            value = _after_separators(raw, name_end)
        else:
            key = len(found)
            value = start
        end = _DECODER.raw_decode(raw, value)[1]
        found[key] = JsonMember(gap, start, value, end)
        gap = end
        start = _after_separators(raw, end)
    return found


def value_at(raw: str, start: int, end: int, keys: Keys) -> tuple[int, int]:
    """Return the range of the value that `keys` lead to, within the value that lies from `start` to `end`."""
    for key in keys:
        member = members(raw, start)[key]
        start, end = member.value, member.end
    return start, end


class PandasJson:
    """A table in one of pandas' layouts, in which a record may have a member in each of several objects or arrays.

    - By label, `{"r1": {"text": "a"}}`: the outer object has a member for each record.
    - By column, `{"text": {"r1": "a"}}`: each column has one.
    - Split, `{"columns": ["text"], "index": ["r1"], "data": [["a"]]}`: "data" and "index" have one each.
    """

    def __init__(self, raw: str, shape: JsonShape) -> None:
        outer = members(raw)
        self.raw = raw
        self.shape = shape
        self.columns = list(outer)
        self.containers: list[dict[Any, JsonMember]]  # the members of each object or array that has one for a record
        if shape is JsonShape.BY_LABEL:
            self.containers = [outer]
        elif shape is JsonShape.SPLIT:
            self.containers = [members(raw, outer[name].value) for name in ("data", "index") if name in outer]
            names = _decoded(raw[outer["columns"].value : outer["columns"].end])
            self.columns = [str(name) for name in names]
        else:
            self.containers = [members(raw, column.value) for column in outer.values()]
        self.labels = list(self.containers[0])  # each record's key in the containers, in the order of the records

    def cell(self, record_number: int, keys: Keys) -> tuple[int, int]:
        """Return the range of one of a record's values. `keys` has a column's name, and then any names within it."""
        label = self.labels[record_number]
        if self.shape is JsonShape.BY_LABEL:
            record = self.containers[0][label]
            return value_at(self.raw, record.value, record.end, keys)
        if self.shape is JsonShape.BY_COLUMN:
            cell = self.containers[self.columns.index(keys[0])][label]
        else:
            row = self.containers[0][label]
            last_of_that_name = len(self.columns) - 1 - self.columns[::-1].index(keys[0])
            cell = members(self.raw, row.value)[last_of_that_name]
        return value_at(self.raw, cell.value, cell.end, keys[1:])
