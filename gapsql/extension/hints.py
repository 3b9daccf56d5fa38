"""Explain two common mistakes in SQL, of which DuckDB can only say that a name is unknown.

Each is recognised in the statement itself, and not in the wording of DuckDB's error.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import duckdb
from duckdb import DuckDBPyConnection as Connection

from gapsql.errors import GapsqlError
from gapsql.request.find import all_parameters
from gapsql.searches.stored import KINDS

_TABLE = re.compile(r'\b(?:FROM|JOIN|DESCRIBE|SUMMARIZE)\s+"?(\w+)\b"?(?!\s*[(.])', re.IGNORECASE)
_COMPARED_ARGUMENT = re.compile(r"[(,]\s*(\w+)\s*=(?!>)")


@contextmanager
def for_mistakes(connection: Connection, statement: str) -> Iterator[None]:
    """Add advice to the error of a statement that reads a table which is not stored, or writes = in the place of :=."""
    try:
        yield
    except duckdb.CatalogException:
        if advice := _on_missing_table(connection, statement):
            raise GapsqlError(advice) from None
        raise
    except duckdb.BinderException as error:
        parameters = all_parameters()
        if names := [name for name in _COMPARED_ARGUMENT.findall(statement) if name in parameters]:
            error.add_note(f"To pass {names[0]} to a search, write := and not =.")
        raise


def _on_missing_table(connection: Connection, statement: str) -> str | None:
    """Return advice if the statement reads a table of a corpus that this database lacks."""
    for name in map(str.lower, _TABLE.findall(statement)):
        is_defined_here = re.search(rf"\b{name}\s+AS\s*\(", statement, re.IGNORECASE)  # by WITH
        if (name not in KINDS and name != "documents") or is_defined_here or _exists(connection, name):
            continue
        if name == "documents":
            return "This needs a corpus, with its table of documents. Make one with `gapsql load`."
        return f"No {name} are stored here. Use `gapsql find {name}`, or load with --kinds {name}."
    return None


def _exists(connection: Connection, table: str) -> bool:
    try:
        connection.table(table)
    except duckdb.CatalogException:
        return False
    except duckdb.Error:  # the failure has ended a transaction, so nothing can be said
        pass
    return True
