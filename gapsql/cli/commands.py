"""All commands, joined into one Typer program."""

from typer.core import TyperCommand

from .dedup import dedup
from .export import export
from .find import FindCommand, find
from .load import load
from .program import program
from .query import query
from .report import report
from .stats import stats

app = program(
    {
        "find": (find, FindCommand),
        "report": (report, TyperCommand),
        "dedup": (dedup, TyperCommand),
        "query": (query, TyperCommand),
        "load": (load, TyperCommand),
        "stats": (stats, TyperCommand),
        "export": (export, TyperCommand),
    }
)
