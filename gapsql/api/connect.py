"""`gapsql.connect`: open a DuckDB connection that has gapsql's functions."""

import os
from pathlib import Path
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection as Connection

from gapsql.corpus.folder import manifest
from gapsql.extension.registration import pass_texts_by_reference, register


def connect(database: str | os.PathLike[str] = ":memory:", *arguments: Any, **options: Any) -> Connection:
    """Open a database as `duckdb.connect` does, and add gapsql's functions. A folder is opened as a Parquet corpus."""
    if isinstance(database, str | os.PathLike) and manifest.is_folder(database):
        connection = _connect_folder(Path(database).expanduser(), *arguments, **options)
    elif isinstance(database, os.PathLike):
        connection = duckdb.connect(Path(database), *arguments, **options)
    else:
        connection = duckdb.connect(database, *arguments, **options)
    register(connection)
    pass_texts_by_reference(connection)
    return connection


def _connect_folder(folder: Path, read_only: bool = False, config: dict[str, Any] | None = None) -> Connection:
    """Open a folder corpus as views in memory. So the folder is never written, whatever `read_only` says."""
    connection = duckdb.connect(config=config or {})
    manifest.attach(connection, folder)
    return connection
