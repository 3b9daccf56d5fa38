"""Write Parquet or Arrow again with the same types, codecs and groups of rows, or refuse the file."""

import io
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from gapsql.deduplication.deciding.cuts import CUT
from gapsql.deduplication.records import Outcome
from gapsql.documents.formats.decision import Decision
from gapsql.documents.formats.streams.compression import CHUNK
from gapsql.documents.formats.tables import arrow_records
from gapsql.documents.formats.tables.fields import Keys, keys_of
from gapsql.documents.letters import extents
from gapsql.documents.letters.buffers import is_text, pack, plain, unpack
from gapsql.documents.reading import Unreadable
from gapsql.runtime.arrays import Array

GROUP_SHARE = 3  # a group of rows that takes more than this part of a task's memory is split

# Arrow does not say how a file was compressed, but each of its buffers begins with the codec's own mark.
_FRAMES = {b"\x04\x22\x4d\x18": "lz4", b"\x28\xb5\x2f\xfd": "zstd"}
_PLAIN_INTEGERS = [{"Type": "Int", "bitWidth": bits, "isSigned": True} for bits in (32, 64)]  # which need no label


def text_keys(schema: pa.Schema, decision: Decision) -> Keys:
    """None if the text lies inside a map."""

    def names(fields: Any) -> dict[str, Any]:
        return {field.name: names(field.type) if pa.types.is_struct(field.type) else None for field in fields}

    return (keys_of(names(schema), decision.fields.text) if decision.fields else None) or ()


def column_at(batch: pa.RecordBatch, keys: Keys) -> pa.Array:
    column = batch.column(_last_named(batch.schema, keys[0]))
    for key in keys[1:]:
        column = column.flatten()[_last_named(column.type, key)]
    return column


def _last_named(fields: Any, name: str) -> int:
    return max(number for number, field in enumerate(fields) if field.name == name)


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError) as error:
        raise Unreadable(f"cannot be written again with its types ({error}). Save it with plainer ones.") from None


def check_parquet(raw: BinaryIO) -> None:
    """Write the file's columns without rows, to see that pyarrow gives each the type that it has."""
    file, sink = arrow_records.open_parquet(raw, must_be_exact=True), io.BytesIO()
    with _refusing():
        _parquet_writer(file, sink, file.schema_arrow).close()
    ours, theirs = _types(file), _types(pq.ParquetFile(sink))
    if changed := next((name for (name, dtype), (_, other) in zip(ours, theirs, strict=False) if dtype != other), None):
        raise Unreadable(
            f"has a type in column {changed!r} that would change if it were written again. Cast it to another."
        )


def _types(file: pq.ParquetFile) -> list[tuple[str, Any]]:
    """What each column means, whatever its encoding. A variant is a group of columns."""
    found: list[tuple[str, Any]] = []
    for column in map(file.schema.column, range(len(file.schema))):
        logical = json.loads(column.logical_type.to_json())
        logical = {"Type": "None"} if logical in _PLAIN_INTEGERS else logical
        meaning = {key: value for key, value in logical.items() if "converted_type" not in key}
        found.append((column.path, (meaning, None if meaning["Type"] == "Decimal" else column.physical_type)))
    groups = re.findall(r"group field_id=\S+ (.*) \((?!List|Map)(.*)\) \{", str(file.schema))
    return [*found, *groups, ("", None)]


def _parquet_writer(file: pq.ParquetFile, target: Any, schema: pa.Schema) -> pq.ParquetWriter:
    metadata, leaves = file.metadata, [file.schema.column(number) for number in range(len(file.schema))]
    chunks = map(metadata.row_group(0).column, range(len(leaves))) if metadata.num_row_groups else ()
    codecs = {
        c.path_in_schema: {"UNCOMPRESSED": "NONE", "LZ4_RAW": "LZ4"}.get(c.compression, c.compression) for c in chunks
    }
    has_arrow_schema = b"ARROW:schema" in (metadata.metadata or {})
    writer = pq.ParquetWriter(
        target,
        schema,
        compression=next(iter(codecs.values())) if len(set(codecs.values())) == 1 else codecs,
        use_deprecated_int96_timestamps=any(leaf.physical_type == "INT96" for leaf in leaves),
        store_decimal_as_integer=any(
            leaf.logical_type.type == "DECIMAL" and "INT" in leaf.physical_type for leaf in leaves
        ),
        write_time_adjusted_to_utc=any(
            str(leaf.logical_type).startswith("Time(isAdjustedToUTC=true") for leaf in leaves
        ),
        store_schema=has_arrow_schema,
    )
    own = {key: value for key, value in (metadata.metadata or {}).items() if key != b"ARROW:schema"}
    writer.add_key_value_metadata(own | (schema.metadata or {}))
    return writer


def write(raw: BinaryIO, decision: Decision, outcomes: Iterable[Outcome], target: Path, budget: int) -> None:
    raw.seek(0)
    head, is_parquet = raw.read(CHUNK), decision.format == "parquet"
    raw.seek(0)
    groups = arrow_records.groups(decision.format, raw)
    schema, fates, row = next(iter(next(groups))).schema, _Fates(outcomes), 0
    keys, (wider, index) = text_keys(schema, decision), _with_range_index(schema)
    with _refusing():
        if is_parquet:
            writer = _parquet_writer(arrow_records.open_parquet(raw), target, wider)
        else:
            options = pa.ipc.IpcWriteOptions(
                compression=next((name for mark, name in _FRAMES.items() if mark in head), None)
            )
            writer = (pa.ipc.new_stream if head.startswith(b"\xff") else pa.ipc.new_file)(
                str(target), wider, options=options
            )
        with writer:
            for group in groups:
                held, size = [], 0
                for batch in group:
                    dropped, cuts = fates.take(len(batch))
                    columns = _with_cuts(batch, keys, cuts).columns
                    columns += [pa.array(index[row : row + len(batch)], pa.int64())] if index else []
                    held.append(_without_rows(pa.RecordBatch.from_arrays(columns, schema=wider), dropped))
                    row += len(batch)
                    if (size := size + held[-1].nbytes) > budget // GROUP_SHARE:
                        _write_group(writer, held)
                        held, size = [], 0
                _write_group(writer, held)


def _write_group(writer: Any, batches: list[pa.RecordBatch]) -> None:
    if rows := sum(map(len, batches)):
        table = pa.Table.from_batches(batches)
        writer.write_table(table if isinstance(writer, pq.ParquetWriter) else table.combine_chunks(), rows)


def _with_range_index(schema: pa.Schema) -> tuple[pa.Schema, range | None]:
    """pandas keeps an index of consecutive numbers as its two ends alone. Without some rows it needs a column."""
    pandas = schema.pandas_metadata or {}
    index = next((one for one in pandas.get("index_columns", ()) if isinstance(one, dict)), None)
    if not index or (index["name"], index["start"], index["step"]) == (None, 0, 1):  # which only counts the rows
        return schema, None
    column = "__index_level_0__" if index["name"] is None or str(index["name"]) in schema.names else str(index["name"])
    pandas["index_columns"] = [column]
    described = {"name": index["name"], "field_name": column, "pandas_type": "int64", "numpy_type": "int64"}
    pandas["columns"].append(described | {"metadata": None})
    wider = schema.append(pa.field(column, pa.int64())).with_metadata(schema.metadata | {b"pandas": json.dumps(pandas)})
    return wider, range(index["start"], index["stop"], index["step"])


class _Fates:
    """The outcomes, for any number of rows at a time."""

    def __init__(self, outcomes: Iterable[Outcome]) -> None:
        self.outcomes, self.dropped, self.cuts = iter(outcomes), np.empty(0, bool), np.empty(0, CUT)

    def take(self, rows: int) -> tuple[Array, Array]:
        while len(self.dropped) < rows:
            _, dropped, cuts = next(self.outcomes)
            cuts["record"] += len(self.dropped)
            self.dropped, self.cuts = np.append(self.dropped, dropped), np.append(self.cuts, cuts)
        count = np.searchsorted(self.cuts["record"], rows)
        taken = self.dropped[:rows], self.cuts[:count]
        self.dropped, self.cuts = self.dropped[rows:], self.cuts[count:]
        self.cuts["record"] -= rows
        return taken


def _without_rows(batch: pa.RecordBatch, dropped: Array) -> pa.RecordBatch:
    if not dropped.any():
        return batch
    try:
        return batch.filter(~dropped)
    except pa.ArrowNotImplementedError:  # for some types
        return pa.concat_batches([batch[:0], *(batch[row : row + 1] for row in np.flatnonzero(~dropped))])


def _with_cuts(batch: pa.RecordBatch, keys: Keys, cuts: Array) -> pa.RecordBatch:
    if not len(cuts):
        return batch
    if not keys:
        raise Unreadable("has its text inside a map, where it cannot be cut. Save it with the text as a column.")
    index = _last_named(batch.schema, keys[0])
    return batch.set_column(index, batch.schema.field(index), _cut_column(batch.column(index), keys[1:], cuts))


def _cut_column(column: pa.Array, keys: Keys, cuts: Array) -> pa.Array:
    if keys:
        members, index = [column.field(i) for i in range(column.type.num_fields)], _last_named(column.type, keys[0])
        members[index] = _cut_column(members[index], keys[1:], cuts)
        return pa.StructArray.from_arrays(members, fields=list(column.type), mask=column.is_null())
    values, are_tokens = plain(column), pa.types.is_nested(column.type)
    begins, ends = (cuts[name] for name in (("first_character", "end_character") if are_tokens else ("begin", "end")))
    if are_tokens:
        items, offsets = values.flatten(), np.append(0, np.cumsum(values.value_lengths().fill_null(0), dtype=np.int64))
    else:
        data, offsets = unpack(values)
    firsts, stops = (
        np.append(0, offsets[cuts["record"]] + ends),
        np.append(offsets[cuts["record"]] + begins, offsets[-1]),
    )
    left = offsets - np.append(0, np.cumsum(np.bincount(cuts["record"], ends - begins, len(column)))).astype(np.int64)
    if are_tokens:
        kept = pa.concat_arrays([items[first:stop] for first, stop in zip(firsts, stops, strict=True)])
        return pa.LargeListArray.from_arrays(left, kept, mask=values.is_null()).cast(column.type)
    texts = pack(extents.gathered(data, firsts, stops)[0], left, np.asarray(values.is_valid()))
    return (texts if is_text(values.type) else texts.view(pa.large_binary())).cast(column.type)
