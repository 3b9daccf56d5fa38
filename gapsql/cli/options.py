"""Options that several commands share. The library checks their values, so that its errors are the same everywhere."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..output import targets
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

Alpha = Annotated[Value, option("A", "period <= A * copy length, or inf. 2, unless a gap or period is limited.")]
Delta = Annotated[Value, option("D", "Subrepetitions have an exponent of 1 + D or more. Default: 0.5.")]
MinCopyLength = Annotated[Value, option("N", "The shortest copy, for all kinds but runs.")]
MinGap = Annotated[Value, option("N", "The shortest gap. Default: 1; palindromes 2; inverted repeats 0.")]
MaxGap = Annotated[Value, option("N", "The longest gap.")]
MinPeriod = Annotated[Value, option("N", "The shortest period.")]
MaxPeriod = Annotated[Value, option("N", "The longest period.")]
MinLength = Annotated[Value, option("N", "The shortest run, or duplicate passage.")]
MinExponent = Annotated[Value, option("E", "The lowest exponent of a run. Default: 2.")]
MinScore = Annotated[Value, option("N", "The lowest score with mismatches. Default: 30; tandem 50.")]
MismatchPenalty = Annotated[Value, option("N", "A match scores 2. Default: 4; tandem 7.")]
IndelPenalty = Annotated[Value, option("N", "For a letter inserted or deleted in a tandem repeat: 7.")]
MinCopies = Annotated[Value, option("N", "The fewest copies in a tandem repeat. Default: 1.8.")]
Overlapping = Annotated[bool, typer.Option("--overlapping", help="Let gapped repeats' copies overlap.")]
MaxText = Annotated[Value, option("N", "Spell out copies and units of up to N letters. Default: 1000.")]

Threads = Annotated[Value, option("N", "Default: all cores, or one for each task on a cluster.")]
Scheduler = Annotated[Value, option("ADDRESS", "Run on this Dask cluster.")]

Format = Annotated[Value, option("NAME", f"{', '.join(targets.FORMATS)}. Default: by the ending of -o, or table.")]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", help="Write to this file.", callback=lambda path: None if str(path) == "-" else path
    ),
]
Raw = Annotated[bool, typer.Option("--raw", help="In CSV, put no ' before text that looks like a formula.")]
Variables = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Set a variable, such as a recipe's.")
]
AgainstColumn = Annotated[Value, option("NAME", "The column that holds the texts in the --against files.")]
