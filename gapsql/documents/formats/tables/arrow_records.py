"""Read the rows of Parquet, Arrow IPC and Feather."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from gapsql.documents.formats.streams.compression import CHUNK
from gapsql.documents.reading import Item, Place, Record, Truncated, Unreadable

MAX_BATCH_ROWS = 1024  # that are Python objects at once


def batches(format: str, raw: BinaryIO, first_row: int = 0) -> Iterator[pa.RecordBatch]:
    """The rows from `first_row` on, in small batches. The first is empty, and gives the columns."""
    return chain.from_iterable(groups(format, raw, first_row))


def groups(format: str, raw: BinaryIO, first_row: int = 0) -> Iterator[Iterator[pa.RecordBatch]]:
    """The same, apart for each of the file's own groups of rows."""
    passed = 0

    def sliced(group: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        nonlocal passed
        with _refusing_damage(format):
            for batch in group:
                batch.validate(full=True)
                begin, passed = max(first_row - passed, 0), passed + len(batch)
                step = _batch_rows(len(batch), batch.nbytes)
                yield from (batch[row : row + step] for row in range(begin, len(batch), step) or range(not passed))

    with _refusing_damage(format):
        for group in _parquet(raw, first_row) if format == "parquet" else ([batch] for batch in _ipc(raw)):
            if isinstance(group, int):
                passed += group
            else:
                yield sliced(group)


@contextmanager
def _refusing_damage(format: str) -> Iterator[None]:
    try:
        yield
    except Unreadable:
        raise
    except (pa.ArrowException, OSError, ValueError, EOFError) as error:
        raise Truncated(f"is truncated or damaged {format.title()} ({error}). Fetch it again.") from None


def _batch_rows(rows: int, size: int) -> int:
    return max(1, min(MAX_BATCH_ROWS, CHUNK * rows // max(size, 1)))


def open_parquet(raw: BinaryIO, must_be_exact: bool = False) -> Any:
    """Spark's INT96 times are read in nanoseconds, unless one lies outside the years 1678 to 2261, which these span."""
    import pyarrow.parquet as pq

    def opened(unit: str) -> Any:
        return pq.ParquetFile(
            raw,
            buffer_size=CHUNK,
            pre_buffer=False,
            coerce_int96_timestamp_unit=unit,
            page_checksum_verification=True,
        )

    fine, is_far, has_nanoseconds = opened("ns"), False, False
    leaves = [fine.schema.column(number) for number in range(len(fine.schema))]
    if not (paths := [leaf.path for leaf in leaves if leaf.physical_type == "INT96"]):
        return fine
    coarse = opened("us")
    for pair in zip(*(file.iter_batches(columns=paths, use_threads=False) for file in (fine, coarse)), strict=True):
        nanoseconds, microseconds = (np.concatenate([*map(_times, batch.columns)]) for batch in pair)
        is_far |= bool((np.abs(microseconds) >= 2**63 // 1000).any())
        has_nanoseconds |= bool((nanoseconds != microseconds * 1000).any())  # both wrap in the same way
    if is_far and has_nanoseconds and must_be_exact:
        raise Unreadable("has INT96 times with both nanoseconds and far years, which cannot be written again.")
    return coarse if is_far else fine


def _times(column: pa.Array) -> Any:
    if pa.types.is_struct(column.type):
        return np.concatenate([np.empty(0, np.int64), *map(_times, column.flatten())])
    if pa.types.is_nested(column.type):
        return _times(column.values)
    return (
        np.asarray(column.drop_null().cast(pa.int64())) if pa.types.is_timestamp(column.type) else np.empty(0, np.int64)
    )


def _parquet(raw: BinaryIO, first_row: int) -> Iterator[Iterable[pa.RecordBatch] | int]:
    """A row group that ends before `first_row` is not read, and comes as its number of rows."""
    file, end = open_parquet(raw), 0
    yield [pa.RecordBatch.from_pylist([], file.schema_arrow)]
    for index in range(file.num_row_groups):
        group = file.metadata.row_group(index)
        if (end := end + group.num_rows) <= first_row:
            yield group.num_rows
        else:
            yield file.iter_batches(
                _batch_rows(group.num_rows, group.total_byte_size), row_groups=[index], use_threads=False
            )


def _ipc(raw: BinaryIO) -> Iterator[pa.RecordBatch]:
    magic = raw.read(4)
    raw.seek(0)
    if magic == b"FEA1":
        from pyarrow import feather

        reader = feather.read_table(raw).to_reader()
    else:
        reader = pa.ipc.open_file(raw) if magic == b"ARRO" else pa.ipc.open_stream(raw)
    yield pa.RecordBatch.from_pylist([], reader.schema)
    yield from map(reader.get_batch, range(reader.num_record_batches)) if magic == b"ARRO" else reader


def read(format: str, raw: BinaryIO, start: Place) -> Iterator[Item]:
    number = start.offset
    for batch in batches(format, raw, start.offset):
        names = batch.schema.names
        for cells in zip(*map(python_values, batch.columns), strict=True):
            yield Record(dict(zip(names, cells, strict=True)), number, number + 1, number + 1)
            number += 1


def python_values(column: pa.Array) -> list[Any]:
    """Times become strings at any depth, since Python's own types hold neither nanoseconds nor every year."""
    dtype, values = column.type, list[Any]()
    if pa.types.is_dictionary(dtype):
        return python_values(column.dictionary_decode())
    if isinstance(column, pa.ExtensionArray) and dtype not in (pa.uuid(), pa.bool8()):
        return python_values(column.storage)
    if pa.types.is_struct(dtype):
        members = [python_values(member) for member in column.flatten()]
        values = [{name: m[i] for name, m in zip(dtype.names, members, strict=True)} for i in range(len(column))]
    elif pa.types.is_map(dtype):
        pairs = python_values(column.cast(pa.list_(pa.struct([dtype.key_field, dtype.item_field]))))
        values = [{str(key): item for key, item in map(dict.values, entries or ())} for entries in pairs]
    elif hasattr(column, "value_lengths"):
        items = iter(python_values(column.flatten()))
        values = [[next(items) for _ in range(length or 0)] for length in column.value_lengths().to_pylist()]
    else:
        return list(_spelled_times(column).to_pylist())
    return [value if valid else None for value, valid in zip(values, column.is_valid().to_pylist(), strict=True)]


def _spelled_times(column: pa.Array) -> pa.Array:
    if not pa.types.is_temporal(column.type) or pa.types.is_interval(column.type):
        return column
    try:
        return column.cast(pa.string())
    except pa.ArrowException:  # such as a time zone that this machine does not know
        return column.cast(pa.int64() if column.type.bit_width == 64 else pa.int32())
