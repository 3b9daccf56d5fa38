"""Create and open a corpus's DuckDB file, with errors that say what is wrong with it.

Only DuckDB may open that file: closing any descriptor of it would drop the lock that keeps other processes out.
"""

import gc
import os
from contextlib import suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection as Connection

from gapsql.errors import GapsqlError
from gapsql.runtime.files import sync_folder
from gapsql.runtime.scratch import scratch_folder
from gapsql.sqltext import identifier, sql

STORAGE_VERSION = "v1.4.0"  # so that DuckDB 1.4 and 1.5 open a corpus too

_LOCKED = ("Could not set lock", "used by another process")  # on POSIX, and on Windows
_OPEN_HERE = ("different configuration", "Unique file handle conflict")


def create_if_missing(path: Path) -> None:
    """The file appears whole, since DuckDB would never again open one that a kill left with half a header."""

    def missing() -> bool:
        return not path.exists() or not path.stat().st_size

    if not missing():
        return
    from filelock import FileLock

    path = path.resolve()
    try:
        with scratch_folder(path.parent) as folder:
            duckdb.connect(new := folder / "new", config={"storage_compatibility_version": STORAGE_VERSION}).close()
            with FileLock(lock := path.with_name(f".{path.name}.lock")):
                if missing():
                    Path(f"{path}.wal").unlink(missing_ok=True)  # the log of a deleted corpus would be replayed
                    new.replace(path)
                    sync_folder(path.parent)
            with suppress(OSError):  # whoever still waits for the lock will find that the file is there
                lock.unlink()
    except OSError as error:
        raise GapsqlError(f"The corpus {path} cannot be created: {error.strerror}.") from None


def open_file(path: Path, read_only: bool) -> Connection:
    if not path.exists():
        raise GapsqlError(f"There is no corpus at {path}. Make one with `gapsql load {path} FILE...`.")
    not_a_corpus = GapsqlError(
        f"{path} is not a corpus: it is no DuckDB file. The corpus is the first argument, and `gapsql load` makes one."
    )
    try:
        connection = duckdb.connect(path.absolute(), read_only)
    except duckdb.Error as error:
        message = str(error)
        if any(words in message for words in _OPEN_HERE):
            return _borrow(path, read_only)
        if any(words in message for words in _LOCKED):
            raise GapsqlError(f"{path} is locked by another process. Wait for that to finish, or close it.") from None
        if "not a valid DuckDB" in message or "in-memory database" in message:
            raise not_a_corpus from None
        raise GapsqlError(f"{path} cannot be opened: {message}") from None
    if _attached_as(connection, path) is None:  # DuckDB shows a CSV or Parquet file as a database in memory
        connection.close()
        raise not_a_corpus
    return connection


def is_only_connection(connection: Connection) -> bool:
    return bool(connection.execute("FROM duckdb_connection_count()").fetchall() == [(1,)])


def _borrow(path: Path, read_only: bool) -> Connection:
    """A cursor on the connection of this process that has the file open with a `config`, or has attached it.

    DuckDB opens a file only once in a process, and lists its connections nowhere but in Python's own heap.
    """
    for connection in [thing for thing in gc.get_objects() if type(thing) is Connection]:
        with suppress(duckdb.Error):  # it may be closed
            cursor = connection.cursor()
            if (found := _attached_as(cursor, path)) is None:
                cursor.close()
            elif found[1] and not read_only:
                cursor.close()
                raise GapsqlError(f"This process has {path} open read-only. Close that connection, and load again.")
            else:
                cursor.execute(f"USE {identifier(found[0])}.main").fetchall()
                return cursor
    raise GapsqlError(f"This process has {path} open with other settings. Close that connection, and try again.")


def _attached_as(connection: Connection, path: Path) -> tuple[str, bool] | None:
    """The name under which a connection knows the file, and whether it is read-only there."""
    for name, file, read_only in connection.execute(sql("schema/database_files")).fetchall():
        if os.path.exists(file) and os.path.samefile(file, path):
            return name, read_only
    return None
