"""The tables and views of a corpus: the SQL that makes them, and the queries that read texts and settings back."""

import gc
import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from gapsql.core.columns import DOC_ID, Column, sql_type
from gapsql.core.search import Query, Search
from gapsql.errors import GapsqlError
from gapsql.sqltext import identifier, literal, sql

from .cache import CACHE_BYTES, evict
from .known_files import StoredFile
from .settings import Settings

MARK = "gapsql: "  # begins the comment of each table and view that gapsql has made
RANGE_LETTERS = 1 << 25  # read by one query, since DuckDB holds the texts of a query several times over
VIEWS = ("document_stats", "corpus_stats", "period_histogram")
ALWAYS_THERE = ["documents", "corpus_settings", "corpus_files", *VIEWS]  # whichever kinds a corpus has

# DuckDB would choose these codecs too, but only after trying all the others on every row group.
_CODEC_BY_TYPE = {"INTEGER": "bitpacking", "DOUBLE": "alp"}


class DocumentRange(NamedTuple):
    """Documents with consecutive doc_ids."""

    first_id: int
    last_id: int
    size: int  # about their letters


def stored_columns(kind: Search) -> tuple[Column, ...]:
    """Return the columns of a kind's table: doc_id, and then those that the search has as a function."""
    own_columns = [column for column in kind.function_columns if column.name != DOC_ID.name]
    return (DOC_ID, *own_columns)


def comment(query: Query) -> str:
    """Return, as an SQL literal, the comment that marks a kind's table as gapsql's and states its bounds."""
    return literal(f"{MARK}{query}")


def create_table(query: Query) -> str:
    """Return the SQL that creates the empty table for a query's rows."""
    columns = ", ".join(map(_column_definition, stored_columns(query.search)))
    return sql("schema/repeats", table=identifier(query.search.name), columns=columns, comment=comment(query))


def _column_definition(column: Column) -> str:
    type_name = sql_type(column.type)
    definition = f"{identifier(column.name)} {type_name}"
    codec = "rle" if column is DOC_ID else _CODEC_BY_TYPE.get(type_name)
    return f"{definition} USING COMPRESSION {codec}" if codec else definition


def create_views(settings: Settings) -> str:
    """Return the SQL that creates or replaces the VIEWS, which sum up the rows of all kinds."""
    selects = [_select_shared_columns(query.search) for query in settings.queries]
    all_repeats = "UNION ALL\n".join(selects) or sql("schema/no_repeats")
    return sql("schema/views", repeats=all_repeats)


def _select_shared_columns(kind: Search) -> str:
    """Return a SELECT of a kind's rows in the columns that the views need of every kind.

    A kind without a period has NULL there. The length is that of a whole repeat, in letters. If no column gives it,
    it is the distance from start to end.
    """
    names = {column.name for column in stored_columns(kind)}
    period = '"period"' if "period" in names else "NULL::INTEGER AS period"
    if {"period", "copy_length"} <= names:
        length = '"period" + "copy_length"'
    elif "length" in names:
        length = '"length"'
    else:
        length = '"end_pos" - "start_pos" + 1'
    table = identifier(kind.name)
    return sql("schema/shared_columns", kind=literal(kind.name), table=table, period=period, length=length)


def insert_entries(connection: Connection, entries: Iterable[StoredFile]) -> None:
    """Add a row to the table `corpus_files` for each entry."""
    rows = json.dumps([entry.row() for entry in entries])
    connection.execute(sql("schema/list_files"), [rows]).fetchall()


def insert_settings(connection: Connection, settings: Settings, version: int = 0) -> None:
    """Add the settings to the table `corpus_settings`, with their own format version unless one is given."""
    connection.executemany("INSERT INTO corpus_settings VALUES (?, ?, ?, ?)", settings.rows(version))


def document_ranges(connection: Connection, letters: int) -> list[DocumentRange]:
    """Divide all documents into consecutive ranges, each with about the given number of letters."""
    rows = connection.execute(sql("schema/document_ranges"), [letters]).fetchall()
    return [DocumentRange(*row) for row in rows]


def each_range(connection: Connection, may_evict: bool) -> Iterator[list[int]]:
    """Yield the first and last doc_id of one range of documents after another, and free memory in between.

    With `may_evict`, DuckDB lets go of a large corpus's cached texts too. Pass it only if no connection of the user's
    shares the database.
    """
    ranges = document_ranges(connection, RANGE_LETTERS)
    overfills_cache = sum(size for _, _, size in ranges) > CACHE_BYTES
    for first_id, last_id, size in ranges:
        yield [first_id, last_id]
        if size > 2 * RANGE_LETTERS:
            # DuckDB's result of a query lies in a cycle of references, and too few objects are made here for Python
            # to collect it soon by itself.
            gc.collect()
        if may_evict and overfills_cache:
            evict(connection)


def texts_between(connection: Connection, ids: list[int], alphabet: str | None = None) -> pa.Table:
    """Return the documents from the first of two doc_ids to the second, without their lengths.

    Each document keeps its own alphabet, unless one is given.
    """
    return connection.sql(sql("schema/texts_between"), params=[alphabet, *ids]).to_arrow_table()


def stored_settings(connection: Connection, corpus: object) -> Settings:
    """Read a corpus's settings, or refuse a database that is no corpus. `corpus` is its name in messages."""
    all_columns = "SELECT format_version, kind, bounds, requested FROM corpus_settings"
    # A newer format may have other columns, but always has the version, by which it is then refused.
    version_alone = "SELECT format_version, '', '{}', '{}' FROM corpus_settings"
    for query in (all_columns, version_alone):
        with suppress(duckdb.CatalogException, duckdb.BinderException):
            return Settings.from_rows(connection.execute(query).fetchall(), corpus)
    raise GapsqlError(f"{corpus} is not a corpus: nothing was loaded into it. Run `gapsql load` first.")
