"""Write the rows of DuckDB relations as a table for the terminal, or as CSV, TSV or JSON.

DuckDB turns the values into text, and the lines stream through in batches. The rows come in parts, which are relations
with the same columns. In SQL a column goes by its position, such as `#1`, since names may repeat.
"""

import json
import re
from collections.abc import Iterable, Iterator

import pyarrow as pa
from duckdb import DuckDBPyRelation as Relation

from gapsql.documents.letters.buffers import unpack
from gapsql.sqltext import literal, sql

from . import delimited, terminal
from .targets import Target

BATCH_ROWS = 1 << 14

_NUMBER_TYPE = re.compile(r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(.*\)")
_FLOATING_TYPES = ("FLOAT", "DOUBLE")

Chunks = Iterator[bytes | memoryview]


def is_number(sql_type: str) -> bool:
    return bool(_NUMBER_TYPE.fullmatch(sql_type))


def spelled(target: Target, first: Relation, parts: Iterable[Relation]) -> Chunks:
    """Yield the rows of all parts in the target's format. `first` is the first of the parts, and gives the columns."""
    if target.format == "table":
        return _table(first, parts)
    if target.format in delimited.DELIMITERS:
        return _delimited(target, first, parts)
    if target.format == "json":
        return _json_array(first, parts)
    return lines(parts, _json_object(first))


def lines(parts: Iterable[Relation], line: str = "#1") -> Iterator[memoryview]:
    """Yield a line for each row, many at a time. `line` is SQL: one or more expressions, whose values are joined."""
    for batch in _batches(parts, [f"concat({line}, chr(10))"]):
        yield text_of(batch)


def text_of(batch: pa.RecordBatch) -> memoryview:
    """Return the strings of a batch's first column end to end, without copying them."""
    data, _ = unpack(batch.column(0))
    return data.data


def _batches(parts: Iterable[Relation], expressions: list[str]) -> Iterator[pa.RecordBatch]:
    """Yield the values of some SQL expressions for the rows of all parts."""
    for part in parts:
        yield from part.project(", ".join(expressions)).to_arrow_reader(BATCH_ROWS)


def _types_by_position(relation: Relation) -> dict[str, str]:
    """Return the SQL type of each column, as in `{"#1": "INTEGER"}`."""
    return {f"#{number}": str(dtype) for number, dtype in enumerate(relation.types, 1)}


def _numeric_columns(relation: Relation) -> list[bool]:
    return [is_number(str(dtype)) for dtype in relation.types]


def _table(first: Relation, parts: Iterable[Relation]) -> Chunks:
    """Yield the lines of a table for people to read, in which floating-point numbers are rounded."""
    cells = []
    for column, sql_type in _types_by_position(first).items():
        if sql_type in _FLOATING_TYPES:
            cells.append(sql("output/rounded", number=f"{column}::DOUBLE"))
        else:
            cells.append(f"{column}::VARCHAR")
    rows = _as_tuples(_batches(parts, cells))
    for line in terminal.table(first.columns, _numeric_columns(first), rows):
        yield line.encode()


def _as_tuples(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[str | None, ...]]:
    for batch in batches:
        columns = [column.to_pylist() for column in batch.columns]
        yield from zip(*columns, strict=True)


def _delimited(target: Target, first: Relation, parts: Iterable[Relation]) -> Chunks:
    cells = [f"{column}::VARCHAR" for column in _types_by_position(first)]
    return delimited.lines(target, first.columns, _batches(parts, cells), _numeric_columns(first))


def _json_object(relation: Relation) -> str:
    """Return the SQL expressions that, joined, give a row as a JSON object. A name that repeats gets `_1` appended."""
    members = []
    taken: set[str] = set()
    for name, (column, sql_type) in zip(relation.columns, _types_by_position(relation).items(), strict=True):
        while name in taken:
            name += "_1"
        taken.add(name)
        key = literal(json.dumps(name, ensure_ascii=False) + ":")
        value = f"to_json({column})::VARCHAR"
        if sql_type in _FLOATING_TYPES:  # JSON has no infinity, so it goes as a string
            value = f"if(isfinite({column}), {value}, to_json({column}::VARCHAR)::VARCHAR)"
        members.append(f"{key}, coalesce({value}, 'null')")
    return "'{', " + ", ',', ".join(members) + ", '}'"


def _json_array(first: Relation, parts: Iterable[Relation]) -> Chunks:
    """Yield one JSON array, with an object on each line."""
    separator = b",\n"
    is_empty = True
    for chunk in lines(parts, f"{_json_object(first)}, ','"):
        if len(chunk):
            yield b"[\n" if is_empty else separator
            yield chunk[: -len(separator)]  # the chunk's last object may be the last of all
            is_empty = False
    yield b"[]\n" if is_empty else b"\n]\n"
