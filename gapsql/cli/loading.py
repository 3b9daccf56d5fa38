"""The command that writes a corpus."""

from typing import Annotated, Any

import typer

from ..kinds import DEFAULT_KINDS, KINDS
from ..readers.model import FORMATS


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, show_default=False)


Value = str | None  # checked by the library, so that Python, SQL and the command give the same errors


def load(
    corpus: Annotated[str, typer.Argument(help="A DuckDB file, or with a final / a folder of Parquet files.")],
    paths: Annotated[
        list[str] | None, typer.Argument(help="Files, folders, patterns, or - for standard input.")
    ] = None,
    kinds: Annotated[Value, _option("A,B", f"Of {', '.join(KINDS)}. Default: the first {len(DEFAULT_KINDS)}.")] = None,
    alpha: Annotated[
        Value, _option("A", "period <= A * copy length, or inf. 2, unless a gap or period is limited.")
    ] = None,
    delta: Annotated[Value, _option("D", "Subrepetitions have an exponent of 1 + D or more. Default: 0.5.")] = None,
    min_copy_length: Annotated[Value, _option("N", "The shortest copy, for all kinds but runs.")] = None,
    min_gap: Annotated[Value, _option("N", "The shortest gap. Default: 1; palindromes 2; inverted repeats 0.")] = None,
    max_gap: Annotated[Value, _option("N", "The longest gap.")] = None,
    min_period: Annotated[Value, _option("N", "The shortest period.")] = None,
    max_period: Annotated[Value, _option("N", "The longest period.")] = None,
    min_length: Annotated[Value, _option("N", "The shortest run.")] = None,
    min_exponent: Annotated[Value, _option("E", "The lowest exponent of a run. Default: 2.")] = None,
    overlapping: Annotated[bool, typer.Option("--overlapping", help="Let gapped repeats' copies overlap.")] = False,
    max_text: Annotated[Value, _option("N", "Store copies and units of up to N letters. Default: 1000.")] = None,
    alphabet: Annotated[str, _option("NAME", "auto (the default), text, dna, protein or words.")] = "auto",
    encoding: Annotated[Value, _option("NAME", "Such as cp1252. Default: UTF-8 if it is, or else a guess.")] = None,
    text_column: Annotated[Value, _option("NAME", "The column of a table that holds the texts.")] = None,
    name_column: Annotated[Value, _option("NAME", "The column that names them.")] = None,
    format: Annotated[
        str,
        _option(
            "NAME",
            f"auto (the default), {', '.join(FORMATS)}.",
        ),
    ] = "auto",
    skip_bad_records: Annotated[bool, typer.Option("--skip-bad-records", help="Read on past broken records.")] = False,
    allow_truncated: Annotated[bool, typer.Option("--allow-truncated", help="Read a file that lacks its end.")] = False,
    reindex: Annotated[
        bool, typer.Option("--reindex", help="Recompute from the stored texts, with new bounds.")
    ] = False,
    threads: Annotated[Value, _option("N", "Default: all cores, or one for each task on a cluster.")] = None,
    scheduler: Annotated[Value, _option("ADDRESS", "Load a folder corpus on this Dask cluster.")] = None,
) -> None:
    """Load documents, and store all their repeats.

    Example: gapsql load ecoli.duckdb ecoli.fa.gz --alpha 3
    """
    arguments: dict[str, Any] = locals() | {"paths": paths or [], "overlapping": overlapping or None}
    from ..corpus import loading

    loading.load(**arguments)
