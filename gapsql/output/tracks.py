"""Write rows that have a name, a start_pos and an end_pos as a track (BED or GFF3), or their letters as FASTA.

Each row becomes a feature, with a GFF3 type and a label. The lines are made by SQL, which reads the rows under the
name `gapsql_rows`. The rows come in parts, which are relations with the same columns.
"""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple, cast
from urllib.parse import quote

import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection
from duckdb import DuckDBPyRelation as Relation

from gapsql.core.search import TrackStyle
from gapsql.errors import GapsqlError
from gapsql.sqltext import identifier, literal, sql

from . import right_copies
from .formats import BATCH_ROWS, is_number, text_of
from .guessed_style import guessed_style
from .sequence_names import warn_of_awkward_name
from .targets import about_options

PLACE_COLUMNS = ("name", "start_pos", "end_pos")
COPY_COLUMNS = {"left_end_pos", "right_start_pos"}  # a row with these has two copies
MEANINGFUL_COLUMNS = {*COPY_COLUMNS, "label", "score", "strand", "period", "feature", "feature_strand"}  # shape a line

ColumnTypes = dict[str, str]  # each column's SQL type, by its name in lower case


class Track(NamedTuple):
    """How to write some rows as BED or GFF3."""

    format: str
    style: TrackStyle | None = None  # None for a user's own query, whose style is guessed
    in_order: bool = False  # the rows need no sorting
    bed_label: str | None = None  # SQL for a label that needs no escapes. GFF3 then has no label
    header: Iterable[bytes | memoryview] = ()  # the lines after the first in GFF3


def lines(connection: Connection, parts: Iterable[Relation], track: Track) -> Iterator[bytes | memoryview]:
    """Yield the lines of a track, many at a time. They come by sequence and start, as tabix needs."""
    later_parts = iter(parts)
    first = next(later_parts)
    parts = chain([first], later_parts)
    types = _column_types(first, track.format)
    define_macros(connection)
    if track.format == "gff3":
        yield b"##gff-version 3\n"
        yield from track.header
        if track.in_order and types.keys() >= COPY_COLUMNS:
            # A right copy has a line of its own, which may belong among the rows of a later part.
            slices = right_copies.slices(part.to_arrow_table() for part in parts)
            parts = map(connection.from_arrow, slices)
    query = _bed_query(types, track) if track.format == "bed" else _gff3_query(types, track)
    has_warned = False
    for part in parts:
        for batch in _batches(part, query):
            if not has_warned:
                has_warned = warn_of_awkward_name(batch.column("name").unique(), track.format)
            yield text_of(batch)


def sequences(connection: Connection, parts: Iterable[Relation], style: TrackStyle | None) -> Iterator[memoryview]:
    """Yield a FASTA record for each row of a search, from the row's column `sequence`."""
    if style is None:
        raise GapsqlError(
            about_options("$format=sequences is for `gapsql find`, which also takes a corpus and $where.")
        )
    define_macros(connection)
    for part in parts:
        label = _label(_column_types(part, "sequences"), style)
        for batch in _batches(part, sql("output/sequences", label=label)):
            yield text_of(batch)


def define_macros(connection: Connection) -> None:
    """Define the temporary SQL macros that labels and lines are made with."""
    connection.execute(sql("output/escapes"))


def row_order(document_column: str, columns: Iterable[str]) -> str:
    """Return the SQL that sorts rows by document, start, period (if it is among `columns`) and end."""
    keys = [document_column, "start_pos"]
    if "period" in columns:
        keys.append("period")
    keys.append("end_pos")
    return ", ".join(map(identifier, keys))


def _batches(part: Relation, query: str) -> Iterable[pa.RecordBatch]:
    """Run a query that reads the rows of a part as `gapsql_rows`."""
    result = cast(Relation, part.query("gapsql_rows", query))
    return cast(Iterable[pa.RecordBatch], result.to_arrow_reader(BATCH_ROWS))


def _column_types(rows: Relation, format: str) -> ColumnTypes:
    """Return the types of the rows' columns, and refuse rows that do not say where they lie."""
    types: ColumnTypes = {}
    for name, dtype in zip(rows.columns, rows.types, strict=True):
        types.setdefault(name.lower(), str(dtype))
    missing = [name for name in PLACE_COLUMNS if name not in types]
    if missing:
        needed = ", ".join(PLACE_COLUMNS)
        advice = "Join them with documents USING (doc_id) for it." if missing == ["name"] else "Write a table instead."
        raise GapsqlError(f"{format} needs the columns {needed}, and these rows have no {missing[0]}. {advice}")
    return types


def _label(types: ColumnTypes, style: TrackStyle | None) -> str:
    """Return the SQL for a row's label, such as `(CA)10`, or `(CA)10_in_lacZ` if the row names a gene.

    A user's own query has no style, and may give a column `label`. An empty label becomes a dot.
    """
    if style is None and "label" in types:
        label = "label"
    else:
        label = (style or guessed_style(types.keys())).label
        if {"feature", "feature_strand"} <= types.keys():
            label = f"concat_ws('_in_', {label}, feature)"
    return f"coalesce(nullif(({label})::VARCHAR, ''), '.')"


def _shared_fragments(types: ColumnTypes, in_order: bool) -> dict[str, str]:
    """Return the fragments of SQL that the queries for BED and GFF3 both take."""
    return {
        "placed": sql("output/placed", numbered=_with_sequence_numbers(types, in_order)),
        "order": "" if in_order else f"ORDER BY {row_order('gapsql_sequence', types)}",
        "score": "score" if is_number(types.get("score", "")) else "NULL",
        "strand": "if(strand::VARCHAR IN ('+', '-'), strand::VARCHAR, '.')" if "strand" in types else "'.'",
    }


def _with_sequence_numbers(types: ColumnTypes, in_order: bool) -> str:
    """Return a query that adds the column `gapsql_sequence`, by which the sequences keep their order when sorted."""
    if in_order:
        return "SELECT *, 0 AS gapsql_sequence FROM gapsql_rows"
    if "doc_id" in types:
        return "SELECT *, doc_id AS gapsql_sequence FROM gapsql_rows"
    return sql("output/first_appearance")


def _bed_query(types: ColumnTypes, track: Track) -> str:
    """Return the query that gives each row's line of BED, and its name."""
    label = track.bed_label or f"gapsql_bed_name({_label(types, track.style)})"
    blocks = sql("output/bed_blocks") if types.keys() >= COPY_COLUMNS else "NULL"
    return sql("output/bed", label=label, blocks=blocks, **_shared_fragments(types, track.in_order))


def _gff3_query(types: ColumnTypes, track: Track) -> str:
    """Return the query that gives the lines of GFF3, each with its sequence's name. Other columns become attributes."""
    attributes = []
    if not track.bed_label:
        attributes.append(f"'Name=' || gapsql_gff3_value({_label(types, track.style)})")
    for name, sql_type in types.items():
        if name not in (*PLACE_COLUMNS, "doc_id", "label") and "STRUCT" not in sql_type:
            attributes.append(_gff3_attribute(name, sql_type))
    style = track.style or guessed_style(types.keys())
    fragments = _shared_fragments(types, track.in_order)
    fragments |= {"type": literal(style.gff3_type), "attributes": ", ".join(attributes)}
    if not types.keys() >= COPY_COLUMNS:
        return sql("output/gff3", **fragments)
    if track.in_order:  # the rows come from `right_copies.slices`, which has numbered them
        repeats = sql("output/placed", numbered="FROM gapsql_rows")
    else:
        repeats = sql("output/whole_repeats", **fragments)
    return sql("output/gff3_with_copies", repeats=repeats, **fragments)


def _gff3_attribute(column: str, sql_type: str) -> str:
    """Return the SQL for `column=value`, which is NULL if the value is NULL or empty.

    The column's name must be in lower case, since GFF3 reserves the attributes that begin with a capital.
    """
    key = literal(quote(column, safe="") + "=")
    value = f"{identifier(column)}::VARCHAR"
    if not is_number(sql_type):
        value = f"gapsql_gff3_value(nullif({value}, ''))"
    return f"{key} || {value}"
