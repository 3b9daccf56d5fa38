"""Choose Arrow types for the records' own columns: ones that Arrow and SQL can handle, and that lose no value."""

from collections.abc import Callable, Iterable, Iterator

import pyarrow as pa

_ANY_INTEGER = pa.decimal128(20, 0)  # holds every integer of 64 bits, with or without a sign


def common_type(dtypes: Iterable[pa.DataType]) -> pa.DataType:
    """Return a type that holds the values of all these types. If there is no other, that is a string."""
    distinct = [dtype for dtype in dict.fromkeys(dtypes) if not pa.types.is_null(dtype)]
    if len(distinct) > 1 and _needs_decimals(distinct):
        distinct = [_changed(dtype, _widest_number) for dtype in distinct]
    schemas = [pa.schema({"column": dtype}) for dtype in [pa.null(), *distinct]]
    try:
        return pa.unify_schemas(schemas, promote_options="permissive").field(0).type
    except pa.ArrowException:
        return pa.string()


def _needs_decimals(dtypes: list[pa.DataType]) -> bool:
    """Return whether these types mix numbers for which Arrow would choose too narrow a type."""
    parts = [part for dtype in dtypes for part in _parts(dtype)]
    if any(map(pa.types.is_decimal, parts)):
        return True
    return pa.uint64() in parts and any(map(pa.types.is_signed_integer, parts))


def _widest_number(dtype: pa.DataType) -> pa.DataType:
    if pa.types.is_integer(dtype):
        return _ANY_INTEGER
    return pa.float64() if pa.types.is_floating(dtype) else dtype


def for_sql(dtype: pa.DataType) -> pa.DataType:
    """Return the type itself if SQL has it, and else a string. SQL has no struct without fields, for example."""
    return pa.string() if pa.types.is_null(dtype) or any(map(_is_foreign, _parts(dtype))) else dtype


def _is_foreign(dtype: pa.DataType) -> bool:
    is_empty_struct = pa.types.is_struct(dtype) and not dtype.num_fields
    return bool(is_empty_struct or pa.types.is_decimal256(dtype) or pa.types.is_union(dtype))


def ordinary(column: pa.Array) -> pa.Array:
    """Return a column without views, half floats, dictionaries and runs, which parts of Arrow and DuckDB lack."""
    if pa.types.is_run_end_encoded(column.type):
        import pyarrow.compute as pc

        column = pc.run_end_decode(column)
    for change in (_without_view, _without_dictionary):  # Arrow cannot decode a dictionary of views in one step
        dtype = _changed(column.type, change)
        if dtype != column.type:
            column = column.cast(dtype)
    return column


def storable(dtype: pa.DataType) -> pa.DataType:
    """Return a type that Parquet can store. It cannot store a dictionary of views, such as a category of polars."""
    return _changed(dtype, lambda part: _changed(part, _without_view) if pa.types.is_dictionary(part) else part)


def _without_view(dtype: pa.DataType) -> pa.DataType:
    if pa.types.is_string_view(dtype):
        return pa.large_string()
    if pa.types.is_binary_view(dtype):
        return pa.large_binary()
    return pa.float32() if pa.types.is_float16(dtype) else dtype


def _without_dictionary(dtype: pa.DataType) -> pa.DataType:
    return dtype.value_type if pa.types.is_dictionary(dtype) else dtype


def _parts(dtype: pa.DataType) -> Iterator[pa.DataType]:
    """Yield a type, and all types that are nested in it."""
    yield dtype
    for number in range(dtype.num_fields):
        yield from _parts(dtype.field(number).type)


def _changed(dtype: pa.DataType, change: Callable[[pa.DataType], pa.DataType]) -> pa.DataType:
    """Apply a change to each type that is nested in a type, and then to that type itself."""

    def inner(field: pa.Field) -> pa.Field:
        return field.with_type(_changed(field.type, change))

    if pa.types.is_dictionary(dtype):
        dtype = pa.dictionary(dtype.index_type, _changed(dtype.value_type, change), dtype.ordered)
    elif pa.types.is_struct(dtype):
        dtype = pa.struct(list(map(inner, dtype)))
    elif pa.types.is_map(dtype):
        dtype = pa.map_(inner(dtype.key_field), inner(dtype.item_field), dtype.keys_sorted)
    elif pa.types.is_list(dtype):
        dtype = pa.list_(inner(dtype.value_field))
    elif pa.types.is_large_list(dtype):
        dtype = pa.large_list(inner(dtype.value_field))
    elif pa.types.is_fixed_size_list(dtype):
        dtype = pa.list_(inner(dtype.value_field), dtype.list_size)
    return change(dtype)
