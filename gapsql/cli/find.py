"""The command `find`, as Typer knows it. Each search has its own options and its own help."""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from gapsql import searches
from gapsql.core.extra_columns import MARGIN
from gapsql.core.search import Search
from gapsql.request.find import COMMON, all_parameters, own_parameters

from . import find_output
from .options import SEARCHED_HELP, Format, KeepMask, MaskWith, Output, Raw, Value, Window, option, with_options

Where = Annotated[Value, option("CONDITION", "SQL on the rows' columns. It narrows the search where it can.")]
Variables = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Another spelling of --NAME VALUE.")
]


def _find(
    name: Annotated[str, typer.Argument(help="A search. 'list' names them all.")],
    paths: Annotated[list[str] | None, typer.Argument(help=SEARCHED_HELP)] = None,
    *,
    where: Where = None,
    format: Format = None,
    output: Output = None,
    raw: Raw = False,
    margin: Annotated[Value, option("N", MARGIN.help)] = None,
    keep_mask: KeepMask = False,
    mask_with: MaskWith = None,
    window: Window = None,
    variables: Variables = None,
    **options: Any,
) -> None:
    """Search files and print the rows.

    `gapsql find list` names the searches, and `gapsql find NAME --help` shows a search's own options and columns.

    Example: gapsql find tandem_repeats genome.fa.gz --min-score 100 -o tandem.bed
    """
    if name == "list":
        print_list()
    else:
        find_output.find(
            name, paths, where, format, output, raw, margin, keep_mask, mask_with, window, variables, **options
        )


# It accepts the parameters of every search, and the library refuses those that the named one does not take.
find = with_options(COMMON, hidden=all_parameters().values())(_find)


def print_list() -> None:
    """Print the name and the summary of each search."""
    width = max(map(len, searches.PUBLIC)) + 1
    for name, search in searches.PUBLIC.items():
        print(f"{name + ':':{width}} {search.summary}")


class FindCommand(TyperCommand):
    """A command whose `--help` is that of the search that is named, if one is."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if "--help" in args:
            for argument in args:
                if search := searches.PUBLIC.get(argument.replace("-", "_")):
                    print(_help_of(search, ctx.command_path))
                    ctx.exit()
        return super().parse_args(ctx, args)


def _help_of(search: Search, command_path: str) -> str:
    """Return one search's help. Typer lays it out, for a command that has only this search's options."""
    width = max(len(column.name) for column in search.columns)
    columns = "\n".join(f"{column.name:{width}}  {column.help}" for column in search.columns)
    epilog = f"\b\nColumns:\n{columns}"  # \b keeps Typer from joining the lines
    function = with_options((*own_parameters(search), *COMMON))(_find)
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command(help=f"{search.summary}\n\n{search.details}", epilog=epilog)(function)
    command = typer.main.get_command(app)
    del command.params[0]  # the search's name, which is known by now
    return command.get_help(typer.Context(command, info_name=f"{command_path} {search.name}"))
