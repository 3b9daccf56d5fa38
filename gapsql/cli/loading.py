"""The command that writes a corpus."""

from typing import Annotated, Any

import typer

from ..kinds import DEFAULT_KINDS, KINDS
from . import options as shared
from .options import Value, option
from .process import importing


def load(
    corpus: Annotated[str, typer.Argument(help="A DuckDB file, or with a final / a folder of Parquet files.")],
    paths: Annotated[
        list[str] | None, typer.Argument(help="Files, folders, patterns, or - for standard input.")
    ] = None,
    kinds: Annotated[Value, option("A,B", f"Of {', '.join(KINDS)}. Default: the first {len(DEFAULT_KINDS)}.")] = None,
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
    alphabet: shared.Alphabet = "auto",
    encoding: shared.Encoding = None,
    text_column: shared.TextColumn = None,
    name_column: shared.NameColumn = None,
    format: shared.InputFormat = "auto",
    skip_bad_records: shared.SkipBadRecords = False,
    allow_truncated: shared.AllowTruncated = False,
    reindex: Annotated[
        bool, typer.Option("--reindex", help="Recompute from the stored texts, with new bounds.")
    ] = False,
    threads: shared.Threads = None,
    scheduler: shared.Scheduler = None,
) -> None:
    """Load documents, and store all their repeats.

    Example: gapsql load ecoli.duckdb ecoli.fa.gz --alpha 3
    """
    arguments: dict[str, Any] = locals() | {"paths": paths or [], "overlapping": overlapping or None}
    with importing():
        from ..corpus import loading

    loading.load(**arguments)
