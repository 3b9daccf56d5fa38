"""The command `dedup`."""

from typing import Annotated, Any

import typer

from gapsql.api import dedup as library
from gapsql.deduplication.options import PARAMETERS

from .options import with_options


@with_options(PARAMETERS)
def dedup(
    paths: Annotated[list[str], typer.Argument(help="Files, folders, patterns, URLs, or - for standard input.")],
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FOLDER", help="Where the cleaned files go.")
    ] = None,
    **options: Any,
) -> None:
    """Write files again with their duplicate passages cut out.

    Example: gapsql dedup crawl/ -o clean/ --cut sentences --log removed.parquet
    """
    library.dedup(paths, output, **options)
