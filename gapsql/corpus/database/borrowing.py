"""Reach a DuckDB file through a connection of the user's that has the file open already.

DuckDB opens a file only once in a process. A second `duckdb.connect` fails if the user connected with a `config` or
in another mode, or attached the file to another database. `gapsql.load` gets only a path, and has to work then too,
as in a notebook that keeps its connection open. DuckDB lists a process's connections nowhere, so this module looks
for them among Python's objects. That happens only after DuckDB has refused to connect.
"""

import gc
import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import duckdb
from duckdb import DuckDBPyConnection as Connection

from gapsql.errors import GapsqlError
from gapsql.sqltext import identifier, sql


class Attachment(NamedTuple):
    """How a connection knows a DuckDB file."""

    database_name: str
    is_read_only: bool


def borrow_connection(path: Path, read_only: bool) -> Connection:
    """Return a new cursor on the connection that has a file open, with that file as the cursor's default database."""
    connections = [thing for thing in gc.get_objects() if type(thing) is Connection]
    for connection in connections:
        with suppress(duckdb.Error):  # the connection may be closed
            cursor = connection.cursor()
            attachment = attachment_of(cursor, path)
            if attachment is None:
                cursor.close()
                continue
            if attachment.is_read_only and not read_only:
                cursor.close()
                raise GapsqlError(f"This process has {path} open read-only. Close that connection, and load again.")
            cursor.execute(f"USE {identifier(attachment.database_name)}.main").fetchall()
            return cursor
    raise GapsqlError(f"This process has {path} open with other settings. Close that connection, and try again.")


def attachment_of(connection: Connection, path: Path) -> Attachment | None:
    """Return how a connection knows a DuckDB file, or None if the file is none of the connection's databases."""
    for name, file, is_read_only in connection.execute(sql("schema/database_files")).fetchall():
        if os.path.exists(file) and os.path.samefile(file, path):
            return Attachment(name, is_read_only)
    return None
