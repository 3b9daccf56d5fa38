"""Open a corpus for reading, and run users' SQL and the packaged recipes on it.

Two kinds of statement get more than DuckDB gives them. One that makes a temporary table from `gapsql_batch` is run for
one range of documents at a time, which bounds its memory. One that selects a column `AS warning` has its rows logged.
"""

import codecs
import logging
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection as Connection

from ..corpus.database_file import open_file
from ..corpus.manifest import is_folder
from ..corpus.schema import each_range
from ..errors import GapsqlError
from ..sqltext import identifier, literal, sql
from .connection import connect, pass_texts_by_reference, register

_RESULTS = ("SELECT", "EXPLAIN", "PRAGMA", "CALL", "EXECUTE")
_BATCHED = re.compile(r"CREATE OR REPLACE TEMP TABLE (gapsql_\w+) AS\s(.*\bgapsql_batch\(.*)", re.DOTALL)


@contextmanager
def reading(corpus: str, output: Path | None) -> Iterator[Connection]:
    path = Path(corpus).expanduser()
    if output and (output.resolve() == path.resolve() or output.resolve() == path.resolve() / "corpus.json"):
        raise GapsqlError(f"{output} is the corpus itself. Write to another file.")
    if corpus == ":memory:" or is_folder(corpus):
        connection = connect(corpus)
    else:
        register(connection := open_file(path, read_only=True))
    with session(connection):
        yield connection


@contextmanager
def session(connection: Connection | None = None) -> Iterator[Connection]:
    """Set a connection up for a command, and close it. By default it is a new one, without gapsql's functions."""
    connection = connection or duckdb.connect()
    # Readers must not share a folder to spill into, and the corpus's own may be read-only.
    with tempfile.TemporaryDirectory(prefix="gapsql-") as spill, connection:
        connection.execute(sql("output/session", spill=literal(spill)))
        pass_texts_by_reference(connection)
        yield connection


def decoded(script: bytes) -> str:
    try:
        return script.decode("utf-16" if script.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise GapsqlError(f"The SQL is not UTF-8, at byte {error.start + 1}. Save it as UTF-8.") from None


def assignments(texts: list[str] | None) -> dict[str, str]:
    for name, equals, value in (parts := [text.partition("=") for text in texts or ()]):
        if not (name and equals):
            raise GapsqlError(f"--set takes NAME=VALUE, not {name + equals + value!r}.")
    return {name: value for name, _, value in parts}


def set_variables(connection: Connection, variables: Mapping[str, object]) -> None:
    for name, value in variables.items():
        connection.execute(f"SET VARIABLE {identifier(name)} = {literal(value)}")


def run(connection: Connection, script: str, may_evict: bool = True) -> duckdb.DuckDBPyRelation | None:
    """Run all statements, and return the last one's result if it has one."""
    statements = connection.extract_statements(decoded(script.encode(errors="surrogateescape")))
    if not statements:
        raise GapsqlError("There is no SQL to run. Give it as an argument, with --file, or on standard input.")
    for statement in statements[:-1]:
        _execute(connection, statement, may_evict)
    if statements[-1].type.name in (*_RESULTS, "MULTI"):
        return connection.sql(_without_semicolons(statements[-1].query))
    data = statements[-1].query.encode()
    if any(
        data[offset : offset + 9].upper() == b"RETURNING" and token == duckdb.token_type.keyword
        for offset, token in duckdb.tokenize(statements[-1].query)
    ):
        return connection.from_arrow(connection.execute(statements[-1]).to_arrow_table())
    _execute(connection, statements[-1], may_evict)
    return None


def _execute(connection: Connection, statement: duckdb.Statement, may_evict: bool) -> None:
    if batched := _BATCHED.search(statement.query):
        _in_batches(connection, batched[1], batched[2], may_evict)
    elif statement.type.name == "SELECT" and " AS warning\n" in statement.query:
        for row in connection.execute(statement).fetchall():
            logging.getLogger("gapsql").warning("%s", row[0])
    else:
        connection.execute(statement).complete()


def _in_batches(connection: Connection, table: str, query: str, may_evict: bool) -> None:
    statement = f"CREATE OR REPLACE TEMP TABLE {table} AS"
    try:
        for first, last in each_range(connection, may_evict):
            connection.execute(f"SET VARIABLE gapsql_first = {first}; SET VARIABLE gapsql_last = {last}")
            connection.execute(f"{statement} {query}").complete()
            statement = f"INSERT INTO {table}"
        if statement.startswith("CREATE"):  # there are no documents
            connection.execute(f"{statement} {query}").complete()
    finally:
        with suppress(duckdb.Error):
            connection.execute("RESET VARIABLE gapsql_first; RESET VARIABLE gapsql_last")


def _without_semicolons(statement: str) -> str:
    """A relation wraps its SQL in parentheses, where a semicolon with a comment after it is an error."""
    data = statement.encode()
    for offset, _ in reversed(duckdb.tokenize(statement)):
        if data[offset : offset + 1] == b";":
            data = data[:offset]
        elif not data.startswith((b"--", b"/*"), offset):
            break
    return data.decode()
