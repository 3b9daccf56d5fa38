"""The commands, as one program."""

from typer.core import TyperCommand

from . import dedup, find, load, query
from .program import program

_PLAIN = (find.report, dedup.dedup, query.query, load.load, query.stats, query.export)

app = program({"find": (find.find, find.FindCommand)} | {one.__name__: (one, TyperCommand) for one in _PLAIN})
