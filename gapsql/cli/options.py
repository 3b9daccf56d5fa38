"""Options that several commands share. The library checks their values, so that its errors are the same everywhere."""

from typing import Annotated, Any

import typer

from ..readers.model import FORMATS

Value = str | None


def option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, show_default=False)


Paths = Annotated[list[str], typer.Argument(help="Files, folders, patterns, or - for standard input.")]

Alphabet = Annotated[str, option("NAME", "auto (the default), text, dna, protein or words.")]
Encoding = Annotated[Value, option("NAME", "Such as cp1252. Default: UTF-8 if it is, or else a guess.")]
TextColumn = Annotated[Value, option("NAME", "The column that holds the texts; a.b for a nested one.")]
NameColumn = Annotated[Value, option("NAME", "The column that names them.")]
InputFormat = Annotated[str, option("NAME", f"auto (the default), {', '.join(FORMATS)}.")]
SkipBadRecords = Annotated[bool, typer.Option("--skip-bad-records", help="Read on past broken records.")]
AllowTruncated = Annotated[bool, typer.Option("--allow-truncated", help="Read a file that lacks its end.")]

Threads = Annotated[Value, option("N", "Default: all cores, or one for each task on a cluster.")]
Scheduler = Annotated[Value, option("ADDRESS", "Run on this Dask cluster.")]
