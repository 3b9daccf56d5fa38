"""Run the report's SQL, and keep it for the page."""

import gc
from collections.abc import Callable
from typing import Any, NamedTuple

import duckdb
from duckdb import DuckDBPyConnection as Connection

from gapsql.corpus.database.tuning import evict
from gapsql.errors import TooManyRows
from gapsql.extension import scripts, statements
from gapsql.runtime.progress import Progress
from gapsql.sqltext import literal, sql

Rows = list[dict[str, Any]]

TOP = 10  # rows of a table


class Answer(NamedTuple):
    sql: str  # all that gives these rows on the corpus
    rows: Rows
    total: int  # rows, with those that are left out


class ReportQueries(NamedTuple):
    connection: Connection
    progress: Progress
    paths: str  # and the reading options, as arguments of `find`
    prepared: str = ""  # the statements that have made temporary tables

    def prepare(self, file: str, **fragments: object) -> "ReportQueries":
        self._run(file, script := sql(f"report/{file}", paths=self.paths, **fragments))
        return self._replace(prepared=f"{self.prepared}{script}\n")

    def ask(self, file: str, **fragments: object) -> Answer:
        rows = (
            self._run(file, script := sql(f"report/{file}", paths=self.paths, **fragments)).to_arrow_table().to_pylist()
        )
        return Answer(self.prepared + script, rows, rows[0].get("total", len(rows)) if rows else 0)

    def top(self, search: str) -> Answer:
        rows = self._run(search, script := f"FROM find({literal(search)}, {self.paths});").to_arrow_table()
        return Answer(script, rows[:TOP].to_pylist(), len(rows))

    def id_range(self, *alphabets: str) -> dict[str, int]:
        """The first and the last document in these alphabets, so that a search can pass over most others."""
        query = "SELECT min(doc_id), max(doc_id) FROM gapsql_documents WHERE list_contains(?, alphabet)"
        return dict(
            zip(("first", "last"), self.connection.execute(query, [list(alphabets)]).fetchall()[0], strict=True)
        )

    def _run(self, stage: str, script: str) -> Any:
        self.progress.begin(f"Report: {stage.replace('_', ' ')}", 1)
        gc.collect()  # the last query may have left a chromosome in a cycle of references
        evict(self.connection)
        return scripts.run(self.connection, script)


def within_max_rows(ask: Callable[[int], Answer]) -> tuple[int, Answer]:
    """Ask with a strictness of 1, 4, 16 and so on, until a very repetitive text no longer gives too many rows."""
    strictness = 1
    while True:
        try:
            return strictness, ask(strictness)
        except duckdb.Error as error:
            if not isinstance(statements.cause_of(error), TooManyRows):
                raise
            strictness *= 4
