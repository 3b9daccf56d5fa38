"""Write the documents as FASTA, with the copies of some repeats in lower case."""

import json
import logging
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection
from duckdb import DuckDBPyRelation as Relation

from gapsql.documents.formats.sequences.residues import RESIDUES
from gapsql.documents.letters.buffers import one_array, unpack
from gapsql.errors import GapsqlError
from gapsql.runtime.arrays import Array
from gapsql.runtime.summary import counted
from gapsql.sqltext import sql

from .tracks import COPIES

LINE = 60
PIECE = LINE << 16  # letters that are masked at once


def masked(
    connection: Connection, parts: Iterable[Relation], batches: Iterable[pa.Table], keep_mask: bool
) -> Iterator[bytes]:
    """The documents come in batches with rising `doc_id`, which the rows have too."""
    for number, rows in enumerate(parts):
        if not {name.lower() for name in rows.columns} >= {"doc_id", "start_pos", "end_pos"}:
            raise GapsqlError(
                "Masked FASTA needs rows with start_pos, end_pos, and doc_id or name. Write a table instead."
            )
        statement = "INSERT INTO gapsql_mask" if number else "CREATE OR REPLACE TEMP TABLE gapsql_mask AS"
        ranges(rows).query("gapsql_rows", f"{statement} FROM gapsql_rows")
    removed = 0
    for documents in batches:
        ids = np.asarray(documents["doc_id"])
        mask = connection.sql("FROM gapsql_mask WHERE doc_id BETWEEN ? AND ?", params=ids[[0, -1]].tolist())
        for lines, raised in sequences(documents, ids, mask.to_arrow_table(), keep_mask):
            removed += raised
            yield lines
    if removed:
        logging.getLogger("gapsql").warning(
            "The input has %s in lower case that the output has in upper case. --keep-mask keeps an earlier mask.",
            counted(removed, "letter"),
        )


def with_ids(connection: Connection, rows: Relation) -> Relation:
    """Rows that only name their documents get the `doc_id` that these have in the connection's corpus."""
    columns = {name.lower() for name in rows.columns}
    if "doc_id" in columns or "name" not in columns:
        return rows
    keys = "name, source" if "source" in columns else "name"
    documents = connection.sql(sql("output/named_documents", keys=keys))
    found = rows.set_alias("found").join(documents.set_alias("named"), keys)
    return found.filter(sql("output/one_namesake"))


def ranges(rows: Relation) -> Relation:
    """What to mask: a row's two copies if it has them, and otherwise all of it."""
    firsts, lasts = "start_pos", "end_pos"
    if {name.lower() for name in rows.columns} >= COPIES:
        firsts, lasts = "unnest([start_pos, right_start_pos])", "unnest([left_end_pos, end_pos])"
    return rows.project(f"doc_id, {firsts}::INTEGER AS first, {lasts}::INTEGER AS last").filter("first <= last")


def sequences(documents: pa.Table, ids: Array, mask: pa.Table, keep_mask: bool) -> Iterator[tuple[bytes, int]]:
    """Lines, with the number of letters that lose their lower case. Each `doc_id` of `mask` is in `ids`, which rise."""
    mask = mask.sort_by([("doc_id", "ascending"), ("first", "ascending")])
    owners, firsts, lasts = (np.asarray(column) for column in mask.columns)
    edges, (data, offsets) = np.append(np.searchsorted(owners, ids), len(mask)), unpack(one_array(documents["text"]))
    for number, (name, meta) in enumerate(
        zip(documents["name"].to_pylist(), documents["meta"].to_pylist(), strict=True)
    ):
        own = slice(*edges[number : number + 2])
        yield f">{_header(name, json.loads(meta or '{}'))}\n".encode(), 0
        yield from _lines(name, data[offsets[number] : offsets[number + 1]], firsts[own], lasts[own], keep_mask)


def _header(name: str, meta: dict[str, Any]) -> str:
    header = meta.get("fasta_header", f"{name} {meta.get('description') or ''}".strip())
    return re.sub(r"[\r\n]+", " ", str(header))


def _lines(name: str, letters: Array, firsts: Array, lasts: Array, keep_mask: bool) -> Iterator[tuple[bytes, int]]:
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
        cases = (np.frombuffer(spelled, np.uint8) for spelled in (piece.lower(), piece if keep_mask else piece.upper()))
        chosen = np.where(np.cumsum(opened - closed)[:-1] > 0, *cases)
        raised = int(np.count_nonzero(chosen < np.frombuffer(piece, np.uint8)))
        yield np.insert(chosen, np.arange(LINE, len(piece), LINE), ord("\n")).tobytes() + b"\n", raised
