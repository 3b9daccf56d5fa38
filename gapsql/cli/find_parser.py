"""What `gapsql find` does, and the plain way to ask for it.

Typer and the other commands take a third of a short search's time to load. So a command line that is plainly right
is taken apart here. Any other, and all help, goes to Typer.
"""

from pathlib import Path
from typing import Any

from gapsql import searches
from gapsql.core.extra_columns import MARGIN
from gapsql.documents import reading
from gapsql.errors import GapsqlError
from gapsql.output.targets import FORMATS, Target
from gapsql.request.find import FindRequest, all_parameters

from . import find_output
from .spelling import arguments_set, flag_of, output_named

_OWN = {"--where": "where", "--format": "format", "--output": "output", "-o": "output", "--margin": "margin"}


def find(
    name: str,
    paths: list[str] | None,
    where: str | None = None,
    format: str | None = None,
    output: Path | None = None,
    raw: bool = False,
    margin: str | None = None,
    keep_mask: bool = False,
    variables: list[str] | None = None,
    **options: Any,
) -> None:
    if format in reading.FORMATS and format not in FORMATS:  # as `load` takes it
        options["input_format"], format = format, None
    request = FindRequest.checked(name, paths, arguments_set(variables) | options)
    if (target := Target.checked(format, output, raw, keep_mask)).format != "sequences" and margin is not None:
        raise GapsqlError("--margin is for --format sequences.")
    find_output.write(request, where, target, margin=MARGIN.value({MARGIN.name: margin}))


def plain_arguments(words: list[str]) -> dict[str, Any] | None:
    """Those of `find`, from the words after it."""
    parameters = {flag_of(name): parameter for name, parameter in all_parameters().items()}
    positional, given, rest = list[str](), dict[str, Any](), iter(words)
    for word in rest:
        flag, equals, value = word.partition("=")
        parameter = parameters.get(flag)
        if word == "-" or not word.startswith("-"):
            positional.append(word)
        elif parameter and parameter.metavar is None and not equals:
            given[parameter.name] = True
        elif (
            not (parameter.metavar if parameter else flag in _OWN)
            or word.startswith("-o=")
            or not (value := value if equals else next(rest, ""))
            or value == "--help"
        ):
            return None
        elif parameter and parameter.repeats:
            given.setdefault(parameter.name, []).append(value)
        else:
            given[parameter.name if parameter else _OWN[flag]] = value
    if not positional or positional[0] not in searches.PUBLIC:
        return None
    if "output" in given:
        given["output"] = output_named(Path(given["output"]))
    return given | {"name": positional[0], "paths": positional[1:]}
