"""Search batches of documents for one kind, and write the rows as they come."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection
from duckdb import DuckDBPyRelation as Relation

from ..arguments import Query
from ..corpus.indexing import encoded, found_rows, rows_schema
from ..errors import GapsqlError
from ..letters.buffers import one_array
from ..output import masking, results
from ..output.export import expression, warn_of_shared
from ..output.targets import TRACKS, Target

PART_BYTES = 1 << 25  # of rows that are written at once
WATCHED_NAMES = 100_000  # so many documents are checked for namesakes


def write(
    connection: Connection, query: Query, batches: Iterator[pa.Table], where: str | None, target: Target, threads: int
) -> None:
    def chosen(tables: Iterator[pa.Table]) -> Iterator[Relation]:
        for rows in map(connection.from_arrow, _at_least_one(tables, query)):
            yield rows.filter(expression(where)) if where else rows

    def masked(documents: pa.Table) -> Iterator[bytes]:
        ranges = (masking.ranges(rows).to_arrow_table() for rows in chosen(_named_rows(query, documents, threads)))
        return masking.sequences(documents, np.arange(len(documents)), pa.concat_tables(ranges))

    if target.format == "fasta":
        return target.write(chain.from_iterable(map(masked, batches)))
    batches = _watching_names(batches) if target.format in TRACKS else batches
    parts = chosen(table for batch in batches for table in _named_rows(query, batch, threads))
    results.write_parts(connection, (rows.project("* EXCLUDE (doc_id, source)") for rows in parts), target, query.kind)


def _named_rows(query: Query, documents: pa.Table, threads: int) -> Iterator[pa.Table]:
    """The rows of a batch in parts. `doc_id` counts the batch's documents from 0."""
    if query.kind.mirror == "complement" and (others := set(documents["alphabet"].to_pylist()) - {"dna"}):
        raise GapsqlError(
            f"{query.kind.name} are found in DNA, and this is {others.pop()}. If it is DNA, pass --alphabet dna."
        )
    held: list[pa.RecordBatch] = []
    size = 0
    for members, letters in encoded(documents, [query]):
        for rows in found_rows(query, letters, np.arange(members.start, members.stop), threads):
            held.append(rows)
            if (size := size + rows.nbytes) >= PART_BYTES:
                yield _with_names(pa.Table.from_batches(held), documents)
                held, size = [], 0
    if held:
        yield _with_names(pa.Table.from_batches(held), documents)


def _with_names(rows: pa.Table, documents: pa.Table) -> pa.Table:
    for column in ("source", "name"):
        values = one_array(documents[column])
        chunks = [pa.DictionaryArray.from_arrays(ids, values, safe=False) for ids in rows["doc_id"].chunks]
        rows = rows.add_column(0, column, pa.chunked_array(chunks))
    return rows


def _at_least_one(tables: Iterator[pa.Table], query: Query) -> Iterator[pa.Table]:
    """Without rows, an empty table still gives the columns."""
    if (first := next(tables, None)) is None:
        first = pa.schema([("name", pa.string()), ("source", pa.string()), *rows_schema(query.kind)]).empty_table()
    return chain([first], tables)


def _watching_names(batches: Iterator[pa.Table]) -> Iterator[pa.Table]:
    seen: set[str] = set()
    for batch in batches:
        for name in batch["name"].to_pylist() if len(seen) < WATCHED_NAMES else ():
            if name in seen:
                warn_of_shared(name)
                yield from chain([batch], batches)
                return
            seen.add(name)
        yield batch
