"""Read the rows of Parquet, Arrow IPC and Feather."""

from collections.abc import Iterator
from typing import Any, BinaryIO

import pyarrow as pa

from .archives import CHUNK
from .model import Item, Place, Record, Unreadable

MAX_BATCH_ROWS = 1024  # that are Python objects at once


def batches(format: str, raw: BinaryIO, first_row: int = 0) -> Iterator[pa.RecordBatch]:
    """The rows from `first_row` on, in small batches. The first is empty, and gives the columns."""
    try:
        passed = 0
        for batch in _parquet(raw, first_row) if format == "parquet" else _ipc(raw):
            if isinstance(batch, int):
                passed += batch
                continue
            batch.validate(full=True)
            begin, passed = max(first_row - passed, 0), passed + len(batch)
            step = _batch_rows(len(batch), batch.nbytes)
            yield from (batch[row : row + step] for row in range(begin, len(batch), step) or range(not passed))
    except (pa.ArrowException, OSError, ValueError, EOFError) as error:
        raise Unreadable(f"is truncated or damaged {format.title()} ({error}). Fetch it again.") from None


def _batch_rows(rows: int, size: int) -> int:
    return max(1, min(MAX_BATCH_ROWS, CHUNK * rows // max(size, 1)))


def _parquet(raw: BinaryIO, first_row: int) -> Iterator[pa.RecordBatch | int]:
    """A row group that ends before `first_row` is not read, and comes as its number of rows."""
    import pyarrow.parquet as pq

    file, end = pq.ParquetFile(raw, buffer_size=CHUNK, pre_buffer=False), 0
    yield pa.RecordBatch.from_pylist([], file.schema_arrow)
    for index in range(file.num_row_groups):
        group = file.metadata.row_group(index)
        if (end := end + group.num_rows) <= first_row:
            yield group.num_rows
        else:
            rows = _batch_rows(group.num_rows, group.total_byte_size)
            yield from file.iter_batches(rows, row_groups=[index], use_threads=False)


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
