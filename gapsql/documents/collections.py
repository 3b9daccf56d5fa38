"""Take one text, or a collection of them, from Python or SQL, and check it."""

import os
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.errors import GapsqlError
from gapsql.parameters import alphabet_named
from gapsql.runtime.arrays import Array

from .batch import Documents, by_alphabet
from .frames import alphabets_in, as_table, is_table
from .letters.alphabets import as_documents
from .letters.buffers import is_text, one_array, one_text, plain


class Collection(NamedTuple):
    """The documents that a function was given, in the order of their ids."""

    ids: Array
    texts: pa.Array
    alphabets: Sequence[str | None] = ()  # as its own column names them


def given(value: Any) -> tuple[Collection, bool]:
    """Return the documents in a Python value, and whether that is one text. A flat sequence of integers is one."""
    if value is None or isinstance(value, str | bytes | bytearray):
        return numbered(one_text(value)), True
    if isinstance(value, os.PathLike):
        raise GapsqlError("This function takes texts, and not a path. gapsql.find(name, path) searches a file.")
    if is_table(value):
        return from_table(as_table(value), "The collection"), False
    column = plain(_as_arrow(value))
    dtype = column.type
    if is_text(dtype) or pa.types.is_binary(dtype) or pa.types.is_large_binary(dtype) or pa.types.is_nested(dtype):
        return numbered(as_documents(column)), False
    return numbered(as_documents(pa.LargeListArray.from_arrays([0, len(column)], column))), True


def numbered(texts: pa.Array) -> Collection:
    """Return texts as a collection, with ids from 1."""
    return Collection(np.arange(1, len(texts) + 1), texts)


def collection(value: Any, name: str) -> Collection:
    """Return the documents in the argument `name`, and refuse one text alone."""
    found, is_one = given(value)
    if not is_one:
        return found
    if pa.types.is_nested(found.texts.type) and (items := found.texts.flatten()).null_count == len(items):
        return numbered(pa.nulls(len(items), pa.string()))  # no texts, or only None
    raise GapsqlError(
        f"{name} must be a list or a column of texts, and this is one text. Put it in a list. "
        "For a file, use gapsql.find(name, path)."
    )


def in_batches(collections: Sequence[Collection], alphabet: str | None) -> list[list[Documents]]:
    """Return each collection in batches of one alphabet.

    A document has the given `alphabet`, or else its own, or else the one that all others have, or else "text".
    """
    if alphabet:
        return [[Documents(ids, texts, alphabet)] for ids, texts, _ in collections]
    named = {name for one in collections for name in set(one.alphabets) if name}
    usual = alphabet_named("alphabet", named.pop()) if len(named) == 1 else None
    batches = []
    for ids, texts, alphabets in collections:
        whole = Documents(ids, texts, usual or "text")
        batches.append(list(by_alphabet(whole, alphabets)) if alphabets else [whole])
    return batches


def from_table(table: pa.Table, what: str) -> Collection:
    """Return the documents of a table that has a `doc_id` and a `text`. A message calls the table `what`."""
    columns = {name.lower(): column for name, column in zip(table.column_names, table.columns, strict=True)}
    for name, advice in {"doc_id": "row_number() OVER () AS doc_id", "text": "body AS text"}.items():
        if name not in columns:
            raise GapsqlError(
                f"{what} has no column {name}. It needs an integer doc_id and a text, as in SELECT {advice}, ..."
            )
    ids = _checked_ids(plain(one_array(columns["doc_id"])), what)
    texts = as_documents(one_array(columns["text"]))
    alphabets = alphabets_in(columns["alphabet"]) if "alphabet" in columns else []
    if (ids[1:] > ids[:-1]).all():
        return Collection(ids, texts, alphabets)
    order = np.argsort(ids, kind="stable")
    ids = ids[order]
    repeated_ids = ids[1:][ids[1:] == ids[:-1]]
    if len(repeated_ids):
        raise GapsqlError(f"{what} has the doc_id {repeated_ids[0]} twice. Number its rows with row_number() OVER ().")
    return Collection(ids, texts.take(order), [alphabets[row] for row in order] if alphabets else [])


def _checked_ids(ids: pa.Array, what: str) -> Array:
    """Return a column `doc_id` as 64-bit integers, or refuse it."""
    if ids.null_count:
        raise GapsqlError(f"{what} has a doc_id that is NULL. Number its rows with row_number() OVER ().")
    if pa.types.is_integer(ids.type) or (pa.types.is_decimal(ids.type) and ids.type.scale == 0) or not len(ids):
        try:
            return np.asarray(ids.cast(pa.int64()))
        except pa.ArrowException:
            pass
    raise GapsqlError(f"{what} needs a doc_id that fits a BIGINT, and has {ids.type}. Use row_number() OVER ().")


def _as_arrow(values: Any) -> pa.Array:
    """Return a list, an array or a series as an Arrow column."""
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
    """Return a list of strings, of bytes, of integers or of lists of integers as an Arrow column."""
    if isinstance(next((value for value in values if value is not None), None), str):
        if bytes in set(map(type, values)):
            raise TypeError
        with suppress(pa.ArrowException):  # a NaN, which is slower to look for
            return pa.array(values, pa.large_string())
        return pa.array(values, pa.large_string(), from_pandas=True)
    try:
        return one_array(pa.array(values))
    except OverflowError:  # past the signed range
        nested = any(isinstance(value, Sequence) for value in values)
        return pa.array(values, pa.large_list(pa.decimal128(38)) if nested else pa.decimal128(38))
