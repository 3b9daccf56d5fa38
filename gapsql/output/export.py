"""Export a table of a corpus."""

from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection as Connection

from gapsql.core.search import Search
from gapsql.corpus.schema import VIEWS
from gapsql.corpus.settings import Settings
from gapsql.errors import GapsqlError
from gapsql.searches.stored import KINDS
from gapsql.sqltext import literal, sql

from . import formats, results, tracks
from .targets import FORMATS, TRACKS, Target, format_by_name, warn_of_shared


def target_for(path: Path, raw: bool, keep_mask: bool) -> Target:
    if (format := format_by_name(path)) not in FORMATS or format in ("table", "sequences"):
        endings = ".bed, .gff3, .fa, .parquet, .csv, .tsv or .jsonl"
        raise GapsqlError(f"The name {path} does not say which format to write. End it in {endings}.")
    return Target.checked(format, path, raw, keep_mask)


def expression(text: str | None) -> str:
    """A user's condition or label, parsed on its own so that it is one expression and nothing more."""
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
    format = target.format
    tables = settings.kinds if format in (*TRACKS, "fasta") else [*settings.kinds, "documents", *VIEWS]
    if table not in tables:
        raise GapsqlError(f"This corpus has no table {table!r} to export as {format}. It has {', '.join(tables)}.")
    if label and format not in TRACKS:
        raise GapsqlError("--label names the features of BED and GFF3. Leave it out, or write one of those.")
    if table not in KINDS:
        return results.write(connection, connection.sql(f"FROM {table} WHERE {expression(where)}"), target)
    chosen = connection.sql(sql("output/chosen_repeats", name=table, condition=expression(where)))
    if format == "fasta":
        return results.write(connection, chosen, target)
    if format not in TRACKS:
        rows = chosen.project("* EXCLUDE source").order("doc_id, start_pos, period, end_pos")
        return results.write(connection, rows, target)
    warn_of_shared_names(connection)
    connection.execute(sql("output/escapes"))
    regions = [*map(bytes, formats.lines([connection.sql(sql("output/gff3_regions"))]))] if format == "gff3" else []
    named = f"{expression(label)} AS label, " if label else ""
    rows = chosen.project(f"doc_id, name, start_pos, end_pos, {named}{_attributes(KINDS[table])}")
    default_label = None if label else f"{literal(f'{table}_period_')} || period"
    track = tracks.Track(format, KINDS[table], bed_label=default_label, header=regions)
    target.write(tracks.lines(connection, [rows], track))


def _attributes(kind: Search) -> str:
    shape = "period, round(length / period, 6) AS exponent, unit"
    if kind.has("copy_length"):
        shape = "period, copy_length, gap_length, left_end_pos, right_start_pos, copy_text"
    scores = [name for name in ("copies", "identity", "mismatches", "indels", "score") if kind.has(name)]
    return ", ".join([f"{literal(kind.name)} AS kind", shape, *scores])


def warn_of_shared_names(connection: Connection) -> None:
    for (name,) in connection.execute(sql("output/shared_name")).fetchall():
        warn_of_shared(name)
