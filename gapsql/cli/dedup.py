"""The command `dedup`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gapsql.api import dedup as library

from .options import PATHS_HELP, with_options


@with_options(library.PARAMETERS)
def dedup(
    paths: Annotated[list[str], typer.Argument(help=PATHS_HELP)],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FOLDER", help="Where the cleaned files go.")
    ] = None,
    **options: Any,
) -> None:
    """Write files again with their duplicate passages cut out.

    Example: gapsql dedup crawl/ -o clean/ --cut sentences --log removed.parquet
    """
    library.dedup(paths, output, **options)
