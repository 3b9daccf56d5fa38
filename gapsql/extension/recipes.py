"""The packaged recipes: commented SQL scripts, each of which answers one question about the documents."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from ..errors import GapsqlError
from ..sqltext import FOLDER, sql
from . import scripts
from .connection import register

_CORPUS_ADVICE = "Load files or a data frame with gapsql.load(corpus, ...), and pass gapsql.connect(corpus)."


class Recipe(NamedTuple):
    name: str
    script: str

    @property
    def purpose(self) -> str:
        return self.script.partition("\n")[0].removeprefix("-- ")

    @property
    def variables(self) -> list[str]:
        return re.findall(r"^-- --set (\w+)=", self.script, re.MULTILINE)

    def check(self, variables: Iterable[str]) -> None:
        if unknown := [name for name in variables if name not in self.variables]:
            known = ", ".join(self.variables) or "none"
            raise GapsqlError(f"The recipe {self.name} has no variable {unknown[0]!r}. It has {known}.")


def all_recipes() -> dict[str, Recipe]:
    names = sorted(path.stem for path in (FOLDER / "recipes").glob("*.sql"))
    return {name: Recipe(name, sql(f"recipes/{name}")) for name in names}


def named(name: str) -> Recipe:
    if (name := name.removesuffix(".sql").replace("-", "_")) not in (recipes := all_recipes()):
        raise GapsqlError(f"There is no recipe {name!r}. The recipes are {', '.join(recipes)}.")
    return recipes[name]


def recipe(connection: Connection, name: str, /, **variables: object) -> pa.Table:
    """Run a recipe on a connection that has a corpus, and return its rows. None leaves a variable at its default.

    The connection's own variables and tables are left as they were.
    """
    if not isinstance(connection, Connection) or not isinstance(name, str):
        raise GapsqlError(f"recipe takes a connection and then a name. {_CORPUS_ADVICE}")
    (chosen := named(name)).check(variables)
    register(connection)
    touched = {*chosen.variables, *re.findall(r"SET VARIABLE (\w+)", chosen.script)}
    theirs = touched & {name for (name,) in connection.execute("SELECT name FROM duckdb_variables()").fetchall()}
    for variable in theirs:
        connection.execute(
            f"SET VARIABLE gapsql_kept_{variable} = getvariable('{variable}'); RESET VARIABLE {variable}"
        )
    try:
        scripts.set_variables(connection, {name: value for name, value in variables.items() if value is not None})
        rows = scripts.run(connection, chosen.script, may_evict=False)
        assert rows is not None
        return rows.to_arrow_table()
    except duckdb.CatalogException as error:
        raise GapsqlError(f"{str(error).splitlines()[0]} The recipe {name} needs a corpus. {_CORPUS_ADVICE}") from None
    except (duckdb.InvalidInputException, duckdb.ConversionException) as error:
        raise GapsqlError(str(error).rpartition("GapsqlError: ")[2]) from None
    finally:
        with suppress(duckdb.Error):  # the error may have ended a transaction of the user's
            for table in re.findall(r"TEMP TABLE (gapsql_\w+)", chosen.script):
                connection.execute(f"DROP TABLE IF EXISTS temp.{table}")
            for variable in touched:
                connection.execute(f"RESET VARIABLE {variable}")
            for variable in theirs:
                kept = f"gapsql_kept_{variable}"
                connection.execute(f"SET VARIABLE {variable} = getvariable('{kept}'); RESET VARIABLE {kept}")
