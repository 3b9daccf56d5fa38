"""Set connections up for a command, and run users' SQL on them."""

import codecs
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

import duckdb
from duckdb import DuckDBPyConnection as Connection

from gapsql.errors import GapsqlError
from gapsql.request.corpora import open_for_reading
from gapsql.runtime.scratch import scratch_folder
from gapsql.sqltext import identifier, literal, sql

from .registration import pass_texts_by_reference, register

_RESULTS = ("SELECT", "EXPLAIN", "PRAGMA", "CALL", "EXECUTE")


@contextmanager
def reading(corpus: str, functions: bool = True) -> Iterator[Connection]:
    """`:memory:` stands for no corpus."""
    with session(None if corpus == ":memory:" else open_for_reading(corpus)) as connection:
        if functions:
            register(connection)
        yield connection


@contextmanager
def session(connection: Connection | None = None) -> Iterator[Connection]:
    """Set a connection up for a command, and close it. By default it is a new one, without gapsql's functions."""
    connection = connection or duckdb.connect()
    # Readers must not share a folder to spill into, and the corpus's own may be read-only.
    with scratch_folder() as spill, connection:
        connection.execute(sql("output/session", spill=literal(spill)))
        with suppress(duckdb.InvalidInputException):  # Jupyter without ipywidgets has no bar, and refuses the setting
            connection.execute("SET enable_progress_bar = false")
        pass_texts_by_reference(connection)
        yield connection


def decoded(script: bytes) -> str:
    try:
        return script.decode("utf-16" if script.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise GapsqlError(f"The SQL is not UTF-8, at byte {error.start + 1}. Save it as UTF-8.") from None


def set_variables(connection: Connection, variables: Mapping[str, object]) -> None:
    for name, value in variables.items():
        connection.execute(f"SET VARIABLE {identifier(name)} = {literal(value)}")


def run(connection: Connection, script: str) -> duckdb.DuckDBPyRelation | None:
    """Run all statements, and return the last one's result if it has one."""
    statements = connection.extract_statements(decoded(script.encode(errors="surrogateescape")))
    if not statements:
        raise GapsqlError("There is no SQL to run. Give it as an argument, with --file, or on standard input.")
    for statement in statements[:-1]:
        connection.execute(statement).complete()
    if statements[-1].type.name in (*_RESULTS, "MULTI"):
        return connection.sql(_without_semicolons(statements[-1].query))
    data = statements[-1].query.encode()
    if any(
        data[offset : offset + 9].upper() == b"RETURNING" and token == duckdb.token_type.keyword
        for offset, token in duckdb.tokenize(statements[-1].query)
    ):
        return connection.from_arrow(connection.execute(statements[-1]).to_arrow_table())
    connection.execute(statements[-1]).complete()
    return None


def _without_semicolons(statement: str) -> str:
    """A relation wraps its SQL in parentheses, where a semicolon with a comment after it is an error."""
    data = statement.encode()
    for offset, _ in reversed(duckdb.tokenize(statement)):
        if data[offset : offset + 1] == b";":
            data = data[:offset]
        elif not data.startswith((b"--", b"/*"), offset):
            break
    return data.decode()
