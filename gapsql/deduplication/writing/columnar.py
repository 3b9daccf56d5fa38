"""Write Parquet or Arrow again with the same types, codecs and row groups, or refuse the file."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from gapsql.deduplication import parquet_types
from gapsql.deduplication.records import CUT, Outcome
from gapsql.documents.formats.decision import Decision
from gapsql.documents.formats.streams.compression import CHUNK
from gapsql.documents.formats.tables import arrow_records
from gapsql.documents.formats.tables.fields import Keys
from gapsql.documents.letters import extents
from gapsql.documents.letters.buffers import is_text, pack, plain, unpack
from gapsql.documents.reading import Unreadable
from gapsql.documents.scans.arrow_columns import field_index, text_keys
from gapsql.runtime.arrays import Array

ROW_GROUP_FACTOR = 3  # a row group is split if a task's memory would not hold it so many times

# Arrow does not say how a file was compressed, but each of its buffers begins with the codec's own mark.
_CODEC_MARKS = {b"\x04\x22\x4d\x18": "lz4", b"\x28\xb5\x2f\xfd": "zstd"}
_STREAM_MARK = b"\xff"  # begins Arrow's stream format, and not its file format


def write(raw: BinaryIO, decision: Decision, outcomes: Iterable[Outcome], target: Path, task_memory: int) -> None:
    """Copy the Parquet or Arrow file `raw` to `target`, without the dropped rows and the cuts of `outcomes`."""
    raw.seek(0)
    head = raw.read(CHUNK)
    original_schema = next(arrow_records.batches(decision.format, raw)).schema
    keys = text_keys(original_schema, decision)
    schema, index = _with_index_column(original_schema)
    if index is not None and len(index) != _row_count(raw, decision):  # as in a slice; pandas then ignores it too
        schema, index = original_schema, None
    row_groups = arrow_records.groups(decision.format, raw)
    next(row_groups)  # which has one batch without rows
    fates = _FatesByRow(outcomes)
    rows_read = 0
    with parquet_types.refusing_unwritable_types():
        if decision.format == "parquet":
            writer = parquet_types.writer_like(arrow_records.open_parquet(raw), target, schema)
        else:
            writer = _arrow_writer_like(head, target, schema)
        with writer:
            for row_group in row_groups:
                waiting = []
                waiting_bytes = 0
                for batch in row_group:
                    dropped, cuts = fates.take(len(batch))
                    columns = _with_cuts(batch, keys, cuts).columns
                    if index:
                        columns.append(pa.array(index[rows_read : rows_read + len(batch)], pa.int64()))
                    rows_read += len(batch)
                    waiting.append(_without_rows(pa.RecordBatch.from_arrays(columns, schema=schema), dropped))
                    waiting_bytes += waiting[-1].nbytes
                    if waiting_bytes > task_memory // ROW_GROUP_FACTOR:
                        _write_row_group(writer, waiting)
                        waiting = []
                        waiting_bytes = 0
                _write_row_group(writer, waiting)


def _row_count(raw: BinaryIO, decision: Decision) -> int:
    if decision.format == "parquet":
        return int(arrow_records.open_parquet(raw).metadata.num_rows)
    return sum(map(len, arrow_records.batches(decision.format, raw)))


def _arrow_writer_like(head: bytes, target: Path, schema: pa.Schema) -> Any:
    """Open a writer on `target` with the format and the codec of the Arrow file that begins with `head`."""
    codec = next((name for mark, name in _CODEC_MARKS.items() if mark in head), None)
    new_writer = pa.ipc.new_stream if head.startswith(_STREAM_MARK) else pa.ipc.new_file
    return new_writer(str(target), schema, options=pa.ipc.IpcWriteOptions(compression=codec))


def _write_row_group(writer: Any, batches: list[pa.RecordBatch]) -> None:
    """Write some batches as one row group of Parquet or one batch of Arrow, unless they have no rows."""
    row_count = sum(map(len, batches))
    if not row_count:
        return
    table = pa.Table.from_batches(batches)
    if not isinstance(writer, pq.ParquetWriter):
        table = table.combine_chunks()
    writer.write_table(table, row_count)


def _with_index_column(schema: pa.Schema) -> tuple[pa.Schema, range | None]:
    """Return the schema to write, and the values of a column that it has gained for pandas' index, or None.

    pandas stores an index of evenly spaced numbers as its ends and its step alone. Without some rows it needs a column.
    """
    pandas = schema.pandas_metadata or {}
    index = next((entry for entry in pandas.get("index_columns", ()) if isinstance(entry, dict)), None)
    if not index:
        return schema, None
    name = index["name"]
    only_counts_rows = name is None and index["start"] == 0 and index["step"] == 1
    if only_counts_rows:
        return schema, None
    column = "__index_level_0__" if name is None or str(name) in schema.names else str(name)
    pandas["index_columns"] = [column]
    pandas["columns"].append(
        {"name": name, "field_name": column, "pandas_type": "int64", "numpy_type": "int64", "metadata": None}
    )
    metadata = schema.metadata | {b"pandas": json.dumps(pandas)}
    wider_schema = schema.append(pa.field(column, pa.int64())).with_metadata(metadata)
    return wider_schema, range(index["start"], index["stop"], index["step"])


class _FatesByRow:
    """Hands out what becomes of a file's rows, for any number of rows at a time."""

    def __init__(self, outcomes: Iterable[Outcome]) -> None:
        self._outcomes = iter(outcomes)
        self._dropped = np.empty(0, bool)  # for the rows that have been fetched and not yet handed out
        self._cuts = np.empty(0, CUT)

    def take(self, row_count: int) -> tuple[Array, Array]:
        """Return which of the next rows are dropped, and their cuts, in which the first of these rows is record 0."""
        while len(self._dropped) < row_count:
            outcome = next(self._outcomes)
            outcome.cuts["record"] += len(self._dropped)
            self._dropped = np.append(self._dropped, outcome.dropped)
            self._cuts = np.append(self._cuts, outcome.cuts)
        cut_count = int(np.searchsorted(self._cuts["record"], row_count))
        dropped, self._dropped = np.split(self._dropped, [row_count])
        cuts, self._cuts = np.split(self._cuts, [cut_count])
        self._cuts["record"] -= row_count
        return dropped, cuts


def _without_rows(batch: pa.RecordBatch, dropped: Array) -> pa.RecordBatch:
    """Return a batch without the rows that are flagged as dropped."""
    if not dropped.any():
        return batch
    try:
        return batch.filter(~dropped)
    except pa.ArrowNotImplementedError:  # pyarrow cannot filter some types, but it can slice them
        kept_rows = [batch[row : row + 1] for row in np.flatnonzero(~dropped)]
        return pa.concat_batches([batch[:0], *kept_rows])


def _with_cuts(batch: pa.RecordBatch, keys: Keys, cuts: Array) -> pa.RecordBatch:
    """Return a batch with the cuts made in the column that the names in `keys` lead to."""
    if not len(cuts):
        return batch
    if not keys:
        raise Unreadable("has its text inside a map, where it cannot be cut. Save it with the text as a column.")
    index = field_index(batch.schema, keys[0])
    return batch.set_column(index, batch.schema.field(index), _cut_column(batch.column(index), keys[1:], cuts))


def _cut_column(column: pa.Array, keys: Keys, cuts: Array) -> pa.Array:
    """Return a column of the same type with the cuts made. If it is a struct, `keys` lead to the texts within it."""
    if keys:
        members = [column.field(index) for index in range(column.type.num_fields)]
        index = field_index(column.type, keys[0])
        members[index] = _cut_column(members[index], keys[1:], cuts)
        return pa.StructArray.from_arrays(members, fields=list(column.type), mask=column.is_null())
    if pa.types.is_nested(column.type):
        return _cut_token_lists(plain(column), cuts).cast(column.type)
    return _cut_strings(plain(column), cuts).cast(column.type)


def _cut_strings(strings: pa.Array, cuts: Array) -> pa.Array:
    """Return a column of texts or bytes without the cuts."""
    data, offsets = unpack(strings)
    starts, stops, new_offsets = _kept_ranges(offsets, cuts["record"], cuts["begin"], cuts["end"])
    kept_data, _ = extents.gathered(data, starts, stops)
    texts = pack(kept_data, new_offsets, np.asarray(strings.is_valid()))
    return texts if is_text(strings.type) else texts.view(pa.large_binary())


def _cut_token_lists(lists: pa.Array, cuts: Array) -> pa.Array:
    """Return a column of lists of token ids without the cuts, in which each id counts as one character."""
    ids = lists.flatten()
    offsets = np.append(0, np.cumsum(lists.value_lengths().fill_null(0), dtype=np.int64))
    starts, stops, new_offsets = _kept_ranges(offsets, cuts["record"], cuts["first_character"], cuts["end_character"])
    kept_ids = pa.concat_arrays([ids[start:stop] for start, stop in zip(starts, stops, strict=True)])
    return pa.LargeListArray.from_arrays(new_offsets, kept_ids, mask=lists.is_null())


def _kept_ranges(offsets: Array, rows: Array, begins: Array, ends: Array) -> tuple[Array, Array, Array]:
    """Return the starts and stops of what is left between some cuts, and the rows' new offsets.

    The rows' values lie end to end, and begin at `offsets`. Each cut has a row, and a range within that row's value.
    Here the items 1 to 3 are cut from the second of two values of length 4:

    >>> _kept_ranges(np.array([0, 4, 8]), np.array([1]), np.array([1]), np.array([3]))
    (array([0, 7]), array([5, 8]), array([0, 4, 6]))
    """
    starts = np.append(0, offsets[rows] + ends)
    stops = np.append(offsets[rows] + begins, offsets[-1])
    removed_by_row = np.bincount(rows, ends - begins, len(offsets) - 1)
    removed_before = np.append(0, np.cumsum(removed_by_row)).astype(np.int64)
    return starts, stops, offsets - removed_before
