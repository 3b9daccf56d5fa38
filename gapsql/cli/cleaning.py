"""The command that removes duplicates from files."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..readers.model import AGAINST_COLUMN, READING, Options
from . import options as shared
from .options import PATHS_HELP, Value, option, with_options


@with_options((AGAINST_COLUMN, *READING))
def dedup(
    paths: Annotated[list[str], typer.Argument(help=PATHS_HELP)],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where the cleaned files go.")],
    min_length: Annotated[Value, option("N", "The shortest passage, in characters or words. Default: 50.")] = None,
    keep: Annotated[
        Value, option("WHICH", "first (the default) keeps one copy of a passage, and none keeps none.")
    ] = None,
    against: Annotated[
        list[str] | None, option("PATH", "Remove only what these files hold, such as a benchmark.")
    ] = None,
    drop_over: Annotated[Value, option("SHARE", "Cut nothing, and drop records with a greater share in spans.")] = None,
    *,
    memory_limit: Annotated[Value, option("SIZE", "Such as 500MB; on a cluster, for each task. Default: 2GB.")] = None,
    threads: shared.Threads = None,
    scheduler: shared.Scheduler = None,
    **options: Any,
) -> None:
    """Write files again with their duplicate passages cut out.

    Example: gapsql dedup crawl/ -o clean/ --min-length 100
    """
    from ..dedup.job import deduplicate

    deduplicate(
        paths,
        output,
        Options.checked(**options),
        min_length=min_length,
        keep=keep,
        against=against or (),
        against_column=options.get("against_column"),
        drop_over=drop_over,
        memory_limit=memory_limit,
        threads=threads,
        scheduler=scheduler,
    )
