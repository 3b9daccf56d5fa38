"""The DuckDB settings that keep a load quick and its memory small.

Settings belong to the database. While a connection of the user's shares it, a load leaves them alone.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import duckdb
from duckdb import DuckDBPyConnection as Connection

from gapsql.runtime.arrays import release_unused
from gapsql.sqltext import sql

from .opening import is_only_connection

CACHE_BYTES = 96 << 20  # DuckDB would otherwise cache what it writes, up to most of the machine's memory
OVERFULL_BYTES = 144 << 20  # rows may fill the cache this far, since each eviction has buffers faulted in again
MAX_MERGED = 1 << 25  # letters of a corpus whose row groups are merged after a load, or each load would add a megabyte


def evict(connection: Connection) -> None:
    """Make DuckDB evict its cached blocks, by lowering memory_limit and resetting it at once."""
    with connection.cursor() as cursor:  # so that a refusal does not end the connection's transaction
        try:
            with suppress(duckdb.OutOfMemoryException):
                cursor.execute(f"SET memory_limit = '{CACHE_BYTES}B'")
        finally:
            cursor.execute("RESET memory_limit")
    release_unused()


class Tuning:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.changed: list[str] = []

    def __enter__(self) -> "Tuning":
        return self

    def __exit__(self, *_: object) -> None:
        """The user may have connected meanwhile. The database was ours alone before, so it had DuckDB's defaults."""
        with suppress(duckdb.Error):
            for name in self.changed:
                self.connection.execute(f"RESET {name}")

    def for_loading(self, threads: int) -> None:
        with suppress(duckdb.InvalidInputException):  # Jupyter without ipywidgets has no bar, and refuses the setting
            self.connection.execute("SET enable_progress_bar = false")  # for this connection only
        if is_only_connection(self.connection):
            self.changed = ["threads", "max_vacuum_tasks", "initial_column_segment_size"]
            self.connection.execute(sql("schema/load_settings", threads=threads))

    @property
    def alone(self) -> bool:
        return bool(self.changed) and is_only_connection(self.connection)

    @contextmanager
    def for_short_strings(self) -> Iterator[None]:
        """Spare DuckDB the trial of other codecs. Named in the table, it would bar a copy to older storage."""
        if not (self.alone and self.connection.execute(sql("schema/has_dict_fsst")).fetchall()[0][0]):
            yield
            return
        with self.connection.cursor() as cursor:  # which still answers if the connection's transaction fails
            cursor.execute("SET force_compression = 'dict_fsst'")
            try:
                yield
            finally:
                cursor.execute("RESET force_compression")

    def trim_cache(self) -> None:
        if self.alone:
            evict(self.connection)

    def trim_if_overfull(self) -> None:
        ((held,),) = self.connection.execute("SELECT sum(memory_usage_bytes) FROM duckdb_memory()").fetchall()
        if held > OVERFULL_BYTES:
            self.trim_cache()

    def checkpoint(self) -> None:
        """Move DuckDB's log into the file, and merge the row groups of a small corpus."""
        if self.changed and self.connection.execute(sql("schema/is_small"), [MAX_MERGED]).fetchall()[0][0]:
            self.connection.execute("RESET max_vacuum_tasks")
        self.connection.execute("CHECKPOINT")
