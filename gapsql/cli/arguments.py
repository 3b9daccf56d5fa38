"""Turn the values of two options, `--set` and `--output`, into what the library takes."""

from pathlib import Path
from typing import Any

from gapsql.errors import GapsqlError
from gapsql.runtime.files import will_replace

_BOOLEANS = {"true": True, "false": False}


def assignments(texts: list[str] | None) -> dict[str, str]:
    """Split the values of `--set`, such as "alpha=3", into names and values."""
    values = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not (name and equals):
            raise GapsqlError(f"--set takes NAME=VALUE, not {text!r}.")
        values[name] = value
    return values


def arguments_set(texts: list[str] | None) -> dict[str, Any]:
    """Read the values of `--set` as a search's arguments: "both-strands=true" gives {"both_strands": True}."""
    return {name.replace("-", "_"): _BOOLEANS.get(value.lower(), value) for name, value in assignments(texts).items()}


def output_named(path: Path | None) -> Path | None:
    """Return the file of `--output`, or None for standard output. From now on, reading that file is refused."""
    if path is None or str(path) == "-":
        return None
    will_replace(path)
    return path
