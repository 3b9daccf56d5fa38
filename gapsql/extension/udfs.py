"""The Arrow functions behind the SQL macros.

DuckDB keeps a function for as long as the database is open, but not the callable alive, so all of
these live as long as the process. They import the engine on first use, since most queries never search.
"""

from collections import defaultdict
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..arguments import alphabet_named, make_query, row_limit
from ..engine.base.memory import Array
from ..kinds import COMPARISONS, KINDS, STEPS, Comparison, Kind, Step
from ..letters.buffers import one_array, plain
from . import interrupts

SHORT_BYTES = 1 << 16  # texts up to this size are not counted, and DuckDB hands on at most 2,048
MAX_CALL_BYTES = 2**31 - 1 - 2048 * SHORT_BYTES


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
        from ..search.finder import find

        held = 0

        def answer(documents: pa.Array, given: dict[str, Any]) -> pa.Array:
            nonlocal held
            query, alphabet = make_query(kind, given), alphabet_named(given.get("alphabet", "dna"))
            table, counts = find(query, documents, alphabet, given["threads"], row_limit(given["max_rows"]), held)
            held += len(table)
            return as_lists(table, counts)

        return _by_arguments(texts, arguments, answer)

    return Udf(search, None, list_of(kind.column_types))


def _comparison(comparison: Comparison) -> Udf:
    def search(ours: pa.ChunkedArray, theirs: pa.ChunkedArray, arguments: pa.ChunkedArray) -> pa.Array:
        from ..search import across, collections

        def collection(lists: pa.ChunkedArray, row: int, name: str) -> collections.Collection:
            documents = one_array(lists)[row : row + 1].flatten()
            return collections.from_table(pa.Table.from_struct_array(documents), f"The collection {name!r}")

        found = []
        with interrupts.watched():
            for row, given in enumerate(arguments.to_pylist()):
                against = None if given["against"] is None else collection(theirs, row, given["against"])
                found.append(across.compare(comparison, collection(ours, row, given["collection"]), against, given))
        return as_lists(pa.concat_tables(found), np.array([len(table) for table in found]))

    return Udf(search, None, list_of(comparison.column_types))


def _step(step: Step) -> Udf:
    def search(texts: pa.ChunkedArray, arguments: pa.ChunkedArray) -> pa.Array:
        from ..search.collections import from_table

        module, name = step.function.split(".")
        function = getattr(import_module(f"gapsql.search.steps.{module}"), name)
        rows: list[Any] = [None] * len(texts)
        with interrupts.watched():
            for given, members in (groups := _alike(one_array(arguments))):
                values = plain(one_array(texts) if len(groups) == 1 else one_array(texts).take(members))
                found: list[Any]
                if step.on_collection:
                    tables = (pa.Table.from_struct_array(values[i : i + 1].flatten()) for i in range(len(values)))
                    found = [function(from_table(table, "The table"), given) if len(table) else [] for table in tables]
                else:
                    found = function(values, given)
                for member, own in zip(members, found, strict=True):
                    rows[member] = own or None
        return pa.array(rows)

    return Udf(search, None, list_of(step.column_types))


def _duplicate_share(texts: pa.ChunkedArray, arguments: pa.ChunkedArray) -> pa.Array:
    from ..search import across

    return _by_arguments(texts, arguments, across.shares)


def _by_arguments(
    texts: pa.ChunkedArray, arguments: pa.ChunkedArray, answer: Callable[[pa.Array, dict[str, Any]], pa.Array]
) -> pa.Array:
    """One value for each text. Those that have the same arguments are answered together."""
    from ..letters.alphabets import as_documents

    documents, groups = as_documents(one_array(texts)), _alike(one_array(arguments))
    with interrupts.watched():
        if len(groups) == 1:
            return answer(documents, groups[0][0])
        answers = [answer(documents.take(members), given) for given, members in groups]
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


def _on_strings(name: str, *columns: pa.ChunkedArray) -> pa.Array:
    from ..letters import strings

    return getattr(strings, name)(*(plain(one_array(column)) for column in columns))


SEARCHES = {name: _table_function(kind) for name, kind in KINDS.items()}
SEARCHES |= {name: _comparison(comparison) for name, comparison in COMPARISONS.items()}
SEARCHES |= {step.name: _step(step) for step in STEPS}
SCALARS = {
    "fits": Udf(_fits, ["BIGINT"], "BOOLEAN"),
    "duplicate_share": Udf(_duplicate_share, None, "DOUBLE"),
    "smallest_period": Udf(lambda text: _on_strings("smallest_period", text), ["VARCHAR"], "INTEGER"),
    "copy_class": Udf(lambda text: _on_strings("copy_class", text), ["VARCHAR"], "VARCHAR"),
    "reverse_complement": Udf(lambda text: _on_strings("reverse_complement", text), ["VARCHAR"], "VARCHAR"),
    "excerpts": Udf(lambda text, ranges: _on_strings("excerpts", text, ranges), None, "VARCHAR[]"),
    "canonical_unit": Udf(
        lambda unit, both: _on_strings("canonical_unit", unit, both), ["VARCHAR", "BOOLEAN"], "VARCHAR"
    ),
}
