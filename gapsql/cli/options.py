"""Options that several commands share. The library checks their values, so that its errors are the same everywhere."""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from gapsql.errors import SHELL
from gapsql.output import targets
from gapsql.parameters import Parameter

from .arguments import output_named

Value = str | None  # an option's value as it was typed
Command = Callable[..., None]

PATHS_HELP = "Files, folders, patterns, archives, URLs, or - for standard input."
SEARCHED_HELP = "Files, folders, patterns, archives, URLs, corpora, or - for standard input."


def option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, show_default=False)


def with_options(parameters: Iterable[Parameter], hidden: Iterable[Parameter] = ()) -> Callable[[Command], Command]:
    """Give a command an option for each of the library's parameters. The `hidden` ones are left out of its help.

    Typer reads a command's options from its signature, so this writes a new signature.
    The command's `**options` get only those that the user has set.
    """
    added = {parameter.name: _as_keyword(parameter, hidden=True) for parameter in hidden}
    added |= {parameter.name: _as_keyword(parameter, hidden=False) for parameter in parameters}

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_added(**given: Any) -> None:
            unset = {name for name in added if given[name] in (None, False)}
            command(**{name: value for name, value in given.items() if name not in unset})

        own = inspect.signature(command).parameters.values()
        arguments = [one for one in own if one.kind is one.POSITIONAL_OR_KEYWORD]
        own_options = [one for one in own if one.kind is one.KEYWORD_ONLY]
        signature = inspect.Signature([*arguments, *added.values(), *own_options])
        vars(with_added)["__signature__"] = signature
        with_added.__annotations__ = {name: one.annotation for name, one in signature.parameters.items()}
        return with_added

    return decorate


def _as_keyword(parameter: Parameter, hidden: bool) -> inspect.Parameter:
    """Return the keyword parameter that makes Typer offer one of the library's parameters as an option."""
    value_type: Any = Value
    if parameter.is_flag:
        value_type = bool
    elif parameter.repeats:
        value_type = list[str] | None
    declared = typer.Option(
        SHELL.of(parameter.name),
        help=parameter.description,
        metavar=parameter.metavar,
        hidden=hidden,
        show_default=False,
    )
    return inspect.Parameter(
        parameter.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if parameter.is_flag else None,
        annotation=Annotated[value_type, declared],
    )


def _required_output(path: Path) -> Path:
    """Note an output that must be a file, so that `-` is only a file's name here."""
    return output_named(path) or path


CorpusPath = Annotated[str, typer.Argument(help="A DuckDB file, or a folder of Parquet files.")]
Scheduler = Annotated[Value, option("ADDRESS", "Run on this Dask cluster.")]
Threads = Annotated[Value, option("N", "Default: all cores, or one for each task on a cluster.")]
Format = Annotated[Value, option("NAME", f"{', '.join(targets.FORMATS)}. Default: by the ending of -o, or table.")]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="Write to this file.", callback=output_named)]
OutputFile = Annotated[Path, typer.Option("--output", "-o", help="The file to write.", callback=_required_output)]
Raw = Annotated[bool, typer.Option("--raw", help="In CSV, put no ' before text that looks like a formula.")]
KeepMask = Annotated[bool, typer.Option("--keep-mask", help="In masked FASTA, keep the input's lower case too.")]
MaskWith = Annotated[Value, option("LETTER", targets.MASK_WITH.description)]
Window = Annotated[Value, option("N", targets.WINDOW.description)]
