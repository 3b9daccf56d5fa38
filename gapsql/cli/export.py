"""The command `export`."""

from typing import Annotated

import typer

from gapsql.corpus.schema import stored_settings
from gapsql.extension import scripts
from gapsql.output.export import export as export_table
from gapsql.output.export import target_for

from .options import CorpusPath, KeepMask, MaskWith, OutputFile, Raw, Window


def export(
    corpus: CorpusPath,
    table: Annotated[str, typer.Argument(help="Such as runs or gapped_repeats.")],
    output: OutputFile,
    where: Annotated[str | None, typer.Option(metavar="CONDITION", help="SQL on the columns, name and source.")] = None,
    label: Annotated[str | None, typer.Option(metavar="EXPRESSION", help="SQL that names each feature.")] = None,
    raw: Raw = False,
    keep_mask: KeepMask = False,
    mask_with: MaskWith = None,
    window: Window = None,
) -> None:
    """Write a table as .bed, .gff3, .bedgraph, .parquet, .csv, .tsv or .jsonl, or the masked sequences as .fa.

    Example: gapsql export ecoli.duckdb runs -o runs.bed --where "length >= 12"
    """
    with scripts.reading(corpus) as connection:
        settings = stored_settings(connection, corpus)
        target = target_for(output, raw, keep_mask, mask_with, window)
        export_table(connection, settings, table, target, where, label)
