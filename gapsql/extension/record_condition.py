"""The condition of `dedup`, which is SQL on each record's own columns and on its repetition scores."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from gapsql import searches
from gapsql.core.arrow_rows import to_table
from gapsql.core.columns import schema_of
from gapsql.core.search import Job
from gapsql.deduplication.reading.columns import KnownColumns
from gapsql.deduplication.reading.storing import Keeps
from gapsql.documents import normalising
from gapsql.documents.batch import Documents
from gapsql.documents.formats.tables.fields import folded
from gapsql.documents.reading import Unreadable
from gapsql.errors import ArgumentError, Message
from gapsql.notices import log
from gapsql.output.export import checked_expression
from gapsql.request.find import RECORD_PREFIX
from gapsql.runtime.arrays import Array

from . import scripts
from .registration import register
from .where import meet

_SCORES = searches.named("repetition_scores")
_SCORE_COLUMNS = {column.name: column for column in _SCORES.function_columns}


@dataclass(frozen=True)
class RecordCondition:
    """The parsed `where` of dedup. `checked_against` gives its columns their types, and then `opened` tests records."""

    sql: str
    scores: tuple[str, ...]  # the columns of repetition_scores that it names
    own_names: dict[str, str]  # for each other name in it: the records' own column that this would be
    columns: dict[str, pa.DataType]  # those own columns that exist, in the order of `own_names`
    needs_functions: bool = False  # gapsql's own, which take time to make

    @classmethod
    def parsed(cls, where: str) -> "RecordCondition":
        """Check that a condition is one expression, and find the names in it."""
        try:
            sql = checked_expression(where)
        except duckdb.Error as error:
            raise ArgumentError("$where is no expression in SQL. {}", str(error)) from None
        with scripts.session() as connection:
            [(tree,)] = connection.execute("SELECT json_serialize_sql(?::VARCHAR)", [f"SELECT {sql}"]).fetchall()
        names = dict.fromkeys(map(_as_duckdb_compares, _names_in(json.loads(tree))))
        scores = tuple(name for name in names if name in _SCORE_COLUMNS)
        own_names = {name: _without_prefix(folded(name)) for name in names if name not in _SCORE_COLUMNS}
        return cls(sql, scores, own_names, {})

    def checked_against(self, known: KnownColumns) -> "RecordCondition":
        """Return the condition with the types that its columns have in some files. Refuse it if it cannot run there."""
        for name in filter(known.has, self.scores):
            template = "In $where, {0} is the column of repetition_scores. The records' own is {1}{0}."
            log.warning(Message(template.format(name, RECORD_PREFIX)))
        own_names = {name: own for name, own in self.own_names.items() if known.has(own)}
        condition = replace(self, own_names=own_names, columns={own: known.type_of(own) for own in own_names.values()})
        try:
            try:
                condition._try_out()
            except duckdb.CatalogException:
                condition = replace(condition, needs_functions=True)
                condition._try_out()
        except duckdb.Error as error:
            unknown = [name for name in self.own_names if name not in own_names]
            problem = f"There is no column {unknown[0]!r}." if unknown else str(error).partition("\n")[0]
            raise ArgumentError(
                "$where cannot be used. {} The records' columns are {}. The repetition scores are {}.",
                problem,
                known.listed(),
                ", ".join(_SCORE_COLUMNS),
            ) from None
        return condition

    def _try_out(self) -> None:
        """Run the condition on no rows, so that DuckDB checks its names and types."""
        own_columns = tuple(pa.nulls(0, dtype) for dtype in self.columns.values())
        no_documents = Documents(np.arange(0), pa.nulls(0, pa.large_string()), "text", own_columns=own_columns)
        with self._connected() as connection:
            meet(connection, self._rows(no_documents), self.sql)

    @contextmanager
    def _connected(self) -> Iterator[Connection]:
        with scripts.session() as connection:
            connection.execute("SET threads = 1")  # other tasks have the other cores
            if self.needs_functions:
                register(connection)
            yield connection

    @contextmanager
    def opened(self) -> Iterator[Keeps]:
        """Give a function that flags the documents for which the condition holds."""
        with self._connected() as connection:
            yield partial(self._keeps, connection)

    def _keeps(self, connection: Connection, documents: Documents) -> Array:
        try:
            return meet(connection, self._rows(documents), self.sql)
        except duckdb.InterruptException:
            raise KeyboardInterrupt from None
        except duckdb.Error as error:
            problem = str(error).partition("\n")[0]
            raise Unreadable(Message("has a record for which $where fails. {}", problem)) from None

    def _rows(self, documents: Documents) -> pa.Table:
        """Return a row for each document, with the columns that the condition names."""
        table = _scores_of(documents, self.scores)
        own_columns = dict(zip(self.columns, documents.own_columns, strict=True))
        for name, own in self.own_names.items():
            table = table.append_column(name, own_columns[own])
        return table


def _names_in(node: Any) -> Iterator[str]:
    """Yield the names of the columns in DuckDB's tree of a statement. Of `meta.lang`, that is `meta`."""
    if isinstance(node, dict):
        if node.get("class") == "COLUMN_REF":
            yield node["column_names"][0]
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            yield from _names_in(child)


def _as_duckdb_compares(name: str) -> str:
    """Return a name with its ASCII letters in lower case. To DuckDB, `Ä` and `ä` are two letters."""
    return name.encode().lower().decode()


def _without_prefix(name: str) -> str:
    """Return `score` for `record_score`, and so for each name of a repetition score. Other names stay."""
    bare = name.removeprefix(RECORD_PREFIX)
    return bare if bare in _SCORE_COLUMNS else name


def _scores_of(documents: Documents, names: tuple[str, ...]) -> pa.Table:
    """Return some repetition scores of each document, as `find` gives them. They are NULL without a text."""
    schema = schema_of(_SCORE_COLUMNS[name] for name in names)
    if not names:
        return pa.table([pa.nulls(len(documents))], ["counted"]).select([])
    has_text = np.asarray(documents.texts.is_valid())
    with_text = documents[has_text]
    with_text.texts, _ = normalising.normalised_texts(with_text.texts)
    found = _SCORES.run(Job(_SCORES.query({}), [with_text], threads=1))
    scores = pa.concat_tables([schema.empty_table(), *(to_table(_SCORES, rows, schema, ()) for rows in found)])
    return scores.take(pa.array(np.cumsum(has_text) - 1, mask=~has_text))
