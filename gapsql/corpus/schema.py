"""The tables and views of a corpus: how they are made, and what they say about it."""

import gc
import json
from collections.abc import Iterable, Iterator
from contextlib import suppress

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from gapsql.core.columns import sql_type
from gapsql.core.search import Query
from gapsql.corpus.database.tuning import CACHE_BYTES, evict
from gapsql.errors import GapsqlError
from gapsql.sqltext import literal, sql

from .known_files import StoredFile
from .settings import Settings

MARK = "gapsql: "  # begins the comment of each table and view that is ours
RANGE_LETTERS = 1 << 25  # DuckDB holds the texts of one query several times over
VIEWS = ("document_stats", "corpus_stats", "period_histogram")
ALWAYS_THERE = ["documents", "corpus_settings", "corpus_files", *VIEWS]

# DuckDB would choose these too, but only after trying all the others on every row group.
_CODECS = {"INTEGER": " USING COMPRESSION bitpacking", "DOUBLE": " USING COMPRESSION alp"}


def comment(query: Query) -> str:
    return literal(f"{MARK}{query}")


def create_table(query: Query) -> str:
    types = {column.name: sql_type(column.type) for column in query.search.function_columns}
    columns = ", ".join(f'"{name}" {dtype}{_CODECS.get(dtype, "")}' for name, dtype in types.items())
    return sql("schema/repeats", name=query.search.name, columns=columns, comment=comment(query))


def all_repeats(settings: Settings) -> str:
    """The rows of every kind, in the columns that they share."""
    selects = []
    for kind in (query.search for query in settings.queries):
        length = "period + copy_length" if kind.has("copy_length") else "length"
        selects.append(sql("schema/shared_columns", name=kind.name, length=length))
    return "UNION ALL\n".join(selects) or sql("schema/no_repeats")


def create_views(settings: Settings) -> str:
    return sql("schema/views", repeats=all_repeats(settings))


def insert_entries(connection: Connection, entries: Iterable[StoredFile]) -> None:
    connection.execute(sql("schema/list_files"), [json.dumps([entry.row() for entry in entries])]).fetchall()


def document_ranges(connection: Connection, letters: int) -> list[tuple[int, int, int]]:
    """The first and last doc_id, and the size, of consecutive ranges of documents with about this many letters."""
    return connection.execute(sql("schema/document_ranges"), [letters]).fetchall()


def each_range(connection: Connection, may_evict: bool) -> Iterator[list[int]]:
    """The first and last doc_id of one range of documents after another.

    With `may_evict`, DuckDB lets go of a large corpus's texts in between. That is for a database that is ours alone.
    """
    ranges = document_ranges(connection, RANGE_LETTERS)
    for first, last, size in ranges:
        yield [first, last]
        if size > 2 * RANGE_LETTERS:
            gc.collect()  # DuckDB's result of a query lies in a cycle of references, and few objects are made here
        if may_evict and sum(size for _, _, size in ranges) > CACHE_BYTES:
            evict(connection)


def texts_between(connection: Connection, ids: list[int], alphabet: str | None = None) -> pa.Table:
    """The documents without their lengths, in their own alphabets unless one is given."""
    return connection.sql(sql("schema/texts_between"), params=[alphabet, *ids]).to_arrow_table()


def stored_settings(connection: Connection, corpus: object) -> Settings:
    # A newer format may have other columns, but always has the first.
    for columns in ("format_version, kind, bounds, requested", "format_version, '', '{}', '{}'"):
        with suppress(duckdb.CatalogException, duckdb.BinderException):
            return Settings.from_rows(connection.execute(f"SELECT {columns} FROM corpus_settings").fetchall(), corpus)
    raise GapsqlError(f"{corpus} is not a corpus: nothing was loaded into it. Run `gapsql load` first.")
