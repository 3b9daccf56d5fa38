"""Create and open a corpus's DuckDB file, with errors that say what is wrong with it.

While DuckDB has the file open, nothing else in this process may open it. On POSIX, closing any descriptor of a file
drops the process's lock on that file, and DuckDB's lock is what keeps other processes out.
"""

import threading
from contextlib import suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection as Connection

from gapsql.errors import GapsqlError
from gapsql.runtime.files import sync_folder
from gapsql.runtime.scratch import scratch_folder

from .borrowing import attachment_of, borrow_connection
from .locks import is_locked, restore_lock

STORAGE_VERSION = "v1.4.0"  # so that DuckDB 1.4 and 1.5 open a corpus too

# A DuckDB file begins with a checksum, and then these bytes.
_MAGIC = b"DUCK"
_MAGIC_OFFSET = 8

_opening = threading.Lock()  # keeps one thread from opening a corpus while another examines the file


def create_if_missing(path: Path) -> None:
    """Create an empty DuckDB file, unless there is a file with content at the path.

    The file appears whole, since DuckDB would never again open one that a kill left with half a header.
    """
    if not _is_missing(path):
        return
    path = path.resolve()
    try:
        with scratch_folder(path.parent) as folder:
            new_file = folder / "new"
            duckdb.connect(new_file, config={"storage_compatibility_version": STORAGE_VERSION}).close()
            _move_unless_taken(new_file, path)
    except OSError as error:
        raise GapsqlError(f"The corpus {path} cannot be created: {error.strerror}.") from None


def _is_missing(path: Path) -> bool:
    return not path.exists() or not path.stat().st_size


def _move_unless_taken(new_file: Path, path: Path) -> None:
    """Move a new DuckDB file to `path`, unless another process has made a corpus there in the meantime."""
    from filelock import FileLock

    lock_path = path.with_name(f".{path.name}.lock")
    with FileLock(lock_path):
        if _is_missing(path):
            Path(f"{path}.wal").unlink(missing_ok=True)  # the log of a deleted corpus would be replayed
            new_file.replace(path)
            sync_folder(path.parent)
    with suppress(OSError):  # whoever still waits for the lock will find that the file is there
        lock_path.unlink()


def open_file(path: Path, read_only: bool) -> Connection:
    """Connect to an existing DuckDB file, even if this process has that file open in another way."""
    if not path.exists():
        raise GapsqlError(f"There is no corpus at {path}. Make one with `gapsql load {path} FILE...`.")
    with _opening:
        try:
            connection = duckdb.connect(path.absolute(), read_only)
        except duckdb.ConnectionException:  # this process has the file open, with other settings
            connection = None
        except duckdb.ResourceInUseException:  # this process has the file attached to another database
            # DuckDB has read the file's header before it noticed, and so has dropped its own lock.
            if not restore_lock(path):
                raise _locked(path) from None
            connection = None
        except duckdb.Error as error:
            raise _diagnose(path, read_only, error) from None
    if connection is None:
        return borrow_connection(path, read_only)
    if attachment_of(connection, path) is None:  # DuckDB shows a CSV or Parquet file as a database in memory
        connection.close()
        raise _not_a_corpus(path)
    return connection


def is_only_connection(connection: Connection) -> bool:
    """Whether no other connection or cursor shares the connection's database."""
    return bool(connection.execute("FROM duckdb_connection_count()").fetchall() == [(1,)])


def _diagnose(path: Path, read_only: bool, error: duckdb.Error) -> GapsqlError:
    """Examine a file that DuckDB could not open, and return an error that names the cause.

    This opens and closes the file, so it must not be called for a file that this process has open in DuckDB.
    """
    with suppress(OSError):  # such as a lack of permission, which DuckDB's own message tells
        if is_locked(path, read_only):
            return _locked(path)
        if not _is_duckdb_file(path):
            return _not_a_corpus(path)
    return GapsqlError(f"{path} cannot be opened: {error}")


def _is_duckdb_file(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        file.seek(_MAGIC_OFFSET)
        return file.read(len(_MAGIC)) == _MAGIC


def _not_a_corpus(path: Path) -> GapsqlError:
    return GapsqlError(
        f"{path} is not a corpus: it is no DuckDB file. The corpus is the first argument, and `gapsql load` makes one."
    )


def _locked(path: Path) -> GapsqlError:
    return GapsqlError(f"{path} is locked by another process. Wait for that to finish, or close it.")
