"""The Arrow functions behind the SQL macros.

DuckDB keeps a function for as long as the database is open, but not the callable alive, so all of
these live as long as the process.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gapsql import searches
from gapsql.core import calls, collections, running
from gapsql.core.collections import Collection, numbered
from gapsql.core.columns import sql_type
from gapsql.core.search import Function, Search
from gapsql.documents.letters import strings
from gapsql.documents.letters.alphabets import as_documents
from gapsql.documents.letters.buffers import one_array, plain
from gapsql.runtime.arrays import Array

from . import statements

COPIES = 2  # of a call's rows that are held at once: in Arrow, and in DuckDB
SHORT_BYTES = 1 << 16  # texts up to this size are not counted, and DuckDB hands on at most 2,048
MAX_CALL_BYTES = 2**31 - 1 - 2048 * SHORT_BYTES


class Udf(NamedTuple):
    function: Callable[..., pa.Array]
    parameters: list[Any] | None  # None takes any types, which are then checked in Python
    returns: str
    is_volatile: bool = False  # or DuckDB runs it while planning, and holds its rows as constants


def list_of(column_types: dict[str, str]) -> str:
    return "STRUCT(" + ", ".join(f'"{name}" {dtype}' for name, dtype in column_types.items()) + ")[]"


def _whole(column: pa.ChunkedArray) -> pa.Array:
    if column.type != pa.string():
        return one_array(column)
    if column.null_count == len(column):
        return pa.nulls(len(column), pa.large_string())
    return one_array(column.cast(pa.large_string()))


def as_lists(table: pa.Table, counts: Array) -> pa.Array:
    """A list of `counts[i]` rows for each i."""
    rows = pa.StructArray.from_arrays(list(map(_whole, table.columns)), table.column_names)
    return pa.LargeListArray.from_arrays(np.concatenate([[0], np.cumsum(counts)]), rows)


def _rows_type(search: Search) -> str:
    return list_of({column.name: sql_type(column.type) for column in search.function_columns})


def _text_function(search: Search) -> Udf:
    def call(texts: pa.ChunkedArray, arguments: pa.ChunkedArray) -> pa.Array:
        size = 0

        def answer(documents: Collection, given: dict[str, Any]) -> pa.Array:
            nonlocal size
            table = calls.on_texts(search, documents, given, with_ids=len(documents.ids) > 1, copies=COPIES)
            running.check_room(search, COPIES * (size := size + table.nbytes))
            if len(documents.ids) == 1:
                return as_lists(table, np.array([len(table)]))
            ends = np.searchsorted(np.asarray(table["doc_id"]), documents.ids, "right")
            return as_lists(table.drop_columns("doc_id"), np.diff(ends, prepend=0))

        return _by_arguments(texts, arguments, answer)

    return Udf(call, None, _rows_type(search), is_volatile=True)


def _collection_function(search: Search) -> Udf:
    def collection(lists: pa.ChunkedArray, row: int, name: str) -> Collection:
        documents = one_array(lists)[row : row + 1].flatten()
        return collections.from_table(pa.Table.from_struct_array(documents), f"The collection {name!r}")

    def call(ours: pa.ChunkedArray, theirs: pa.ChunkedArray, arguments: pa.ChunkedArray) -> pa.Array:
        found = []
        with statements.within(arguments[0]["statement"].as_py()):
            for row, given in enumerate(arguments.to_pylist()):
                against = None if given.get("against") is None else collection(theirs, row, given["against"])
                found.append(
                    calls.on_collection(search, collection(ours, row, given["collection"]), against, given, COPIES)
                )
        return as_lists(pa.concat_tables(found), np.array([len(table) for table in found]))

    return Udf(call, None, _rows_type(search), is_volatile=True)


def _scalar_function(search: Search) -> Udf:
    def call(texts: pa.ChunkedArray, arguments: pa.ChunkedArray) -> pa.Array:
        return _by_arguments(texts, arguments, partial(calls.values, search))

    return Udf(call, None, sql_type(search.function_columns[-1].type))


def _by_arguments(
    texts: pa.ChunkedArray, arguments: pa.ChunkedArray, answer: Callable[[Collection, dict[str, Any]], pa.Array]
) -> pa.Array:
    """One value for each text. Those that have the same arguments are answered together."""
    documents, groups = as_documents(one_array(texts)), _alike(one_array(arguments))
    with statements.within(groups[0][0]["statement"]):
        if len(groups) == 1:
            return answer(numbered(documents), groups[0][0])
        answers = [answer(numbered(documents.take(members)), given) for given, members in groups]
    return pa.concat_arrays(answers).take(np.argsort(np.concatenate([members for _, members in groups])))


def _alike(arguments: pa.StructArray) -> list[tuple[dict[str, Any], Array]]:
    """Each distinct set of arguments, with the rows that have it."""
    if arguments[1:].equals(arguments[:-1]):
        return [(arguments[0].as_py(), np.arange(len(arguments)))]
    values, members = arguments.to_pylist(), defaultdict(list)
    for row, given in enumerate(values):
        members[repr(given)].append(row)
    return [(values[rows[0]], np.array(rows)) for rows in members.values()]


def _fits(sizes: pa.ChunkedArray) -> pa.Array:
    fitting = np.cumsum(sizes.to_numpy()) <= MAX_CALL_BYTES
    fitting[0] = True
    return pa.Array.from_buffers(pa.bool_(), len(sizes), [None, pa.py_buffer(np.packbits(fitting, bitorder="little"))])


def _on_strings(function: Callable[..., pa.Array], *columns: pa.ChunkedArray) -> pa.Array:
    return function(*(plain(one_array(column)) for column in columns))


_FORMS = {Function.TEXT: _text_function, Function.COLLECTION: _collection_function, Function.SCALAR: _scalar_function}

UDFS = {name: _FORMS[search.function](search) for name, search in searches.ALL.items() if search.function} | {
    "fits": Udf(_fits, ["BIGINT"], "BOOLEAN", is_volatile=True),
    "smallest_period": Udf(lambda text: _on_strings(strings.smallest_period, text), ["VARCHAR"], "INTEGER"),
    "copy_class": Udf(lambda text: _on_strings(strings.copy_class, text), ["VARCHAR"], "VARCHAR"),
    "reverse_complement": Udf(lambda text: _on_strings(strings.reverse_complement, text), ["VARCHAR"], "VARCHAR"),
    "canonical_unit": Udf(
        lambda unit, both: _on_strings(strings.canonical_unit, unit, both), ["VARCHAR", "BOOLEAN"], "VARCHAR"
    ),
}
