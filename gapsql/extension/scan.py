"""A table whose rows come from Python as DuckDB reads them, and which is told the wanted columns and simple conditions.

DuckDB's Python client cannot register a table function, but its Arrow scan does this much. The better way in is
private, and all use of it is in this file. Where it is missing, a pyarrow dataset does the same through public names,
except that it is told only of single comparisons with integers or text, and DuckDB takes it for a small table.
DuckDB also keeps a dataset's first schema, so there a column that the table gains later needs a new `register`.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from gapsql.core.conditions import COMPARISONS, Condition
from gapsql.documents.letters.buffers import is_text

from . import arrow_stream

ESTIMATED_ROWS = 10**8  # so that a join streams these rows, and builds on its other side

_QUOTED_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')

# Gives these columns of exactly the rows that meet the conditions.
Produce = Callable[[pa.Schema, list[Condition]], Iterator[pa.RecordBatch]]


def register(connection: Connection, name: str, schema: Callable[[], pa.Schema], produce: Produce) -> None:
    """Add a temporary view whose rows come from `produce`. `schema` gives its columns, and may gain last ones."""
    if hasattr(connection, "_register_arrow_source") and (source := _source_class()):
        connection._register_arrow_source(name, source((schema, produce)))
    else:
        connection.register(name, _dataset_class()(schema, produce))


@cache
def _source_class() -> Any:
    """Return a class for DuckDB's private Arrow scan, or None if this DuckDB has none."""
    try:
        from duckdb._sources import ArrowScanSource
        from duckdb._sources.nodes import Binary, Col, In, Lit
    except ImportError:
        return None

    def conditions(node: Any) -> list[Condition] | None:
        """Turn a DuckDB predicate into conditions. Return None if they would not mean exactly the same."""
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
        """Turn `column < constant` or `column IN (constants)` into a condition. Return None for all else."""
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

    class _Source(ArrowScanSource):
        """`obj` is the pair of the function that gives the schema, and the `Produce`."""

        schema_is_stable = False

        def __arrow_c_schema__(self) -> object:
            return self.obj[0]().__arrow_c_schema__()

        def rows(self) -> int:
            return ESTIMATED_ROWS

        def accepts(self, predicate: Any) -> bool:
            found = conditions(predicate) or []
            schema = self.obj[0]()
            return bool(found) and all(_is_comparable(schema.field(one.column).type) for one in found)

        def stream(self, columns: Sequence[int] | None, filters: Sequence[Any]) -> tuple[object, bool]:
            current_schema, produce = self.obj
            schema = current_schema()
            if columns is not None:
                schema = pa.schema(map(schema.field, columns))
            batches = produce(schema, [one for node in filters for one in conditions(node) or ()])
            return arrow_stream.exported(schema, batches), columns is not None

    return _Source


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
    """Whether NumPy and Arrow compare with this constant exactly as DuckDB does."""
    if type(value) in (str, bytes):
        return operator == "="
    return type(value) is int or (type(value) is float and math.isfinite(value))


def _is_comparable(dtype: pa.DataType) -> bool:
    """Whether a `Condition` can be applied to a column of this type."""
    return bool(
        pa.types.is_integer(dtype) or pa.types.is_float64(dtype) or pa.types.is_dictionary(dtype) or is_text(dtype)
    )


def _integer_comparisons(filter_text: str, schema: pa.Schema) -> list[Condition]:
    """Read comparisons such as `(period >= 3)` off a pyarrow filter, if all of its terms are joined by AND."""
    if re.search(r" or |invert|is_null", filter_text):
        return []
    terms = re.findall(r"\(([\w:]+) ([<>]=?) (-?\d+)\)", filter_text)
    return [
        Condition(column, operator, (int(value),))
        for column, operator, value in terms
        if pa.types.is_integer(schema.field(column).type)
    ]


@cache
def _dataset_class() -> Any:
    """Return the class that stands in for the private scan. It is made late, since pyarrow.dataset loads slowly."""
    import pyarrow.dataset as ds

    class _Dataset(ds.InMemoryDataset):
        def __init__(self, schema: Callable[[], pa.Schema], produce: Produce) -> None:
            super().__init__([], schema=schema())
            self.current_schema = schema
            self.produce = produce

        @property
        def schema(self) -> pa.Schema:
            return self.current_schema()

        def scanner(self, columns: list[str] | None = None, filter: Any = None, **_: Any) -> Any:
            """Return the rows. pyarrow applies the filter, so the conditions that are read off it only spare work."""
            filter_text = "" if filter is None else _QUOTED_STRING.sub('""', str(filter))
            wanted = set(self.schema.names if columns is None else columns)
            wanted.update(re.findall(r"[\w:]+", filter_text))
            schema = pa.schema(field for field in self.schema if field.name in wanted)
            equalities = {} if filter is None else ds.get_partition_keys(filter)
            found = [Condition(column, "=", (value,)) for column, value in equalities.items() if _is_plain(value, "=")]
            found += _integer_comparisons(filter_text, schema)
            return ds.Scanner.from_batches(self.produce(schema, found), schema=schema, columns=columns, filter=filter)

    return _Dataset
