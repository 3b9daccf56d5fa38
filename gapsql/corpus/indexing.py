"""Search a batch of documents for every kind of a corpus, and stream the rows to a store."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import groupby

import numpy as np
import pyarrow as pa

from ..arguments import Query
from ..engine.base.memory import Array
from ..engine.base.threads import one_behind
from ..kinds import Kind
from ..letters.alphabets import Letters, encode
from ..letters.buffers import one_array, wrap
from ..runtime.summary import Summary
from ..search import finder, tables
from .settings import Settings

ROW_GROUP = 122_880  # DuckDB's
WRITE_BYTES = 1 << 26  # of rows at a time: several row groups, so that all cores can compress
TEXT_BYTES = 1 << 25  # the most that the copies of one slice of rows can take


def rows_schema(kind: Kind) -> pa.Schema:
    return tables.schema(kind).insert(0, pa.field("doc_id", pa.int64()))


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
        lengths, ids = np.zeros(len(documents), np.int32), documents["doc_id"].to_numpy()
        held = {kind: _Held() for kind in self.settings.kinds}
        with one_behind(self.write, self.threads) as write:
            for members, letters in encoded(documents, self.settings.queries):
                lengths[members] = np.diff(letters.offsets)
                summary.alphabets[documents["alphabet"][members.start].as_py()] += len(ids[members])
                advance = partial(self._advance, weight * len(ids[members]) / len(documents) / len(held))
                for query in self.settings.queries:
                    kind = query.kind.name
                    for batch in found_rows(query, letters, ids[members], self.threads, advance):
                        summary.rows[kind] += len(batch)
                        held[kind].add(batch)
                        if held[kind].size >= WRITE_BYTES:
                            write(kind, held[kind].take(final=False))
            for kind, rest in held.items():
                if rest.groups or rest.loose:
                    write(kind, rest.take(final=True))
        summary.documents += len(documents)
        summary.letters += int(lengths.sum(dtype=np.int64))
        return documents.set_column(documents.schema.get_field_index("length"), "length", pa.array(lengths))

    def _advance(self, weight: float, share: float) -> None:
        self.advance(weight * share)


def encoded(documents: pa.Table, queries: Iterable[Query]) -> Iterator[tuple[slice, Letters]]:
    """Consecutive documents of one alphabet, which are searched together."""
    first = 0
    for alphabet, alike in groupby(documents["alphabet"].to_pylist()):
        texts = one_array(documents["text"][first : first + len(list(alike))])
        for start, stop in finder.batches(texts, list(queries)):
            yield slice(first + start, first + stop), encode(texts[start:stop], alphabet)
        first += len(texts)


def found_rows(
    query: Query, letters: Letters, ids: Array, threads: int, advance: Callable[[float], None] = lambda share: None
) -> Iterator[pa.RecordBatch]:
    """The rows in order, after their documents' ids. `advance` is told each share of the letters that is done."""
    done, size = 0, max(int(letters.starts[-1]) - 1, 1)
    with closing(finder.blocks(query, letters, threads)) as blocks:
        for stop, rows, units in blocks:
            longest = min(query.max_text, int(rows["copy_length"].max(initial=1))) or 1
            step = max(TEXT_BYTES // max(longest, 64), 1)
            for first in range(0, len(rows), step):
                part = rows[first : first + step]
                groups = tables.group(letters, part)
                doc_ids = groups.for_rows(ids)
                for batch in tables.record_batches(query, letters, part, groups, units):
                    yield batch.add_column(0, "doc_id", wrap(doc_ids[: len(batch)]))
                    doc_ids = doc_ids[len(batch) :]
            advance((stop - done) / size)
            done = stop
