"""Open DuckDB connections that have gapsql's functions."""

import os
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection as Connection

from . import interrupts
from .kinds import KINDS, Kind
from .sqltext import sql
from .udfs import SCALARS, SEARCHES, Udf


def connect(database: str | os.PathLike[str] = ":memory:", *arguments: Any, **options: Any) -> Connection:
    """`duckdb.connect`, then `register`. A folder is opened as a Parquet corpus."""
    connection = duckdb.connect(database, *arguments, **options)
    register(connection)
    return connection


def register(connection: Connection) -> None:
    """Add gapsql's functions to a connection or a cursor. Nothing is written to its database."""
    interrupts.listen()
    present = {name for (name,) in connection.execute(sql("macros/registered")).fetchall()}
    for name, udf in (SEARCHES | SCALARS).items():
        if name not in present:
            # A search must count as volatile, or DuckDB runs it while planning and holds its rows as constants.
            _create(connection, name, udf, volatile=name in SEARCHES)
    macros = [*map(_macro, KINDS.values()), sql("macros/scalar_functions")]
    connection.execute("\n".join(macros))


def _create(connection: Connection, name: str, udf: Udf, volatile: bool) -> None:
    options: dict[str, Any] = {"type": "arrow", "null_handling": "special", "side_effects": volatile}
    try:
        connection.create_function(name, udf.function, udf.parameters, udf.returns, **options)
    except duckdb.NotImplementedException:
        # A rollback took the function out of the catalog, and this connection will not take its name again.
        with connection.cursor() as cursor:
            cursor.create_function(name, udf.function, udf.parameters, udf.returns, **options)


def _macro(kind: Kind) -> str:
    """The macros are untyped and default to NULL, which leaves all checks and defaults to `arguments`."""
    return sql(
        "macros/table_function",
        name=kind.name,
        parameters=", ".join(f"{name} := NULL" for name in kind.arguments),
        arguments=", ".join(f"'{name}': {name}" for name in kind.arguments),
        columns=", ".join(f'gapsql_row."{name}" AS "{name}"' for name in kind.columns),
    )
