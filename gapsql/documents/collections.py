"""Take one text, or a collection of them, from Python or SQL, and check it."""

import logging
import os
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.documents.batch import Documents, by_alphabet
from gapsql.documents.letters.alphabets import as_documents
from gapsql.documents.letters.buffers import is_text, one_array, one_text, plain, unpack
from gapsql.errors import GapsqlError
from gapsql.parameters import ALPHABET, alphabet_named
from gapsql.runtime.arrays import Array

from .search import Search

MAX_PATH_BYTES = 1024
CHECKED_TEXTS = 4  # of one call are checked for being a path, since asking the system is slower than most searches


class Collection(NamedTuple):
    """Documents in order of their ids."""

    ids: Array
    texts: pa.Array
    alphabets: Sequence[str | None] = ()  # as its own column names them


def given(value: Any) -> tuple[Collection, bool]:
    """The documents, and whether they are one text alone. A flat sequence of integers is one text."""
    if value is None or isinstance(value, str | bytes | bytearray):
        return numbered(one_text(value)), True
    if isinstance(value, os.PathLike):
        raise GapsqlError("This function takes texts, and not a path. gapsql.find(name, path) searches a file.")
    if is_frame(value):
        return from_table(as_table(value), "The collection"), False
    column = plain(_as_arrow(value))
    dtype = column.type
    if is_text(dtype) or pa.types.is_binary(dtype) or pa.types.is_large_binary(dtype) or pa.types.is_nested(dtype):
        return numbered(as_documents(column)), False
    return numbered(as_documents(pa.LargeListArray.from_arrays([0, len(column)], column))), True


def numbered(texts: pa.Array) -> Collection:
    return Collection(np.arange(1, len(texts) + 1), texts)


def collection(value: Any, name: str) -> Collection:
    found, is_one = given(value)
    if not is_one:
        return found
    if pa.types.is_nested(found.texts.type) and (items := found.texts.flatten()).null_count == len(items):
        return numbered(pa.nulls(len(items), pa.string()))  # no texts, or only None
    raise GapsqlError(
        f"{name} must be a list or a column of texts, and this is one text. Put it in a list. "
        "For a file, use gapsql.find(name, path)."
    )


def documents(search: Search, arguments: dict[str, Any], *collections: Collection) -> list[list[Documents]]:
    """Each collection in batches. The alphabet is the argument's, or the document's own, or that of the others."""
    fixed = "dna" if search.needs_dna else "text"
    chosen = ALPHABET.value(arguments) if ALPHABET in search.parameters else fixed
    named = set() if chosen else {alphabet for one in collections for alphabet in set(one.alphabets) if alphabet}
    usual = chosen or (alphabet_named("alphabet", named.pop()) if len(named) == 1 else None) or "text"
    batches = []
    for ids, texts, alphabets in collections:
        warn_of_paths(search, texts)
        whole = Documents(ids, texts, usual)
        batches.append(list(by_alphabet(whole, alphabets)) if alphabets and not chosen else [whole])
    return batches


def warn_of_paths(search: Search, texts: pa.Array) -> None:
    first = (texts[i : i + 1] for i in range(min(len(texts), CHECKED_TEXTS) * is_text(texts.type)))
    short = (text[0].as_py() for text in first if not text.null_count and len(unpack(text)[0]) < MAX_PATH_BYTES)
    if path := next((text for text in short if os.path.isfile(os.path.expanduser(text.replace("\0", "?")))), None):
        logging.getLogger("gapsql").warning(
            "%s searched the text %r, which is also the name of a file. To search the file, use find(%r, %r).",
            *(search.name, path) * 2,
        )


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
    alphabets = alphabets_in(columns["alphabet"]) if "alphabet" in columns else []
    if not (ids[1:] > ids[:-1]).all():
        ids, texts = ids[order := np.argsort(ids, kind="stable")], texts.take(order)
        alphabets = alphabets and [alphabets[row] for row in order]
        if len(twice := ids[1:][ids[1:] == ids[:-1]]):
            raise GapsqlError(f"{what} has the doc_id {twice[0]} twice. Number its rows with row_number() OVER ().")
    return Collection(ids, texts, alphabets)


def alphabets_in(column: pa.ChunkedArray) -> list[Any]:
    """The names as they are given. They are checked where they are used, since an argument may override them."""
    names = plain(one_array(column)).cast(pa.string()).dictionary_encode()
    known = [*names.dictionary.to_pylist(), None]
    return [known[number] for number in np.asarray(names.indices.fill_null(-1)).tolist()]


def _checked_ids(ids: pa.Array, what: str) -> Array:
    if ids.null_count:
        raise GapsqlError(f"{what} has a doc_id that is NULL. Number its rows with row_number() OVER ().")
    if pa.types.is_integer(ids.type) or (pa.types.is_decimal(ids.type) and ids.type.scale == 0) or not len(ids):
        try:
            return np.asarray(ids.cast(pa.int64()))
        except pa.ArrowException:
            pass
    raise GapsqlError(f"{what} needs a doc_id that fits a BIGINT, and has {ids.type}. Use row_number() OVER ().")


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
        with suppress(pa.ArrowException):  # a NaN, which is slower to look for
            return pa.array(values, pa.large_string())
        return pa.array(values, pa.large_string(), from_pandas=True)
    try:
        return one_array(pa.array(values))
    except OverflowError:  # past the signed range
        nested = any(isinstance(value, Sequence) for value in values)
        return pa.array(values, pa.large_list(pa.decimal128(38)) if nested else pa.decimal128(38))
