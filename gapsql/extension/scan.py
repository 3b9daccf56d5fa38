"""A table whose rows come from Python as DuckDB reads them, and which is told the wanted columns and simple conditions.

DuckDB's Python client cannot register a table function, but its Arrow scan does this much. The better way in is
private, and all use of it is in this file. Where it is missing, a pyarrow dataset does the same through public names,
except that it is told only of single comparisons with integers or text, and DuckDB takes it for a small table.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from gapsql.core.conditions import COMPARISONS, Condition

from . import arrow_stream

ESTIMATED_ROWS = 10**8  # so that a join streams these rows, and builds on its other side

# Gives these columns of exactly the rows that meet the conditions.
Produce = Callable[[pa.Schema, list[Condition]], Iterator[pa.RecordBatch]]


def register(connection: Connection, name: str, schema: pa.Schema, produce: Produce) -> None:
    """As a temporary view."""
    if hasattr(connection, "_register_arrow_source") and (source := _source_class()):
        connection._register_arrow_source(name, source((schema, produce)))
    else:
        connection.register(name, _dataset_class()(schema, produce))


@cache
def _source_class() -> Any:
    try:
        from duckdb._sources import ArrowScanSource
        from duckdb._sources.nodes import Binary, Col, In, Lit
    except ImportError:
        return None

    def conditions(node: Any) -> list[Condition] | None:
        """None unless they say exactly what the predicate does."""
        found = []
        for term in operands(node, "AND"):
            alternatives = [comparison(one) for one in operands(term, "OR")]
            if (condition := _any_of(alternatives)) is None:
                return None
            found.append(condition)
        return found

    def operands(node: Any, operator: str) -> Iterator[Any]:
        """Yield the terms of a chain such as `a OR b OR c`, from left to right."""
        waiting = [node]
        while waiting:
            node = waiting.pop()
            if isinstance(node, Binary) and node.op == operator:
                waiting += [node.right, node.left]
            else:
                yield node

    def comparison(node: Any) -> Condition | None:
        if isinstance(node, Binary) and node.op in COMPARISONS:
            column, operator, constants = node.left, node.op, [node.right]
        elif isinstance(node, In):
            column, operator, constants = node.operand, "=", node.values
        else:
            return None
        if not (isinstance(column, Col) and len(column.parts) == 1 and all(isinstance(one, Lit) for one in constants)):
            return None
        values = tuple(one.value for one in constants if isinstance(one, Lit))
        return Condition(column.parts[0], operator, values) if all(_is_plain(v, operator) for v in values) else None

    class Source(ArrowScanSource):
        schema_is_stable = True

        def __arrow_c_schema__(self) -> object:
            return self.obj[0].__arrow_c_schema__()

        def rows(self) -> int:
            return ESTIMATED_ROWS

        def accepts(self, predicate: Any) -> bool:
            return bool(conditions(predicate))

        def stream(self, columns: Sequence[int] | None, filters: Sequence[Any]) -> tuple[object, bool]:
            schema, produce = self.obj
            schema = schema if columns is None else pa.schema(map(schema.field, columns))
            batches = produce(schema, [one for node in filters for one in conditions(node) or ()])
            return arrow_stream.exported(schema, batches), columns is not None

    return Source


def _any_of(alternatives: list[Condition | None]) -> Condition | None:
    """Join alternatives into one condition. Return None unless there is only one, or all are `=` on one column."""
    first = alternatives[0]
    if first is None or len(alternatives) == 1:
        return first
    values: list[Any] = []
    for one in alternatives:
        if one is None or one.column != first.column or one.operator != "=":
            return None
        values += one.values
    return first._replace(values=tuple(values))


def _is_plain(value: Any, operator: str) -> bool:
    return (
        type(value) is int
        or (type(value) is float and math.isfinite(value))
        or (type(value) in (str, bytes) and operator == "=")
    )


@cache
def _dataset_class() -> Any:
    import pyarrow.dataset as ds

    class Dataset(ds.InMemoryDataset):
        def __init__(self, schema: pa.Schema, produce: Produce) -> None:
            super().__init__([], schema=schema)
            self.produce = produce

        def scanner(self, columns: list[str] | None = None, filter: Any = None, **_: Any) -> Any:
            """pyarrow applies the filter. The conditions that can be read off it only spare work."""
            text = "" if filter is None else re.sub(r'"(?:[^"\\]|\\.)*"', '""', str(filter))
            wanted = {*(self.schema.names if columns is None else columns), *re.findall(r"[\w:]+", text)}
            schema = pa.schema(field for field in self.schema if field.name in wanted)
            equal = {} if filter is None else ds.get_partition_keys(filter)
            found = [Condition(column, "=", (value,)) for column, value in equal.items() if _is_plain(value, "=")]
            if not re.search(r" or |invert|is_null", text):
                terms = re.findall(r"\(([\w:]+) ([<>]=?) (-?\d+)\)", text)
                integers = [term for term in terms if pa.types.is_integer(schema.field(term[0]).type)]
                found += [Condition(column, operator, (int(value),)) for column, operator, value in integers]
            return ds.Scanner.from_batches(self.produce(schema, found), schema=schema, columns=columns, filter=filter)

    return Dataset
