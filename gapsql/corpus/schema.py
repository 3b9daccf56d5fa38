"""The tables and views of a corpus, as SQL."""

from ..arguments import Query
from ..kinds import KINDS, RUNS
from ..sqltext import literal, sql
from .settings import Settings

MARK = "gapsql: "  # begins the comment of each table and view that is ours
VIEWS = ("document_stats", "corpus_stats", "period_histogram")
RESERVED = ("documents", "corpus_settings", "corpus_files", *KINDS, *VIEWS)


def comment(query: Query) -> str:
    return literal(f"{MARK}{query.kind.name}({query})")


def create_table(query: Query) -> str:
    columns = ", ".join(f'"{name}" {dtype}' for name, dtype in query.kind.column_types.items())
    return sql("schema/repeats", name=query.kind.name, columns=columns, comment=comment(query))


def all_repeats(settings: Settings) -> str:
    """The rows of every kind, in the columns that they share."""
    selects = []
    for kind in (query.kind for query in settings.queries):
        length = "length" if kind is RUNS else "period + copy_length"
        selects.append(sql("schema/shared_columns", name=kind.name, length=length))
    return "UNION ALL\n".join(selects)


def create_views(settings: Settings) -> str:
    return sql("schema/views", repeats=all_repeats(settings))
