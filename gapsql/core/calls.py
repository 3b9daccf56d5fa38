"""Call a search as a function on texts or on a collection. Python's functions and those of SQL share this."""

from typing import Any

import pyarrow as pa

from gapsql.core import collections, running
from gapsql.core.collections import Collection
from gapsql.core.columns import DOC_ID, schema_of
from gapsql.core.search import Function, Job, Search
from gapsql.documents.letters.buffers import one_array
from gapsql.parameters import ROW_LIMIT, THREADS, Parameter, thread_count

Arguments = dict[str, Any]


def parameters_of(search: Search) -> tuple[Parameter, ...]:
    """In their order after the text or the collection, in SQL as in Python."""
    return search.parameters if search.function is Function.SCALAR else (*search.parameters, ROW_LIMIT)


def on_texts(search: Search, texts: Collection, arguments: Arguments, with_ids: bool, copies: int = 1) -> pa.Table:
    """`copies` is how many times over the caller will hold the rows."""
    columns = (DOC_ID, *search.function_columns) if with_ids else search.function_columns
    return running.held(_job(search, arguments, texts), schema_of(columns), copies, by_document=True)


def on_collection(
    search: Search, ours: Collection, against: Collection | None, arguments: Arguments, copies: int = 1
) -> pa.Table:
    return running.held(_job(search, arguments, ours, against), schema_of(search.function_columns), copies)


def values(search: Search, texts: Collection, arguments: Arguments) -> pa.Array:
    job = _job(search, arguments | {ROW_LIMIT.name: len(texts.ids)}, texts)
    return one_array(running.held(job, schema_of(search.function_columns[-1:])).column(0))


def _job(search: Search, arguments: Arguments, ours: Collection, against: Collection | None = None) -> Job:
    query, threads = search.query(arguments), thread_count(arguments.get(THREADS.name))
    documents, *others = collections.documents(search, arguments, ours, *[against] if against else [])
    return Job(query, documents, threads, others[0] if others else None, ROW_LIMIT.value(arguments))
