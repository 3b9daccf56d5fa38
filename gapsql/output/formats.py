"""Write a query's result. DuckDB spells the values, and the lines stream through in batches."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyRelation as Relation

from ..errors import GapsqlError
from ..letters.buffers import unpack
from ..runtime.files import replacing, writing
from ..sqltext import literal, sql
from . import terminal

FORMATS = ("table", "csv", "tsv", "json", "jsonl", "parquet")
BATCH_ROWS = 1 << 14
FORMULA = r"^([\t\r]|\s*[-=+@])"  # how a cell begins that a spreadsheet would run

_OTHER_ENDINGS = {"": "table", "txt": "table", "ndjson": "jsonl"}
_NUMBER = re.compile(r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(.*\)")


def format_for(format: str | None, target: Path | None) -> str:
    if format is None:
        ending = target.suffix[1:].lower() if target else ""
        if (format := _OTHER_ENDINGS.get(ending, ending)) not in FORMATS:
            raise GapsqlError(f"gapsql writes no .{ending} files. Pass --format with one of {', '.join(FORMATS)}.")
    if format not in FORMATS:
        raise GapsqlError(f"--format must be one of {', '.join(FORMATS)}, not {format!r}.")
    if format == "parquet" and target is None and sys.stdout.isatty():
        raise GapsqlError("Parquet is not for a terminal. Name a file with -o.")
    return format


def write(relation: Relation, format: str, target: Path | None, raw: bool = False) -> None:
    if format == "parquet":
        with replacing(target) as path:
            relation.to_parquet(str(path), compression="zstd")
    elif format == "table":
        write_bytes(_table(relation), target)
    elif format in ("csv", "tsv"):
        write_bytes(_delimited(relation, "," if format == "csv" else "\t", format == "csv" and not raw), target)
    else:
        write_bytes(_json(relation, format == "json"), target)


def write_bytes(chunks: Iterable[Any], target: Path | None) -> None:
    with writing(target) as file:
        file.writelines(chunks)


def lines(relation: Relation, line: str = "#1") -> Iterator[memoryview]:
    """The value of an SQL expression for each row, with a newline. The query has begun when this returns."""
    reader = relation.project(f"concat({line}, chr(10))").to_arrow_reader(BATCH_ROWS)
    return (unpack(batch.column(0))[0].data for batch in reader)


def _each_column(relation: Relation, spell: Callable[[str, str, str], str]) -> list[str]:
    """Columns go by position, since their names may repeat."""
    columns = enumerate(zip(relation.columns, relation.types, strict=True), 1)
    return [spell(f"#{number}", name, str(dtype)) for number, (name, dtype) in columns]


def _table(relation: Relation) -> Iterator[bytes]:
    texts = relation.project(", ".join(_each_column(relation, lambda column, *_: f"{column}::VARCHAR")))
    batches = texts.to_arrow_reader(BATCH_ROWS)
    rows = (row for batch in batches for row in zip(*(column.to_pylist() for column in batch.columns), strict=True))
    numeric = [bool(_NUMBER.fullmatch(str(dtype))) for dtype in relation.types]
    return (line.encode() for line in terminal.table(relation.columns, numeric, rows))


def _delimited(relation: Relation, delimiter: str, guarded: bool) -> Iterator[bytes | memoryview]:
    special = f'[{delimiter}"\r\n]|^$'

    def cell(column: str, _: str, dtype: str) -> str:
        text = f"{column}::VARCHAR"
        if _NUMBER.fullmatch(dtype):
            return text
        if guarded:
            text = f"if(regexp_matches({text}, {literal(FORMULA)}), '''' || {text}, {text})"
        return sql("output/quoted_cell", text=text, special=literal(special))

    def heading(name: str) -> str:
        name = "'" * bool(guarded and re.search(FORMULA, name)) + name
        return '"' + name.replace('"', '""') + '"' if re.search(special, name) else name

    body = lines(relation, f", {literal(delimiter)}, ".join(_each_column(relation, cell)))
    yield (delimiter.join(map(heading, relation.columns)) + "\n").encode()
    yield from body


def _json(relation: Relation, as_array: bool) -> Iterator[bytes | memoryview]:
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
        yield from lines(relation, f"'{{', {members}, '}}'")
        return
    opening = b"[\n"
    for chunk in filter(len, lines(relation, f"'{{', {members}, '}},'")):
        yield from (opening, chunk[:-2])
        opening = b",\n"
    yield b"[]\n" if opening == b"[\n" else b"\n]\n"
