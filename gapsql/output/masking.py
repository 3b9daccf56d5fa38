"""Write the documents as FASTA, with the copies of some repeats in lower case and all else in upper case."""

import json
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection
from duckdb import DuckDBPyRelation as Relation

from ..corpus.schema import each_range
from ..engine.base.memory import Array
from ..errors import GapsqlError
from ..letters.buffers import one_array, unpack
from ..readers.residues import RESIDUES
from ..sqltext import sql
from .tracks import COPIES

LINE = 60
PIECE = LINE << 16  # letters that are masked at once


def masked(connection: Connection, rows: Relation) -> Iterator[bytes]:
    """The documents of the connection's corpus."""
    columns = {name.lower() for name in rows.columns}
    if not (columns >= {"start_pos", "end_pos"} and columns & {"doc_id", "name"}):
        raise GapsqlError("Masked FASTA needs rows with start_pos, end_pos, and doc_id or name. Write a table instead.")
    if "doc_id" not in columns:
        rows = rows.set_alias("found").join(connection.sql("SELECT doc_id, name FROM documents"), "name")
    ranges(rows).query("gapsql_rows", "CREATE OR REPLACE TEMP TABLE gapsql_mask AS FROM gapsql_rows")
    for ids in each_range(connection, may_evict=True):
        mask = connection.sql("FROM gapsql_mask WHERE doc_id BETWEEN ? AND ?", params=ids).to_arrow_table()
        documents = connection.sql(sql("output/sequences_between"), params=ids).to_arrow_table()
        yield from sequences(documents, np.asarray(documents["doc_id"]), mask)


def ranges(rows: Relation) -> Relation:
    """What to mask: a row's two copies if it has them, and otherwise all of it."""
    firsts, lasts = "start_pos", "end_pos"
    if {name.lower() for name in rows.columns} >= COPIES:
        firsts, lasts = "unnest([start_pos, right_start_pos])", "unnest([left_end_pos, end_pos])"
    return rows.project(f"doc_id, {firsts}::INTEGER AS first, {lasts}::INTEGER AS last").filter("first <= last")


def sequences(documents: pa.Table, ids: Array, mask: pa.Table) -> Iterator[bytes]:
    """`mask` has the ranges, and its `doc_id` is one of `ids`, which rise."""
    mask = mask.sort_by([("doc_id", "ascending"), ("first", "ascending")])
    owners, firsts, lasts = (np.asarray(column) for column in mask.columns)
    edges, (data, offsets) = np.append(np.searchsorted(owners, ids), len(mask)), unpack(one_array(documents["text"]))
    for number, (name, meta) in enumerate(
        zip(documents["name"].to_pylist(), documents["meta"].to_pylist(), strict=True)
    ):
        header, own = f"{name} {json.loads(meta or '{}').get('description') or ''}", slice(*edges[number : number + 2])
        yield f">{' '.join(header.split())}\n".encode()
        yield from _lines(name, data[offsets[number] : offsets[number + 1]], firsts[own], lasts[own])


def _lines(name: str, letters: Array, firsts: Array, lasts: Array) -> Iterator[bytes]:
    reached = np.maximum.accumulate(lasts)
    for start in range(0, len(letters), PIECE):
        piece = letters[start : start + PIECE].tobytes()
        if piece.translate(None, RESIDUES):
            raise GapsqlError(f"FASTA is for sequences, and {name!r} is none. Choose another format.")
        near = slice(np.searchsorted(reached, start), np.searchsorted(firsts, start + len(piece), "right"))
        opened, closed = (
            np.bincount(np.clip(places - start, 0, len(piece)), minlength=len(piece) + 1)
            for places in (firsts[near] - 1, lasts[near])
        )
        cases = (np.frombuffer(spelled, np.uint8) for spelled in (piece.lower(), piece.upper()))
        chosen = np.where(np.cumsum(opened - closed)[:-1] > 0, *cases)
        yield np.insert(chosen, np.arange(LINE, len(piece), LINE), ord("\n")).tobytes() + b"\n"
