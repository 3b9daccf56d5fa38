"""Options that several commands share. The library checks their values, so that its errors are the same everywhere."""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from gapsql.output import targets
from gapsql.parameters import Parameter

from .spelling import flag_of, output_named

Value = str | None
Command = Callable[..., None]


def option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, show_default=False)


def with_options(parameters: Iterable[Parameter], hidden: Iterable[Parameter] = ()) -> Callable[[Command], Command]:
    """Give a command an option for each parameter. Its `**options` are those that the user has set."""
    declared = {one.name: _keyword(one, True) for one in hidden} | {
        one.name: _keyword(one, False) for one in parameters
    }

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_declared(**given: Any) -> None:
            command(
                **{name: value for name, value in given.items() if name not in declared or value not in (None, False)}
            )

        own = [one for one in inspect.signature(command).parameters.values() if one.kind is not one.VAR_KEYWORD]
        arguments = [one for one in own if one.kind is not one.KEYWORD_ONLY]
        every = [*arguments, *declared.values(), *own[len(arguments) :]]
        vars(with_declared)["__signature__"] = inspect.Signature(every)
        with_declared.__annotations__ = {one.name: one.annotation for one in every}
        return with_declared

    return decorate


def _keyword(parameter: Parameter, hidden: bool) -> inspect.Parameter:
    shown = {"help": parameter.description, "metavar": parameter.metavar, "hidden": hidden, "show_default": False}
    dtype: Any = bool if parameter.metavar is None else list[str] | None if parameter.repeats else Value
    annotation = Annotated[dtype, typer.Option(flag_of(parameter.name), **shown)]
    default = False if dtype is bool else None
    return inspect.Parameter(parameter.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


PATHS_HELP = "Files, folders, patterns, or - for standard input."
SEARCHED_HELP = "Files, folders, patterns, corpora, or - for standard input."

Scheduler = Annotated[Value, option("ADDRESS", "Run on this Dask cluster.")]
Threads = Annotated[Value, option("N", "Default: all cores, or one for each task on a cluster.")]
Format = Annotated[Value, option("NAME", f"{', '.join(targets.FORMATS)}. Default: by the ending of -o, or table.")]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="Write to this file.", callback=output_named)]
OutputFile = Annotated[
    Path, typer.Option("--output", "-o", help="The file to write.", callback=lambda path: output_named(path) or path)
]
Raw = Annotated[bool, typer.Option("--raw", help="In CSV, put no ' before text that looks like a formula.")]
KeepMask = Annotated[bool, typer.Option("--keep-mask", help="In masked FASTA, keep the input's lower case too.")]
