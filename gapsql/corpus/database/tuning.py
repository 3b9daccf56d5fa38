"""The DuckDB settings that keep a load quick and its memory small.

Settings belong to the database. While a connection of the user's shares the database, a load leaves them alone.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection as Connection

from gapsql.corpus.cache import evict
from gapsql.sqltext import sql

from .opening import is_only_connection

OVERFULL_BYTES = 144 << 20  # rows may fill the cache this far, since each eviction has buffers faulted in again
MAX_MERGED = 1 << 25  # letters of a corpus whose row groups are merged after a load, or each load would add a megabyte

_LOAD_SETTINGS = ("threads", "max_vacuum_tasks", "initial_column_segment_size")  # those in schema/load_settings.sql


class Tuning:
    """Changes a database's settings for a load. As a context manager, it resets them at the end."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.is_tuned = False

    def __enter__(self) -> "Tuning":
        return self

    def __exit__(self, *_: object) -> None:
        """Reset the settings, since the user may have connected meanwhile.

        The database was tuned only if the load had it alone, so it had DuckDB's defaults before.
        """
        if self.is_tuned:
            with suppress(duckdb.Error):
                for name in _LOAD_SETTINGS:
                    self.connection.execute(f"RESET {name}")

    def for_loading(self, threads: int) -> None:
        """Hide DuckDB's progress bar, and tune the database if no other connection shares it."""
        with suppress(duckdb.InvalidInputException):  # Jupyter without ipywidgets has no bar, and refuses the setting
            self.connection.execute("SET enable_progress_bar = false")  # for this connection only
        if is_only_connection(self.connection):
            self.is_tuned = True
            self.connection.execute(sql("schema/load_settings", threads=threads))

    @property
    def is_alone(self) -> bool:
        """Whether the load had the database to itself when it began, and has it to itself now."""
        return self.is_tuned and is_only_connection(self.connection)

    @contextmanager
    def for_short_strings(self) -> Iterator[None]:
        """Make DuckDB compress strings with dict_fsst inside the block, which spares it the trial of other codecs.

        The codec is not named in the table, since that would bar a copy of the table to older storage.
        """
        if not (self.is_alone and self._value_of(sql("schema/has_dict_fsst"))):
            yield
            return
        with self.connection.cursor() as cursor:  # which still answers if the connection's transaction fails
            cursor.execute("SET force_compression = 'dict_fsst'")
            try:
                yield
            finally:
                cursor.execute("RESET force_compression")

    def trim_cache(self) -> None:
        """Evict DuckDB's cached blocks, unless the database is shared."""
        if self.is_alone:
            evict(self.connection)

    def trim_if_overfull(self) -> None:
        """Trim the cache if DuckDB holds more than OVERFULL_BYTES."""
        if self._value_of("SELECT sum(memory_usage_bytes) FROM duckdb_memory()") > OVERFULL_BYTES:
            self.trim_cache()

    def checkpoint(self) -> None:
        """Move DuckDB's log into the file, and merge the row groups of a small corpus."""
        if self.is_tuned and self._value_of(sql("schema/is_small"), MAX_MERGED):
            self.connection.execute("RESET max_vacuum_tasks")
        self.connection.execute("CHECKPOINT")

    def _value_of(self, query: str, *parameters: object) -> Any:
        """Run a query that has one row with one column, and return that value."""
        return self.connection.execute(query, parameters).fetchall()[0][0]
