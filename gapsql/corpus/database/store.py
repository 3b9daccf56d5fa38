"""A corpus in one DuckDB file. What is staged is an open transaction, and DuckDB's own lock keeps others out."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from gapsql.corpus import batches, known_files, schema
from gapsql.corpus.batches import Piece
from gapsql.corpus.indexing import Indexer
from gapsql.corpus.known_files import FileToLoad, StoredFile
from gapsql.corpus.settings import Settings
from gapsql.corpus.store import Holdings, Revision, Staged, UnreadableFile
from gapsql.documents import file_batch
from gapsql.documents.reading import STDIN, File
from gapsql.errors import ArgumentError, GapsqlError
from gapsql.runtime.progress import Progress
from gapsql.runtime.summary import Summary
from gapsql.sqltext import identifier, sql

from .opening import create_if_missing, open_file
from .tuning import Tuning


class DatabaseStore:
    """The `Store` that keeps a corpus in the tables of one DuckDB file."""

    commit_share = 1.0  # so every batch is committed at once
    connection: Connection  # while locked
    tuning: Tuning  # while locked

    def __init__(self, path: Path, threads: int, progress: Progress) -> None:
        self.path = path
        self.threads = threads
        self.progress = progress
        self.settings: Settings | None = None  # None while the file holds no corpus
        self.first_staged_id: int | None = None  # documents from this doc_id on are staged; None outside a transaction

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Open the file for writing, and create it if need be. At the end, roll back what is not committed."""
        create_if_missing(self.path)
        with open_file(self.path, read_only=False) as self.connection, Tuning(self.connection) as self.tuning:
            self.tuning.for_loading(self.threads)
            try:
                yield
            finally:
                with suppress(duckdb.Error):  # what is committed is safe in DuckDB's log
                    self.discard()
                    self.tuning.checkpoint()

    def recover(self) -> Holdings:
        """Return what the corpus holds. Nothing is left to clear away, since DuckDB replayed its log on opening."""
        if "corpus_settings" not in self._existing_tables(schema.ALWAYS_THERE):
            return Holdings(None, [])
        self.settings = schema.stored_settings(self.connection, self.path)
        rows = self.connection.execute("SELECT source, sha256, documents, complete, reading FROM corpus_files")
        entries = [
            StoredFile.from_row(source, sha256, documents, complete, json.loads(reading))
            for source, sha256, documents, complete, reading in rows.fetchall()
        ]
        return Holdings(self.settings, entries)

    def digests(self, files: list[File]) -> list[str | OSError]:
        """Return each file's SHA-256, or the error in reading it."""
        return [known_files.digest(file) for file in self.progress.over("Hashing", files)]

    def stage_settings(self, settings: Settings) -> Summary:
        """Make the tables of the kinds anew, and fill them by searching all stored documents."""
        self._create_tables(settings)
        self.settings = settings
        summary = Summary()
        indexer = self._indexer()
        ranges = schema.document_ranges(self.connection, file_batch.BATCH_SIZE)
        self.progress.begin("Reindexing", sum(size for _, _, size in ranges))
        for first_id, last_id, size in ranges:
            # The texts get no name here, so that they are freed before the next are read.
            indexer.index(schema.texts_between(self.connection, [first_id, last_id]), size, summary)
            self.tuning.trim_cache()
        return summary

    def _create_tables(self, settings: Settings) -> None:
        """Begin a transaction that gives the corpus new settings, an empty table for each kind, and its views."""
        self._existing_tables(settings.kinds)  # refuses a table of the user's that is in the way
        if self.settings is None:
            self.connection.begin()
            self.connection.execute(sql("schema/tables"))
            self.first_staged_id = 1
        else:
            outdated_kinds = self._existing_tables(self.settings.kinds)
            self._begin()
            for kind in outdated_kinds:
                self.connection.execute(f"DROP TABLE {identifier(kind)}")
        for query in settings.queries:
            self.connection.execute(schema.create_table(query))
        self.connection.execute("DELETE FROM corpus_settings")
        schema.insert_settings(self.connection, settings)
        self.connection.execute(schema.create_views(settings))

    def stage_files(self, files: list[FileToLoad], summary: Summary) -> Iterator[Staged | UnreadableFile]:
        """Read, search and insert the files, a batch at a time. Notes and failures go to `summary`."""
        indexer = self._indexer()
        kinds = indexer.settings.kinds
        lost_kinds = set(kinds) - self._existing_tables(kinds)
        if lost_kinds:
            raise ArgumentError(
                "The corpus's table {} has been dropped. Pass $reindex=true to compute it again.", min(lost_kinds)
            )
        self.progress.begin("Loading", sum(to_load.file.size for to_load in files))
        for batch in batches.read_batches(files, indexer.settings, summary, rehearse=True, threads=self.threads):
            if isinstance(batch, UnreadableFile):
                yield batch
            else:
                yield self._stage_batch(batch, indexer)

    def _stage_batch(self, pieces: list[Piece], indexer: Indexer) -> Staged:
        """Insert one batch of documents, with their rows of every kind, in the open transaction."""
        self._begin()
        summary = Summary()
        documents = batches.to_table(pieces, self._next_id())
        documents = indexer.index(documents, sum(piece.file_bytes for piece in pieces), summary)
        self._insert_documents(documents)
        return Staged(
            files=[(piece.to_load, piece.entry) for piece in pieces],
            summary=summary,
            begins_files=pieces[0].documents_before == 0,
            size=sum(piece.size for piece in pieces),
        )

    def commit(self, revision: Revision) -> None:
        """Apply a revision in the open transaction, and commit the transaction."""
        assert self.settings
        self._begin()
        if revision.dropped:
            self._drop_documents(revision.dropped, self.settings.kinds)
        outdated_keys = [*revision.dropped, *(entry.key for entry in revision.entries)]
        if outdated_keys:
            self.connection.execute(sql("schema/drop_entries"), {"keys": outdated_keys, "stdin": STDIN})
        if revision.moves:
            self._move_sources(revision.moves)
        if revision.entries:
            schema.insert_entries(self.connection, revision.entries)
        raise_version = "UPDATE corpus_settings SET format_version = $1 WHERE format_version < $1"
        self.connection.execute(raise_version, [self.settings.version])
        self.connection.commit()
        self.first_staged_id = None

    def _drop_documents(self, sources: frozenset[str], kinds: list[str]) -> None:
        """Delete the committed documents of some files, with their rows. Staged documents of those files stay."""
        parameters = {"sources": list(sources), "first_staged_id": self.first_staged_id}
        for table in (*kinds, "documents"):  # documents last, since the rows are found through them
            self.connection.execute(sql("schema/drop_documents", table=identifier(table)), parameters)

    def _move_sources(self, moves: Mapping[str, str]) -> None:
        parameters = {"old": list(moves), "new": list(moves.values())}
        for table in ("documents", "corpus_files"):
            self.connection.execute(sql("schema/move", table=identifier(table)), parameters)

    def discard(self) -> None:
        """Roll back the open transaction, if there is one."""
        with suppress(duckdb.TransactionException):
            self.connection.rollback()
        self.first_staged_id = None

    def _begin(self) -> None:
        """Begin a transaction, unless one is open."""
        if self.first_staged_id is None:
            self.connection.begin()
            self.first_staged_id = self._next_id()

    def _next_id(self) -> int:
        return int(self.connection.execute("SELECT coalesce(max(doc_id), 0) + 1 FROM documents").fetchall()[0][0])

    def _indexer(self) -> Indexer:
        assert self.settings
        return Indexer(self.settings, self.threads, self._insert_rows, self.progress.advance)

    def _insert_rows(self, kind: str, rows: pa.Table) -> None:
        with self.tuning.for_short_strings():
            self._insert(kind, rows)
        self.tuning.trim_if_overfull()

    def _insert_documents(self, documents: pa.Table) -> None:
        self.tuning.trim_cache()  # DuckDB is about to hold the texts several times over
        self._insert("documents", documents)
        self.tuning.trim_cache()

    def _insert(self, table: str, rows: pa.Table) -> None:
        # Not through `register`: a transaction keeps every view that it drops, and so all their rows.
        self.connection.from_arrow(rows).insert_into(identifier(table))

    def _existing_tables(self, names: list[str]) -> set[str]:
        """Return the names that a table or view has. Refuse the file if one of those was not made by gapsql."""
        existing = self.connection.execute(sql("schema/names"), [names]).fetchall()
        for name, comment in existing:
            if not (comment or "").startswith(schema.MARK):
                raise GapsqlError(
                    f"{self.path} has a table or view of its own named {name!r}, and a corpus needs that name. "
                    "Rename it, or load into another file."
                )
        return {name for name, _ in existing}
