"""Spell rows as a table, CSV, TSV or JSON. DuckDB spells the values, and the lines stream through in batches."""

import json
import re
from collections.abc import Callable, Iterable, Iterator

from duckdb import DuckDBPyRelation as Relation

from gapsql.documents.letters.buffers import unpack
from gapsql.sqltext import literal, sql

from . import delimited, terminal
from .targets import Target

BATCH_ROWS = 1 << 14
NUMBER = re.compile(r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(.*\)")

Chunks = Iterator[bytes | memoryview]


def spelled(target: Target, first: Relation, parts: Iterable[Relation]) -> Chunks:
    """All parts have the columns of the first."""
    if target.format == "table":
        return _table(first, parts)
    if target.format in delimited.DELIMITERS:
        return _delimited(target, first, parts)
    return _json(first, parts, as_array=target.format == "json")


def lines(parts: Iterable[Relation], line: str = "#1") -> Iterator[memoryview]:
    """The value of an SQL expression for each row, with a newline."""
    for part in parts:
        for batch in part.project(f"concat({line}, chr(10))").to_arrow_reader(BATCH_ROWS):
            yield unpack(batch.column(0))[0].data


def _each_column(relation: Relation, spell: Callable[[str, str, str], str]) -> list[str]:
    """Columns go by position, since their names may repeat."""
    columns = enumerate(zip(relation.columns, relation.types, strict=True), 1)
    return [spell(f"#{number}", name, str(dtype)) for number, (name, dtype) in columns]


def _table(relation: Relation, parts: Iterable[Relation]) -> Chunks:
    def cell(column: str, _: str, dtype: str) -> str:
        return (
            sql("output/rounded", number=f"{column}::DOUBLE") if dtype in ("FLOAT", "DOUBLE") else f"{column}::VARCHAR"
        )

    texts = ", ".join(_each_column(relation, cell))
    batches = (batch for part in parts for batch in part.project(texts).to_arrow_reader(BATCH_ROWS))
    rows = (row for batch in batches for row in zip(*(column.to_pylist() for column in batch.columns), strict=True))
    return (line.encode() for line in terminal.table(relation.columns, _are_numbers(relation), rows))


def _delimited(target: Target, relation: Relation, parts: Iterable[Relation]) -> Chunks:
    texts = ", ".join(_each_column(relation, lambda column, *_: f"{column}::VARCHAR"))
    batches = (batch for part in parts for batch in part.project(texts).to_arrow_reader(BATCH_ROWS))
    return delimited.lines(target, relation.columns, batches, _are_numbers(relation))


def _are_numbers(relation: Relation) -> list[bool]:
    return [bool(NUMBER.fullmatch(str(dtype))) for dtype in relation.types]


def _json(relation: Relation, parts: Iterable[Relation], as_array: bool) -> Chunks:
    taken: set[str] = set()

    def member(column: str, name: str, dtype: str) -> str:
        while name in taken:
            name += "_1"
        taken.add(name)
        value = f"to_json({column})::VARCHAR"
        if dtype in ("FLOAT", "DOUBLE"):  # JSON has no infinity, so it goes as a string
            value = f"if(isfinite({column}), {value}, to_json({column}::VARCHAR)::VARCHAR)"
        return f"{literal(json.dumps(name, ensure_ascii=False) + ':')}, coalesce({value}, 'null')"

    members = ", ',', ".join(_each_column(relation, member))
    if not as_array:
        yield from lines(parts, f"'{{', {members}, '}}'")
        return
    opening = b"[\n"
    for chunk in filter(len, lines(parts, f"'{{', {members}, '}},'")):
        yield from (opening, chunk[:-2])
        opening = b",\n"
    yield b"[]\n" if opening == b"[\n" else b"\n]\n"
