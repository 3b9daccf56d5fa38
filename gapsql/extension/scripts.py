"""Open a corpus for reading, and run users' SQL and the packaged recipes on it."""

import codecs
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection as Connection

from ..corpus.database_file import open_file
from ..corpus.manifest import is_folder
from ..errors import GapsqlError
from ..sqltext import FOLDER, identifier, literal, sql
from .connection import connect, register

_RESULTS = ("SELECT", "EXPLAIN", "PRAGMA", "CALL", "EXECUTE")


@contextmanager
def reading(corpus: str, output: Path | None) -> Iterator[Connection]:
    path = Path(corpus).expanduser()
    if output and (output.resolve() == path.resolve() or output.resolve() == path.resolve() / "corpus.json"):
        raise GapsqlError(f"{output} is the corpus itself. Write to another file.")
    if corpus == ":memory:" or is_folder(corpus):
        connection = connect(corpus)
    else:
        register(connection := open_file(path, read_only=True))
    # Readers must not share a folder to spill into, and the corpus's own may be read-only.
    with tempfile.TemporaryDirectory(prefix="gapsql-") as spill, connection:
        connection.execute(sql("output/session", spill=literal(spill)))
        yield connection


def recipes() -> dict[str, str]:
    """Each recipe's name and first line."""
    names = sorted(path.stem for path in (FOLDER / "recipes").glob("*.sql"))
    return {name: sql(f"recipes/{name}").partition("\n")[0].removeprefix("-- ") for name in names}


def recipe(name: str, assignments: list[str]) -> str:
    if (name := name.removesuffix(".sql").replace("-", "_")) not in recipes():
        raise GapsqlError(f"There is no recipe {name!r}. The recipes are {', '.join(recipes())}.")
    known = re.findall(r"^-- --set (\w+)=", text := sql(f"recipes/{name}"), re.MULTILINE)
    if unknown := [given for assignment in assignments if (given := assignment.partition("=")[0]) not in known]:
        raise GapsqlError(f"The recipe {name} has no variable {unknown[0]!r}. It has {', '.join(known) or 'none'}.")
    return text


def decoded(script: bytes) -> str:
    try:
        return script.decode("utf-16" if script.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise GapsqlError(f"The SQL is not UTF-8, at byte {error.start + 1}. Save it as UTF-8.") from None


def run(connection: Connection, script: str, assignments: list[str]) -> duckdb.DuckDBPyRelation | None:
    """Run all statements, and return the last one's result if it has one."""
    for name, equals, value in (assignment.partition("=") for assignment in assignments):
        if not (name and equals):
            raise GapsqlError(f"--set takes NAME=VALUE, not {name + equals + value!r}.")
        connection.execute(f"SET VARIABLE {identifier(name)} = {literal(value)}")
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
