"""The command that goes from files to rows."""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from ..errors import GapsqlError
from ..kinds import KINDS
from ..output.targets import FORMATS, Target
from ..readers import model
from . import options as shared
from .options import Value, option
from .process import importing

_ARGUMENTS = {name for kind in KINDS.values() for name in kind.bounds} | {"max_text", "keep", "both_strands"}
_FLAGS = {"true": True, "false": False}


class FindCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except Exception as error:  # Typer does not export the class of an unknown option's error
            from ..extension.recipes import all_recipes

            variable = getattr(error, "option_name", "").lstrip("-").replace("-", "_")
            if any(variable in recipe.variables for recipe in all_recipes().values()):
                raise GapsqlError(f"{variable} is a recipe's variable. Write --set {variable}=VALUE.") from None
            raise


def find(
    name: Annotated[str, typer.Argument(help="A kind, a function or a recipe. 'list' names them all.")],
    paths: Annotated[
        list[str] | None, typer.Argument(help="Files, folders, patterns, corpora, or - for standard input.")
    ] = None,
    where: Annotated[Value, option("CONDITION", "SQL on the rows' columns.")] = None,
    variables: shared.Variables = None,
    format: shared.Format = None,
    output: shared.Output = None,
    raw: shared.Raw = False,
    alpha: shared.Alpha = None,
    delta: shared.Delta = None,
    min_copy_length: shared.MinCopyLength = None,
    min_gap: shared.MinGap = None,
    max_gap: shared.MaxGap = None,
    min_period: shared.MinPeriod = None,
    max_period: shared.MaxPeriod = None,
    min_length: shared.MinLength = None,
    min_exponent: shared.MinExponent = None,
    min_score: shared.MinScore = None,
    mismatch_penalty: shared.MismatchPenalty = None,
    indel_penalty: shared.IndelPenalty = None,
    min_copies: shared.MinCopies = None,
    overlapping: shared.Overlapping = False,
    max_text: shared.MaxText = None,
    keep: Annotated[Value, option("WHICH", "For duplicates: first (the default) spares one copy, or none.")] = None,
    both_strands: Annotated[bool, typer.Option("--both-strands", help="For shared_repeats, in DNA.")] = False,
    against: Annotated[list[str] | None, option("PATH", "Look for copies in these files only.")] = None,
    against_column: shared.AgainstColumn = None,
    alphabet: shared.Alphabet = "auto",
    encoding: shared.Encoding = None,
    text_column: shared.TextColumn = None,
    name_column: shared.NameColumn = None,
    input_format: shared.InputFormat = "auto",
    skip_bad_records: shared.SkipBadRecords = False,
    allow_truncated: shared.AllowTruncated = False,
    threads: shared.Threads = None,
) -> None:
    """Search files and print the rows, with no corpus to make.

    A recipe's variables are given with --set, and `gapsql find list` shows them.

    Example: gapsql find tandem_repeats genome.fa.gz --min-score 100 -o tandem.bed
    """
    given: dict[str, Any] = dict(locals())
    if format in model.FORMATS and format not in FORMATS:  # as `load` takes it
        input_format, format = format, None
    reading = model.Options.checked(**given | {"format": input_format})
    with importing():
        from ..answers import find as finding
        from ..extension.scripts import assignments

    if name == "list":
        return print(finding.catalogue())
    arguments = {key: _FLAGS.get(value.lower(), value) for key, value in assignments(variables).items()}
    arguments |= {key: given[key] for key in sorted(_ARGUMENTS) if given[key] not in (None, False)}
    search = finding.Search(name, arguments, where, Target.checked(format, output, raw), threads)
    finding.find(search, paths or [], against or [], reading, reading.for_against(against_column))
