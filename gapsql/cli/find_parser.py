"""Parse a simple `gapsql find` command without loading Typer.

Typer and the other commands take a third of a short search's time to load, and people run `find` on thousands of small
files. So a command line that is plainly right is taken apart here. Any other, and all help and all complaints about
syntax, go to Typer. The options come from the same records as Typer's, and a test holds both to the same result.
"""

from pathlib import Path
from typing import Any

from gapsql import searches
from gapsql.errors import SHELL
from gapsql.request.find import all_parameters

from .arguments import output_named

# The options of the command itself that take a value, with their names as arguments of `find_output.find`.
_COMMAND_OPTIONS = {
    "--where": "where",
    "--format": "format",
    "--output": "output",
    "-o": "output",
    "--margin": "margin",
    "--mask-with": "mask_with",
    "--window": "window",
}


def parse(words: list[str]) -> dict[str, Any] | None:
    """Turn the words after `find` into the arguments of `find_output.find`. Return None if they need Typer."""
    parameters = {SHELL.of(name): parameter for name, parameter in all_parameters().items()}
    positional = []
    options: dict[str, Any] = {}
    remaining = iter(words)
    for word in remaining:
        if word == "-" or not word.startswith("-"):
            positional.append(word)
            continue
        flag, equals, value = word.partition("=")
        parameter = parameters.get(flag)
        if parameter and parameter.is_flag:
            if equals:
                return None
            options[parameter.name] = True
            continue
        if parameter is None and flag not in _COMMAND_OPTIONS:
            return None
        if not equals:
            value = next(remaining, "")
        if value in ("", "--help") or word.startswith("-o="):  # Typer reads each of these in a way of its own
            return None
        if parameter is None:
            options[_COMMAND_OPTIONS[flag]] = value
        elif parameter.repeats:
            options.setdefault(parameter.name, []).append(value)
        else:
            options[parameter.name] = value
    if not positional or positional[0] not in searches.PUBLIC:
        return None
    if "output" in options:
        options["output"] = output_named(Path(options["output"]))
    return options | {"name": positional[0], "paths": positional[1:]}
