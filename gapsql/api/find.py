"""`gapsql.find`, and `gapsql.recipe`, which is the same on a connection's corpus."""

import inspect
from typing import Any

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from gapsql.core import running
from gapsql.core.columns import NAME, SOURCE, Column, in_shown_order, schema_of
from gapsql.core.search import Job, Search
from gapsql.errors import GapsqlError
from gapsql.extension import scripts
from gapsql.extension.registration import register
from gapsql.extension.where import rows_meeting
from gapsql.notices import told_once
from gapsql.request.corpora import Corpus
from gapsql.request.find import COMMON, FindRequest

_DOCUMENT_COLUMNS = ("doc_id", "name", "length", "alphabet", "text")  # which a recipe reads
_CORPUS_ADVICE = "Load files or a data frame with gapsql.load(corpus, ...), and pass gapsql.connect(corpus)."


def find(name: str, paths: Any = None, *, where: str | None = None, **options: Any) -> pa.Table:
    """Search files, and return the rows as a pyarrow.Table.

    Parameters:
        name: Any that `gapsql find list` shows, such as "runs" or "hairpins".
        paths: A file, a folder, a pattern, a URL, a corpus or a data frame, or a list of these. A frame may also be a
            lazy frame, a series, or an Arrow column, dataset or reader.
        where: A condition in SQL on the rows' columns. It narrows the search where that gives the same rows.
        options: The search's own parameters, which `gapsql find NAME --help` lists, and these:
    """
    request = FindRequest.checked(name, paths, options)
    with told_once(), request.opened() as (job, _):
        schema = schema_of(job.search.find_columns)
        return _table_meeting(job, schema, where) if where else running.held(job, schema)


find.__doc__ = "\n".join([inspect.getdoc(find) or "", *(f"        {one.name}: {one.description}" for one in COMMON)])


def _table_meeting(job: Job, schema: pa.Schema, where: str) -> pa.Table:
    """Return the rows that meet a condition in SQL, unless they take too much memory."""
    parts = []
    size = 0
    try:
        with scripts.session() as connection:
            for part in rows_meeting(connection, job, schema.names, where):
                parts.append(part.cast(schema))
                size += parts[-1].nbytes
                running.check_room(job.search, size)
    except (duckdb.ProgrammingError, duckdb.DataError) as error:
        raise GapsqlError(f"where cannot be applied: {error}") from None
    return pa.concat_tables(parts)


def recipe(connection: Connection, name: str, /, **variables: object) -> pa.Table:
    """Run a search on the table `documents` of a connection, and return its rows. None leaves a default."""
    if not isinstance(connection, Connection) or not isinstance(name, str):
        raise GapsqlError(f"recipe takes a connection and then a name. {_CORPUS_ADVICE}")
    corpus = Corpus(connection)
    request = FindRequest.checked(name.removesuffix(".sql"), corpus, variables)
    register(connection)
    try:
        with told_once(), request.opened() as (job, _):
            return running.held(job, schema_of(recipe_columns(job.search, corpus)))
    except duckdb.CatalogException as error:
        raise GapsqlError(f"{str(error).splitlines()[0]} {name} needs a corpus. {_CORPUS_ADVICE}") from None
    except duckdb.BinderException:
        present = [column.lower() for column in connection.table("documents").columns]
        missing = [column for column in _DOCUMENT_COLUMNS if column not in present]
        if not missing:
            raise
        raise GapsqlError(
            f"The table documents lacks columns that a corpus has: {', '.join(missing)}. "
            f"To search any table, call gapsql.find({name!r}, connection.table('documents'))."
        ) from None


def recipe_columns(search: Search, corpus: Corpus) -> list[Column]:
    """Return a recipe's columns: the search's own, and the source if the names do not tell the files apart."""
    columns = list(search.columns)
    if NAME in columns and SOURCE not in columns and corpus.has_several_files(with_one_name=True):
        columns.append(SOURCE)
    return [*in_shown_order(columns), *search.record_columns]
