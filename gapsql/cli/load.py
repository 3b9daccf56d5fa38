"""The command `load`."""

from typing import Annotated, Any

import typer

from gapsql.documents.reading import READING
from gapsql.searches.stored import BOUNDS, KINDS_PARAMETER

from .options import PATHS_HELP, Scheduler, Threads, with_options

_KINDS = KINDS_PARAMETER.but(help=f"{KINDS_PARAMETER.help} With none, only the texts are stored.")
# A bound's default differs from kind to kind, so the help shows none.
_BOUNDS = [bound.but(default=None, help=bound.help.partition(" Default:")[0]) for bound in BOUNDS.values()]


@with_options((_KINDS, *_BOUNDS, *READING))
def load(
    corpus: Annotated[str, typer.Argument(help="A DuckDB file, or with a final / a folder of Parquet files.")],
    paths: Annotated[list[str] | None, typer.Argument(help=PATHS_HELP)] = None,
    *,
    reindex: Annotated[
        bool, typer.Option("--reindex", help="Recompute from the stored texts, with new bounds.")
    ] = False,
    prune: Annotated[
        bool, typer.Option("--prune", help="Remove the documents of files that are no longer under the paths.")
    ] = False,
    threads: Threads = None,
    scheduler: Scheduler = None,
    **options: Any,
) -> None:
    """Load documents, and store their repeats.

    A bound applies to each kind that takes it. `gapsql find KIND --help` shows a kind's bounds, with their defaults.

    Example: gapsql load ecoli.duckdb ecoli.fa.gz --alpha 3
    """
    from gapsql.api.load import load as load_corpus

    load_corpus(corpus, paths or [], reindex=reindex, prune=prune, threads=threads, scheduler=scheduler, **options)  # type: ignore[arg-type]
