"""Spell any rows that have a name, a start_pos and an end_pos as BED, GFF3 or FASTA. Other columns give the label."""

import logging
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple, cast
from urllib.parse import quote

from duckdb import DuckDBPyConnection as Connection
from duckdb import DuckDBPyRelation as Relation

from gapsql.core.search import Search
from gapsql.documents.letters.buffers import unpack
from gapsql.errors import GapsqlError
from gapsql.sqltext import identifier, literal, sql

from .formats import BATCH_ROWS, NUMBER

PLACE = ("name", "start_pos", "end_pos")
COPIES = {"left_end_pos", "right_start_pos"}


class GuessedFeature(NamedTuple):
    """Rows that have these columns are features of this Sequence Ontology type, with this label."""

    columns: set[str]
    type: str
    label: str


_COPY_LABEL = "concat({}, '_', copy_length, '_gap_', gap_length)"
_TWO_COPIES = {
    None: GuessedFeature({"copy_length", "gap_length", "exponent"}, "direct_repeat", _COPY_LABEL.format("'direct'")),
    "complement": GuessedFeature(set(), "inverted_repeat", _COPY_LABEL.format("'inverted'")),
    "reverse": GuessedFeature(
        set(), "repeat_region", _COPY_LABEL.format("'mirrored'")
    ),  # the ontology has no term for it
}
SHAPES = (  # the first that fits counts
    GuessedFeature({"spacers", "copies"}, "CRISPR", "concat('CRISPR_', copies, '_copies')"),
    GuessedFeature(
        {"array_number", "spacer_number"}, "region", "concat('CRISPR_', array_number, '_spacer_', spacer_number)"
    ),
    GuessedFeature({"unit", "copies", "period"}, "tandem_repeat", "gapsql_unit_label(unit, period, copies)"),
    GuessedFeature({"unit", "exponent", "period"}, "tandem_repeat", "gapsql_unit_label(unit, period, exponent)"),
    GuessedFeature(
        {"unit"}, "tandem_repeat", "gapsql_unit_label(unit, length(unit), (end_pos - start_pos + 1) / length(unit))"
    ),
    _TWO_COPIES[None],
    GuessedFeature({"copy_length", "gap_length"}, "repeat_region", _COPY_LABEL.format("'copies'")),
    GuessedFeature({"stem", "loop"}, "inverted_repeat", "concat('hairpin_', stem, '_loop_', loop)"),
    GuessedFeature({"family"}, "dispersed_repeat", "concat('family_', family)"),
    GuessedFeature(
        {"other_name", "other_start_pos"}, "repeat_region", "concat('also_', other_name, ':', other_start_pos)"
    ),
    GuessedFeature(
        {"first_name", "first_start_pos"}, "repeat_region", "concat('first_', first_name, ':', first_start_pos)"
    ),
    GuessedFeature({"kind", "feature", "overlap"}, "repeat_region", "concat_ws('_in_', kind, feature)"),
    GuessedFeature(set(), "region", "concat('length_', end_pos - start_pos + 1)"),
)

_SKIPPED = re.compile(r"track|browser|visibility|!|chrom$", re.IGNORECASE)  # bedtools takes such a line for a header
_RESPELLED = {"bed": re.compile(r"^#|[\s\0-\x1f\x7f-\x9f]"), "gff3": re.compile(r"[^a-zA-Z0-9.:^*$@!+_?|-]")}


class Track(NamedTuple):
    format: str
    search: Search | None = None
    in_order: bool = False  # the rows need no sorting
    bed_label: str | None = None  # SQL for a label that needs no escapes. GFF3 then has none
    header: Iterable[bytes | memoryview] = ()


def lines(connection: Connection, parts: Iterable[Relation], track: Track) -> Iterator[bytes | memoryview]:
    """By sequence and start, as tabix needs."""
    first = next(parts := iter(parts))
    types = _column_types(first, track.format)
    parts, warned = chain([first], parts), False
    connection.execute(sql("output/escapes"))
    if track.format == "gff3":
        yield from chain([b"##gff-version 3\n"], track.header)
        if track.in_order and types.keys() >= COPIES:  # a right copy may belong among the rows of a later part
            parts, track = iter([_gathered(connection, parts)]), track._replace(in_order=False)
    query = _query(types, track)
    for part in parts:
        for batch in cast(Relation, part.query("gapsql_rows", query)).to_arrow_reader(BATCH_ROWS):
            warned = warned or any(_warn_of(name, track.format) for name in batch.column(1).unique().to_pylist())
            yield unpack(batch.column(0))[0].data


def sequences(connection: Connection, parts: Iterable[Relation], search: Search | None) -> Iterator[memoryview]:
    """FASTA, from rows that have their `sequence`."""
    if search is None:
        raise GapsqlError("--format sequences is for `gapsql find`, which also takes a corpus and --where.")
    connection.execute(sql("output/escapes"))
    for part in parts:
        query = sql("output/sequences", label=_shape(_column_types(part, "sequences"), search).label)
        for batch in cast(Relation, part.query("gapsql_rows", query)).to_arrow_reader(BATCH_ROWS):
            yield unpack(batch.column(0))[0].data


def _column_types(rows: Relation, format: str) -> dict[str, str]:
    types: dict[str, str] = {}
    for name, dtype in zip(rows.columns, rows.types, strict=True):
        types.setdefault(name.lower(), str(dtype))
    if missing := [name for name in PLACE if name not in types]:
        advice = "Join them with documents USING (doc_id) for it." if missing == ["name"] else "Write a table instead."
        raise GapsqlError(
            f"{format} needs the columns {', '.join(PLACE)}, and these rows have no {missing[0]}. {advice}"
        )
    return types


def _gathered(connection: Connection, parts: Iterator[Relation]) -> Relation:
    for number, part in enumerate(parts):
        statement = "INSERT INTO gapsql_gathered" if number else "CREATE TEMP TABLE gapsql_gathered AS"
        part.query("gapsql_rows", f"{statement} FROM gapsql_rows")
    return connection.table("gapsql_gathered")


def _shape(types: dict[str, str], search: Search | None) -> GuessedFeature:
    shape = next(shape for shape in SHAPES if shape.columns <= types.keys())
    if search and types.keys() >= COPIES:  # the columns do not tell these apart
        shape = _TWO_COPIES[search.mirror]
    label = (
        f"concat_ws('_in_', {shape.label}, feature)" if {"feature", "feature_strand"} <= types.keys() else shape.label
    )
    return shape._replace(label=f"coalesce(nullif(({'label' if 'label' in types else label})::VARCHAR, ''), '.')")


def _query(types: dict[str, str], track: Track) -> str:
    shape, has_copies = _shape(types, track.search), types.keys() >= COPIES
    placed = sql("output/placed", sequence=_sequence_order(types, track))
    fragments = {
        "label": shape.label,
        "score": "score" if NUMBER.fullmatch(types.get("score", "")) else "NULL",
        "strand": "if(strand::VARCHAR IN ('+', '-'), strand::VARCHAR, '.')" if "strand" in types else "'.'",
    }
    ties = [name for name in ("period", "end_pos") if name in types]
    order = "" if track.in_order else f"ORDER BY gapsql_sequence, start_pos, {', '.join(ties)}"
    if track.format == "bed":
        blocks = sql("output/bed_blocks") if has_copies else "NULL"
        fragments["label"] = track.bed_label or f"gapsql_bed_name({fragments['label']})"
        return sql("output/bed", placed=placed, order=order, blocks=blocks, **fragments)
    # Attributes that begin with a capital are reserved, so the names stay in lower case.
    others = [
        name for name, dtype in types.items() if name not in (*PLACE, "doc_id", "label") and "STRUCT" not in dtype
    ]
    attributes = [] if track.bed_label else [f"'Name=' || gapsql_gff3_value({fragments['label']})"]
    for name in others:
        value = f"{identifier(name)}::VARCHAR"
        value = value if NUMBER.fullmatch(types[name]) else f"gapsql_gff3_value(nullif({value}, ''))"
        attributes.append(f"{literal(quote(name, safe='') + '=')} || {value}")
    return sql(
        "output/gff3_with_copies" if has_copies else "output/gff3",
        placed=placed,
        order=order,
        type=literal(shape.type),
        attributes=", ".join(attributes),
        **fragments,
    )


def _sequence_order(types: dict[str, str], track: Track) -> str:
    """Sequences stay in the order in which they first come."""
    if track.in_order:
        return "SELECT *, 0 AS gapsql_sequence FROM gapsql_rows"
    if "doc_id" in types:
        return "SELECT *, doc_id AS gapsql_sequence FROM gapsql_rows"
    return sql("output/first_appearance")


def _warn_of(name: str, format: str) -> bool:
    if _SKIPPED.match(name):
        problem = "bedtools takes lines that begin so for a header, and skips them"
    elif _RESPELLED[format].search(name):
        problem = f"{format} cannot hold it as it is, so it is percent-encoded and other tools may not find it"
    else:
        return False
    logging.getLogger("gapsql").warning("A sequence is named %r: %s. Rename it for them.", name, problem)
    return True
