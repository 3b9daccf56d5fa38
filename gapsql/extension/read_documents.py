"""The SQL functions `read_documents` and `read_features`, and their check, and `find`'s, that files may be opened.

Python can open files whatever DuckDB allows, and an argument could be forged. So each database gets a
function of its own, which asks that database for its settings through a connection that was registered.
"""

from contextlib import suppress
from itertools import count
from typing import Any
from weakref import WeakSet

import duckdb
import numpy as np
import pyarrow as pa

from gapsql.documents import features, file_batch, source
from gapsql.documents.batch import from_table
from gapsql.documents.file_batch import FileBatch
from gapsql.documents.letters.buffers import wrap
from gapsql.documents.paths import expand
from gapsql.documents.reader import Reader
from gapsql.documents.reading import FLAGS, ReadOptions, Wanted
from gapsql.errors import GapsqlError
from gapsql.runtime import ctrl_c
from gapsql.runtime.summary import Summary, tell_notes
from gapsql.sqltext import sql

from . import find, interrupts, statements
from .udfs import Udf, as_lists, list_of

MAX_BYTES = 1 << 30  # of documents in one call
ROW_BYTES = 192  # counted for each document's name, source and alphabet

_COLUMNS = {
    "name": "VARCHAR",
    "source": "VARCHAR",
    "length": "INTEGER",
    "alphabet": "VARCHAR",
    "text": "VARCHAR",
    "meta": "VARCHAR",
}
_SCHEMA = pa.schema({name: pa.int32() if dtype == "INTEGER" else pa.large_string() for name, dtype in _COLUMNS.items()})
_numbers = count()


class Gate:
    """The functions of one database."""

    def __init__(self) -> None:
        self.prefix = f"gapsql_{next(_numbers)}_"  # of the names of all Python functions in this database
        self.connections: WeakSet[duckdb.DuckDBPyConnection] = WeakSet()
        feature_columns = {field.name: "BIGINT" if field.type == pa.int64() else "VARCHAR" for field in features.SCHEMA}
        self.udfs = {
            "documents": Udf(self.read, None, list_of(_COLUMNS), is_volatile=True),
            "features": Udf(self.read_features, None, list_of(feature_columns), is_volatile=True),
        }
        self.udfs["record_columns"] = Udf(self.record_columns, ["VARCHAR"], "VARCHAR")
        GATES[self.prefix + "documents"] = self

    def read(self, paths: pa.ChunkedArray, options: pa.ChunkedArray, statement: pa.ChunkedArray) -> pa.Array:
        """Return for each call of `read_documents` the list of its documents."""
        self._check("read_documents")
        tables = []
        room = MAX_BYTES
        with statements.within(statement[0].as_py()):
            for path, given in zip(paths.to_pylist(), options.to_pylist(), strict=True):
                tables.append(_read(path, given, room))
                room -= tables[-1].nbytes
        return as_lists(pa.concat_tables(tables), np.array([len(table) for table in tables]))

    def read_features(self, paths: pa.ChunkedArray) -> pa.Array:
        """Return for each call of `read_features` the list of its features."""
        self._check("read_features")
        with interrupts.watched():
            tables = [features.read_features(_paths(path), with_attributes=True) for path in paths.to_pylist()]
        return as_lists(pa.concat_tables(tables).select(features.SCHEMA.names), np.array(list(map(len, tables))))

    def record_columns(self, calls: pa.ChunkedArray) -> pa.Array:
        """Return for each call of `find` the SQL that selects its records' own columns."""
        self._check("find")
        return pa.array([find.select_record_columns(call) for call in calls.to_pylist()], pa.string())

    def _check(self, function: str) -> None:
        if not self.may_open_files():
            raise GapsqlError(f"{function} opens files, and this database has enable_external_access off.")

    def may_open_files(self) -> bool:
        """Ask the database whether it allows access to files. Without an open connection to it, the answer is no."""
        for connection in list(self.connections):
            with suppress(duckdb.ConnectionException), connection.cursor() as cursor:
                return bool(cursor.execute(sql("macros/may_open_files")).fetchall()[0][0])
        return False


GATES: dict[str, Gate] = {}  # by the name of their function


def _string(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise GapsqlError(f"{name} must be a string, not {value}. In SQL, name an argument with := and not with =.")
    return value


def _paths(given: Any) -> list[str]:
    return [_string("path", one) for one in ([] if given is None else given if isinstance(given, list) else [given])]


def _read(path: Any, given: dict[str, Any], room: int) -> pa.Table:
    """Return the documents of one call of `read_documents`. Refuse them if they take more than `room` bytes."""
    for name, value in given.items():
        if value is not None and name not in FLAGS:
            _string(name, value)
    options = ReadOptions.checked(**given)
    found = expand(_paths(path))
    summary = Summary(failures=found.failures)
    batches: list[FileBatch] = []
    for file in found.files:
        if summary.failures:
            break
        for batch in source.read_noted(Reader(file, options), Wanted(metas=True), summary):
            ctrl_c.check()
            room -= batch.total_size() + ROW_BYTES * len(batch)
            if room < 0:
                raise GapsqlError(f"{file}: read_documents holds at most {MAX_BYTES:,} bytes. Use `gapsql load`.")
            batches.append(batch)
    if summary.failures:
        raise GapsqlError(summary.failures[0])
    tell_notes(summary)
    if not batches:
        return _SCHEMA.empty_table()
    table = file_batch.to_table(batches, np.arange(sum(map(len, batches))))
    lengths = np.concatenate([documents.lengths() for documents in from_table(table)])
    return table.append_column("length", wrap(lengths)).select(_SCHEMA.names).cast(_SCHEMA)
