"""Add gapsql's functions to a DuckDB connection.

The Python functions belong to the database, and are made once for it. The macros that users call are temporary, and
are made for each connection from the files in `sql/macros/`.
"""

import threading
from contextlib import suppress
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection as Connection

from gapsql import searches
from gapsql.core import calls
from gapsql.core.search import Function, Search
from gapsql.corpus.database.opening import is_only_connection
from gapsql.limits import MAX_COLLECTION, TOO_LARGE
from gapsql.sqltext import identifier, literal, sql

from . import find
from .read_documents import GATES, Gate
from .udfs import SHORT_BYTES, UDFS

ADVICE = '"to name an argument, write := and not ="'  # a column's name; see one_row.sql
MAX_CALLS = 4  # for the texts that DuckDB hands on at once; see text_function.sql

_registering = threading.Lock()  # connections to one database share its functions


def pass_texts_by_reference(connection: Connection) -> None:
    """Keep DuckDB from copying a join's last rows, each with its document's text: up to 63 chromosomes at once."""
    with suppress(duckdb.Error):  # the configuration may be locked
        connection.execute("SET enable_caching_operators = false")


def register(connection: Connection) -> None:
    """Add gapsql's functions to a connection or a cursor. Nothing is written to its database."""
    with _registering:
        gate = _visible_gate(connection) or _create_functions(connection)
        gate.connections.add(connection)
    macros = [
        sql("macros/one_row"),
        sql("macros/fits", short=SHORT_BYTES),
        sql("macros/collection", limit=MAX_COLLECTION, too_large=literal(TOO_LARGE)),
        *(_macro(search, search.function) for search in searches.ALL.values() if search.function),
        sql("macros/strings"),
        sql("macros/read_documents"),
        sql("macros/read_features"),
        find.register(connection, gate.may_open_files),
    ]
    script = "\n".join(macros)
    connection.execute(script.replace("${udf}", gate.prefix).replace("${advice}", ADVICE))


def _visible_gate(connection: Connection) -> Gate | None:
    """Return the gate whose Python functions the database has already, from whichever connection, or else None."""
    registered = any(connection in gate.connections for gate in GATES.values())
    if not GATES or (not registered and is_only_connection(connection)):
        return None  # listing DuckDB's functions takes longer than making ours
    names = connection.execute(sql("macros/registered")).fetchall()
    return next((GATES[name] for (name,) in names if name in GATES), None)


def _create_functions(connection: Connection) -> Gate:
    """Make the Python functions. Each set has names of its own, since an open transaction may hide an earlier set."""
    gate = Gate()
    for name, udf in (UDFS | gate.udfs).items():
        options: dict[str, Any] = {"type": "arrow", "null_handling": "special", "side_effects": udf.is_volatile}
        connection.create_function(gate.prefix + name, udf.function, udf.parameters, udf.returns, **options)
    return gate


def _macro(search: Search, form: Function) -> str:
    """Return the SQL that makes a search's macro. Its parameters default to NULL, which leaves all checks to Python."""
    names = [parameter.name for parameter in calls.parameters_of(search)]
    arguments = "".join(f"{literal(name)}: {identifier(name)}, " for name in names)
    arguments += "threads: current_setting('threads'), statement: epoch_us(now())"  # see statements.py
    call = f"${{udf}}{search.name}(gapsql_text, gapsql_arguments)"
    columns = [identifier(column.name) for column in search.function_columns]
    return sql(
        f"macros/{form.name.lower()}_function",
        name=identifier(search.name),
        function=f"${{udf}}{search.name}",
        parameters="".join(f", {identifier(name)} := NULL" for name in names),
        arguments=arguments,
        against="against" if "against" in names else "NULL",
        call=call,
        branches=f"WHEN gapsql_fits(gapsql_text_bytes) THEN {call} " * (MAX_CALLS - 1),
        columns=", ".join(f"gapsql_row.{column} AS {column}" for column in columns),
    )
