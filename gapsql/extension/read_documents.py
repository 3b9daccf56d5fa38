"""The SQL functions `read_documents` and `read_features`, and their check, and `find`'s, that files may be opened.

Python can open files whatever DuckDB allows, and an argument could be forged. So each database gets a
function of its own, which asks that database for its settings through a connection that was registered.
"""

import logging
from contextlib import suppress
from itertools import count
from typing import Any
from weakref import WeakSet

import duckdb
import numpy as np
import pyarrow as pa

from gapsql.documents import features
from gapsql.errors import GapsqlError, Message
from gapsql.runtime import ctrl_c
from gapsql.sqltext import sql

from . import interrupts, statements
from .udfs import Udf, as_lists, list_of

MAX_BYTES = 1 << 30  # of documents in one call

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
        GATES[self.prefix + "documents"] = self

    def read(self, paths: pa.ChunkedArray, options: pa.ChunkedArray, statement: pa.ChunkedArray) -> pa.Array:
        self._check("read_documents")
        tables, room = [], MAX_BYTES
        with statements.within(statement[0].as_py()):
            for path, given in zip(paths.to_pylist(), options.to_pylist(), strict=True):
                tables.append(_read(path, given, room))
                room -= tables[-1].nbytes
        return as_lists(pa.concat_tables(tables), np.array([len(table) for table in tables]))

    def read_features(self, paths: pa.ChunkedArray) -> pa.Array:
        self._check("read_features")
        with interrupts.watched():
            tables = [features.read_features(_paths(path), with_attributes=True) for path in paths.to_pylist()]
        return as_lists(pa.concat_tables(tables).select(features.SCHEMA.names), np.array(list(map(len, tables))))

    def _check(self, function: str) -> None:
        if not self.may_open_files():
            raise GapsqlError(f"{function} opens files, and this database has enable_external_access off.")

    def may_open_files(self) -> bool:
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
    from gapsql.documents.paths import expand
    from gapsql.documents.reader import Reader
    from gapsql.documents.reading import FLAGS, NotDocuments, ReadOptions, Unreadable, utf8_size

    for name, value in given.items():
        if value is not None and name not in FLAGS:
            _string(name, value)
    reading, found, rows = ReadOptions.checked(**given), expand(_paths(path)), []
    if found.failures:
        raise GapsqlError(found.failures[0])
    for file in found.files:
        reader = Reader(file, reading)
        try:
            for title, text, meta, *_ in reader:
                ctrl_c.check()
                room -= utf8_size(text) + len(meta or "") + 256
                if room < 0:
                    raise GapsqlError(f"{file}: read_documents holds at most {MAX_BYTES:,} bytes. Use `gapsql load`.")
                alphabet = reader.decision.alphabet
                rows.append((title, file.source, _length(text, alphabet), alphabet, text, meta))
        except Unreadable as error:
            if file.named or not isinstance(error, NotDocuments):
                raise
            continue
        for note in reader.notes:
            logging.getLogger("gapsql").warning(Message("{}: {}", file, note))
    return pa.table(list(zip(*rows, strict=True)), schema=_SCHEMA) if rows else _SCHEMA.empty_table()


def _length(text: str, alphabet: str | None) -> int:
    if alphabet != "words":
        return len(text)
    from gapsql.documents.letters import words

    return int(words.count(pa.array([text], pa.large_string()))[0])
