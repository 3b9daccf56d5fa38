"""Run a search of single documents on a Dask cluster.

The client reads the documents and sends each batch to a worker, so the workers need not see the files. The rows come
back in the order of the batches.
"""

from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from gapsql import searches
from gapsql.core.arrow_rows import to_table
from gapsql.core.columns import DOC_ID, DOCUMENT, schema_of
from gapsql.core.search import Function, Job, Query, Rows, Search
from gapsql.documents.batch import Documents
from gapsql.documents.letters.buffers import one_array
from gapsql.errors import ArgumentError
from gapsql.runtime.runners import Cluster


def on_cluster(search: Search, address: str) -> Search:
    """Return a search like the given one, whose batches are searched by the workers of the scheduler at an address."""
    if search.function not in (Function.TEXT, Function.SCALAR):
        raise ArgumentError(
            "$scheduler is for searches that need only one document at a time, and {} needs more.", search.name
        )

    def run(job: Job) -> Iterator[Rows]:
        sent: deque[Documents] = deque()

        def calls() -> Iterator[tuple[Any, ...]]:
            for documents in job.documents:
                sent.append(documents)
                bare = Documents(documents.ids, _compact(documents.texts), documents.alphabet)
                yield search.name, dict(job.query.arguments), job.query.given, bare, job.max_rows

        with closing(Cluster(address, threads=1)) as cluster:
            for tables in cluster.run_in_order(search_batch, calls()):
                documents = sent.popleft()
                for table in tables:
                    yield _as_rows(table, documents)
                job.advance(documents.total_size())

    return replace(search, run=run)


def _compact(texts: pa.Array) -> pa.Array:
    """Return a copy of a column. A slice would be pickled with all of the array that it was cut from."""
    return pa.concat_arrays([texts])


def search_batch(
    name: str, arguments: Mapping[str, Any], given: frozenset[str], documents: Documents, max_rows: int | None
) -> list[pa.Table]:
    """Search one batch on a worker, and return the rows. It stops soon after `max_rows`, which the client refuses."""
    search = searches.named(name)
    own_columns = [column for column in search.columns if not search.belongs_to_document(column.name)]
    schema = schema_of([DOC_ID, *own_columns])
    tables = []
    count = 0
    for rows in search.run(Job(Query(search, arguments, given), [documents], 1, max_rows=max_rows, streams=True)):
        if rows.size:
            tables.append(to_table(search, rows, schema, ()))
        count += rows.size
        if max_rows is not None and count > max_rows:
            break
    return tables


def _as_rows(table: pa.Table, documents: Documents) -> Rows:
    """Return a worker's table as the rows of a batch that the client has."""
    columns = {name: one_array(table[name]) for name in table.column_names if name != DOC_ID.name}
    columns[DOCUMENT] = np.searchsorted(documents.ids, np.asarray(table[DOC_ID.name]))
    text_bytes = sum(column.nbytes for column in table.columns if pa.types.is_string(column.type))
    return Rows(len(table), columns, documents, text_bytes)
