"""The commands that read a corpus. They open it read-only, so several can run at once."""

import logging
import sys
from pathlib import Path
from typing import Annotated

import typer

from ..errors import GapsqlError

Corpus = Annotated[str, typer.Argument(help="A DuckDB file, or a folder of Parquet files.")]
Format = Annotated[
    str | None, typer.Option(metavar="NAME", help="table, csv, tsv, json, jsonl or parquet. Default: by -o, or table.")
]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", help="Write to this file.", callback=lambda path: None if str(path) == "-" else path
    ),
]
Target = Annotated[Path, typer.Option("--output", "-o", help="The file to write.")]
Raw = Annotated[bool, typer.Option("--raw", help="In CSV, put no ' before text that looks like a formula.")]


def query(
    corpus: Annotated[str, typer.Argument(help="A corpus, or :memory: for none.")],
    sql: Annotated[str | None, typer.Argument(help="Default: read from standard input.")] = None,
    file: Annotated[Path | None, typer.Option(help="Read the SQL from this file.")] = None,
    recipe: Annotated[str | None, typer.Option(metavar="NAME", help="Run a packaged query; 'list' names them.")] = None,
    variables: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Set a variable, for getvariable().")
    ] = None,
    format: Format = None,
    output: Output = None,
    raw: Raw = False,
) -> None:
    """Run SQL, with all of gapsql's functions, and print the last statement's result.

    Example: gapsql query ecoli.duckdb "FROM runs WHERE period = 3 ORDER BY length DESC LIMIT 5"
    """
    from ..extension import scripts
    from ..output import formats

    if sum(source is not None for source in (sql, file, recipe)) > 1:
        raise GapsqlError("Give the SQL in one way only: as an argument, with --file or with --recipe.")
    if recipe == "list":
        print("\n".join(f"{name}: {purpose}" for name, purpose in scripts.recipes().items()))
        return
    with scripts.reading(corpus, output) as connection:
        format = formats.format_for(format, output)
        if recipe is not None:
            sql = scripts.recipe(recipe, variables or [])
        elif sql is None:
            sql = scripts.decoded(file.read_bytes() if file else sys.stdin.buffer.read())
        if (result := scripts.run(connection, sql, variables or [])) is not None:
            formats.write(result, format, output, raw)


def stats(corpus: Corpus, format: Format = None, output: Output = None, raw: Raw = False) -> None:
    """Count the repeats of each kind, and show the bounds that they were found with.

    Example: gapsql stats ecoli.duckdb --format json
    """
    from ..corpus.schema import stored_settings
    from ..extension import scripts
    from ..output import formats
    from ..sqltext import sql

    with scripts.reading(corpus, output) as connection:
        format = formats.format_for(format, output)
        settings = stored_settings(connection, corpus)
        result = connection.sql(sql("output/stats_table" if format == "table" else "output/stats"))
        formats.write(result, format, output, raw)
    if format == "table" and not output:
        print(f"\nBounds:\n{settings}")
    elif format == "table":
        logging.getLogger("gapsql").info("Bounds:\n%s", settings)


def export(
    corpus: Corpus,
    table: Annotated[str, typer.Argument(help="Such as runs or gapped_repeats.")],
    output: Target,
    where: Annotated[str | None, typer.Option(metavar="CONDITION", help="SQL on the columns, and on name.")] = None,
    raw: Raw = False,
) -> None:
    """Write a table as .bed, .gff3, .parquet or .csv.

    Example: gapsql export ecoli.duckdb runs -o runs.bed --where "length >= 12"
    """
    from ..corpus.schema import stored_settings
    from ..extension import scripts
    from ..output.export import export

    with scripts.reading(corpus, output) as connection:
        export(connection, stored_settings(connection, corpus), table, output, where, raw)


def report(corpus: Corpus, output: Target) -> None:
    """Write one HTML page with charts and the most striking repeats.

    Example: gapsql report ecoli.duckdb -o ecoli.html
    """
    from ..corpus.schema import stored_settings
    from ..extension import scripts
    from ..output.report import report

    with scripts.reading(corpus, output) as connection:
        report(connection, stored_settings(connection, corpus), Path(corpus).resolve().name, output)
