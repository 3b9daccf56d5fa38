"""Run the report's SQL, and keep each query's text and rows for the page."""

import gc
from collections.abc import Callable
from typing import Any, NamedTuple

import duckdb
from duckdb import DuckDBPyConnection as Connection

from gapsql.corpus.cache import evict
from gapsql.errors import TooManyRows
from gapsql.extension import scripts, statements
from gapsql.runtime.progress import Progress
from gapsql.sqltext import literal, sql

ResultRow = dict[str, Any]  # one row of a result, by column

TOP_ROWS = 10  # so many rows of a search are shown


class Answer(NamedTuple):
    """The result of one of the report's queries."""

    sql: str  # a script that gives these rows by itself
    rows: list[ResultRow]
    total: int  # the number of rows, with those that are left out


class ReportQueries(NamedTuple):
    """Runs the scripts in sql/report on the documents of one report. Keyword arguments fill a script's `${name}`."""

    connection: Connection
    progress: Progress
    find_arguments: str = ""  # the paths and the reading options in SQL, which a script gets as `${paths}`
    shown_arguments: str = ""  # the same for the page, without the credentials of URLs
    prepared: str = ""  # the statements that have made temporary tables

    def prepare(self, file: str, **fragments: object) -> "ReportQueries":
        """Run a script that makes temporary tables. Return queries whose answers show that script before their own."""
        script = self._script(file, fragments)
        self._run(file, script)
        return self._replace(prepared=f"{self.prepared}{self._shown(script)}\n")

    def ask(self, file: str, **fragments: object) -> Answer:
        """Run a script that ends in a query. A query that leaves rows out counts them all in a column `total`."""
        script = self._script(file, fragments)
        rows = self._run(file, script).to_arrow_table().to_pylist()
        total = rows[0].get("total", len(rows)) if rows else 0
        return Answer(self.prepared + self._shown(script), rows, total)

    def top(self, search: str) -> Answer:
        """Run a search with its default arguments, and keep its first rows."""
        script = f"FROM find({literal(search)}, {self.find_arguments});"
        table = self._run(search, script).to_arrow_table()
        return Answer(self._shown(script), table[:TOP_ROWS].to_pylist(), len(table))

    def id_range(self, *alphabets: str) -> dict[str, int]:
        """Return the `first` and `last` doc_id in these alphabets, so that a search can pass over most others."""
        query = "SELECT min(doc_id), max(doc_id) FROM gapsql_documents WHERE list_contains(?, alphabet)"
        first, last = self.connection.execute(query, [list(alphabets)]).fetchall()[0]
        return {"first": first, "last": last}

    def _script(self, file: str, fragments: dict[str, object]) -> str:
        return sql(f"report/{file}", paths=self.find_arguments, **fragments)

    def _shown(self, script: str) -> str:
        return script.replace(self.find_arguments, self.shown_arguments)

    def _run(self, stage: str, script: str) -> Any:
        """Free what earlier queries have left in memory, run a script, and return its last statement's result."""
        self.progress.begin(f"Report: {stage.replace('_', ' ')}", 1)
        gc.collect()  # the last query may have left a chromosome in a cycle of references
        evict(self.connection)
        return scripts.run(self.connection, script)


def within_max_rows(ask: Callable[[int], Answer]) -> tuple[int, Answer]:
    """Call `ask` with a strictness of 1, 4, 16 and so on, until its search no longer gives too many rows.

    Very repetitive documents need this. Return the strictness that was enough, and its answer.
    """
    strictness = 1
    while True:
        try:
            return strictness, ask(strictness)
        except duckdb.Error as error:
            if not isinstance(statements.cause_of(error), TooManyRows):
                raise
            strictness *= 4
