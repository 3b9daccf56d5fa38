"""The SQL function `find`. One scan has the columns of all searches, and the macro selects those of the one it names.

The macro passes its arguments as a condition on a hidden column. DuckDB hands that to the scan with the user's own.

The records' own columns can have any type. While DuckDB binds a call, the macro has them looked up, and the scan
gains a column for each name and type that has turned up. It never loses one, so the columns
of a statement that was bound earlier stay valid.
"""

import json
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from decimal import Decimal
from functools import cache, partial
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from gapsql import searches
from gapsql.core import running
from gapsql.core.columns import Column
from gapsql.core.conditions import Condition
from gapsql.core.extra_columns import takes_features, with_features
from gapsql.core.search import Search
from gapsql.errors import GapsqlError
from gapsql.request.find import FindRequest, RecordColumn, all_parameters
from gapsql.request.open_corpus import OpenCorpus
from gapsql.sqltext import identifier, literal, sql

from . import scan, statements

CALL = "gapsql_call"  # the hidden column that is compared with the arguments, as JSON
IS_CALLED = "gapsql_is_called"  # compared with 1, so that a call is known also if its arguments are no constants

# A list of names, or one text with commas between them.
_COLUMNS_ARGUMENT = (
    """'columns': coalesce(union_extract("columns", 'list'), string_split(union_extract("columns", 'text'), ','))"""
)

_NOT_CONSTANT = (
    "The arguments of find must be constants, parameters or variables, and one is a column or a subquery. To search a "
    "column of texts, join with the function: FROM documents d, runs(d.text, min_length := 20) r. For a column of "
    "paths: FROM files f, read_documents(f.path) d, runs(d.text, alphabet := d.alphabet) r."
)


_record_fields: dict[str, tuple[str, pa.DataType]] = {}  # by their names in the scan: the name in records, and the type
_adding_a_field = threading.Lock()


def register(connection: Connection, may_open_files: Callable[[], bool]) -> str:
    """Add the scan, and return the SQL that makes the macro."""
    scan.register(connection, "gapsql_find", _schema, partial(_batches, may_open_files))
    return _macro()


def substitute(connection: Connection, documents: OpenCorpus) -> None:
    """Make `find` on this connection search these documents from now on, whatever paths it names."""
    scan.register(connection, "gapsql_find", _schema, partial(_batches, lambda: True, substitute=documents))


def _scan_name(search: Search, column: str) -> str:
    """Return the name that a search's column has in the one scan of all searches."""
    return f"{search.name}:{column}"


def _widest(search: Search) -> Search:
    """Return a search with all the columns that it can have."""
    return with_features(search, []) if takes_features(search) else search


def select_record_columns(call: str) -> str:
    """Look up the records' own columns for a call's arguments in JSON. Return the SQL that selects them."""
    given = json.loads(call, parse_float=Decimal)
    with statements.within(given.pop("statement")):
        request = _request(given)
        with request.sources() as sources:
            columns = request.record_columns(sources)
    selected = ""
    for asked_as, column in columns:
        selected += f", {identifier(_record_field(asked_as, column.type))} AS {identifier(column.name)}"
    return selected


def _record_field(asked_as: str, dtype: pa.DataType) -> str:
    """Return the name of the scan's column for a name in the records and a type. Add that column if it is new."""
    with _adding_a_field:
        for name, known in _record_fields.items():
            if known == (asked_as, dtype):
                return name
        name = f"record:{len(_record_fields)}"
        _record_fields[name] = asked_as, dtype
        return name


def _schema() -> pa.Schema:
    """Return the columns that the scan has now."""
    schema = _searches_schema()
    for name, (_, dtype) in list(_record_fields.items()):
        schema = schema.append(pa.field(name, dtype))
    return schema


@cache
def _searches_schema() -> pa.Schema:
    """Return the scan's fixed columns. The first is cheap, since DuckDB asks for that one if a query needs none."""
    own = (
        field.with_name(_scan_name(search, field.name))
        for search in searches.ALL.values()
        for field in running.stream_schema(_widest(search))
    )
    return pa.schema([(IS_CALLED, pa.int8()), (CALL, pa.dictionary(pa.int8(), pa.binary())), *own])


@cache
def _macro() -> str:
    """Return the SQL that makes the macro `find`, which has a branch with the columns of each search."""

    def listed(search: Search) -> str:
        names = (column.name for column in search.find_columns)
        return literal(", ".join(f"{identifier(_scan_name(search, name))} AS {identifier(name)}" for name in names))

    def select(search: Search) -> str:
        return f"WHEN {literal(search.name)} THEN if(features IS NULL, {listed(search)}, {listed(_widest(search))})"

    names = [name for name in (*all_parameters(), "format") if name not in ("threads", "columns")]
    arguments = {name: identifier(name) for name in ("name", "paths", *names)}
    arguments["statement"] = "epoch_us(now())"
    arguments["threads"] = "coalesce(threads, current_setting('threads'))"
    return sql(
        "macros/find",
        parameters=", ".join(f"{identifier(name)} := NULL" for name in names),
        arguments=", ".join(f"{literal(name)}: {value}" for name, value in arguments.items()),
        columns=_COLUMNS_ARGUMENT,
        selects="\n".join(map(select, searches.ALL.values())),
        searches=literal(", ".join(searches.PUBLIC)),
    )


def _batches(
    may_open_files: Callable[[], bool],
    schema: pa.Schema,
    conditions: list[Condition],
    substitute: OpenCorpus | None = None,
) -> Iterator[pa.RecordBatch]:
    """Run the search that the hidden conditions name, and yield the wanted columns of the rows that meet the others."""
    hidden = {one.column: one.values[0] for one in conditions if one.column in (CALL, IS_CALLED)}
    if IS_CALLED not in hidden:
        return  # a program that reads each table of the connection
    if CALL not in hidden:
        raise GapsqlError(_NOT_CONSTANT)
    if not may_open_files():
        raise GapsqlError("find opens files, and this database has enable_external_access off.")
    given = json.loads(hidden[CALL], parse_float=Decimal)
    statement = given.pop("statement")
    request = _request(given, substitute)
    search = request.query.search
    record_columns = _used_record_columns(request, {*schema.names, *(one.column for one in conditions)})
    own_names = {_scan_name(search, column.name): column.name for column in search.find_columns}
    own_names |= {column.name: column.name for _, column in record_columns}
    own = [one._replace(column=own_names[one.column]) for one in conditions if one.column not in hidden]
    wanted = pa.schema(field.with_name(own_names[field.name]) for field in schema if field.name in own_names)
    with closing(statements.each_within(statement, _tables(request, record_columns, wanted, own))) as tables:
        for table in tables:
            for batch in table.to_batches():
                # With some optimizers off, DuckDB also asks for the other searches' columns, and then drops them.
                arrays = [
                    batch[own_names[field.name]]
                    if field.name in own_names
                    else _constant(hidden.get(field.name), field.type, len(batch))
                    for field in schema
                ]
                yield pa.RecordBatch.from_arrays(arrays, schema=schema)


def _request(given: dict[str, Any], substitute: OpenCorpus | None = None) -> FindRequest:
    """Check the arguments that the macro has passed."""
    name = given.pop("name")
    paths = given.pop("paths")
    return FindRequest.checked(name, [substitute] if substitute else paths, given)


def _used_record_columns(request: FindRequest, used: set[str]) -> list[RecordColumn]:
    """Return the records' own columns that are among the used ones of the scan, under their names there."""
    columns = []
    for name in sorted(used.intersection(_record_fields)):
        asked_as, dtype = _record_fields[name]
        if asked_as in request.columns:
            columns.append(RecordColumn(asked_as, Column(name, dtype, "")))
    return columns


def _tables(
    request: FindRequest, record_columns: list[RecordColumn], schema: pa.Schema, conditions: list[Condition]
) -> Generator[pa.Table, None, None]:
    with request.opened(columns=record_columns) as (job, _):
        yield from running.stream(job, schema, conditions)


def _constant(value: object, dtype: pa.DataType, count: int) -> pa.Array:
    """Return a column that has one value in every row."""
    if value is None:
        return pa.nulls(count, dtype)
    if pa.types.is_dictionary(dtype):
        return pa.DictionaryArray.from_arrays(_constant(0, dtype.index_type, count), pa.array([value]), safe=False)
    return pa.repeat(pa.scalar(value, dtype), count)
