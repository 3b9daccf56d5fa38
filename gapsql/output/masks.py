"""Gather the ranges that some rows cover, and hand them out beside the documents that they lie in.

A mask is a table of ranges. Each has a `doc_id`, and the `first` and `last` position that it covers, counted from 1.
Masked FASTA and density tracks are both made from one.
"""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection
from duckdb import DuckDBPyRelation as Relation

from gapsql.errors import GapsqlError
from gapsql.sqltext import identifier, sql

from .tracks import COPY_COLUMNS

MaskedBatches = Iterable[tuple[pa.Table, pa.Table]]  # batches of documents, each with its mask


def beside_documents(connection: Connection, parts: Iterable[Relation], batches: Iterable[pa.Table]) -> MaskedBatches:
    """Yield each batch of documents with the ranges that the rows in `parts` cover in it, by document and position.

    Both have a `doc_id`, which rises in the batches.
    """
    _store_mask(connection, parts)
    for documents in batches:
        ids = np.asarray(documents["doc_id"])
        mask = connection.sql("FROM gapsql_mask WHERE doc_id BETWEEN ? AND ?", params=[int(ids[0]), int(ids[-1])])
        yield documents, mask.to_arrow_table().sort_by([("doc_id", "ascending"), ("first", "ascending")])


def with_other_copies(rows: Relation) -> Relation:
    """Return a row for each copy of some pairs, whose other copies lie in the same collection."""
    return rows.project(
        "unnest([doc_id, other_doc_id]) AS doc_id, "
        "unnest([start_pos, other_start_pos]) AS start_pos, "
        "unnest([end_pos, other_end_pos]) AS end_pos"
    )


def with_ids(connection: Connection, rows: Relation) -> Relation:
    """Give rows that only name their documents the `doc_id` that those have in the connection's corpus."""
    columns = _column_names(rows)
    if "doc_id" in columns or "name" not in columns:
        return rows
    keys = ", ".join(identifier(key) for key in ("name", "source") if key in columns)
    documents = connection.sql(sql("output/named_documents", keys=keys))
    joined = rows.set_alias("found").join(documents.set_alias("named"), keys)
    return joined.filter(sql("output/one_namesake"))


def _column_names(rows: Relation) -> set[str]:
    return {name.lower() for name in rows.columns}


def _store_mask(connection: Connection, parts: Iterable[Relation]) -> None:
    """Gather the ranges of all rows in the temporary table `gapsql_mask`."""
    statement = "CREATE OR REPLACE TEMP TABLE gapsql_mask AS"
    for rows in parts:
        _ranges(rows).query("gapsql_rows", f"{statement} FROM gapsql_rows")
        statement = "INSERT INTO gapsql_mask"


def _ranges(rows: Relation) -> Relation:
    """Return the ranges to mask: a row's two copies if it has them, and otherwise the whole row."""
    columns = _column_names(rows)
    if not columns >= {"doc_id", "start_pos", "end_pos"}:
        raise GapsqlError(
            "Masks and density tracks need rows with start_pos, end_pos, and doc_id or name. Write a table instead."
        )
    if columns >= COPY_COLUMNS:
        first, last = "unnest([start_pos, right_start_pos])", "unnest([left_end_pos, end_pos])"
    else:
        first, last = "start_pos", "end_pos"
    return rows.project(f"doc_id, {first}::INTEGER AS first, {last}::INTEGER AS last").filter("first <= last")
