"""The Python functions behind the SQL macros. Each takes Arrow columns, and returns one value for each row.

A search's value is the list of its rows, which the macro unnests. DuckDB keeps a function for as long as the database
is open, but does not keep its callable alive. So all of these live as long as the process.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from gapsql import searches
from gapsql.core import calls, running
from gapsql.core.calls import CountedRows
from gapsql.core.columns import sql_type
from gapsql.core.search import Function, Search
from gapsql.documents import collections
from gapsql.documents.collections import Collection, numbered
from gapsql.documents.letters import strings
from gapsql.documents.letters.alphabets import as_documents
from gapsql.documents.letters.buffers import one_array, plain, wrap
from gapsql.runtime.arrays import Array, offsets_of
from gapsql.sqltext import identifier

from . import statements

COPIES = 2  # of a call's rows that are held at once: in Arrow, and in DuckDB
VECTOR_ROWS = 2048  # the most texts that DuckDB hands on at once
SHORT_BYTES = 1 << 16  # texts up to this size are not counted against the limit of a call
MAX_CALL_BYTES = 2**31 - 1 - VECTOR_ROWS * SHORT_BYTES

Answer = TypeVar("Answer")


class Udf(NamedTuple):
    """A user-defined function, as DuckDB registers it."""

    function: Callable[..., pa.Array]
    parameters: list[Any] | None  # None takes any types, which are then checked in Python
    returns: str
    is_volatile: bool = False  # or DuckDB runs it while planning, and holds its rows as constants


def list_of(column_types: dict[str, str]) -> str:
    """Return the SQL type of a list of rows with these columns."""
    columns = ", ".join(f"{identifier(name)} {dtype}" for name, dtype in column_types.items())
    return f"STRUCT({columns})[]"


def as_lists(table: pa.Table, counts: Array) -> pa.Array:
    """Split a table into lists of rows, of which list i has `counts[i]`."""
    rows = pa.StructArray.from_arrays(list(map(one_array, table.columns)), table.column_names)
    return pa.LargeListArray.from_arrays(wrap(offsets_of(counts)), rows)


def _rows_type(search: Search) -> str:
    return list_of({column.name: sql_type(column.type) for column in search.function_columns})


def _text_function(search: Search) -> Udf:
    """Return the function that gives each text the list of its rows."""

    def call(texts: pa.ChunkedArray, arguments: pa.ChunkedArray) -> pa.Array:
        held_bytes = 0

        def answer(some_texts: pa.Array, given: pa.StructScalar) -> CountedRows:
            nonlocal held_bytes
            rows = calls.counted_on_texts(_checked(search, given), some_texts, COPIES)
            held_bytes += rows.table.get_total_buffer_size()
            running.check_room(search, COPIES * held_bytes)
            return rows

        return _answer_each(texts, arguments, answer, _joined_as_lists)

    return Udf(call, None, _rows_type(search), is_volatile=True)


@lru_cache(maxsize=16)
def _checked(search: Search, arguments: pa.StructScalar) -> calls.Call:
    """Return the checked arguments. DuckDB hands the same ones on with each batch, so the latest are remembered."""
    return calls.checked(search, arguments.as_py())


def _joined_as_lists(answers: list[CountedRows]) -> pa.Array:
    """Return one list of rows for each text of some answers."""
    if len(answers) == 1:
        return as_lists(*answers[0])
    table = pa.concat_tables(answer.table for answer in answers)
    counts = np.concatenate([answer.counts for answer in answers])
    return as_lists(table, counts)


def _collection_function(search: Search) -> Udf:
    """Return the function that takes whole collections, each as one list of documents, and gives their rows."""

    def collection_in(lists: pa.ChunkedArray, row: int, table_name: str) -> Collection:
        documents = one_array(lists)[row : row + 1].flatten()
        return collections.from_table(pa.Table.from_struct_array(documents), f"The collection {table_name!r}")

    def call(own_lists: pa.ChunkedArray, against_lists: pa.ChunkedArray, arguments: pa.ChunkedArray) -> pa.Array:
        tables = []
        for row, given in enumerate(arguments.to_pylist()):
            with statements.within(given["statement"]):
                against = None
                if given.get("against") is not None:
                    against = collection_in(against_lists, row, given["against"])
                collection = collection_in(own_lists, row, given["collection"])
                tables.append(calls.on_collection(search, collection, against, given, COPIES))
        return as_lists(pa.concat_tables(tables), np.array([len(table) for table in tables]))

    return Udf(call, None, _rows_type(search), is_volatile=True)


def _scalar_function(search: Search) -> Udf:
    """Return the function that gives each text one value."""

    def answer(texts: pa.Array, given: pa.StructScalar) -> pa.Array:
        return calls.values(search, numbered(texts), given.as_py())

    def call(texts: pa.ChunkedArray, arguments: pa.ChunkedArray) -> pa.Array:
        return _answer_each(texts, arguments, answer, pa.concat_arrays)

    return Udf(call, None, sql_type(search.function_columns[-1].type))


def _answer_each(
    texts: pa.ChunkedArray,
    arguments: pa.ChunkedArray,
    answer: Callable[[pa.Array, pa.StructScalar], Answer],
    join: Callable[[list[Answer]], pa.Array],
) -> pa.Array:
    """Return one value for each text.

    `answer` is called once for each group of texts that have the same arguments. `join` takes the groups' answers,
    and returns one value for each of their texts, group after group.
    """
    groups = _grouped(one_array(arguments))
    first_arguments, _ = groups[0]
    with statements.within(first_arguments["statement"].as_py()):
        documents = as_documents(one_array(texts))
        if len(groups) == 1:
            return join([answer(documents, first_arguments)])
        answers = [answer(documents.take(rows), given) for given, rows in groups]
    answered_rows = np.concatenate([rows for _, rows in groups])
    return join(answers).take(np.argsort(answered_rows))


def _grouped(arguments: pa.StructArray) -> list[tuple[pa.StructScalar, Array]]:
    """Return each distinct set of arguments, with the rows that have it."""
    if arguments[1:].equals(arguments[:-1]):  # all are the same
        return [(arguments[0], np.arange(len(arguments)))]
    rows_by_spelling = defaultdict(list)
    for row, given in enumerate(arguments.to_pylist()):
        rows_by_spelling[repr(given)].append(row)
    return [(arguments[rows[0]], np.array(rows)) for rows in rows_by_spelling.values()]


def _fits(sizes: pa.ChunkedArray) -> pa.Array:
    """Return for each text, by its bytes, whether one call can take it with those before it. The first always fits."""
    fits = np.cumsum(sizes.to_numpy()) <= MAX_CALL_BYTES
    fits[0] = True
    bits = pa.py_buffer(np.packbits(fits, bitorder="little"))
    return pa.Array.from_buffers(pa.bool_(), len(sizes), [None, bits])  # `pa.array` would import pandas


def _on_strings(function: Callable[..., pa.Array], *columns: pa.ChunkedArray) -> pa.Array:
    return function(*(plain(one_array(column)) for column in columns))


_MAKERS = {Function.TEXT: _text_function, Function.COLLECTION: _collection_function, Function.SCALAR: _scalar_function}

# DuckDB counts a function's parameters, so each of the small ones has a lambda that names them.
UDFS = {name: _MAKERS[search.function](search) for name, search in searches.ALL.items() if search.function} | {
    "fits": Udf(_fits, ["BIGINT"], "BOOLEAN", is_volatile=True),
    "smallest_period": Udf(lambda text: _on_strings(strings.smallest_period, text), ["VARCHAR"], "INTEGER"),
    "copy_class": Udf(lambda text: _on_strings(strings.copy_class, text), ["VARCHAR"], "VARCHAR"),
    "reverse_complement": Udf(lambda text: _on_strings(strings.reverse_complement, text), ["VARCHAR"], "VARCHAR"),
    "canonical_unit": Udf(
        lambda unit, both: _on_strings(strings.canonical_unit, unit, both), ["VARCHAR", "BOOLEAN"], "VARCHAR"
    ),
}
