"""A corpus as something to search: its texts a range at a time, and its stored repeats."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count, takewhile
from pathlib import Path

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from gapsql.corpus.database.opening import is_only_connection, open_file
from gapsql.corpus.folder import manifest
from gapsql.corpus.schema import each_range, stored_settings, texts_between
from gapsql.corpus.settings import NONE
from gapsql.documents.paths import MANIFEST
from gapsql.runtime.files import refuse_as_output
from gapsql.sqltext import sql

from .open_corpus import OpenCorpus


def open_for_reading(corpus: str) -> Connection:
    """Open a corpus read-only, as a plain DuckDB connection without gapsql's functions.

    From now on, its files are refused as the place of an output.
    """
    path = Path(corpus).expanduser()
    refuse_as_output(path, "the corpus itself")
    if not manifest.is_folder(corpus):
        return open_file(path, read_only=True)
    connection = duckdb.connect()
    manifest.attach(connection, path)
    for file in (path / MANIFEST, *manifest.Manifest.read(path).files(path)):
        refuse_as_output(file, "part of the corpus itself")
    return connection


class Corpus(OpenCorpus):
    """The table `documents` of a connection. It belongs to a corpus, or is a table that the user has made.

    `is_ours` says that no connection of the user's shares the database. Only then may its settings be changed.
    """

    def __init__(self, connection: Connection, is_ours: bool = False) -> None:
        self.connection = connection
        self.is_ours = is_ours
        # One thread reads the next texts while another reads stored repeats, and a connection serves one at a time.
        self._lock = threading.Lock()

    @classmethod
    @contextmanager
    def opened(cls, path: str) -> Iterator["Corpus"]:
        """Open the corpus at a path for the block. Refuse a database that is no corpus."""
        with open_for_reading(path) as connection:
            stored_settings(connection, path)
            with suppress(duckdb.Error):
                connection.execute("SET enable_progress_bar = false")  # for this connection only
            is_ours = is_only_connection(connection)
            if is_ours:
                connection.execute("SET arrow_large_buffer_size = true")
            yield cls(connection, is_ours)

    def tables(self, alphabet: str | None) -> Iterator[pa.Table]:
        ranges = each_range(self.connection, may_evict=self.is_ours)

        def next_table() -> pa.Table | None:
            with self._lock:
                ids = next(ranges, None)
                return texts_between(self.connection, ids, alphabet) if ids else None

        # No variable may hold a table while the next is read, since either may be a chromosome.
        return takewhile(lambda table: table is not None, (next_table() for _ in count()))

    def has_stored_repeats(self) -> bool:
        with suppress(duckdb.CatalogException, duckdb.BinderException):  # a table of the user's has no settings
            return bool(self.connection.execute("FROM corpus_settings WHERE kind <> ?", [NONE]).fetchall())
        return False

    def stored(self, first: int, last: int) -> Iterator[tuple[str, pa.RecordBatch]]:
        with self._lock:
            kinds = stored_settings(self.connection, "This database").kinds
        for kind in kinds:
            query = sql("schema/places_between", kind=kind)
            with self._lock:
                places = self.connection.sql(query, params=[first, last]).to_arrow_table()
            for batch in places.to_batches():
                yield kind, batch

    def expected_bytes(self) -> int:
        with self._lock, suppress(duckdb.Error):
            [(letters,)] = self.connection.execute("SELECT coalesce(sum(length), 0) FROM documents").fetchall()
            return int(letters)
        return 0

    def has_several_files(self, with_one_name: bool = False) -> bool:
        groups = "name" if with_one_name else "()"  # the empty group holds all documents
        query = f"SELECT 1 FROM documents GROUP BY {groups} HAVING min(source) <> max(source) LIMIT 1"
        with suppress(duckdb.BinderException):  # a table of the user's may have no source
            return bool(self.connection.execute(query).fetchall())
        return False
