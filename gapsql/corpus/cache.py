"""Keep DuckDB's cache of blocks small while a whole corpus is read or written."""

from contextlib import suppress

import duckdb
from duckdb import DuckDBPyConnection as Connection

from gapsql.runtime.arrays import release_unused

CACHE_BYTES = 96 << 20  # DuckDB would otherwise cache what it reads and writes, up to most of the machine's memory


def evict(connection: Connection) -> None:
    """Make DuckDB evict its cached blocks, by lowering memory_limit and resetting it at once.

    The setting belongs to the whole database, so call this only if no connection of the user's shares the database.
    """
    with connection.cursor() as cursor:  # so that a refusal does not end the connection's transaction
        try:
            with suppress(duckdb.OutOfMemoryException):
                cursor.execute(f"SET memory_limit = '{CACHE_BYTES}B'")
        finally:
            cursor.execute("RESET memory_limit")
    release_unused()
