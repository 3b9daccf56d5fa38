"""Set connections up for a command, and run users' SQL on them."""

import codecs
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

import duckdb
from duckdb import DuckDBPyConnection as Connection
from duckdb import DuckDBPyRelation as Relation

from gapsql.errors import GapsqlError
from gapsql.request.corpora import open_for_reading
from gapsql.runtime.scratch import scratch_folder
from gapsql.sqltext import identifier, literal, sql

from . import hints
from .registration import pass_texts_by_reference, register

_STATEMENTS_WITH_ROWS = ("SELECT", "EXPLAIN", "PRAGMA", "CALL", "EXECUTE", "MULTI")


@contextmanager
def reading(corpus: str, functions: bool = True) -> Iterator[Connection]:
    """Open a corpus read-only for a command, or with `:memory:` an empty database. It gets gapsql's `functions`."""
    with session(None if corpus == ":memory:" else open_for_reading(corpus)) as connection:
        if functions:
            register(connection)
        yield connection


@contextmanager
def session(connection: Connection | None = None) -> Iterator[Connection]:
    """Set a connection up for a command, and close it afterwards.

    By default it is a new one, without gapsql's functions.
    """
    connection = connection or duckdb.connect()
    # Readers must not share a folder to spill into, and the corpus's own may be read-only.
    with scratch_folder() as spill, connection:
        connection.execute(sql("output/session", spill=literal(spill)))
        with suppress(duckdb.InvalidInputException):  # Jupyter without ipywidgets has no bar, and refuses the setting
            connection.execute("SET enable_progress_bar = false")
        pass_texts_by_reference(connection)
        yield connection


def decoded(script: bytes) -> str:
    """Decode SQL that is UTF-8, or UTF-16 with a byte-order mark, as PowerShell writes it."""
    is_utf16 = script.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return script.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise GapsqlError(f"The SQL is not UTF-8, at byte {error.start + 1}. Save it as UTF-8.") from None


def set_variables(connection: Connection, variables: Mapping[str, object]) -> None:
    for name, value in variables.items():
        connection.execute(f"SET VARIABLE {identifier(name)} = {literal(value)}")


def run(connection: Connection, script: str) -> Relation | None:
    """Run all statements of a script, and return the last one's result if it has one."""
    script = decoded(script.encode(errors="surrogateescape"))  # an argument of the shell may hold any bytes
    statements = connection.extract_statements(script)
    if not statements:
        raise GapsqlError("There is no SQL to run. Give it as an argument, with --file, or on standard input.")
    for statement in statements[:-1]:
        with hints.for_mistakes(connection, statement.query):
            connection.execute(statement).complete()
    last = statements[-1]
    with hints.for_mistakes(connection, last.query):
        if last.type.name in _STATEMENTS_WITH_ROWS:
            return connection.sql(_without_semicolons(last.query))
        if _has_returning(last.query):
            return connection.from_arrow(connection.execute(last).to_arrow_table())
        connection.execute(last).complete()
        return None


def _has_returning(statement: str) -> bool:
    """Whether a statement such as INSERT has the keyword RETURNING, and so gives rows."""
    data = statement.encode().upper()
    return any(
        token == duckdb.token_type.keyword and data.startswith(b"RETURNING", offset)
        for offset, token in duckdb.tokenize(statement)
    )


def _without_semicolons(statement: str) -> str:
    """Cut a statement's final semicolons off. A relation wraps its SQL in parentheses, where one would be an error."""
    data = statement.encode()
    for offset, _ in reversed(duckdb.tokenize(statement)):
        if data.startswith(b";", offset):
            data = data[:offset]
        elif not data.startswith((b"--", b"/*"), offset):
            break
    return data.decode()
