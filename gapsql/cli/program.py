"""The program without its commands' code, so that its help and version need not wait for the library."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from gapsql import __version__

SUMMARIES = {
    "find": "Search files and print the rows.",
    "report": "Write one HTML page about the repeats that stand out from chance.",
    "dedup": "Write files again with their duplicate passages cut out.",
    "query": "Run SQL, with all of gapsql's functions.",
    "load": "Load documents, and store their repeats.",
    "stats": "Count a corpus's repeats, and show their bounds.",
    "export": "Write a corpus's table to a file, such as BED or Parquet.",
}


class _Program(TyperGroup):
    """A group of commands for which a closed pipe is no error."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:  # the reader has all that it wants, as with `| head`
            return None


def program(commands: Mapping[str, tuple[Callable[..., None], type[TyperCommand]]]) -> typer.Typer:
    """Build the program from each command's function and class. A command that is not given is only listed."""
    app = typer.Typer(
        cls=_Program,
        callback=_options,
        help="Find every exact repeat in texts and genomes, and query them in SQL.",
        epilog="Example: gapsql find microsatellite_loci genome.fa",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name, summary in SUMMARIES.items():
        function, command_class = commands.get(name, (lambda: None, TyperCommand))
        app.command(name, cls=command_class, short_help=summary)(function)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gapsql {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[bool, typer.Option("--version", help="Print the version.", callback=_print_version)] = False,
) -> None:
    """Declare the options of the program itself. Typer reads them from this signature."""
