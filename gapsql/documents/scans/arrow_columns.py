"""Take the records of Parquet, Arrow and data frames straight from their columns, which may lie inside structs."""

from typing import Any

import pyarrow as pa

from gapsql.documents import record_columns
from gapsql.documents.formats.decision import Decision
from gapsql.documents.formats.tables.arrow_records import python_values
from gapsql.documents.formats.tables.fields import Keys, keys_of
from gapsql.documents.letters.buffers import is_text, plain
from gapsql.documents.reader import Reader
from gapsql.runtime.arrays import Array

from . import metas
from .blocks import Irregular, Scanned


def scanned(reader: Reader, batch: pa.RecordBatch, with_metas: bool) -> Scanned:
    """Return the records of a batch. Raise `Irregular` unless its texts are strings, and its names too or integers.

    Metas can be made only if the text and the name are columns at the top.
    """
    fields = reader.decision.fields
    schema = batch.schema
    text_path = text_keys(schema, reader.decision)
    name_path = keys_in(schema, fields.name) if fields and fields.name else ()
    if not fields or not text_path or text_path == name_path or (fields.name and not name_path):
        raise Irregular
    if with_metas and max(len(text_path), len(name_path)) > 1:
        raise Irregular
    texts = plain(column_at(batch, text_path))
    names = plain(column_at(batch, name_path)) if name_path else None
    if not is_text(texts.type) or not (names is None or is_text(names.type) or pa.types.is_integer(names.type)):
        raise Irregular

    def all_metas() -> pa.Array:
        other_names = set(schema.names) - {*text_path, *name_path}
        members = {name: metas.of_arrow(column_at(batch, (name,))) for name in other_names}
        return metas.objects(members, reader.file.source, len(batch))

    def column(name: str, dtype: pa.DataType | None, is_chosen: Array | None = None) -> pa.Array:
        values = own_column(batch, name, dtype)
        return values if is_chosen is None else values.filter(is_chosen)

    return Scanned(
        texts=texts.cast(pa.large_string()),
        names=lambda: None if names is None else names.cast(pa.large_string()),
        metas=all_metas,
        column=column,
    )


def own_column(batch: pa.RecordBatch, name: str, dtype: pa.DataType | None) -> pa.Array:
    """Return a column by its name in any case, with its own type unless one is given. A missing column is all NULL."""
    if keys := keys_in(batch.schema, name):
        return record_columns.from_arrow(column_at(batch, keys), dtype)
    holder, _, inner_name = name.rpartition(".")
    holder_keys = keys_in(batch.schema, holder)
    if not holder_keys:
        return pa.nulls(len(batch), dtype)
    holders = python_values(column_at(batch, holder_keys))  # such as maps, whose keys no schema lists
    return record_columns.from_values([record_columns.cell_of(one, inner_name) for one in holders], dtype)


def keys_in(schema: pa.Schema, column: str) -> Keys:
    """Return the names that lead to a column, such as ("doc", "text"). There are none if it lies inside a map."""
    return keys_of(_nested_names(schema), column) or ()


def text_keys(schema: pa.Schema, decision: Decision) -> Keys:
    """Return the names that lead to the column of the texts."""
    return keys_in(schema, decision.fields.text) if decision.fields else ()


def _nested_names(fields: Any) -> dict[str, Any]:
    """Map each field of a schema or struct to None, or to the same kind of dictionary if the field is a struct."""
    return {field.name: _nested_names(field.type) if pa.types.is_struct(field.type) else None for field in fields}


def column_at(batch: pa.RecordBatch, keys: Keys) -> pa.Array:
    """Return the column that the names in `keys` lead to. It is null wherever a struct around it is null."""
    column = batch.column(field_index(batch.schema, keys[0]))
    for key in keys[1:]:
        column = column.flatten()[field_index(column.type, key)]
    return column


def field_index(fields: Any, name: str) -> int:
    """Return the index of a field in a schema or struct. Of a name that comes twice, the last counts."""
    return max(index for index, field in enumerate(fields) if field.name == name)
