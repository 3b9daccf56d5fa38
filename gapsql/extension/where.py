"""The rows of a search that meet a user's condition in SQL."""

from collections.abc import Iterable, Iterator

import duckdb
import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from gapsql.core import running
from gapsql.core.conditions import Condition
from gapsql.core.search import Job
from gapsql.documents.letters.buffers import wrap
from gapsql.output.export import expression

from . import scan
from .registration import register

PART_BYTES = 1 << 25  # of rows that DuckDB gets at once


def chosen(connection: Connection, job: Job, columns: list[str], where: str | None) -> Iterator[pa.Table]:
    """In parts, of which there is at least one. A wrong condition is refused before anything is searched."""
    schema = running.stream_schema(job.search)
    shown = pa.schema(map(schema.field, columns))
    if not where:
        return _in_parts(running.stream(job, shown), shown)
    condition = expression(where)
    parts = _in_parts(running.stream(job, schema, _simple_parts(connection, schema, condition)), schema)
    return (_filtered(connection, part, condition).select(columns) for part in parts)


def _simple_parts(connection: Connection, schema: pa.Schema, condition: str) -> list[Condition]:
    """Those that DuckDB would hand to `find` in SQL. It is asked with a scan that has no rows."""
    found: list[list[Condition]] = []

    def note(_: pa.Schema, conditions: list[Condition]) -> Iterator[pa.RecordBatch]:
        found.append(conditions)
        return iter(())

    scan.register(connection, "gapsql_probe", schema, note)
    query = f"SELECT count(*) FROM gapsql_probe WHERE {condition}"
    try:
        connection.execute(query).fetchall()
    except duckdb.CatalogException:  # few conditions need gapsql's functions, which take time to make
        register(connection)
        connection.execute(query).fetchall()
    return found[0] if len(found) == 1 else []


def _filtered(connection: Connection, rows: pa.Table, condition: str) -> pa.Table:
    """By the rows' numbers, since a subquery may change their order."""
    numbered = connection.from_arrow(rows.append_column("gapsql_row", wrap(np.arange(len(rows)))))
    kept = np.zeros(len(rows), bool)
    kept[numbered.filter(condition).project("gapsql_row").fetchnumpy()["gapsql_row"]] = True
    return rows if kept.all() else rows.filter(kept)


def _in_parts(tables: Iterable[pa.Table], schema: pa.Schema) -> Iterator[pa.Table]:
    held, size, is_first = list[pa.Table](), 0, True
    for table in tables:
        held.append(table)
        if (size := size + table.nbytes) >= PART_BYTES:
            yield pa.concat_tables(held)
            held, size, is_first = [], 0, False
    if held or is_first:
        yield pa.concat_tables(held) if held else pa.Table.from_batches([], schema)
