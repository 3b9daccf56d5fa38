"""Open a Parquet writer that keeps another file's types and codecs, and check beforehand that the types will stay."""

import io
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from gapsql.documents.formats.tables import arrow_records
from gapsql.documents.reading import Unreadable

_ARROW_SCHEMA_KEY = b"ARROW:schema"  # in a file's metadata
_WRITERS_CODEC_NAMES = {"UNCOMPRESSED": "NONE", "LZ4_RAW": "LZ4"}  # where pyarrow reads one name and takes another

# These logical types say no more than the physical types do, so a writer may leave them out.
_PLAIN_INTEGERS = [{"Type": "Int", "bitWidth": bits, "isSigned": True} for bits in (32, 64)]

# In a printed schema: the name and the logical type of a group of columns that is neither a list nor a map.
_TYPED_GROUP = re.compile(r"group field_id=\S+ (.*) \((?!List|Map)(.*)\) \{")


@contextmanager
def refusing_unwritable_types() -> Iterator[None]:
    """Report pyarrow's failure to write a type as a fault of the input file."""
    try:
        yield
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError) as error:
        raise Unreadable(f"cannot be written again with its types ({error}). Save it with plainer ones.") from None


def check_types_stay(raw: BinaryIO) -> None:
    """Refuse a Parquet file if pyarrow would write a column with another type. To find out, write it without rows."""
    original = arrow_records.open_parquet(raw, must_be_exact=True)
    copy = io.BytesIO()
    with refusing_unwritable_types():
        writer_like(original, copy, original.schema_arrow).close()
    pairs = zip(_column_types(original), _column_types(pq.ParquetFile(copy)), strict=False)
    changed = next((name for (name, before), (_, after) in pairs if before != after), None)
    if changed:
        raise Unreadable(
            f"has a type in column {changed!r} that would change if it were written again. Cast it to another."
        )


def _column_types(file: pq.ParquetFile) -> list[tuple[str, Any]]:
    """List each column's name and meaning, whatever its encoding, and then the typed groups, such as variants.

    A last entry marks the end, so that a list that lacks a group differs from one that has it.
    """
    types: list[tuple[str, Any]] = []
    for column in _leaf_columns(file):
        logical_type = json.loads(column.logical_type.to_json())
        if logical_type in _PLAIN_INTEGERS:
            logical_type = {"Type": "None"}
        meaning = {key: value for key, value in logical_type.items() if "converted_type" not in key}
        physical_type = None if meaning["Type"] == "Decimal" else column.physical_type
        types.append((column.path, (meaning, physical_type)))
    types += _TYPED_GROUP.findall(str(file.schema))
    types.append(("", None))
    return types


def _leaf_columns(file: pq.ParquetFile) -> list[Any]:
    """Return the columns that hold values, including those inside structs and lists."""
    return [file.schema.column(number) for number in range(len(file.schema))]


def writer_like(original: pq.ParquetFile, target: Any, schema: pa.Schema) -> pq.ParquetWriter:
    """Open a writer on `target` with the codecs, the physical types and the metadata of `original`."""
    columns = _leaf_columns(original)
    metadata = original.metadata.metadata or {}
    has_int96_timestamps = any(column.physical_type == "INT96" for column in columns)
    has_integer_decimals = any(
        column.logical_type.type == "DECIMAL" and "INT" in column.physical_type for column in columns
    )
    has_utc_times = any(str(column.logical_type).startswith("Time(isAdjustedToUTC=true") for column in columns)
    writer = pq.ParquetWriter(
        target,
        schema,
        compression=_codecs(original),
        use_deprecated_int96_timestamps=has_int96_timestamps,
        store_decimal_as_integer=has_integer_decimals,
        write_time_adjusted_to_utc=has_utc_times,
        store_schema=_ARROW_SCHEMA_KEY in metadata,
    )
    other_metadata = {key: value for key, value in metadata.items() if key != _ARROW_SCHEMA_KEY}
    writer.add_key_value_metadata(other_metadata | (schema.metadata or {}))
    return writer


def _codecs(file: pq.ParquetFile) -> str | dict[str, str]:
    """Return the codec of a file's first row group, or each column's codec if they differ."""
    codecs: dict[str, str] = {}
    if file.metadata.num_row_groups:
        row_group = file.metadata.row_group(0)
        for number in range(len(file.schema)):
            chunk = row_group.column(number)
            codecs[chunk.path_in_schema] = _WRITERS_CODEC_NAMES.get(chunk.compression, chunk.compression)
    distinct = set(codecs.values())
    return distinct.pop() if len(distinct) == 1 else codecs
