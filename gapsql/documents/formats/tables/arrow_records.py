"""Read the rows of Parquet, Arrow IPC and Feather."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from gapsql.documents.formats.streams.compression import CHUNK
from gapsql.documents.letters.buffers import plain
from gapsql.documents.reading import Item, Place, Record, Truncated, Unreadable
from gapsql.runtime.arrays import Array

MAX_BATCH_ROWS = 1 << 15
MAX_UNPACKED_ROWS = 4096  # of Parquet at once, where a dictionary can make long texts look short
PYTHON_ROWS = 1024  # so many are Python objects at once


def batches(
    format: str, raw: BinaryIO, first_row: int = 0, columns: list[str] | None = None
) -> Iterator[pa.RecordBatch]:
    """Yield a file's rows from `first_row` on, in batches of about CHUNK bytes. The first is empty.

    If only some `columns` are needed, the batches may lack the others.
    """
    return chain.from_iterable(groups(format, raw, first_row, columns))


def groups(
    format: str, raw: BinaryIO, first_row: int = 0, columns: list[str] | None = None
) -> Iterator[Iterator[pa.RecordBatch]]:
    """Yield the batches of each of a file's own groups of rows. The first group has one empty batch."""
    rows_passed = 0

    def checked(group: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        nonlocal rows_passed
        with _refusing_damage(format):
            for batch in group:
                batch.validate(full=True)
                unwanted = max(first_row - rows_passed, 0)
                rows_passed += len(batch)
                if not rows_passed:
                    yield batch
                yield from slices(batch[unwanted:])

    with _refusing_damage(format):
        raw.seek(0)
        for group in _parquet(raw, first_row, columns) if format == "parquet" else ([one] for one in _ipc(raw)):
            if isinstance(group, int):
                rows_passed += group
            else:
                yield checked(group)


def no_rows(schema: pa.Schema) -> pa.RecordBatch:
    """Return an empty batch. Arrow cannot make one of every type from Python's lists: a category of polars, for one."""
    return pa.RecordBatch.from_arrays([pa.nulls(0, dtype) for dtype in schema.types], schema=schema)


def slices(batch: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
    """Cut a batch into ones of about CHUNK bytes."""
    step = _batch_rows(len(batch), batch.nbytes)
    if len(batch) < 2 * step:
        step = max(len(batch), 1)
    return (batch[row : row + step] for row in range(0, len(batch), step))


@contextmanager
def _refusing_damage(format: str) -> Iterator[None]:
    """Turn what pyarrow raises on a damaged file into a fault of that file."""
    try:
        yield
    except Unreadable:
        raise
    except (pa.ArrowException, OSError, ValueError, EOFError) as error:
        raise Truncated(f"is truncated or damaged {format.title()} ({error}). Fetch it again.") from None


def _batch_rows(rows: int, size: int) -> int:
    """Return how many rows make a batch, if so many `rows` take `size` bytes."""
    return max(1, min(MAX_BATCH_ROWS, CHUNK * rows // max(size, 1)))


def open_parquet(raw: BinaryIO, must_be_exact: bool = False) -> Any:
    """Open a Parquet file.

    Spark's INT96 times are read in nanoseconds, unless one lies outside the years 1678 to 2261, which those span.
    Then they are read in microseconds. With `must_be_exact`, a file that loses nanoseconds in this way is refused.
    """
    import pyarrow.parquet as pq

    def opened(unit: str) -> Any:
        return pq.ParquetFile(
            raw,
            buffer_size=CHUNK,
            pre_buffer=False,
            coerce_int96_timestamp_unit=unit,
            page_checksum_verification=True,
        )

    fine = opened("ns")
    leaves = [fine.schema.column(number) for number in range(len(fine.schema))]
    time_paths = [leaf.path for leaf in leaves if leaf.physical_type == "INT96"]
    if not time_paths:
        return fine
    coarse = opened("us")
    is_far = False
    has_nanoseconds = False
    fine_batches = fine.iter_batches(columns=time_paths, use_threads=False)
    coarse_batches = coarse.iter_batches(columns=time_paths, use_threads=False)
    for fine_batch, coarse_batch in zip(fine_batches, coarse_batches, strict=True):
        nanoseconds = _times(fine_batch.to_struct_array())
        microseconds = _times(coarse_batch.to_struct_array())
        is_far |= bool((np.abs(microseconds) >= 2**63 // 1000).any())
        has_nanoseconds |= bool((nanoseconds != microseconds * 1000).any())  # both wrap in the same way
    if is_far and has_nanoseconds and must_be_exact:
        raise Unreadable("has INT96 times with both nanoseconds and far years, which cannot be written again.")
    return coarse if is_far else fine


def _times(column: pa.Array) -> Array:
    """Return all timestamps in a column, at any depth, as integers."""
    no_times = np.empty(0, np.int64)
    if pa.types.is_struct(column.type):
        return np.concatenate([no_times, *map(_times, column.flatten())])
    if pa.types.is_nested(column.type):
        return _times(column.values)
    if pa.types.is_timestamp(column.type):
        return np.asarray(column.drop_null().cast(pa.int64()))
    return no_times


def _parquet(raw: BinaryIO, first_row: int, columns: list[str] | None) -> Iterator[Iterable[pa.RecordBatch] | int]:
    """Yield each row group's batches. One that ends before `first_row` is not read, and comes as its number of rows."""
    file = open_parquet(raw)
    yield [no_rows(file.schema_arrow)]
    end = 0
    for index in range(file.num_row_groups):
        group = file.metadata.row_group(index)
        end += group.num_rows
        if end <= first_row:
            yield group.num_rows
        else:
            rows = min(_batch_rows(group.num_rows, group.total_byte_size), MAX_UNPACKED_ROWS)
            yield file.iter_batches(rows, row_groups=[index], columns=columns, use_threads=False)


def _ipc(raw: BinaryIO) -> Iterator[pa.RecordBatch]:
    """Yield an empty batch, and then the batches of an Arrow file, an Arrow stream or a Feather file."""
    magic = raw.read(4)
    raw.seek(0)
    if magic == b"FEA1":
        from pyarrow import feather

        reader = feather.read_table(raw).to_reader()
    else:
        reader = pa.ipc.open_file(raw) if magic == b"ARRO" else pa.ipc.open_stream(raw)
    yield no_rows(reader.schema)
    yield from map(reader.get_batch, range(reader.num_record_batches)) if magic == b"ARRO" else reader


def read(format: str, raw: BinaryIO, start: Place) -> Iterator[Item]:
    """Yield a record for each row of a file, from `start` on."""
    return records(batches(format, raw, start.offset), start.offset)


def records(batches: Iterable[pa.RecordBatch], rows_before: int) -> Iterator[Record]:
    """Yield a record for each row of some batches."""
    row = rows_before
    for batch in batches:
        names = batch.schema.names
        for first in range(0, len(batch), PYTHON_ROWS):
            columns = map(python_values, batch[first : first + PYTHON_ROWS].columns)
            for cells in zip(*columns, strict=True):
                yield Record(dict(zip(names, cells, strict=True)), start=row, end=row + 1, line=row + 1)
                row += 1


def python_values(column: pa.Array) -> list[Any]:
    """Return a column's values. Times become strings, since Python's types hold neither nanoseconds nor every year."""
    dtype = column.type
    values: list[Any]
    if pa.types.is_dictionary(dtype):
        return python_values(plain(column))
    if isinstance(column, pa.ExtensionArray) and dtype not in (pa.uuid(), pa.bool8()):
        return python_values(column.storage)
    if pa.types.is_struct(dtype):
        members = dict(zip(dtype.names, map(python_values, column.flatten()), strict=True))
        values = [{name: member[row] for name, member in members.items()} for row in range(len(column))]
    elif pa.types.is_map(dtype):
        pairs = python_values(column.cast(pa.list_(pa.struct([dtype.key_field, dtype.item_field]))))
        values = [{str(key): item for key, item in map(dict.values, entries or ())} for entries in pairs]
    elif hasattr(column, "value_lengths"):  # any kind of list
        items = iter(python_values(column.flatten()))
        values = [[next(items) for _ in range(length or 0)] for length in column.value_lengths().to_pylist()]
    else:
        return list(_spelled_times(column).to_pylist())
    return [value if valid else None for value, valid in zip(values, column.is_valid().to_pylist(), strict=True)]


def _spelled_times(column: pa.Array) -> pa.Array:
    """Return a column of dates or times as strings, and any other column as it is."""
    if not pa.types.is_temporal(column.type) or pa.types.is_interval(column.type):
        return column
    try:
        return column.cast(pa.string())
    except pa.ArrowException:  # such as a time zone that this machine does not know
        return column.cast(pa.int64() if column.type.bit_width == 64 else pa.int32())
