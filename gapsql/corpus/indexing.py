"""Search a batch of documents for every kind of a corpus, and stream the rows to a store."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from gapsql.core import running
from gapsql.core.columns import DOC_ID, schema_of
from gapsql.core.search import Job, Search
from gapsql.documents.batch import from_corpus_table
from gapsql.documents.letters.buffers import wrap
from gapsql.runtime.summary import Summary
from gapsql.runtime.threads import one_behind

from .settings import Settings

ROW_GROUP = 122_880  # DuckDB's
WRITE_BYTES = 1 << 26  # of rows at a time: several row groups, so that all cores can compress


def rows_schema(kind: Search) -> pa.Schema:
    return schema_of((DOC_ID, *kind.function_columns))


class _Held:
    """One table's rows on their way to a store. DuckDB compresses on all cores only if a batch is a whole row group."""

    def __init__(self) -> None:
        self.groups: list[pa.Table] = []
        self.loose: list[pa.RecordBatch] = []
        self.size = 0

    def add(self, batch: pa.RecordBatch) -> None:
        self.size += batch.nbytes
        while len(batch) >= (missing := ROW_GROUP - sum(map(len, self.loose))):
            self.loose.append(batch[:missing])
            self._join()
            batch = batch[missing:]
        if len(batch):
            self.loose.append(batch)

    def take(self, final: bool) -> pa.Table:
        """The whole row groups. At the end, or if there is none, the rest too."""
        if self.loose and (final or not self.groups):
            self._join()
        rows, self.groups, self.size = pa.concat_tables(self.groups), [], 0
        return rows

    def _join(self) -> None:
        self.groups.append(pa.Table.from_batches(self.loose).combine_chunks())
        self.loose = []


@dataclass
class Indexer:
    settings: Settings
    threads: int
    write: Callable[[str, pa.Table], None]  # takes a table's name and rows for it
    advance: Callable[[float], None] = lambda amount: None

    def index(self, documents: pa.Table, weight: float, summary: Summary) -> pa.Table:
        """Write all rows of these documents, and return the documents with their lengths."""
        batches = list(from_corpus_table(documents))
        work = max(sum(int(batch.sizes().sum()) for batch in batches) * len(self.settings.queries), 1)
        with one_behind(self.write, self.threads) as write:
            for query in self.settings.queries:
                job = Job(query, batches, self.threads, advance=lambda size: self.advance(weight * size / work))
                kind, held = query.search.name, _Held()
                for table in running.stream(job, rows_schema(query.search)):
                    summary.rows[kind] += len(table)
                    for rows in table.to_batches():
                        held.add(rows)
                    if held.size >= WRITE_BYTES:
                        write(kind, held.take(final=False))
                if held.groups or held.loose:
                    write(kind, held.take(final=True))
        if not self.settings.queries:
            self.advance(weight)
        lengths = np.concatenate(
            [np.empty(0, np.int32), *(batch.lengths() for batch in batches)], dtype=np.int32, casting="unsafe"
        )
        for batch in batches:
            summary.alphabets[batch.alphabet] += len(batch)
        summary.documents += len(documents)
        summary.letters += int(lengths.sum(dtype=np.int64))
        place = documents.schema.get_field_index("length")
        return documents if place < 0 else documents.set_column(place, "length", wrap(lengths))
