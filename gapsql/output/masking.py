"""Write documents as masked FASTA: the letters of some repeats in lower case, and all others in upper case.

A mask is a table of ranges. Each has a `doc_id`, and the `first` and `last` position to mask, counted from 1.
"""

import json
import logging
import re
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection
from duckdb import DuckDBPyRelation as Relation

from gapsql.documents.formats.sequences.residues import RESIDUES
from gapsql.documents.letters.buffers import one_array, unpack
from gapsql.errors import GapsqlError, Message
from gapsql.runtime.arrays import Array
from gapsql.runtime.summary import counted
from gapsql.sqltext import identifier, sql

from .tracks import COPY_COLUMNS

LINE_LETTERS = 60
PIECE_LETTERS = LINE_LETTERS << 16  # so many are masked at once, which bounds the memory


def masked(
    connection: Connection, parts: Iterable[Relation], batches: Iterable[pa.Table], keep_mask: bool
) -> Iterator[bytes]:
    """Yield FASTA of the documents in `batches`, masked by the rows in `parts`.

    Both have a `doc_id`, which rises in the batches. With `keep_mask`, letters that are in lower case stay so.
    """
    _store_mask(connection, parts)
    unmasked = 0
    for documents in batches:
        ids = np.asarray(documents["doc_id"])
        mask = connection.sql("FROM gapsql_mask WHERE doc_id BETWEEN ? AND ?", params=[int(ids[0]), int(ids[-1])])
        for lines, count in _records(documents, ids, mask.to_arrow_table(), keep_mask):
            unmasked += count
            yield lines
    if unmasked:
        warning = "The input has {} in lower case that the output has in upper case. $keep_mask keeps an earlier mask."
        logging.getLogger("gapsql").warning(Message(warning, counted(unmasked, "letter")))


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
        raise GapsqlError("Masked FASTA needs rows with start_pos, end_pos, and doc_id or name. Write a table instead.")
    if columns >= COPY_COLUMNS:
        first, last = "unnest([start_pos, right_start_pos])", "unnest([left_end_pos, end_pos])"
    else:
        first, last = "start_pos", "end_pos"
    return rows.project(f"doc_id, {first}::INTEGER AS first, {last}::INTEGER AS last").filter("first <= last")


def _records(documents: pa.Table, ids: Array, mask: pa.Table, keep_mask: bool) -> Iterator[tuple[bytes, int]]:
    """Yield the FASTA of a batch in pieces, each with the number of its letters that lose their lower case.

    `ids` are the documents' `doc_id`. They rise, and each `doc_id` of the mask is among them.
    """
    mask = mask.sort_by([("doc_id", "ascending"), ("first", "ascending")])
    firsts, lasts = np.asarray(mask["first"]), np.asarray(mask["last"])
    range_offsets = np.append(np.searchsorted(np.asarray(mask["doc_id"]), ids), len(mask))
    data, offsets = unpack(one_array(documents["text"]))
    metas = documents["meta"].to_pylist()
    for number, name in enumerate(documents["name"].to_pylist()):
        yield _header(name, metas[number]), 0
        letters = data[offsets[number] : offsets[number + 1]]
        ranges = slice(range_offsets[number], range_offsets[number + 1])
        yield from _sequence_lines(name, letters, firsts[ranges], lasts[ranges], keep_mask)


def _header(name: str, meta_json: str | None) -> bytes:
    """Return a record's first line: the header that it was read with, or else its name and description."""
    meta = json.loads(meta_json or "{}")
    description = meta.get("description") or ""
    header = meta.get("fasta_header", f"{name} {description}".strip())
    one_line = re.sub(r"[\r\n]+", " ", str(header))
    return f">{one_line}\n".encode()


def _sequence_lines(
    name: str, letters: Array, firsts: Array, lasts: Array, keep_mask: bool
) -> Iterator[tuple[bytes, int]]:
    """Yield one document's lines in pieces, each with the number of its letters that lose their lower case.

    The ranges to mask are sorted by their first positions, and may overlap.
    """
    furthest_lasts = np.maximum.accumulate(lasts)
    for start in range(0, len(letters), PIECE_LETTERS):
        piece = letters[start : start + PIECE_LETTERS].tobytes()
        if piece.translate(None, RESIDUES):
            raise GapsqlError(f"FASTA is for sequences, and {name!r} is none. Choose another format.")
        # The ranges before these end before the piece, and those after them begin after it.
        near = slice(np.searchsorted(furthest_lasts, start), np.searchsorted(firsts, start + len(piece), "right"))
        is_masked = _covered(firsts[near] - 1 - start, lasts[near] - start, len(piece))
        inside = np.frombuffer(piece.lower(), np.uint8)
        outside = np.frombuffer(piece if keep_mask else piece.upper(), np.uint8)
        written = np.where(is_masked, inside, outside)
        unmasked = int(np.count_nonzero(written < np.frombuffer(piece, np.uint8)))  # upper case has the lower codes
        line_ends = np.arange(LINE_LETTERS, len(piece), LINE_LETTERS)
        yield np.insert(written, line_ends, ord("\n")).tobytes() + b"\n", unmasked


def _covered(starts: Array, stops: Array, size: int) -> Array:
    """Return for each position below `size` whether it lies in any of the half-open ranges."""
    opened = np.bincount(np.clip(starts, 0, size), minlength=size + 1)
    closed = np.bincount(np.clip(stops, 0, size), minlength=size + 1)
    return np.asarray(np.cumsum(opened - closed)[:-1] > 0)
