"""Scan JSON Lines whose texts and names are members of each line's object."""

import json
from collections.abc import Iterator
from itertools import compress
from typing import Any

import numpy as np
import pyarrow as pa

from gapsql.documents import record_columns
from gapsql.documents.formats.tables.fields import Fields, folded
from gapsql.documents.letters.buffers import strings, unpack
from gapsql.documents.reader import Reader
from gapsql.runtime.arrays import Array

from . import escapes, json_syntax, metas
from .blocks import IRREGULAR, Irregular, RecordBlock, Scanned, line_count, scan_lines
from .escapes import QUOTE, Syntax
from .json_syntax import NEW_KEY, KnownKeys

MAX_KEYS = 200  # each takes room in every record, also in those that lack it
_NULL = ord("n")  # no other value begins with this letter
_NAME_BEGINNINGS = list(b'"0123456789')  # a string or a number is a name just as it is spelled


def scan(reader: Reader, fields: Fields) -> Iterator[Scanned]:
    """Yield the records of a file, or raise `Irregular`."""
    spelled_keys: list[str] = []  # in the order in which they turn up

    def scan_block(block: RecordBlock) -> tuple[Scanned, int]:
        lines = JsonLines(block.raw, spelled_keys)
        return lines.scanned(fields, reader.file.source), len(block.raw)

    return scan_lines(reader, scan_block)


class JsonLines:
    """Some lines of JSON, with the places of their members' values. New keys are appended to `spelled_keys`."""

    def __init__(self, raw: Array, spelled_keys: list[str]) -> None:
        self.raw = raw
        most_rows = line_count(raw)
        while True:
            keys = KnownKeys(*unpack(strings(spelled_keys)))
            rows = np.zeros((most_rows, 1 + len(spelled_keys), 2), np.int64)
            count, key_start, key_end = json_syntax.find_values(raw, keys, json_syntax.TABLES, rows.reshape(-1))
            if count == IRREGULAR or len(spelled_keys) > MAX_KEYS:
                raise Irregular
            if count != NEW_KEY:
                break
            spelled_keys.append(raw[key_start:key_end].tobytes().decode())
        self.line_ranges = rows[:count, 0]
        self.value_ranges = {json.loads(key): rows[:count, number] for number, key in enumerate(spelled_keys, 1)}
        if len({folded(key) for key in self.value_ranges}) < len(spelled_keys):
            raise Irregular  # one column has two spellings

    def scanned(self, fields: Fields, source: str) -> Scanned:
        """Return the records. `source` is the file's path, whose folders may name more columns."""
        text_key = self._key_of(fields.text)
        name_key = self._key_of(fields.name) if fields.name else None
        if name_key is not None and name_key == text_key:
            raise Irregular
        text_ranges = self._ranges(text_key, [QUOTE])
        name_ranges = self._ranges(name_key, _NAME_BEGINNINGS)

        def all_metas() -> pa.Array:
            other_keys = self.value_ranges.keys() - {text_key, name_key}
            members = {key: metas.respelled(self._spellings(key)) for key in other_keys}
            return metas.objects(members, source, len(text_ranges))

        return Scanned(
            texts=escapes.texts(self.raw, text_ranges, Syntax.JSON),
            names=lambda: None if name_key is None else escapes.texts(self.raw, name_ranges, Syntax.JSON),
            metas=all_metas,
            column=self._own_column,
            places=np.hstack([self.line_ranges, text_ranges]),
        )

    def _own_column(self, name: str, dtype: pa.DataType | None, is_chosen: Array | None = None) -> pa.Array:
        values = self._values(name)
        return record_columns.from_values(values if is_chosen is None else list(compress(values, is_chosen)), dtype)

    def _key_of(self, column: str) -> str | None:
        """Return the key that a column's name stands for, if any line has it. A nested column is irregular."""
        if any(folded(column).startswith(folded(key) + ".") for key in self.value_ranges):
            raise Irregular
        return next((key for key in self.value_ranges if folded(key) == folded(column)), None)

    def _ranges(self, key: str | None, beginnings: list[int]) -> Array:
        """Return the ranges of a key's values, with an empty one for null. Each must begin with one of some bytes."""
        if key is None:
            return np.zeros_like(self.line_ranges)
        ranges = self.value_ranges[key]
        first_bytes = self.raw[ranges[:, 0]]
        has_value = (ranges[:, 0] < ranges[:, 1]) & (first_bytes != _NULL)
        is_allowed = np.zeros(256, bool)
        is_allowed[beginnings] = True
        if not is_allowed[first_bytes[has_value]].all():
            raise Irregular
        return np.where(has_value[:, None], ranges, 0)

    def _spellings(self, key: str) -> pa.Array:
        """Return a key's values as the file spells them, with NULL where a line lacks the key."""
        return escapes.texts(self.raw, self.value_ranges[key], Syntax.PLAIN)

    def _values(self, column: str) -> list[Any]:
        """Return the Python values of a column, which may be a nested one such as `meta.lang`."""
        wanted = folded(column)
        by_name = {folded(key): key for key in self.value_ranges}
        if wanted in by_name:
            return record_columns.parsed(self._spellings(by_name[wanted]))
        for name, key in by_name.items():
            if wanted.startswith(name + "."):
                return record_columns.in_objects(self._spellings(key), wanted.removeprefix(name + "."))
        return [None] * len(self.line_ranges)
