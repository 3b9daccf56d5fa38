"""A corpus in one DuckDB file.

Each transaction stores whole documents with all their rows, and says how far their file has got.
A reindex and a replacement are one transaction each, so the old rows stay until the new are complete.
A very large replacement is the exception, since DuckDB holds the texts of a transaction in memory.
"""

import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
import pyarrow as pa

from ..errors import GapsqlError
from ..kinds import KINDS
from ..readers.model import STDIN, File, Reading
from ..runtime.progress import Progress
from ..sqltext import sql
from . import batches, catalogue, schema
from .batches import Abandoned, Piece
from .catalogue import Changes, Entry, Job, Summary
from .indexing import ROW_GROUP, Indexer
from .opening import open_file, stored_settings
from .settings import Settings, refuse_other_than_dna

# DuckDB would otherwise cache what it writes, up to most of the machine's memory.
CACHE_BYTES = 96 << 20
MAX_UNCOMMITTED = 1 << 27  # characters of a replacement
MAX_MERGED = 1 << 25  # letters of a corpus whose row groups are merged after a load, or each load would add a megabyte


class FileStore:
    def __init__(self, path: Path, threads: int, progress: Progress) -> None:
        self.threads, self.progress = threads, progress
        if not path.exists() or not path.stat().st_size:
            _create(path)
        self.connection = open_file(path, read_only=False)
        self.settings: Settings | None = None
        self.borrowed = dict(self.connection.execute(sql("schema/borrowed_settings")).fetchall())
        try:
            self.connection.execute(sql("schema/load_settings", threads=str(threads)))
            self.ours = self._own_names(path)
            self.settings = stored_settings(self.connection, path) if "corpus_settings" in self.ours else None
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        with suppress(duckdb.Error):
            self.connection.rollback()
        with suppress(duckdb.Error):  # what is committed is safe in the log
            if self.settings and self.connection.execute(sql("schema/is_small"), [MAX_MERGED]).fetchall()[0][0]:
                self.connection.execute("SET max_vacuum_tasks = ?", [self.borrowed["max_vacuum_tasks"]])
            self.connection.execute("CHECKPOINT")
        with suppress(duckdb.Error):
            for name, value in self.borrowed.items():
                self.connection.execute(f"SET {name} = ?", [value])
        self.connection.close()

    def entries(self) -> list[Entry]:
        rows = self.connection.execute("FROM corpus_files").fetchall() if self.settings else []
        return [Entry(*row[:4], Reading(**json.loads(row[4]))) for row in rows]  # type: ignore[call-arg]

    def digests(self, files: list[File]) -> list[str | OSError]:
        return [catalogue.digest(file) for file in self.progress.over("Hashing", files)]

    def configure(self, settings: Settings, summary: Summary) -> None:
        """Make the corpus's tables, or recompute them from its documents."""
        with self._transaction():
            if self.settings is None:
                self.connection.execute(sql("schema/tables"))
            for (alphabet,) in self.connection.execute("SELECT DISTINCT alphabet FROM documents").fetchall():
                refuse_other_than_dna(settings, alphabet, "A stored document")
            for kind in self.settings.kinds if self.settings else ():
                self.connection.execute(f"DROP TABLE IF EXISTS {kind}")
            self.connection.execute("".join(map(schema.create_table, settings.queries)) + "DELETE FROM corpus_settings")
            self.connection.executemany("INSERT INTO corpus_settings VALUES (?, ?, ?, ?)", settings.rows())
            self.connection.execute(schema.create_views(settings))
            self.settings, self.ours = settings, set(schema.RESERVED)
            self._reindex(Indexer(settings, self.threads, self._insert, self.progress.advance), summary)

    def apply(self, changes: Changes, summary: Summary) -> None:
        assert self.settings
        if lost := sorted(set(self.settings.kinds) - self.ours):
            raise GapsqlError(f"The corpus's table {lost[0]} has been dropped. Pass --reindex to compute it again.")
        if changes.moves:
            with self._transaction():
                self._remove(changes.overwritten)
                moves = {"old": list(changes.moves), "new": list(changes.moves.values())}
                for table in ("documents", "corpus_files"):
                    self.connection.execute(sql("schema/move", table=table), moves)
        indexer = Indexer(self.settings, self.threads, self._insert, self.progress.advance)
        self.progress.begin("Loading", sum(job.file.size for job in changes.jobs))
        of_file, uncommitted = Summary(), 0
        for batch in batches.read(changes.jobs, self.settings, summary, rehearsed=_irreversible):
            if isinstance(batch, Abandoned):
                self._abandon(batch.job, uncommitted > 0)
                of_file, uncommitted = Summary(), 0
                continue
            if not uncommitted:
                self.connection.begin()
            self._store(batch, indexer, of_file)
            last = batch[-1]
            uncommitted += last.size
            if last.entry.complete or not last.job.replaces or uncommitted > MAX_UNCOMMITTED:
                self.connection.commit()
                uncommitted = 0
            if last.entry.complete:
                of_file.files.update("replaced" if piece.job.replaces else "loaded" for piece in batch)
                summary.add(of_file)
                of_file = Summary()

    def _store(self, pieces: list[Piece], indexer: Indexer, summary: Summary) -> None:
        ((next_id,),) = self.connection.execute("SELECT coalesce(max(doc_id), 0) + 1 FROM documents").fetchall()
        documents = batches.to_table(pieces, next_id)
        self._remove([piece.entry.source for piece in pieces if piece.job.replaces and not piece.before])
        self._insert("documents", indexer.index(documents, sum(piece.weight for piece in pieces), summary))
        for piece in pieces:
            if piece.before:
                key = [piece.entry.source, piece.entry.sha256]
                self.connection.execute("DELETE FROM corpus_files WHERE source = ? AND sha256 = ?", key)
        entries = [vars(piece.entry) | {"reading": json.dumps(vars(piece.entry.reading))} for piece in pieces]
        self._insert("corpus_files", pa.Table.from_pylist(entries))

    def _abandon(self, job: Job, in_transaction: bool) -> None:
        if in_transaction:
            self.connection.rollback()
        elif not _irreversible(job):
            with self._transaction():
                self._remove([job.file.source])

    def _remove(self, sources: list[str]) -> None:
        assert self.settings
        if sources:
            for kind in self.settings.kinds:
                self.connection.execute(sql("schema/remove_repeats", name=kind), [sources])
            for table in ("documents", "corpus_files"):
                self.connection.execute(f"DELETE FROM {table} WHERE source IN (SELECT unnest(?))", [sources])

    def _reindex(self, indexer: Indexer, summary: Summary) -> None:
        ranges = self.connection.execute(sql("schema/document_ranges"), [batches.BATCH_SIZE]).fetchall()
        self.progress.begin("Reindexing", sum(size for _, _, size in ranges))
        for first, last, size in ranges:
            query = "SELECT doc_id, length, alphabet, text FROM documents WHERE doc_id BETWEEN ? AND ? ORDER BY doc_id"
            indexer.index(self.connection.sql(query, params=[first, last]).to_arrow_table(), size, summary)
            self._trim_cache()

    def _insert(self, table: str, rows: pa.Table) -> None:
        if table in KINDS:
            # DuckDB compresses on all cores only if each batch is a whole row group.
            groups = (rows[first : first + ROW_GROUP].combine_chunks() for first in range(0, len(rows), ROW_GROUP))
            rows = pa.concat_tables(groups)
        # Not through `register`: a transaction keeps every view that it drops, and so all their rows.
        self.connection.from_arrow(rows).insert_into(table)
        self._trim_cache()

    def _trim_cache(self) -> None:
        """Lower the limit for a moment. One that stayed low would fail the statements that really need more."""
        with self.connection.cursor() as cursor:
            try:
                with suppress(duckdb.OutOfMemoryException):
                    cursor.execute(f"SET memory_limit = '{CACHE_BYTES}B'")
            finally:
                cursor.execute("SET memory_limit = ?", [self.borrowed["memory_limit"]])

    def _own_names(self, path: Path) -> set[str]:
        present = self.connection.execute(sql("schema/names"), [list(schema.RESERVED)]).fetchall()
        if theirs := [name for name, comment in present if not (comment or "").startswith(schema.MARK)]:
            raise GapsqlError(
                f"{path} has a table or view of its own named {theirs[0]!r}, and a corpus needs that name. "
                "Rename it, or load into another file."
            )
        return {name for name, _ in present}

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        self.connection.begin()
        yield  # an error ends the load, and closing rolls back
        self.connection.commit()


def _irreversible(job: Job) -> bool:
    """Once a part is committed, old documents are gone, or new ones cannot be told from those of earlier pipes."""
    return job.replaces or job.file.source == STDIN


def _create(path: Path) -> None:
    """A kill must not leave half a header, which DuckDB would never open again."""
    try:
        with tempfile.TemporaryDirectory(prefix=".gapsql-", dir=path.parent) as folder:
            new = os.path.join(os.path.abspath(folder), "new.duckdb")
            duckdb.connect(new).close()
            if not path.exists() or not path.stat().st_size:
                os.replace(new, path)
    except OSError as error:
        raise GapsqlError(f"The corpus {path} cannot be created: {error.strerror}.") from None
