"""Take one text, or a collection of them, from Python or SQL, and check it."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..engine.base.memory import Array
from ..errors import GapsqlError
from ..letters.alphabets import as_documents
from ..letters.buffers import is_text, one_array, one_text, plain, unpack


class Collection(NamedTuple):
    """Documents in order of their ids."""

    ids: Array
    texts: pa.Array
    alphabets: frozenset[str] = frozenset()  # that its own column names


def given(value: Any) -> pa.Array | Collection:
    """One text as a column of one document, or a collection. A flat sequence of integers is one text."""
    if value is None or isinstance(value, str | bytes | bytearray):
        return one_text(value)
    if is_frame(value):
        return from_table(as_table(value), "The collection")
    column = plain(_as_arrow(value))
    dtype = column.type
    if is_text(dtype) or pa.types.is_binary(dtype) or pa.types.is_large_binary(dtype) or pa.types.is_nested(dtype):
        return Collection(np.arange(1, len(column) + 1), as_documents(column))
    return as_documents(pa.LargeListArray.from_arrays([0, len(column)], column))


def collection(value: Any, name: str) -> Collection:
    if isinstance(found := given(value), Collection):
        return found
    if pa.types.is_nested(found.type) and (items := found.flatten()).null_count == len(items):  # no texts, or only None
        return Collection(np.arange(1, len(items) + 1), pa.nulls(len(items), pa.string()))
    raise GapsqlError(f"{name} must be a list or a column of texts, and this is one text. Put it in a list.")


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and not isinstance(value, str)


def as_table(frame: Any) -> pa.Table:
    try:
        return pa.table(frame)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise GapsqlError(f"This {type(frame).__name__} cannot be read as a table: {error}") from None


def from_table(table: pa.Table, what: str) -> Collection:
    columns = {name.lower(): column for name, column in zip(table.column_names, table.columns, strict=True)}
    for name, advice in {"doc_id": "row_number() OVER () AS doc_id", "text": "body AS text"}.items():
        if name not in columns:
            raise GapsqlError(
                f"{what} has no column {name}. It needs an integer doc_id and a text, as in SELECT {advice}, ..."
            )
    ids = _checked_ids(plain(one_array(columns["doc_id"])), what)
    texts = as_documents(one_array(columns["text"]))
    if not (ids[1:] > ids[:-1]).all():
        ids, texts = ids[order := np.argsort(ids, kind="stable")], texts.take(order)
        if len(twice := ids[1:][ids[1:] == ids[:-1]]):
            raise GapsqlError(f"{what} has the doc_id {twice[0]} twice. Number its rows with row_number() OVER ().")
    named = plain(one_array(columns["alphabet"])).unique().drop_null().to_pylist() if "alphabet" in columns else []
    return Collection(ids, texts, frozenset(map(str, named)))


def _checked_ids(ids: pa.Array, what: str) -> Array:
    if ids.null_count:
        raise GapsqlError(f"{what} has a doc_id that is NULL. Number its rows with row_number() OVER ().")
    if pa.types.is_integer(ids.type) or (pa.types.is_decimal(ids.type) and ids.type.scale == 0) or not len(ids):
        try:
            return np.asarray(ids.cast(pa.int64()))
        except pa.ArrowException:
            pass
    raise GapsqlError(f"{what} needs a doc_id that fits a BIGINT, and has {ids.type}. Use row_number() OVER ().")


def default_alphabet(collections: Iterable[Collection]) -> str | None:
    named = sorted({alphabet for one in collections for alphabet in one.alphabets})
    if len(named) > 1:
        raise GapsqlError(
            f"The documents have the alphabets {' and '.join(map(repr, named))}. Choose one with the argument "
            "alphabet, or search the documents of each apart."
        )
    return named[0] if named else None


def sizes(texts: pa.Array) -> Array:
    """Each document's bytes, or its tokens."""
    if pa.types.is_nested(texts.type):
        return np.asarray(texts.value_lengths().fill_null(0)).astype(np.int64)
    if texts.null_count:  # `unpack` would copy them all
        import pyarrow.compute as pc

        return np.asarray(pc.binary_length(texts).fill_null(0)).astype(np.int64)
    return np.diff(unpack(texts)[1])


def _as_arrow(values: Any) -> pa.Array:
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return one_array(values)
    try:
        if hasattr(values, "__arrow_c_stream__"):  # a pandas or polars column
            return one_array(pa.chunked_array(values))
        if hasattr(values, "__array__"):
            values = np.asanyarray(values)
            return one_array(pa.array(values.astype(values.dtype.newbyteorder("="), copy=False)))
        if isinstance(values, Sequence):
            return _from_sequence(values)
    except UnicodeEncodeError:
        raise GapsqlError("A text has a lone surrogate, which is no character. Pass bytes instead.") from None
    except (pa.ArrowException, TypeError, OverflowError):
        pass
    raise GapsqlError(
        f"text must be a str, bytes, a flat array of integers, or a column of one of these, and this "
        f"{type(values).__name__} is not."
    )


def _from_sequence(values: Sequence[Any]) -> pa.Array:
    if isinstance(next((value for value in values if value is not None), None), str):
        if bytes in set(map(type, values)):
            raise TypeError
        return pa.array(values, pa.large_string(), from_pandas=True)
    try:
        return one_array(pa.array(values))
    except OverflowError:  # past the signed range
        nested = any(isinstance(value, Sequence) for value in values)
        return pa.array(values, pa.large_list(pa.decimal128(38)) if nested else pa.decimal128(38))
