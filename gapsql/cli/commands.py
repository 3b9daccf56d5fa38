"""The commands, as one program."""

from typer.core import TyperCommand

from . import cleaning, finding, loading, reading
from .program import program

_PLAIN = (finding.report, cleaning.dedup, reading.query, loading.load, reading.stats, reading.export)

app = program({"find": (finding.find, finding.FindCommand)} | {one.__name__: (one, TyperCommand) for one in _PLAIN})
