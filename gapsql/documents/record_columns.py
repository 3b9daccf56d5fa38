"""Give a record's own columns their types.

Parquet, Arrow and data frames bring types. In JSON and CSV, a column gets the narrowest type that holds all its values.
Each `from_` function returns a column of the type that is asked for, or else of the type that its own values have.
`common_type` then tells the one type for a column of many batches and files.
"""

import json
from collections.abc import Iterable
from typing import Any

import pyarrow as pa

from .formats.tables.arrow_records import python_values
from .formats.tables.fields import as_json, cell_at, keys_of
from .letters.buffers import is_text, one_text

_INTEGER = r"(0|-?[1-9][0-9]{0,17})"  # no leading zero, so that a code such as 007 stays a text
_FLOAT = r"-?((0|[1-9][0-9]*)?\.[0-9]+([eE][-+]?[0-9]+)?|[0-9][eE][-+][0-9]+)"
_CELL_PATTERNS = {pa.int64(): _INTEGER, pa.float64(): f"{_INTEGER}|{_FLOAT}", pa.bool_(): "(?i)true|false"}
_NO_SUCH_TYPE = (pa.ArrowException, OverflowError, TypeError, UnicodeError)


def common_type(dtypes: Iterable[pa.DataType]) -> pa.DataType:
    """Return a type that holds the values of all these types. If there is no other, that is a string."""
    schemas = [pa.schema({"column": dtype}) for dtype in dict.fromkeys([pa.null(), *dtypes])]
    try:
        return pa.unify_schemas(schemas, promote_options="permissive").field(0).type
    except pa.ArrowException:
        return pa.string()


def for_sql(dtype: pa.DataType) -> pa.DataType:
    """Return the type itself if SQL has it, and else a string. SQL has no struct without fields, for example."""
    return pa.string() if pa.types.is_null(dtype) or _is_foreign(dtype) else dtype


def _is_foreign(dtype: pa.DataType) -> bool:
    if pa.types.is_decimal256(dtype) or pa.types.is_union(dtype):
        return True
    if pa.types.is_struct(dtype) and not dtype.num_fields:
        return True
    return any(_is_foreign(dtype.field(number).type) for number in range(dtype.num_fields))


def from_arrow(column: pa.Array, dtype: pa.DataType | None) -> pa.Array:
    """Return a column of Parquet, Arrow or a data frame. Dictionaries and views become ordinary columns."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary.cast(_ordinary(column.type.value_type)).take(column.indices)
    dtype = dtype or _ordinary(column.type)
    if column.type == dtype:
        return column
    if is_text(dtype) and not is_text(column.type):
        return from_values(python_values(column), dtype)
    return column.cast(dtype, safe=False)  # a large integer may be rounded to a float


def ordinary_schema(schema: pa.Schema) -> pa.Schema:
    """Return a schema whose columns have the types that `from_arrow` gives."""
    return pa.schema(field.with_type(_ordinary(field.type)) for field in schema)


def _ordinary(dtype: pa.DataType) -> pa.DataType:
    """Return a type without views, half floats and dictionaries, with which some of Arrow and DuckDB cannot work."""
    if pa.types.is_dictionary(dtype):
        return _ordinary(dtype.value_type)
    if pa.types.is_struct(dtype):
        return pa.struct([field.with_type(_ordinary(field.type)) for field in dtype])
    if pa.types.is_list(dtype):
        return pa.list_(dtype.value_field.with_type(_ordinary(dtype.value_type)))
    if pa.types.is_large_list(dtype):
        return pa.large_list(dtype.value_field.with_type(_ordinary(dtype.value_type)))
    replacements = {
        pa.string_view(): pa.large_string(),
        pa.binary_view(): pa.large_binary(),
        pa.float16(): pa.float32(),
    }
    return next((new for old, new in replacements.items() if old == dtype), dtype)


def from_cells(cells: pa.Array, dtype: pa.DataType | None) -> pa.Array:
    """Return a column of CSV, whose cells are strings, or NULL if they are empty."""
    if cells.null_count == len(cells):
        return pa.nulls(len(cells), dtype)
    return cells.cast(dtype or _type_of_cells(cells))


def _type_of_cells(cells: pa.Array) -> pa.DataType:
    import pyarrow.compute as pc

    for dtype, pattern in _CELL_PATTERNS.items():
        if not pc.match_substring_regex(cells, f"^({pattern})$").false_count:
            return dtype
    return pa.string()


def from_values(values: list[Any], dtype: pa.DataType | None) -> pa.Array:
    """Return a column of Python values, as JSON gives them. In a column of strings, any other value is its JSON."""
    try:
        own = pa.array(values, from_pandas=True)  # so that NaN is NULL
    except _NO_SUCH_TYPE:
        return pa.array(map(_as_text, values), pa.string()).cast(dtype or pa.string())
    if dtype is None or own.type == dtype:
        return own
    if is_text(dtype):
        return pa.array(map(_as_text, values), dtype)
    if pa.types.is_nested(dtype):
        return pa.array(values, dtype, from_pandas=True)
    return own.cast(dtype, safe=False)


def _as_text(value: Any) -> str | None:
    if value is None or value != value:
        return None
    text = value if isinstance(value, str) else as_json(value)
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")  # half a pair becomes U+FFFD


def parsed(spellings: pa.Array) -> list[Any]:
    """Return the Python values of a column of JSON texts. NULL becomes None."""
    texts = spellings.cast(pa.large_string()).fill_null(one_text("null")[0]).to_pylist()
    return list(json.loads("[" + ",".join(texts) + "]"))


def in_objects(objects: pa.Array, column: str) -> list[Any]:
    """Return the values of one member in a column of JSON objects."""
    return [cell_of(one, column) for one in parsed(objects)]


def cell_of(record: Any, column: str) -> Any:
    """Return a record's value in a column, which is named in any case and may be nested. Return None if it has none."""
    keys = keys_of(record, column) if isinstance(record, dict) else None
    return cell_at(record, keys) if keys else None
