"""A corpus as something to search: its texts a range at a time, and its stored repeats."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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
    """Without gapsql's functions."""
    refuse_as_output(path := Path(corpus).expanduser(), "the corpus itself")
    if not manifest.is_folder(corpus):
        return open_file(path, read_only=True)
    manifest.attach(connection := duckdb.connect(), path)
    for own in (path / MANIFEST, *manifest.Manifest.read(path).files(path)):
        refuse_as_output(own, "part of the corpus itself")
    return connection


class Corpus(OpenCorpus):
    """The table `documents` of a connection. Its database's settings are changed only if it `is_ours` alone."""

    def __init__(self, connection: Connection, is_ours: bool = False) -> None:
        self.connection, self.is_ours = connection, is_ours
        self.turn = threading.Lock()  # the next texts are read on another thread than the stored repeats

    @classmethod
    @contextmanager
    def opened(cls, path: str) -> Iterator["Corpus"]:
        with open_for_reading(path) as connection:
            stored_settings(connection, path)
            with suppress(duckdb.Error):
                connection.execute("SET enable_progress_bar = false")  # for this connection only
            if is_ours := is_only_connection(connection):
                connection.execute("SET arrow_large_buffer_size = true")
            yield cls(connection, is_ours)

    def tables(self, alphabet: str | None) -> Iterator[pa.Table]:
        ranges = each_range(self.connection, may_evict=self.is_ours)

        def following() -> pa.Table | None:
            with self.turn:
                return texts_between(self.connection, ids, alphabet) if (ids := next(ranges, None)) else None

        while (table := following()) is not None:
            held, table = [table], None
            yield held.pop()  # without holding it while the next is read

    def has_stored_repeats(self) -> bool:
        with suppress(duckdb.CatalogException, duckdb.BinderException):
            return bool(self.connection.execute("FROM corpus_settings WHERE kind <> ?", [NONE]).fetchall())
        return False

    def stored(self, first: int, last: int) -> Iterator[tuple[str, pa.RecordBatch]]:
        with self.turn:
            kinds = stored_settings(self.connection, "This database").kinds
        for kind in kinds:
            with self.turn:
                query = sql("schema/places_between", kind=kind)
                rows = self.connection.sql(query, params=[first, last]).to_arrow_table()
            yield from ((kind, batch) for batch in rows.to_batches())

    def expected_bytes(self) -> int:
        with self.turn, suppress(duckdb.Error):
            return int(self.connection.execute("SELECT coalesce(sum(length), 0) FROM documents").fetchall()[0][0])
        return 0

    def has_several_files(self, with_one_name: bool = False) -> bool:
        """With `with_one_name`: whether documents of different files have the same name."""
        groups = "name" if with_one_name else "()"
        with suppress(duckdb.BinderException):  # a table of the user's may have no source
            query = f"SELECT 1 FROM documents GROUP BY {groups} HAVING min(source) <> max(source) LIMIT 1"
            return bool(self.connection.execute(query).fetchall())
        return False
