"""A corpus in one DuckDB file. What is staged is an open transaction, and DuckDB's own lock keeps others out."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from gapsql.corpus import batches, known_files, schema
from gapsql.corpus.indexing import Indexer
from gapsql.corpus.known_files import FileToLoad, StoredFile
from gapsql.corpus.settings import Settings
from gapsql.corpus.store import Holdings, Revision, Staged, UnreadableFile
from gapsql.documents.reading import STDIN, File
from gapsql.errors import GapsqlError
from gapsql.runtime.progress import Progress
from gapsql.runtime.summary import Summary
from gapsql.sqltext import sql

from .opening import create_if_missing, open_file
from .tuning import Tuning


class DatabaseStore:
    commit_share = 1.0
    connection: Connection  # while locked
    tuning: Tuning

    def __init__(self, path: Path, threads: int, progress: Progress) -> None:
        self.path, self.threads, self.progress = path, threads, progress
        self.settings: Settings | None = None
        self.first_staged_id: int | None = None  # None outside a transaction

    @contextmanager
    def locked(self) -> Iterator[None]:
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
        """DuckDB has replayed its log by now."""
        if "corpus_settings" not in self._own_tables(schema.ALWAYS_THERE):
            return Holdings(None, [])
        self.settings = schema.stored_settings(self.connection, self.path)
        rows = self.connection.execute("SELECT source, sha256, documents, complete, reading FROM corpus_files")
        return Holdings(self.settings, [StoredFile.from_row(*row[:4], json.loads(row[4])) for row in rows.fetchall()])  # type: ignore[call-arg]

    def digests(self, files: list[File]) -> list[str | OSError]:
        return [known_files.digest(file) for file in self.progress.over("Hashing", files)]

    def stage_settings(self, settings: Settings) -> Summary:
        self._own_tables(settings.kinds)
        outdated = self._own_tables(self.settings.kinds) if self.settings else set()
        if self.settings is None:
            self.connection.begin()
            self.connection.execute(sql("schema/tables"))
            self.first_staged_id = 1
        self._begin()
        for kind in outdated:
            self.connection.execute(f"DROP TABLE {kind}")
        self.connection.execute("".join(map(schema.create_table, settings.queries)) + "DELETE FROM corpus_settings")
        self.connection.executemany("INSERT INTO corpus_settings VALUES (?, ?, ?, ?)", settings.rows())
        self.connection.execute(schema.create_views(settings))
        self.settings, summary = settings, Summary()
        ranges, indexer = schema.document_ranges(self.connection, batches.BATCH_SIZE), self._indexer()
        self.progress.begin("Reindexing", sum(size for _, _, size in ranges))
        for first, last, size in ranges:
            indexer.index(schema.texts_between(self.connection, [first, last]), size, summary)
            self.tuning.trim_cache()
        return summary

    def stage_files(self, jobs: list[FileToLoad], log: Summary) -> Iterator[Staged | UnreadableFile]:
        indexer = self._indexer()
        kinds = indexer.settings.kinds
        if lost := sorted(set(kinds) - self._own_tables(kinds)):
            raise GapsqlError(f"The corpus's table {lost[0]} has been dropped. Pass --reindex to compute it again.")
        self.progress.begin("Loading", sum(job.file.size for job in jobs))
        for pieces in batches.read(jobs, indexer.settings, log, rehearse=True):
            if isinstance(pieces, UnreadableFile):
                yield pieces
                continue
            self._begin()
            summary, weight = Summary(), sum(piece.weight for piece in pieces)
            self._insert_documents(indexer.index(batches.to_table(pieces, self._next_id()), weight, summary))
            files = [(piece.job, piece.entry) for piece in pieces]
            yield Staged(files, summary, not pieces[0].before, sum(piece.size for piece in pieces))

    def commit(self, revision: Revision) -> None:
        assert self.settings
        self._begin()
        execute = self.connection.execute
        if revision.dropped:
            dropped = {"sources": list(revision.dropped), "first_staged_id": self.first_staged_id}
            for table in (*self.settings.kinds, "documents"):
                execute(sql("schema/drop_documents", table=table), dropped)
        if keys := [*revision.dropped, *(entry.key for entry in revision.entries)]:
            execute(sql("schema/drop_entries"), {"keys": keys, "stdin": STDIN})
        for table in ("documents", "corpus_files") if revision.moves else ():
            execute(sql("schema/move", table=table), {"old": list(revision.moves), "new": [*revision.moves.values()]})
        if revision.entries:
            schema.insert_entries(self.connection, revision.entries)
        execute("UPDATE corpus_settings SET format_version = $1 WHERE format_version < $1", [self.settings.version])
        self.connection.commit()
        self.first_staged_id = None

    def discard(self) -> None:
        with suppress(duckdb.TransactionException):  # there may be none
            self.connection.rollback()
        self.first_staged_id = None

    def _begin(self) -> None:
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
        self.connection.from_arrow(rows).insert_into(table)

    def _own_tables(self, names: list[str]) -> set[str]:
        """Those of the names that exist. A table or view of the user's under one of them is refused."""
        present = self.connection.execute(sql("schema/names"), [names]).fetchall()
        if theirs := [name for name, comment in present if not (comment or "").startswith(schema.MARK)]:
            raise GapsqlError(
                f"{self.path} has a table or view of its own named {theirs[0]!r}, and a corpus needs that name. "
                "Rename it, or load into another file."
            )
        return {name for name, _ in present}
