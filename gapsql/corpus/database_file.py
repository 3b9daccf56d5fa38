"""Open a corpus, with errors that say what is wrong with it."""

import os
from pathlib import Path
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection as Connection

from ..errors import GapsqlError
from .settings import Settings


def is_folder(corpus: str | os.PathLike[str]) -> bool:
    return os.fspath(corpus).endswith(("/", os.sep)) or os.path.isdir(corpus)


def open_file(path: Path, read_only: bool, config: dict[str, Any] | None = None) -> Connection:
    """DuckDB would open a CSV or Parquet file as a database in memory, and a load would vanish with it."""
    try:
        with path.open("rb") as file:
            if file.read(12)[8:] != b"DUCK":
                raise GapsqlError(f"{path} is not a corpus: it is no DuckDB file. The corpus is the first argument.")
        return duckdb.connect(str(path.absolute()), read_only, config or {})
    except FileNotFoundError:
        raise GapsqlError(f"There is no corpus at {path}. Make one with `gapsql load {path} FILE...`.") from None
    except OSError as error:
        raise GapsqlError(f"{path}: {error.strerror}.") from None
    except duckdb.Error as error:
        if "lock" in str(error):
            raise GapsqlError(f"{path} is locked by another process. Wait for that to finish, or close it.") from None
        raise GapsqlError(f"{path} cannot be opened: {error}") from None


def stored_settings(connection: Connection, corpus: object) -> Settings:
    try:
        rows = connection.execute("SELECT format_version, kind, bounds, requested FROM corpus_settings").fetchall()
    except (duckdb.CatalogException, duckdb.BinderException):
        rows = _only_versions(connection, corpus)
    return Settings.from_rows(rows, corpus)


def _only_versions(connection: Connection, corpus: object) -> list[Any]:
    """A newer format may have other columns, but always has this one."""
    try:
        return connection.execute("SELECT format_version, '', '{}', '{}' FROM corpus_settings").fetchall()
    except (duckdb.CatalogException, duckdb.BinderException):
        raise GapsqlError(f"{corpus} is not a corpus: nothing was loaded into it. Run `gapsql load` first.") from None
