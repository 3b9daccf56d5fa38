"""The commands that read a corpus. They open it read-only, so several can run at once."""

import logging
import sys
from pathlib import Path
from typing import Annotated

import typer

from ..errors import GapsqlError
from ..output.targets import Target
from .options import Format, Output, Raw, Variables
from .process import importing

Corpus = Annotated[str, typer.Argument(help="A DuckDB file, or a folder of Parquet files.")]
File = Annotated[Path, typer.Option("--output", "-o", help="The file to write.")]


def query(
    corpus: Annotated[str, typer.Argument(help="A corpus, or :memory: for none.")],
    sql: Annotated[str | None, typer.Argument(help="Default: read from standard input.")] = None,
    file: Annotated[Path | None, typer.Option(help="Read the SQL from this file.")] = None,
    recipe: Annotated[str | None, typer.Option(metavar="NAME", help="Run a packaged query; 'list' names them.")] = None,
    variables: Variables = None,
    format: Format = None,
    output: Output = None,
    raw: Raw = False,
) -> None:
    """Run SQL, with all of gapsql's functions, and print the last statement's result.

    Example: gapsql query ecoli.duckdb "FROM runs WHERE period = 3 ORDER BY length DESC LIMIT 5"
    """
    with importing():
        from ..extension import recipes, scripts
        from ..output import results

    if sum(source is not None for source in (sql, file, recipe)) > 1:
        raise GapsqlError("Give the SQL in one way only: as an argument, with --file or with --recipe.")
    if recipe == "list":
        print("\n".join(f"{name}: {one.purpose}" for name, one in recipes.all_recipes().items()))
        return
    with scripts.reading(corpus, output) as connection:
        target = Target.checked(format, output, raw)
        assigned = scripts.assignments(variables)
        if recipe is not None:
            (chosen := recipes.named(recipe)).check(assigned)
            sql = chosen.script
        elif sql is None:
            sql = scripts.decoded(file.read_bytes() if file else sys.stdin.buffer.read())
        scripts.set_variables(connection, assigned)
        if (result := scripts.run(connection, sql)) is not None:
            results.write(connection, result, target)


def stats(corpus: Corpus, format: Format = None, output: Output = None, raw: Raw = False) -> None:
    """Count the repeats of each kind, and show the bounds that they were found with.

    Example: gapsql stats ecoli.duckdb --format json
    """
    with importing():
        from ..corpus.schema import stored_settings
        from ..extension import scripts
        from ..output import results
        from ..sqltext import sql

    with scripts.reading(corpus, output) as connection:
        target = Target.checked(format, output, raw)
        settings = stored_settings(connection, corpus)
        result = connection.sql(sql("output/stats_table" if target.format == "table" else "output/stats"))
        results.write(connection, result, target)
    if target.format == "table" and not output:
        print(f"\nBounds:\n{settings}")
    elif target.format == "table":
        logging.getLogger("gapsql").info("Bounds:\n%s", settings)


def export(
    corpus: Corpus,
    table: Annotated[str, typer.Argument(help="Such as runs or gapped_repeats.")],
    output: File,
    where: Annotated[str | None, typer.Option(metavar="CONDITION", help="SQL on the columns, name and source.")] = None,
    label: Annotated[str | None, typer.Option(metavar="EXPRESSION", help="SQL that names each feature.")] = None,
    raw: Raw = False,
) -> None:
    """Write a table as .bed, .gff3, .parquet, .csv, .tsv or .jsonl, or the masked sequences as .fa.

    Example: gapsql export ecoli.duckdb runs -o runs.bed --where "length >= 12"
    """
    with importing():
        from ..corpus.schema import stored_settings
        from ..extension import scripts
        from ..output.export import export, target_for

    with scripts.reading(corpus, output) as connection:
        export(connection, stored_settings(connection, corpus), table, target_for(output, raw), where, label)


def report(corpus: Corpus, output: File) -> None:
    """Write one HTML page about the repeats that stand out from chance.

    Example: gapsql report ecoli.duckdb -o ecoli.html
    """
    with importing():
        from ..answers.report import report
        from ..corpus.schema import stored_settings
        from ..extension import scripts

    with scripts.reading(corpus, output) as connection:
        report(connection, stored_settings(connection, corpus), Path(corpus).resolve().name, output)
