"""Run the report's SQL, and keep it for the page."""

from collections.abc import Callable
from typing import Any, NamedTuple

import duckdb
from duckdb import DuckDBPyConnection as Connection

from ...extension import recipes, scripts
from ...runtime.progress import Progress
from ...sqltext import sql

Rows = list[dict[str, Any]]

TOP = 10  # rows of a table


class Answer(NamedTuple):
    sql: str  # all that gives these rows on the corpus
    rows: Rows
    total: int  # rows, with those that are left out


class Asker(NamedTuple):
    connection: Connection
    progress: Progress
    prepared: str = ""  # the statements that have made temporary tables

    def prepare(self, file: str, **fragments: object) -> "Asker":
        self._run(file, script := sql(f"report/{file}", **fragments))
        return self._replace(prepared=f"{self.prepared}{script}\n")

    def ask(self, file: str, **fragments: object) -> Answer:
        rows = self._run(file, script := sql(f"report/{file}", **fragments)).to_arrow_table().to_pylist()
        return Answer(self.prepared + script, rows, rows[0].get("total", len(rows)) if rows else 0)

    def recipe(self, name: str) -> Answer:
        rows = self._run(name, script := recipes.named(name).script).to_arrow_table()
        return Answer(script, rows[:TOP].to_pylist(), len(rows))

    def prepare_recipe(self, name: str, documents: str) -> "Asker":
        """Make a recipe's table `gapsql_found`, from these documents alone."""
        making = recipes.named(name).script.partition(";\n")[0]
        script = making.replace("gapsql_batch('documents')", f"({documents})") + ";\n"
        self._run(name, script)
        return self._replace(prepared=f"{self.prepared}{script}\n")

    def _run(self, stage: str, script: str) -> Any:
        self.progress.begin(f"Report: {stage.replace('_', ' ')}", 1)
        return scripts.run(self.connection, script)


def within_max_rows(ask: Callable[[int], Answer]) -> tuple[int, Answer]:
    """Ask with a strictness of 1, 4, 16 and so on, until a very repetitive text no longer gives too many rows."""
    strictness = 1
    while True:
        try:
            return strictness, ask(strictness)
        except duckdb.Error as error:
            if "more than max_rows" not in str(error):
                raise
            strictness *= 4
