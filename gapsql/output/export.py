"""Export a corpus's table as BED, GFF3, Parquet or CSV."""

import logging
from itertools import chain
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection as Connection

from ..corpus.schema import VIEWS
from ..corpus.settings import Settings
from ..errors import GapsqlError
from ..kinds import KINDS
from ..sqltext import literal, sql
from . import formats

ENDINGS = {".bed": "bed", ".gff3": "gff3", ".gff": "gff3", ".parquet": "parquet", ".csv": "csv"}

# Sequence Ontology terms. It has none for a mirror repeat, so palindromes get the general one.
FEATURE_TYPES = {
    "runs": "tandem_repeat",
    "gapped_repeats": "direct_repeat",
    "subrepetitions": "direct_repeat",
    "gapped_palindromes": "repeat_region",
    "inverted_repeats": "inverted_repeat",
    "approximate_repeats": "direct_repeat",
    "approximate_inverted_repeats": "inverted_repeat",
    "tandem_repeats": "tandem_repeat",
}


def export(connection: Connection, settings: Settings, table: str, target: Path, where: str | None, raw: bool) -> None:
    format = ENDINGS.get(target.suffix.lower())
    if format is None:
        raise GapsqlError(f"The name {target} does not say which format to write. End it in {', '.join(ENDINGS)}.")
    tables = settings.kinds if format in ("bed", "gff3") else [*settings.kinds, "documents", *VIEWS]
    if table not in tables:
        raise GapsqlError(f"This corpus has no table {table!r} to export as {format}. It has {', '.join(tables)}.")
    # Parsed on its own, so that it is one expression and nothing more.
    condition = str(duckdb.SQLExpression(where)) if where else "true"
    if table not in KINDS:
        formats.write(connection.sql(f"FROM {table} WHERE {condition}"), format, target, raw)
        return
    chosen = sql("output/chosen_repeats", name=table, condition=condition)
    if format in ("parquet", "csv"):
        formats.write(connection.sql(sql("output/rows", chosen=chosen)), format, target, raw)
        return
    if shared := connection.execute(sql("output/shared_name")).fetchall():
        logging.getLogger("gapsql").warning(
            "Several documents are named %r, and %s cannot tell them apart.", *shared[0], target
        )
    connection.execute(sql("output/escapes"))
    header, shape = [], "copies" if KINDS[table].has_copies else "runs"
    if format == "gff3":
        header = [b"##gff-version 3\n", *map(bytes, formats.lines(connection.sql(sql("output/gff3_regions"))))]
    query = sql(f"output/{format}_{shape}", chosen=chosen, kind=literal(table), type=literal(FEATURE_TYPES[table]))
    formats.write_bytes(chain(header, formats.lines(connection.sql(query))), target)
