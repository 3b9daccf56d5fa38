"""Find the column of texts in Arrow data, where it may lie inside structs."""

from typing import Any

import pyarrow as pa

from gapsql.documents.formats.decision import Decision
from gapsql.documents.formats.tables.fields import Keys, keys_of


def text_keys(schema: pa.Schema, decision: Decision) -> Keys:
    """Return the names that lead to the text, such as ("doc", "text"). There are none if it lies inside a map."""
    if not decision.fields:
        return ()
    return keys_of(_nested_names(schema), decision.fields.text) or ()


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
