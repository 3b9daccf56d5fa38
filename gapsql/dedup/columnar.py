"""Write Parquet or Arrow again with the same schema and codec, with fewer rows and some new texts."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from ..readers import arrow_records
from ..readers.archives import CHUNK
from ..readers.decision import Decision
from ..readers.fields import Keys, keys_of
from ..readers.model import File, Unreadable

GROUP_BYTES = 1 << 24  # of rows that are written at once

# Arrow does not say how a file was compressed, but each of its buffers begins with the codec's own mark.
_FRAMES = {b"\x04\x22\x4d\x18": "lz4", b"\x28\xb5\x2f\xfd": "zstd"}


def write(file: File, decision: Decision, kept: Iterator[tuple[int, str | None]], target: Path) -> None:
    """`kept` gives the number of each row that stays, in order, and its new text if it has one."""
    with open(file.path, "rb") as raw, open(file.path, "rb") as sniffed:
        batches = arrow_records.batches(decision.format, raw)
        schema, upcoming, first = next(batches).schema, next(kept, None), 0
        keys = keys_of(_nested_names(schema), decision.fields.text) if decision.fields else None
        try:
            with _writer(decision.format, sniffed, target, schema) as writer:
                waiting, size = [], 0
                for batch in batches:
                    rows, texts = [], []
                    while upcoming and upcoming[0] < first + len(batch):
                        rows.append(upcoming[0] - first)
                        texts.append(upcoming[1])
                        upcoming = next(kept, None)
                    waiting.append(_revised(batch, rows, keys or (), texts))
                    first, size = first + len(batch), size + batch.nbytes
                    if size > GROUP_BYTES:
                        writer.write_table(pa.Table.from_batches(waiting, schema).combine_chunks())
                        waiting, size = [], 0
                writer.write_table(pa.Table.from_batches(waiting, schema).combine_chunks())
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError, KeyError) as error:
            raise Unreadable(
                f"cannot be written again with its types ({error}). Save it as Parquet, with a text column of strings."
            ) from None


def _nested_names(fields: Any) -> dict[str, Any]:
    return {field.name: _nested_names(field.type) if pa.types.is_struct(field.type) else None for field in fields}


def _writer(format: str, raw: BinaryIO, target: Path, schema: pa.Schema) -> Any:
    if format == "parquet":
        metadata = pq.ParquetFile(raw).metadata
        columns = [metadata.row_group(0).column(i) for i in range(metadata.num_columns)] if metadata.num_rows else []
        codecs = {
            c.path_in_schema: {"UNCOMPRESSED": "NONE", "LZ4_RAW": "LZ4"}.get(c.compression, c.compression)
            for c in columns
        }
        int96 = any(column.physical_type == "INT96" for column in columns)
        codec = next(iter(codecs.values())) if len(set(codecs.values())) == 1 else codecs
        return pq.ParquetWriter(target, schema, compression=codec, use_deprecated_int96_timestamps=int96)
    head = raw.read(CHUNK)
    options = pa.ipc.IpcWriteOptions(compression=next((name for mark, name in _FRAMES.items() if mark in head), None))
    return (pa.ipc.new_stream if head.startswith(b"\xff") else pa.ipc.new_file)(str(target), schema, options=options)


def _revised(batch: pa.RecordBatch, rows: list[int], keys: Keys, texts: list[str | None]) -> pa.RecordBatch:
    if len(rows) < len(batch):  # by slices, since `take` lacks some types
        batch = pa.concat_batches([batch[:0], *(batch[row : row + 1] for row in rows)])
    if all(text is None for text in texts):
        return batch
    index = batch.schema.get_field_index(keys[0]) if keys else -1
    if index < 0:
        raise KeyError("the text is inside a map")
    return batch.set_column(index, batch.schema.field(index), _with_texts(batch.column(index), keys[1:], texts))


def _with_texts(column: pa.Array, keys: Keys, texts: list[str | None]) -> pa.Array:
    if not keys:
        return pa.array(
            [old if new is None else new for old, new in zip(column.to_pylist(), texts, strict=True)], column.type
        )
    fields, members = list(column.type), [column.field(i) for i in range(column.type.num_fields)]
    index = column.type.get_field_index(keys[0])
    members[index] = _with_texts(members[index], keys[1:], texts)
    return pa.StructArray.from_arrays(members, fields=fields, mask=column.is_null())
