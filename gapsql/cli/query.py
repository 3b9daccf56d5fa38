"""The commands that read a corpus. They open it read-only, so several can run at once."""

import logging
import sys
from pathlib import Path
from typing import Annotated

import typer

from gapsql.api.find import recipe_columns
from gapsql.corpus.schema import stored_settings
from gapsql.errors import PYTHON, SQL, GapsqlError
from gapsql.extension import scripts
from gapsql.output import results
from gapsql.output.export import export as export_table
from gapsql.output.export import target_for
from gapsql.output.targets import Target
from gapsql.request import corpora
from gapsql.request.find import FindRequest
from gapsql.runtime.files import refuse_as_output
from gapsql.sqltext import sql as packaged

from . import find_output
from .find import print_list
from .messages import messages
from .options import Format, KeepMask, Output, OutputFile, Raw
from .spelling import arguments_set, assignments

Corpus = Annotated[str, typer.Argument(help="A DuckDB file, or a folder of Parquet files.")]


def query(
    corpus: Annotated[str, typer.Argument(help="A corpus, or :memory: for none.")],
    sql: Annotated[str | None, typer.Argument(help="Default: read from standard input.")] = None,
    file: Annotated[Path | None, typer.Option(help="Read the SQL from this file.")] = None,
    recipe: Annotated[
        str | None, typer.Option(metavar="NAME", help="Run a search on the corpus, as find does.")
    ] = None,
    variables: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Set a variable, or a recipe's parameter.")
    ] = None,
    format: Format = None,
    output: Output = None,
    raw: Raw = False,
    keep_mask: KeepMask = False,
) -> None:
    """Run SQL, with all of gapsql's functions, and print the last statement's result.

    Example: gapsql query ecoli.duckdb "FROM runs WHERE period = 3 ORDER BY length DESC LIMIT 5"
    """
    if sum(source is not None for source in (sql, file, recipe)) > 1:
        raise GapsqlError("Give the SQL in one way only: as an argument, with --file or with --recipe.")
    if recipe == "list":
        return print_list()
    messages.spell = SQL if recipe is None else PYTHON
    with scripts.reading(corpus, functions=recipe is None) as connection:
        target = Target.checked(format, output, raw, keep_mask)
        if recipe is not None:
            own = corpora.Corpus(connection, is_ours=True)
            request = FindRequest.checked(recipe.removesuffix(".sql"), own, arguments_set(variables))
            return find_output.write(request, None, target, recipe_columns(request.query.search, own))
        if sql is None:
            refuse_as_output(file or sys.stdin.fileno())
            sql = scripts.decoded(file.read_bytes() if file else sys.stdin.buffer.read())
        scripts.set_variables(connection, assignments(variables))
        if (result := scripts.run(connection, sql)) is not None:
            results.write(connection, result, target)


def stats(corpus: Corpus, format: Format = None, output: Output = None, raw: Raw = False) -> None:
    """Count the repeats of each kind, and show the bounds that they were found with.

    Example: gapsql stats ecoli.duckdb --format json
    """
    with scripts.reading(corpus, functions=False) as connection:
        target = Target.checked(format, output, raw)
        settings = stored_settings(connection, corpus)
        result = connection.sql(packaged("output/stats_table" if target.format == "table" else "output/stats"))
        results.write(connection, result, target)
    if target.format == "table" and not output:
        print(f"\nBounds:\n{settings}")
    elif target.format == "table":
        logging.getLogger("gapsql").info("Bounds:\n%s", settings)


def export(
    corpus: Corpus,
    table: Annotated[str, typer.Argument(help="Such as runs or gapped_repeats.")],
    output: OutputFile,
    where: Annotated[str | None, typer.Option(metavar="CONDITION", help="SQL on the columns, name and source.")] = None,
    label: Annotated[str | None, typer.Option(metavar="EXPRESSION", help="SQL that names each feature.")] = None,
    raw: Raw = False,
    keep_mask: KeepMask = False,
) -> None:
    """Write a table as .bed, .gff3, .parquet, .csv, .tsv or .jsonl, or the masked sequences as .fa.

    Example: gapsql export ecoli.duckdb runs -o runs.bed --where "length >= 12"
    """
    with scripts.reading(corpus) as connection:
        export_table(
            connection, stored_settings(connection, corpus), table, target_for(output, raw, keep_mask), where, label
        )
