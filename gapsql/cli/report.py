"""The command `report`."""

from typing import Annotated, Any

import typer

from gapsql.core.extra_columns import FEATURES
from gapsql.request.find import READING

from .options import SEARCHED_HELP, OutputFile, with_options

_FEATURES = FEATURES.but(help="Name the genes, from this BED, GFF3, GTF, GenBank or EMBL file.")


@with_options((_FEATURES, *READING))
def report(
    paths: Annotated[list[str], typer.Argument(help=SEARCHED_HELP)], *, output: OutputFile, **options: Any
) -> None:
    """Write one HTML page about the repeats that stand out from chance.

    Example: gapsql report ecoli.fa.gz -o ecoli.html
    """
    from gapsql.report import report as write_report  # Matplotlib is optional, and slow to load

    features = options.pop(FEATURES.name, [])
    write_report(paths, features, options, output)
