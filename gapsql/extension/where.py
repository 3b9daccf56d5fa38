"""Apply a user's condition, which is SQL, to the rows of a search.

This is `--where` in the shell and `where=` in Python.
"""

from collections.abc import Iterable, Iterator

import duckdb
import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from gapsql.core import running
from gapsql.core.conditions import Condition
from gapsql.core.search import Job
from gapsql.documents.letters.buffers import wrap
from gapsql.output.export import checked_expression
from gapsql.runtime.arrays import Array

from . import scan
from .registration import register

PART_BYTES = 1 << 24  # of rows that DuckDB gets at once; writing them as GFF3 takes several times as much


def rows_meeting(connection: Connection, job: Job, columns: list[str], where: str | None) -> Iterator[pa.Table]:
    """Return these columns of the rows that meet a condition, in one or more tables.

    A wrong condition is refused before anything is searched.
    """
    schema = running.stream_schema(job.search)
    if not where:
        shown = pa.schema(map(schema.field, columns))
        return _in_parts(running.stream(job, shown), shown)
    condition = checked_expression(where)
    tables = running.stream(job, schema, _simple_parts(connection, schema, condition))
    return (_filtered(connection, part, condition).select(columns) for part in _in_parts(tables, schema))


def _simple_parts(connection: Connection, schema: pa.Schema, condition: str) -> list[Condition]:
    """Return the comparisons in a condition that can narrow a search.

    To learn them, run the condition on a table without rows, and note what DuckDB pushes down to it.
    """
    scans: list[list[Condition]] = []

    def note(_: pa.Schema, conditions: list[Condition]) -> Iterator[pa.RecordBatch]:
        scans.append(conditions)
        return iter(())

    scan.register(connection, "gapsql_rows_found", lambda: schema, note)
    query = f"SELECT count(*) FROM gapsql_rows_found AS rows WHERE {condition}"
    try:
        connection.execute(query).fetchall()
    except duckdb.CatalogException:  # few conditions need gapsql's functions, which take time to make
        register(connection)
        connection.execute(query).fetchall()
    return scans[0] if len(scans) == 1 else []


def _filtered(connection: Connection, rows: pa.Table, condition: str) -> pa.Table:
    """Return the rows that meet a condition."""
    is_kept = meet(connection, rows, condition)
    return rows if is_kept.all() else rows.filter(is_kept)


def meet(connection: Connection, rows: pa.Table, condition: str) -> Array:
    """Flag the rows that meet a condition. DuckDB gives their numbers, since a subquery may change their order."""
    numbered = connection.from_arrow(rows.append_column("gapsql_row", wrap(np.arange(len(rows)))))
    numbers = numbered.filter(condition).project("gapsql_row").fetchnumpy()["gapsql_row"]
    is_kept = np.zeros(len(rows), bool)
    is_kept[numbers] = True
    return is_kept


def _in_parts(tables: Iterable[pa.Table], schema: pa.Schema) -> Iterator[pa.Table]:
    """Join small tables into ones of about `PART_BYTES`. If there are none, yield an empty one."""
    waiting = []
    size = 0
    has_yielded = False
    for table in tables:
        waiting.append(table)
        size += table.nbytes
        if size >= PART_BYTES:
            yield pa.concat_tables(waiting)
            waiting = []
            size = 0
            has_yielded = True
    if waiting:
        yield pa.concat_tables(waiting)
    elif not has_yielded:
        yield pa.Table.from_batches([], schema)
