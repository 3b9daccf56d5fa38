"""Consecutive documents of one file as columns, and how to cut and join such batches."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from gapsql.runtime.arrays import Array

from .letters.buffers import byte_counts, repeated, total_bytes, with_small_offsets, wrap

BATCH_SIZE = 1 << 23  # bytes that are searched at once; also what a killed load has to do again
DOCUMENT_OVERHEAD = 64  # counted for each document, so that a batch of empty ones is bounded too


def own_column_name(number: int) -> str:
    """Return the name that a table of documents gives to the wanted column of their records at this place."""
    return f"own:{number}"


@dataclass
class FileBatch:
    """Consecutive documents of one file. Its strings are large ones, and only a meta can be NULL."""

    source: str
    alphabet: str
    numbers: Array  # of their records in the file, from 1
    names: pa.Array
    texts: pa.Array
    metas: pa.Array | None = None  # if they are wanted
    columns: tuple[pa.Array, ...] = ()  # the wanted ones of their records

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: slice) -> "FileBatch":
        return self._mapped(self.numbers[rows], lambda column: column[rows])

    def filtered(self, is_kept: Array) -> "FileBatch":
        return self._mapped(self.numbers[is_kept], lambda column: column.filter(is_kept))

    def _mapped(self, numbers: Array, change: Callable[[pa.Array], pa.Array]) -> "FileBatch":
        return replace(
            self,
            numbers=numbers,
            names=change(self.names),
            texts=change(self.texts),
            metas=None if self.metas is None else change(self.metas),
            columns=tuple(map(change, self.columns)),
        )

    def sizes(self) -> Array:
        """Return what each document counts for toward the size of a batch."""
        sizes = byte_counts(self.texts) + DOCUMENT_OVERHEAD
        if self.metas is not None:
            sizes += byte_counts(self.metas)
        sizes += self._own_bytes_per_document()
        return sizes

    def total_size(self) -> int:
        """Return the sum of `sizes`. This is quicker than adding them up, which matters for many small files."""
        size = len(self) * (DOCUMENT_OVERHEAD + self._own_bytes_per_document())
        for column in (self.texts, self.metas):
            if column is not None:
                size += total_bytes(column)
        return size

    def _own_bytes_per_document(self) -> int:
        return int(sum(column.nbytes for column in self.columns)) // max(len(self), 1)


def grouped(batches: Iterable[FileBatch]) -> Iterator[list[FileBatch]]:
    """Cut and gather batches into groups. A group ends with the document that brings it to BATCH_SIZE.

    No variable holds a group that was yielded, since a document may be a chromosome.
    """
    groups: list[list[FileBatch]] = [[]]
    size = 0
    for batch in batches:
        whole_size = batch.total_size()
        if len(batch) and size + whole_size < BATCH_SIZE:  # it fits, and needs no cutting
            groups[-1].append(batch)
            size += whole_size
            continue
        running_sizes = np.cumsum(batch.sizes())
        first = 0
        taken_size = 0
        while first < len(batch):
            stop = min(int(np.searchsorted(running_sizes, taken_size + BATCH_SIZE - size)) + 1, len(batch))
            groups[-1].append(batch if stop - first == len(batch) else batch[first:stop])
            size += int(running_sizes[stop - 1]) - taken_size
            taken_size = int(running_sizes[stop - 1])
            first = stop
            if size >= BATCH_SIZE:
                groups.append([])
                size = 0
        del batch
        while len(groups) > 1:
            yield groups.pop(0)
    if groups[0]:
        yield groups.pop()


def to_table(batches: list[FileBatch], ids: Array) -> pa.Table:
    """Move one or more batches into a table, and leave the list empty.

    Its columns are `doc_id`, `name`, `source`, `alphabet` and `text`, and then the metas and own columns, if wanted.
    """
    counts = [len(batch) for batch in batches]
    columns = {
        "doc_id": wrap(np.ascontiguousarray(ids, np.int64)),
        "name": with_small_offsets(_joined([batch.names for batch in batches])),
        "source": repeated([batch.source for batch in batches], counts),
        "alphabet": repeated([batch.alphabet for batch in batches], counts),
        "text": _joined([batch.texts for batch in batches]),
    }
    if batches[0].metas is not None:
        columns["meta"] = _joined([batch.metas for batch in batches])
    for number in range(len(batches[0].columns)):
        columns[own_column_name(number)] = _joined([batch.columns[number] for batch in batches])
    batches.clear()
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def _joined(columns: list[pa.Array]) -> pa.Array:
    return columns[0] if len(columns) == 1 else pa.concat_arrays(columns)
