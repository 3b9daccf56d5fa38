"""The commands, as one program."""

from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from .. import __version__
from . import cleaning, finding, loading, reading


class _Program(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:  # the reader has all that it wants, as with `| head`
            return None


app = typer.Typer(
    cls=_Program,
    help="Find every exact repeat in texts and genomes, and query them in SQL.",
    epilog="Example: gapsql find microsatellite_loci genome.fa",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("find", cls=finding.FindCommand)(finding.find)
for command in (finding.report, cleaning.dedup, reading.query, loading.load, reading.stats, reading.export):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gapsql {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", help="Print the version.", callback=_print_version)] = False,
) -> None:
    pass
