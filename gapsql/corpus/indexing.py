"""Search a batch of documents for every kind of a corpus, and stream the rows to a store."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from gapsql.core import running
from gapsql.core.columns import schema_of
from gapsql.core.search import Job, Search
from gapsql.documents.batch import Documents, from_table
from gapsql.documents.letters.buffers import wrap
from gapsql.runtime.summary import Summary
from gapsql.runtime.threads import one_behind

from .schema import stored_columns
from .settings import Settings

ROW_GROUP = 122_880  # the rows in one of DuckDB's row groups
WRITE_BYTES = 1 << 26  # of rows at a time: several row groups, so that all cores can compress

WriteRows = Callable[[str, pa.Table], None]  # takes a table's name, and rows to add to that table


def rows_schema(kind: Search) -> pa.Schema:
    """Return the Arrow schema of the table in which a corpus stores a kind's rows."""
    return schema_of(stored_columns(kind))


class _RowBuffer:
    """One table's rows on their way to a store, gathered into row groups.

    DuckDB compresses on all cores only if each Arrow batch that it gets is a whole row group.
    """

    def __init__(self) -> None:
        self.groups: list[pa.Table] = []
        self.loose: list[pa.RecordBatch] = []  # fewer rows than a group
        self.added_bytes = 0  # since rows were last taken

    @property
    def is_empty(self) -> bool:
        return not self.groups and not self.loose

    def add(self, batch: pa.RecordBatch) -> None:
        """Add rows, and close each row group that they fill."""
        self.added_bytes += batch.nbytes
        while len(batch) >= (missing := ROW_GROUP - sum(map(len, self.loose))):
            self.loose.append(batch[:missing])
            self._close_group()
            batch = batch[missing:]
        if len(batch):
            self.loose.append(batch)

    def take(self, final: bool) -> pa.Table:
        """Remove and return the whole row groups. If this is the `final` call, or no group is whole, take all rows."""
        if self.loose and (final or not self.groups):
            self._close_group()
        rows = pa.concat_tables(self.groups)
        self.groups = []
        self.added_bytes = 0
        return rows

    def _close_group(self) -> None:
        self.groups.append(pa.Table.from_batches(self.loose).combine_chunks())
        self.loose = []


@dataclass
class Indexer:
    """Runs the searches of a corpus's settings on documents, and hands the rows to `write`."""

    settings: Settings
    threads: int
    write: WriteRows
    advance: Callable[[float], None] = lambda amount: None  # moves the progress bar

    def index(self, documents: pa.Table, progress_share: float, summary: Summary) -> pa.Table:
        """Write the rows of every kind for the documents, and return the documents with their lengths filled in.

        The progress bar moves on by `progress_share` in all. Documents, letters and rows are counted in `summary`.
        """
        batches = list(from_table(documents))
        text_bytes = sum(batch.total_size() for batch in batches)
        bytes_to_search = max(text_bytes * len(self.settings.queries), 1)

        def advance(searched_bytes: float) -> None:
            self.advance(progress_share * searched_bytes / bytes_to_search)

        with one_behind(self.write, self.threads) as write:
            for query in self.settings.queries:
                _write_rows(Job(query, batches, self.threads, advance=advance), write, summary)
        if not self.settings.queries:
            self.advance(progress_share)
        return _with_lengths(documents, batches, summary)


def _write_rows(job: Job, write: WriteRows, summary: Summary) -> None:
    """Run one search, and write its rows about WRITE_BYTES at a time."""
    kind = job.search.name
    buffer = _RowBuffer()
    for table in running.stream(job, rows_schema(job.search)):
        summary.rows[kind] += len(table)
        for rows in table.to_batches():
            buffer.add(rows)
        if buffer.added_bytes >= WRITE_BYTES:
            write(kind, buffer.take(final=False))
    if not buffer.is_empty:
        write(kind, buffer.take(final=True))


def _with_lengths(documents: pa.Table, batches: list[Documents], summary: Summary) -> pa.Table:
    """Count documents and letters in `summary`, and fill in the column `length` if the table has it."""
    no_lengths = np.empty(0, np.int32)  # NumPy joins no empty list
    lengths = np.concatenate([no_lengths, *(batch.lengths() for batch in batches)], dtype=np.int32, casting="unsafe")
    for batch in batches:
        summary.alphabets[batch.alphabet] += len(batch)
    summary.documents += len(documents)
    summary.letters += int(lengths.sum(dtype=np.int64))
    if "length" not in documents.column_names:
        return documents
    return documents.set_column(documents.schema.get_field_index("length"), "length", wrap(lengths))
