"""Call a search as a function on texts or on a collection. The functions of Python and of SQL share this."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.documents import collections, texts_or_paths
from gapsql.documents.collections import Collection
from gapsql.documents.letters.buffers import one_array
from gapsql.notices import log
from gapsql.parameters import ALPHABET, ROW_LIMIT, THREADS, Parameter, thread_count
from gapsql.runtime.arrays import Array

from . import running
from .columns import DOC_ID, schema_of
from .search import Function, Job, Query, Rows, Search

Arguments = dict[str, Any]  # by name, as the user gave them


def parameters_of(search: Search) -> tuple[Parameter, ...]:
    """Return a function's parameters after its text or its collection, in their order."""
    parameters = tuple(parameter for parameter in search.parameters if parameter.in_function)
    return parameters if search.function is Function.SCALAR else (*parameters, ROW_LIMIT)


class Call(NamedTuple):
    """The checked arguments of one call of a search's function. They can serve for any texts."""

    query: Query
    threads: int
    alphabet: str | None  # None leaves each document its own
    max_rows: int | None


def checked(search: Search, arguments: Arguments) -> Call:
    """Return the arguments of a search's function as a `Call`, with the defaults filled in. Refuse a wrong one."""
    query = search.query(arguments)
    threads = thread_count(arguments.get(THREADS.name))
    alphabet: str | None = "dna" if search.needs_dna else "text"
    if ALPHABET in search.parameters:
        alphabet = ALPHABET.value(arguments)
    return Call(query, threads, alphabet, ROW_LIMIT.value(arguments))


def on_texts(search: Search, texts: Collection, arguments: Arguments, with_ids: bool) -> pa.Table:
    """Search each text by itself, and return the rows text by text."""
    columns = (DOC_ID, *search.function_columns) if with_ids else search.function_columns
    job = _job(checked(search, arguments), texts)
    return running.held(job, schema_of(columns), by_document=True)


class CountedRows(NamedTuple):
    """The rows of some texts, text by text. The first `counts[0]` are those of the first text, and so on."""

    table: pa.Table
    counts: Array


def counted_on_texts(call: Call, texts: pa.Array, copies: int) -> CountedRows:
    """Search each text by itself, and count its rows. That costs less than a column with each row's `doc_id`.

    The caller will hold the rows `copies` times over.
    """
    counts = np.zeros(len(texts), np.int64)

    def count(rows: Rows) -> None:
        assert rows.documents is not None
        counts[rows.documents.ids - 1] += rows.counts()

    job = _job(call, collections.numbered(texts))
    table = running.held(job, job.search.function_schema, copies, by_document=True, on_found=count)
    return CountedRows(table, counts)


def on_collection(
    search: Search, collection: Collection, against: Collection | None, arguments: Arguments, copies: int = 1
) -> pa.Table:
    """Search a collection as a whole, and return the rows. The caller will hold them `copies` times over."""
    job = _job(checked(search, arguments), collection, against)
    return running.held(job, search.function_schema, copies)


def values(search: Search, texts: Collection, arguments: Arguments) -> pa.Array:
    """Return the value of a scalar function for each text."""
    call = checked(search, arguments | {ROW_LIMIT.name: len(texts.ids)})
    job = _job(call, texts)
    last_column = schema_of(search.function_columns[-1:])
    return one_array(running.held(job, last_column).column(0))


def _job(call: Call, collection: Collection, against: Collection | None = None) -> Job:
    given = [collection] if against is None else [collection, against]
    for one in given:
        _warn_of_paths(call.query.search, one.texts)
    documents, *others = collections.in_batches(given, call.alphabet)
    return Job(call.query, documents, call.threads, others[0] if others else None, call.max_rows)


def _warn_of_paths(search: Search, texts: pa.Array) -> None:
    """Warn if one of the first texts is the name of a file, which the user may have meant to search."""
    for path in texts_or_paths.first_short_texts(texts):
        if texts_or_paths.is_file(path):
            warning = "%s searched the text %r, which is also the name of a file. To search the file, use find(%r, %r)."
            log.warning(warning, search.name, path, search.name, path)
            return
