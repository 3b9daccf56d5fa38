"""The command `query`. It opens its corpus read-only, so several queries can run at once."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from duckdb import DuckDBPyConnection as Connection

from gapsql.api.find import recipe_columns
from gapsql.errors import PYTHON, SQL, GapsqlError
from gapsql.extension import hints, scripts
from gapsql.output import results
from gapsql.output.targets import Target
from gapsql.request.corpora import Corpus
from gapsql.request.find import FindRequest
from gapsql.runtime.files import refuse_as_output

from . import find_output, prompt
from .arguments import arguments_set, assignments
from .find import print_list
from .messages import messages
from .options import Format, KeepMask, MaskWith, Output, Raw, Value, Window, option

# The options of this command that messages may name.
_OUTPUT_OPTIONS = ("format", "output", "keep_mask", "mask_with", "window")

Variables = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Set a variable, or a recipe's parameter.")
]


def query(
    corpus: Annotated[str, typer.Argument(help="A corpus, or :memory: for none.")],
    sql: Annotated[Value, typer.Argument(help="Default: read from standard input, or on a terminal, a prompt.")] = None,
    file: Annotated[Path | None, typer.Option(help="Read the SQL from this file.")] = None,
    recipe: Annotated[Value, option("NAME", "Run a search on the corpus, as find does.")] = None,
    variables: Variables = None,
    format: Format = None,
    output: Output = None,
    raw: Raw = False,
    keep_mask: KeepMask = False,
    mask_with: MaskWith = None,
    window: Window = None,
) -> None:
    """Run SQL, with all of gapsql's functions, and print the last statement's result.

    Example: gapsql query ecoli.duckdb "FROM runs WHERE period = 3 ORDER BY length DESC LIMIT 5"
    """
    if sum(source is not None for source in (sql, file, recipe)) > 1:
        raise GapsqlError("Give the SQL in one way only: as an argument, with --file or with --recipe.")
    if recipe == "list":
        print_list()
        return
    with scripts.reading(corpus, functions=recipe is None) as connection:
        target = Target.checked(format, output, raw, keep_mask, mask_with, window)
        if recipe is not None:
            messages.spelling = PYTHON._replace(shell_options=_OUTPUT_OPTIONS)  # NAME=VALUE, as --set takes it
            _run_recipe(connection, recipe, variables, target)
            return
        messages.spelling = SQL._replace(shell_options=_OUTPUT_OPTIONS)
        scripts.set_variables(connection, assignments(variables))
        if sql is None and file is None and output is None and sys.stdin.isatty():
            prompt.run(connection, target)
            return
        result = scripts.run(connection, _read_script(file) if sql is None else sql)
        if result is not None:
            results.write(connection, result, target)


def _run_recipe(connection: Connection, name: str, variables: list[str] | None, target: Target) -> None:
    """Run a search on the texts of the open corpus."""
    corpus = Corpus(connection, is_ours=True)
    request = FindRequest.checked(name.removesuffix(".sql"), corpus, arguments_set(variables))
    with hints.for_mistakes(connection, "FROM documents"):
        find_output.write(request, None, target, recipe_columns(request.query.search, corpus))


def _read_script(file: Path | None) -> str:
    """Read SQL from a file, or else from standard input."""
    refuse_as_output(file or sys.stdin.fileno())
    return scripts.decoded(file.read_bytes() if file else sys.stdin.buffer.read())
