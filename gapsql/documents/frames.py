"""Documents that Python holds: data frames, columns, and the lazy frames, datasets and readers that stream."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, groupby
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from gapsql.errors import GapsqlError
from gapsql.notices import log
from gapsql.runtime.arrays import Array
from gapsql.runtime.summary import Summary

from . import arrow_types, source, texts_or_paths
from .file_batch import FileBatch
from .formats.decision import decide_on_frame
from .formats.streams.decoding import Decoder, Mark
from .formats.tables import arrow_records
from .letters.buffers import one_array, plain
from .locations.urls import is_url, without_credentials
from .reader import Reader
from .reading import STDIN, File, ReadOptions, Unreadable, Wanted

STREAMED_ROWS = 4096  # are asked of a lazy frame or a dataset at once
_AS_FILE = File(path="", source=STDIN, name="frame", size=0, named=True)


def is_table(value: Any) -> bool:
    """Return whether a value is a data frame in memory, or one that the functions read whole, as a DuckDB relation."""
    return not isinstance(value, str) and not _is_lazy_frame(value) and hasattr(value, "columns")


def is_frame(value: Any) -> bool:
    """Return whether `find` takes a value for documents, and not for paths."""
    if is_table(value) or _is_lazy_frame(value) or _is_dataset(value) or isinstance(value, pa.Array):
        return True
    is_stream = hasattr(value, "__arrow_c_stream__")
    if not is_series(value):
        return is_stream
    is_of_pandas = hasattr(type(value), "iloc")  # before pandas 3, its series are no Arrow streams
    return (is_stream or is_of_pandas) and not texts_or_paths.are_paths(value)


def is_series(value: Any) -> bool:
    """Return whether a value is a series of pandas or polars, or an array of NumPy."""
    return hasattr(type(value), "dtype")


def _is_lazy_frame(value: Any) -> bool:
    return hasattr(type(value), "collect_schema") and hasattr(type(value), "collect")


def _is_dataset(value: Any) -> bool:
    return hasattr(type(value), "scanner") and hasattr(type(value), "to_batches")


def _is_column(value: Any) -> bool:
    return isinstance(value, pa.Array | pa.ChunkedArray) or is_series(value)


@contextmanager
def _converting(value: Any) -> Iterator[None]:
    """Turn what Arrow raises about a value into an error for the user."""
    try:
        yield
    except GapsqlError:
        raise
    except (pa.ArrowException, TypeError, ValueError, OSError) as error:
        raise GapsqlError(f"This {type(value).__name__} cannot be read as a table: {error}") from None


def as_table(frame: Any) -> pa.Table:
    """Return a data frame or a column in memory as an Arrow table."""
    with _converting(frame):
        if not _is_column(frame):
            return pa.table(frame)
        texts = pa.chunked_array(frame) if hasattr(frame, "__arrow_c_stream__") else pa.array(frame)
    _warn_of_paths(texts)
    return pa.table({"text": texts})


def _warn_of_paths(texts: pa.Array | pa.ChunkedArray) -> None:
    """Warn if one of the first texts of a column is a URL or names a file, which the user may have meant to search."""
    for text in texts_or_paths.first_short_texts(texts):
        is_one_url = is_url(text) and len(text.split(maxsplit=1)) == 1
        if is_one_url or texts_or_paths.is_file(text):
            warning = "Warning: this column is taken for texts, although %r names a file. To read files, pass a list."
            log.warning(warning, without_credentials(text))
            return


def as_file(value: Any, path: Path) -> File:
    """Save any value that `is_frame` as Parquet, to be read like any other input file. A stream is not held whole."""
    import pyarrow.parquet as pq

    parts: Iterable[pa.Table]
    if is_table(value) or _is_column(value):
        table = as_table(value)
        schema = table.schema
        parts = [table]
    else:
        frame = Frame.of(value)
        schema = frame.schema
        parts = _row_groups(frame.batches())
    stored = pa.schema(field.with_type(arrow_types.storable(field.type)) for field in schema)
    try:
        with pq.ParquetWriter(path, stored) as writer:
            for part in parts:
                writer.write_table((part if schema == stored else part.cast(stored)).replace_schema_metadata())
    except pa.ArrowNotImplementedError as error:
        raise GapsqlError(f"This {type(value).__name__} has a column that cannot be stored: {error}") from None
    return _AS_FILE._replace(path=str(path), size=path.stat().st_size)


def _row_groups(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    """Yield rows in tables of one length, so that equal rows make equal files, by which a load knows them again."""
    waiting = []
    count = 0
    for batch in batches:
        waiting.append(batch)
        count += len(batch)
        while count >= STREAMED_ROWS:
            rows = pa.Table.from_batches(waiting)
            yield rows[:STREAMED_ROWS].combine_chunks()
            waiting = rows[STREAMED_ROWS:].to_batches()
            count -= STREAMED_ROWS
    if count:
        yield pa.Table.from_batches(waiting).combine_chunks()


def alphabets_in(column: pa.Array | pa.ChunkedArray) -> list[Any]:
    """Return the values of a column `alphabet`. They are checked where they are used, as an argument overrides them."""
    names = plain(one_array(column)).cast(pa.string()).dictionary_encode()
    known = [*names.dictionary.to_pylist(), None]
    return [known[number] for number in np.asarray(names.indices.fill_null(-1)).tolist()]


@dataclass
class Frame:
    """Rows to be read as those of an Arrow file, except that the texts stay as they are."""

    schema: pa.Schema
    batches: Callable[[], Iterable[pa.RecordBatch]]  # for a RecordBatchReader, only the first call gives any
    size: int = 0  # in bytes; 0 if the rows stream
    ids: Array | None = None  # the documents' numbers, if it has its own

    @classmethod
    def of(cls, value: Any) -> "Frame":
        """Return the frame for any value that `is_frame`. One that can stream is not read yet."""
        if is_table(value):
            return cls._in_memory(as_table(value))
        if _is_column(value):  # it has no key to join on, so its rows are numbered as the functions number them
            table = as_table(value)
            return cls(table.schema, table.to_batches, table.nbytes, np.arange(1, len(table) + 1))

        def streamed() -> Iterator[pa.RecordBatch]:
            with _converting(value):
                yield from _batches_of(value)

        with _converting(value):
            if not (_is_lazy_frame(value) or _is_dataset(value) or isinstance(value, pa.RecordBatchReader)):
                value = pa.RecordBatchReader.from_stream(value)
            schema = pa.table(value.clear().collect()).schema if _is_lazy_frame(value) else value.schema
        return cls(schema, streamed)

    @classmethod
    def _in_memory(cls, table: pa.Table) -> "Frame":
        """Return a table's frame. Distinct integers in a column `doc_id` become its ids, and put its rows in order."""
        ids = table["doc_id"] if table.column_names.count("doc_id") == 1 else None
        if not ids or not pa.types.is_integer(ids.type) or ids.null_count or len(ids.unique()) < len(ids):
            return cls(table.schema, table.to_batches, table.nbytes)
        numbers = np.asarray(ids)
        if numbers.max() > np.iinfo(np.int64).max:  # such as hashes
            return cls(table.schema, table.to_batches, table.nbytes)
        numbers = numbers.astype(np.int64, copy=False)
        if (numbers[1:] < numbers[:-1]).any():
            order = np.argsort(numbers)
            columns = [pa.chunked_array(map(arrow_types.ordinary, column.chunks)) for column in table.columns]
            table = pa.Table.from_arrays(columns, table.column_names).take(order)
            numbers = numbers[order]
        return cls(table.schema, table.to_batches, table.nbytes, numbers)

    def read(self, options: ReadOptions, wanted: Wanted, summary: Summary) -> Iterator[FileBatch]:
        """Yield the documents, and record the notes or the fault in a summary.

        A column `alphabet` gives each document its own, unless the options name one.
        """
        has_alphabets = "alphabet" in self.schema.names and not options.alphabet
        wanted = wanted._replace(as_is=True)
        if has_alphabets:
            options = replace(options, alphabet="text")
            wanted = wanted._replace(columns=(*wanted.columns, ("alphabet", pa.string())))
        rows = (part for batch in self.batches() for part in arrow_records.slices(batch))
        first_rows = next(rows, None) or arrow_records.no_rows(self.schema)
        reader = Reader(_AS_FILE, options)
        try:
            with reader.blaming():
                reader.decision = decide_on_frame(_AS_FILE, first_rows, options)
                reader.decoder = Decoder(reader.decision.encoding, lenient=False, start=Mark())
                for batch in source.read_arrow(reader, chain([first_rows], rows), wanted):
                    yield from _by_own_alphabet(batch) if has_alphabets else [batch]
        except Unreadable as error:
            source.note_fault(error, summary, is_expected=True)
            return
        source.note_reading(reader, summary)


def _batches_of(value: Any) -> Iterator[pa.RecordBatch]:
    """Yield the rows of a lazy frame, a dataset or a reader, with few of them in memory at once."""
    if _is_lazy_frame(value):
        has_batches = hasattr(value, "collect_batches")  # older polars can only compute the whole
        for part in value.collect_batches(chunk_size=STREAMED_ROWS) if has_batches else [value.collect()]:
            yield from pa.table(part).to_batches()
    elif _is_dataset(value):
        # On threads of its own, Arrow reads far ahead of a search, whatever it is told.
        yield from value.to_batches(
            batch_size=STREAMED_ROWS, batch_readahead=1, fragment_readahead=1, use_threads=False
        )
    else:
        yield from value


def _by_own_alphabet(batch: FileBatch) -> Iterator[FileBatch]:
    """Cut a batch whose last column names each document's alphabet into batches of one alphabet, without it."""
    *columns, alphabets = batch.columns
    batch = replace(batch, columns=tuple(columns))
    first = 0
    for alphabet, alike in groupby(alphabets_in(alphabets)):
        stop = first + len(list(alike))
        yield replace(batch[first:stop], alphabet=alphabet or batch.alphabet)
        first = stop
