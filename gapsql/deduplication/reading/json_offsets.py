"""Where the members of sound JSON lie. `raw` is its UTF-8 read as Latin-1, so that places count bytes."""

import json
import re
from typing import Any, NamedTuple

from gapsql.documents.formats.tables.fields import Keys
from gapsql.documents.formats.tables.json_layouts import JsonShape

_SPACE = re.compile(r"(?:[ \t\n\r\x1a\x1e,:]|\xef\xbb\xbf)*")
_DECODER = json.JSONDecoder(strict=False, parse_int=str, parse_float=str)


class Member(NamedTuple):
    gap: int  # where the separator before it begins
    start: int  # with its name, if it has one
    value: int
    end: int


def as_raw(text: str) -> str:
    return text if text.isascii() else text.encode(errors="surrogatepass").decode("latin-1")


def _next(raw: str, position: int) -> int:
    return _SPACE.match(raw, position).end()  # type: ignore[union-attr]


def members(raw: str, position: int = 0) -> dict[Any, Member]:
    """Those of the object or array here, by name or by number. Of a name that comes twice, the last counts."""
    position, found = _next(raw, position), dict[Any, Member]()
    is_object, start = raw[position] == "{", _next(raw, position + 1)
    gap = start
    while raw[start] not in "]}":
        key: Any = len(found)
        value = start
        if is_object:
            value = _DECODER.raw_decode(raw, start)[1]
            key, value = (
                _DECODER.decode(raw[start:value].encode("latin-1").decode(errors="surrogatepass")),
                _next(raw, value),
            )
        end = _DECODER.raw_decode(raw, value)[1]
        found[key], gap, start = Member(gap, start, value, end), end, _next(raw, end)
    return found


def value_at(raw: str, position: int, end: int, keys: Keys) -> tuple[int, int]:
    for key in keys:
        _, _, position, end = members(raw, position)[key]
    return position, end


class PandasJson:
    """One of pandas' layouts, in which a record may have a member in each of several lists."""

    def __init__(self, raw: str, shape: JsonShape) -> None:
        top = members(raw)
        self.raw, self.shape, self.columns = raw, shape, list(top)
        if shape is JsonShape.BY_LABEL:
            self.lists = [top]
        elif shape is JsonShape.SPLIT:
            self.lists = [members(raw, top[name].value) for name in ("data", "index") if name in top]
            names = raw[top["columns"].value : top["columns"].end].encode("latin-1").decode(errors="surrogatepass")
            self.columns = list(map(str, _DECODER.decode(names)))
        else:
            self.lists = [members(raw, member.value) for member in top.values()]
        self.labels = list(self.lists[0])  # of the records, in their order

    def cell(self, record: int, keys: Keys) -> tuple[int, int]:
        member = self.lists[self.columns.index(keys[0]) if self.shape is JsonShape.BY_COLUMN else 0][
            self.labels[record]
        ]
        if self.shape is JsonShape.SPLIT:
            member = members(self.raw, member.value)[len(self.columns) - 1 - self.columns[::-1].index(keys[0])]
        return value_at(self.raw, member.value, member.end, keys if self.shape is JsonShape.BY_LABEL else keys[1:])
