"""Open DuckDB connections that have gapsql's functions."""

import os
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection as Connection

from gapsql import searches
from gapsql.core import calls
from gapsql.core.search import Function, Search
from gapsql.corpus.database.opening import is_only_connection
from gapsql.corpus.folder.manifest import is_folder
from gapsql.limits import MAX_COLLECTION, TOO_LARGE
from gapsql.sqltext import literal, sql

from . import find
from .read_documents import GATES, Gate
from .udfs import SHORT_BYTES, UDFS

ADVICE = '"to name an argument, write := and not ="'  # a column's name; see one_row.sql
STATEMENT = "statement: epoch_us(now())"  # see statements.py
MAX_CALLS = 4  # for the texts that DuckDB hands on at once; see text_function.sql

_registering = threading.Lock()  # connections to one database share its functions


def connect(database: str | os.PathLike[str] = ":memory:", *arguments: Any, **options: Any) -> Connection:
    """`duckdb.connect`, then `register`. A folder is opened as a Parquet corpus."""
    if isinstance(database, str | os.PathLike) and is_folder(database):
        connection = _connect_folder(Path(database).expanduser(), *arguments, **options)
    else:
        connection = duckdb.connect(
            Path(database) if isinstance(database, os.PathLike) else database, *arguments, **options
        )
    register(connection)
    pass_texts_by_reference(connection)
    return connection


def pass_texts_by_reference(connection: Connection) -> None:
    """DuckDB would copy a join's last rows, each with its document's text: up to 63 chromosomes at once."""
    with suppress(duckdb.Error):  # the configuration may be locked
        connection.execute("SET enable_caching_operators = false")


def _connect_folder(folder: Path, read_only: bool = False, config: dict[str, Any] | None = None) -> Connection:
    """The views live in memory, so the folder is never written, whatever `read_only` says."""
    from gapsql.corpus.folder.manifest import attach

    connection = duckdb.connect(config=config or {})
    attach(connection, folder)
    return connection


def register(connection: Connection) -> None:
    """Add gapsql's functions to a connection or a cursor. Nothing is written to its database."""
    with _registering:
        gate = _visible_gate(connection) or _create_functions(connection)
        gate.connections.add(connection)
    macros = [sql("macros/one_row"), sql("macros/fits", short=SHORT_BYTES)]
    macros += [sql("macros/collection", limit=MAX_COLLECTION, too_large=literal(TOO_LARGE))]
    macros += [_macro(search, search.function) for search in searches.ALL.values() if search.function]
    macros += [sql("macros/strings"), sql("macros/read_documents"), sql("macros/read_features")]
    macros += [find.register(connection, gate.may_open_files)]
    connection.execute("\n".join(macros).replace("${udf}", gate.prefix).replace("${advice}", ADVICE))


def _visible_gate(connection: Connection) -> Gate | None:
    """The Python functions that the database already has, from whichever connection."""
    registered = any(connection in gate.connections for gate in GATES.values())
    if not GATES or (not registered and is_only_connection(connection)):
        return None  # listing DuckDB's functions takes longer than making ours
    names = connection.execute(sql("macros/registered")).fetchall()
    return next((GATES[name] for (name,) in names if name in GATES), None)


def _create_functions(connection: Connection) -> Gate:
    """Each set of functions has names of its own, since an open transaction elsewhere may hide an earlier set."""
    gate = Gate()
    for name, udf in (UDFS | gate.udfs).items():
        options: dict[str, Any] = {"type": "arrow", "null_handling": "special", "side_effects": udf.is_volatile}
        connection.create_function(gate.prefix + name, udf.function, udf.parameters, udf.returns, **options)
    return gate


def _macro(search: Search, form: Function) -> str:
    """The macros are untyped and default to NULL, which leaves all checks and defaults to the catalogue."""
    names = [parameter.name for parameter in calls.parameters_of(search)]
    arguments = "".join(f"'{name}': {name}, " for name in names)
    call = (
        f"${{udf}}{search.name}(gapsql_input.{ADVICE}, {{{arguments}threads: current_setting('threads'), {STATEMENT}}})"
    )
    return sql(
        f"macros/{form.name.lower()}_function",
        name=search.name,
        parameters="".join(f", {name} := NULL" for name in names),
        arguments=arguments,
        against="against" if "against" in names else "NULL",
        call=call,
        branches=f"WHEN gapsql_fits(gapsql_input.{ADVICE}) THEN {call} " * (MAX_CALLS - 1),
        columns=", ".join(f'gapsql_row."{one.name}" AS "{one.name}"' for one in search.function_columns),
    )
