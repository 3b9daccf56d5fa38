"""Export a table of a corpus. A table that holds the stored rows of a search is called a kind."""

from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection as Connection
from duckdb import DuckDBPyRelation as Relation

from gapsql.core.search import Search
from gapsql.corpus.schema import VIEWS
from gapsql.corpus.settings import Settings
from gapsql.errors import ArgumentError, GapsqlError
from gapsql.searches.stored import KINDS
from gapsql.sqltext import identifier, literal, sql

from . import formats, results, tracks
from .targets import FORMATS, MASKS, TRACKS, Target, format_by_name, warn_of_shared_name

# The order of the attributes in GFF3. A kind has some of these, and any other columns of its own follow.
_ATTRIBUTE_ORDER = (
    *("kind", "period", "exponent", "unit"),
    *("copy_length", "gap_length", "left_end_pos", "right_start_pos", "copy_text"),
    *("copies", "identity", "mismatches", "indels", "score"),
)


def target_for(path: Path, raw: bool, keep_mask: bool, mask_with: str | None, window: str | None) -> Target:
    """Return the target of an export, whose format the file's name must say."""
    format = format_by_name(path)
    if format not in FORMATS or format in ("table", "sequences", "paf"):
        endings = ".bed, .gff3, .bedgraph, .fa, .parquet, .csv, .tsv or .jsonl"
        raise GapsqlError(f"The name {path} does not say which format to write. End it in {endings}.")
    return Target.checked(format, path, raw, keep_mask, mask_with, window)


def checked_expression(text: str | None) -> str:
    """Return a user's condition or label as SQL that is one expression and nothing more. No text gives `true`."""
    if not text:
        return "true"
    parsed = duckdb.SQLExpression(text)
    try:
        duckdb.SQLExpression(f"({text}\n)")  # without parentheses, a word after the expression passes as its alias
    except duckdb.ParserException:
        raise GapsqlError(f"{text!r} is not one expression in SQL. An operator such as AND may be missing.") from None
    return f"({parsed})"


def export(
    connection: Connection, settings: Settings, table: str, target: Target, where: str | None, label: str | None
) -> None:
    """Write the rows of a table that meet the condition `where`. In a track, the expression `label` names each row."""
    _check_request(settings, table, target.format, label)
    condition = checked_expression(where)
    if table not in KINDS:
        results.write(connection, connection.sql(f"FROM {identifier(table)} WHERE {condition}"), target)
        return
    kind = KINDS[table]
    rows = connection.sql(sql("output/chosen_repeats", table=identifier(table), condition=condition))
    if target.format in TRACKS:
        _write_track(connection, kind, rows, target, label)
    elif target.format in MASKS:
        results.write(connection, rows, target)
    else:
        order = tracks.row_order("doc_id", _stored_columns(kind))
        results.write(connection, rows.project("* EXCLUDE source").order(order), target)


def _check_request(settings: Settings, table: str, format: str, label: str | None) -> None:
    """Refuse a table that the corpus cannot export in this format, and a label for a format that has none."""
    tables = list(settings.kinds)
    if format not in (*TRACKS, *MASKS):  # these need positions
        tables += ["documents", *VIEWS]
    if table not in tables:
        raise GapsqlError(f"This corpus has no table {table!r} to export as {format}. It has {', '.join(tables)}.")
    if label and format not in TRACKS:
        raise ArgumentError("$label names the features of BED and GFF3. Leave it out, or write one of those.")


def _stored_columns(kind: Search) -> list[str]:
    return [column.name for column in kind.function_columns]


def _write_track(connection: Connection, kind: Search, rows: Relation, target: Target, label: str | None) -> None:
    """Write stored rows as BED or GFF3.

    Without a user's label, a row with a period gets a name such as `runs_period_3` in BED, and none in GFF3.
    A row without a period gets the label that `find` gives it.
    """
    assert kind.track is not None  # a storable search has positions
    for (name,) in connection.execute(sql("output/shared_name")).fetchall():
        warn_of_shared_name(name)
    tracks.define_macros(connection)
    track = tracks.Track(target.format, kind.track)
    if target.format == "gff3":
        regions = formats.lines([connection.sql(sql("output/gff3_regions"))])
        track = track._replace(header=list(map(bytes, regions)))
    columns = ["doc_id", "name", "start_pos", "end_pos", *_attributes(kind)]
    if not label and "period" in _stored_columns(kind):
        track = track._replace(bed_label=f"{literal(kind.name + '_period_')} || period")
    else:
        label_sql = checked_expression(label) if label else _own_label(kind.name, kind.track.label, rows)
        columns.append(f"{label_sql} AS label")
        track = track._replace(style=kind.track._replace(label="label"))
    target.write(tracks.lines(connection, [rows.project(", ".join(columns))], track))


def _own_label(kind_name: str, label: str, rows: Relation) -> str:
    """Return the SQL of a kind's label, or of just its name if the label needs a column that is not stored."""
    try:
        rows.project(label)
    except duckdb.BinderException:
        return literal(kind_name)
    return label


def _attributes(kind: Search) -> list[str]:
    """Return a named SQL expression for each attribute that the rows of a kind have in GFF3."""
    values = {"kind": literal(kind.name)}
    for name in _stored_columns(kind):
        if name not in (*tracks.PLACE_COLUMNS, "doc_id", "label"):
            values[name] = identifier(name)
    if "period" in values and "copy_length" in values:
        values.pop("exponent", None)  # it follows from those two
    elif "period" in values and "length" in values:
        del values["length"]  # it follows from the positions
        values["exponent"] = "round(length / period, 6)"
    names = [name for name in _ATTRIBUTE_ORDER if name in values]
    names += [name for name in values if name not in _ATTRIBUTE_ORDER]
    return [f"{values[name]} AS {identifier(name)}" for name in names]
