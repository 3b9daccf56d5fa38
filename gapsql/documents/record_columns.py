"""Give a record's own columns their types.

Parquet, Arrow and data frames bring types. In JSON and CSV, a column gets the narrowest type that holds all its values.
Each `from_` function returns a column of the type that is asked for, or else of the type that its own values have.
`arrow_types.common_type` then tells the one type for a column of many batches and files.
"""

import json
from decimal import Decimal
from typing import Any
from uuid import UUID

import pyarrow as pa

from gapsql.errors import ArgumentError

from . import arrow_types
from .formats.tables.arrow_records import python_values
from .formats.tables.fields import as_json, cell_at, keys_of
from .letters.buffers import is_text, one_text

_INTEGER = r"(0|-?[1-9][0-9]{0,17})"  # no leading zero, so that a code such as 007 stays a text
_FLOAT = r"-?((0|[1-9][0-9]*)?\.[0-9]+([eE][-+]?[0-9]+)?|[0-9][eE][-+][0-9]+)"
_CELL_PATTERNS = {pa.int64(): _INTEGER, pa.float64(): f"{_INTEGER}|{_FLOAT}", pa.bool_(): "(?i)true|false"}
_NO_SUCH_TYPE = (pa.ArrowException, OverflowError, TypeError, UnicodeError)


def from_arrow(column: pa.Array, dtype: pa.DataType | None) -> pa.Array:
    """Return a column of Parquet, Arrow or a data frame. Dictionaries and views become ordinary columns."""
    column = arrow_types.ordinary(column)
    if dtype is None or column.type == dtype:
        return column
    if is_text(dtype) and not is_text(column.type):
        return from_values(python_values(column), dtype)
    return _widened(column, dtype)


def _widened(column: pa.Array, dtype: pa.DataType) -> pa.Array:
    """Cast a column to the type that it has over all inputs. A large integer may be rounded to a float."""
    import pyarrow.compute as pc

    try:
        return column.cast(options=pc.CastOptions(dtype, allow_float_truncate=True))
    except pa.ArrowException as error:  # such as the year 9999, where another file counts nanoseconds
        template = "A column in $columns is {} in one input, and {} over all of them: {}. Search the inputs one by one."
        raise ArgumentError(template, str(column.type), str(dtype), str(error)) from None


def from_cells(cells: pa.Array, dtype: pa.DataType | None) -> pa.Array:
    """Return a column of CSV, whose cells are strings, or NULL if they are empty."""
    if cells.null_count == len(cells):
        return pa.nulls(len(cells), dtype)
    dtype = dtype or _type_of_cells(cells)
    if is_text(dtype) or pa.types.is_binary(dtype) or pa.types.is_large_binary(dtype):
        return cells.cast(dtype)
    import pyarrow.compute as pc

    return pc.ascii_trim(cells, " ").cast(dtype)


def _type_of_cells(cells: pa.Array) -> pa.DataType:
    import pyarrow.compute as pc

    for dtype, pattern in _CELL_PATTERNS.items():
        if not pc.match_substring_regex(cells, f"^ *({pattern}) *$").false_count:
            return dtype
    return pa.string()


def from_values(values: list[Any], dtype: pa.DataType | None) -> pa.Array:
    """Return a column of Python values, as JSON gives them. In a column of strings, any other value is its JSON."""
    own = _with_own_type(values)
    if own is None:
        return pa.array(map(_as_text, values), pa.string()).cast(dtype or pa.string())
    if dtype is None or own.type == dtype:
        return own
    if is_text(dtype):
        return pa.array(map(_as_text, values), dtype)
    if pa.types.is_nested(dtype):
        return pa.array(values, dtype, from_pandas=True)
    return _widened(own, dtype)


def _with_own_type(values: list[Any]) -> pa.Array | None:
    """Return Python values as a column, or None if no one type holds them all."""
    try:
        column = pa.array(values, from_pandas=True)  # so that NaN is NULL
    except _NO_SUCH_TYPE:
        return None
    has_taken_true_for_one = pa.types.is_floating(column.type) and bool in set(map(type, values))
    return None if has_taken_true_for_one else column


def filled(own: pa.Array, fallback: pa.Array, dtype: pa.DataType | None) -> pa.Array:
    """Return the records' own values of a column, with those of `fallback` where they have none."""
    if own.null_count == len(own):
        return fallback
    pairs = zip(own.to_pylist(), fallback.to_pylist(), strict=True)
    return from_values([other if value is None else value for value, other in pairs], dtype)


def from_parser(values: list[Any], dtype: pa.DataType | None, is_csv: bool) -> pa.Array:
    """Return a column of the values that a forgiving parser has read. Those of CSV are all strings."""
    if is_csv:
        return from_cells(from_values(values, pa.string()), dtype)
    return from_values(values, dtype)


def _as_text(value: Any) -> str | None:
    if value is None or value != value:
        return None
    text = str(value) if isinstance(value, str | Decimal | UUID) else as_json(value)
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
