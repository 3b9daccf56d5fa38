"""The commands that go from files to an answer. Each search has its own options and its own help."""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from gapsql import searches as catalogue
from gapsql.core.extra_columns import FEATURES, MARGIN
from gapsql.core.search import Search
from gapsql.request.find import COMMON, READING, all_parameters, own_parameters

from . import options as shared
from . import quick_find
from .options import SEARCHED_HELP, Value, option, with_options


def _find(
    name: Annotated[str, typer.Argument(help="A search. 'list' names them all.")],
    paths: Annotated[list[str] | None, typer.Argument(help=SEARCHED_HELP)] = None,
    *,
    where: Annotated[
        Value, option("CONDITION", "SQL on the rows' columns. It narrows the search where it can.")
    ] = None,
    format: shared.Format = None,
    output: shared.Output = None,
    raw: shared.Raw = False,
    margin: Annotated[Value, option("N", MARGIN.help)] = None,
    keep_mask: shared.KeepMask = False,
    variables: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Another spelling of --NAME VALUE.")
    ] = None,
    **options: Any,
) -> None:
    """Search files and print the rows.

    `gapsql find list` names the searches, and `gapsql find NAME --help` shows a search's own options and columns.

    Example: gapsql find tandem_repeats genome.fa.gz --min-score 100 -o tandem.bed
    """
    if name == "list":
        return print_list()
    quick_find.find(name, paths, where, format, output, raw, margin, keep_mask, variables, **options)


def print_list() -> None:
    width = max(map(len, catalogue.PUBLIC)) + 1
    print("\n".join(f"{name + ':':{width}} {search.summary}" for name, search in catalogue.PUBLIC.items()))


find = with_options(COMMON, hidden=all_parameters().values())(_find)


class FindCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        searches = (catalogue.PUBLIC.get(argument.replace("-", "_")) for argument in args)
        if "--help" in args and (search := next(filter(None, searches), None)):
            print(_help_of(search, ctx.command_path))
            ctx.exit()
        return super().parse_args(ctx, args)


def _help_of(search: Search, command_path: str) -> str:
    width = max(len(column.name) for column in search.columns)
    columns = "\n".join(f"{column.name:{width}}  {column.help}" for column in search.columns)
    (app := typer.Typer(add_completion=False, rich_markup_mode=None)).command(
        help=f"{search.summary}\n\n{search.details}", epilog=f"\b\nColumns:\n{columns}"
    )(with_options((*own_parameters(search), *COMMON))(_find))
    command = typer.main.get_command(app)
    del command.params[0]  # the name
    return command.get_help(typer.Context(command, info_name=f"{command_path} {search.name}"))


@with_options((FEATURES.but(help="Name the genes, from this BED, GFF3, GTF, GenBank or EMBL file."), *READING))
def report(
    paths: Annotated[list[str], typer.Argument(help=SEARCHED_HELP)], *, output: shared.OutputFile, **reading: Any
) -> None:
    """Write one HTML page about the repeats that stand out from chance.

    Example: gapsql report ecoli.fa.gz -o ecoli.html
    """
    from gapsql.report import report

    report(paths, reading.pop(FEATURES.name, []), reading, output)
