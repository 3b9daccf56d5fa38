"""Open DuckDB connections that have gapsql's functions."""

import os
import threading
from pathlib import Path
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection as Connection

from ..corpus.opening import is_folder
from ..kinds import KINDS, Kind
from ..sqltext import sql
from . import interrupts
from .read_documents import GATES, Gate
from .udfs import SCALARS, SEARCHES, Udf

_registering = threading.Lock()  # connections to one database share its functions


def connect(database: str | os.PathLike[str] = ":memory:", *arguments: Any, **options: Any) -> Connection:
    """`duckdb.connect`, then `register`. A folder is opened as a Parquet corpus."""
    if isinstance(database, str | os.PathLike) and is_folder(database):
        connection = _connect_folder(Path(database), *arguments, **options)
    else:
        connection = duckdb.connect(
            Path(database) if isinstance(database, os.PathLike) else database, *arguments, **options
        )
    register(connection)
    return connection


def _connect_folder(folder: Path, read_only: bool = False, config: dict[str, Any] | None = None) -> Connection:
    """The views live in memory, so the folder is never written, whatever `read_only` says."""
    from ..corpus.manifest import attach

    connection = duckdb.connect(config=config or {})
    attach(connection, folder)
    return connection


def register(connection: Connection) -> None:
    """Add gapsql's functions to a connection or a cursor. Nothing is written to its database."""
    interrupts.listen()
    with _registering:
        present = {name for (name,) in connection.execute(sql("macros/registered")).fetchall()}
        gate = next((GATES[name] for name in present & GATES.keys()), None) or Gate()
        gate.connections.add(connection)
        for name, udf in (SEARCHES | SCALARS | {gate.name: gate.udf}).items():
            if name not in present:
                # Unless a search counts as volatile, DuckDB runs it while planning and holds its rows as constants.
                _create(connection, name, udf, volatile=name not in SCALARS)
    macros = [sql("macros/one_row"), *map(_macro, KINDS.values()), sql("macros/scalar_functions")]
    connection.execute("\n".join([*macros, sql("macros/read_documents", function=gate.name)]))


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
