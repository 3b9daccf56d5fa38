"""The command that writes a corpus."""

from typing import Annotated, Any

import typer

from ..kinds import DEFAULT_KINDS, KINDS
from . import options as shared
from .options import Value, option


def load(
    corpus: Annotated[str, typer.Argument(help="A DuckDB file, or with a final / a folder of Parquet files.")],
    paths: Annotated[
        list[str] | None, typer.Argument(help="Files, folders, patterns, or - for standard input.")
    ] = None,
    kinds: Annotated[Value, option("A,B", f"Of {', '.join(KINDS)}. Default: the first {len(DEFAULT_KINDS)}.")] = None,
    alpha: Annotated[
        Value, option("A", "period <= A * copy length, or inf. 2, unless a gap or period is limited.")
    ] = None,
    delta: Annotated[Value, option("D", "Subrepetitions have an exponent of 1 + D or more. Default: 0.5.")] = None,
    min_copy_length: Annotated[Value, option("N", "The shortest copy, for all kinds but runs.")] = None,
    min_gap: Annotated[Value, option("N", "The shortest gap. Default: 1; palindromes 2; inverted repeats 0.")] = None,
    max_gap: Annotated[Value, option("N", "The longest gap.")] = None,
    min_period: Annotated[Value, option("N", "The shortest period.")] = None,
    max_period: Annotated[Value, option("N", "The longest period.")] = None,
    min_length: Annotated[Value, option("N", "The shortest run.")] = None,
    min_exponent: Annotated[Value, option("E", "The lowest exponent of a run. Default: 2.")] = None,
    min_score: Annotated[Value, option("N", "The lowest score with mismatches. Default: 30; tandem 50.")] = None,
    mismatch_penalty: Annotated[Value, option("N", "A match scores 2. Default: 4; tandem 7.")] = None,
    indel_penalty: Annotated[Value, option("N", "For a letter inserted or deleted in a tandem repeat: 7.")] = None,
    min_copies: Annotated[Value, option("N", "The fewest copies in a tandem repeat. Default: 1.8.")] = None,
    overlapping: Annotated[bool, typer.Option("--overlapping", help="Let gapped repeats' copies overlap.")] = False,
    max_text: Annotated[Value, option("N", "Store copies and units of up to N letters. Default: 1000.")] = None,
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
    from ..corpus import loading

    loading.load(**arguments)
