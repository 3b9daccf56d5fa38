"""The Arrow functions behind the SQL macros.

DuckDB keeps a function for as long as the database is open, but not the callable alive, so all of
these live as long as the process. They import the engine on first use, since most queries never search.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..arguments import alphabet_named, make_query, row_limit
from ..engine.base.memory import Array
from ..kinds import KINDS, Kind
from ..letters.buffers import one_array, plain
from . import interrupts


class Udf(NamedTuple):
    function: Callable[..., pa.Array]
    parameters: list[Any] | None  # None takes any types, which are then checked in Python
    returns: str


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


def _table_function(kind: Kind) -> Udf:
    def search(texts: pa.ChunkedArray, arguments: pa.ChunkedArray) -> pa.Array:
        from ..letters.alphabets import as_documents
        from ..search.finder import find

        documents, lists, places, held = as_documents(one_array(texts)), [], [], 0
        with interrupts.watched():
            for given, members in _alike(one_array(arguments)):
                query, alphabet = make_query(kind, given), alphabet_named(given.get("alphabet", "dna"))
                chosen = documents if len(members) == len(documents) else documents.take(members)
                table, counts = find(query, chosen, alphabet, given["threads"], row_limit(given["max_rows"]), held)
                held += len(table)
                lists.append(as_lists(table, counts))
                places.append(members)
        return lists[0] if len(lists) == 1 else pa.concat_arrays(lists).take(np.argsort(np.concatenate(places)))

    return Udf(search, None, list_of(kind.column_types))


def _alike(arguments: pa.StructArray) -> list[tuple[dict[str, Any], Array]]:
    """Each distinct set of arguments, with the rows that have it."""
    if arguments[1:].equals(arguments[:-1]):
        return [(arguments[0].as_py(), np.arange(len(arguments)))]
    values, members = arguments.to_pylist(), defaultdict(list)
    for row, given in enumerate(values):
        members[repr(given)].append(row)
    return [(values[rows[0]], np.array(rows)) for rows in members.values()]


def _on_strings(name: str, *columns: pa.ChunkedArray) -> pa.Array:
    from ..letters import strings

    return getattr(strings, name)(*(plain(one_array(column)) for column in columns))


SEARCHES = {name: _table_function(kind) for name, kind in KINDS.items()}
SCALARS = {
    "smallest_period": Udf(lambda text: _on_strings("smallest_period", text), ["VARCHAR"], "INTEGER"),
    "copy_class": Udf(lambda text: _on_strings("copy_class", text), ["VARCHAR"], "VARCHAR"),
    "reverse_complement": Udf(lambda text: _on_strings("reverse_complement", text), ["VARCHAR"], "VARCHAR"),
    "canonical_unit": Udf(
        lambda unit, both: _on_strings("canonical_unit", unit, both), ["VARCHAR", "BOOLEAN"], "VARCHAR"
    ),
}
