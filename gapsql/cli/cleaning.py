"""The command that removes duplicates from files."""

from pathlib import Path
from typing import Annotated

import typer

from ..readers.model import Options
from . import options as shared
from .options import Value, option
from .process import importing


def dedup(
    paths: shared.Paths,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where the cleaned files go.")],
    min_length: Annotated[Value, option("N", "The shortest passage, in characters or words. Default: 50.")] = None,
    keep: Annotated[
        Value, option("WHICH", "first (the default) keeps one copy of a passage, and none keeps none.")
    ] = None,
    against: Annotated[
        list[str] | None, option("PATH", "Remove only what these files hold, such as a benchmark.")
    ] = None,
    against_column: shared.AgainstColumn = None,
    drop_over: Annotated[Value, option("SHARE", "Cut nothing, and drop records with a greater share in spans.")] = None,
    alphabet: shared.Alphabet = "auto",
    encoding: shared.Encoding = None,
    text_column: shared.TextColumn = None,
    name_column: shared.NameColumn = None,
    format: shared.InputFormat = "auto",
    skip_bad_records: shared.SkipBadRecords = False,
    allow_truncated: shared.AllowTruncated = False,
    memory_limit: Annotated[Value, option("SIZE", "Such as 500MB; on a cluster, for each task. Default: 2GB.")] = None,
    threads: shared.Threads = None,
    scheduler: shared.Scheduler = None,
) -> None:
    """Write files again with their duplicate passages cut out.

    Example: gapsql dedup crawl/ -o clean/ --min-length 100
    """
    reading = Options.checked(**locals())
    with importing():
        from ..dedup.job import deduplicate

    deduplicate(
        paths,
        output,
        reading,
        min_length=min_length,
        keep=keep,
        against=against or (),
        against_column=against_column,
        drop_over=drop_over,
        memory_limit=memory_limit,
        threads=threads,
        scheduler=scheduler,
    )
