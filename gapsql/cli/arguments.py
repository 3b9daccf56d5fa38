"""How the shell spells parameters."""

from pathlib import Path
from typing import Any

from gapsql.errors import GapsqlError
from gapsql.runtime.files import will_replace


def flag_of(parameter: str) -> str:
    return "--" + parameter.replace("_", "-")


def assignments(texts: list[str] | None) -> dict[str, str]:
    for name, equals, value in (parts := [text.partition("=") for text in texts or ()]):
        if not (name and equals):
            raise GapsqlError(f"--set takes NAME=VALUE, not {name + equals + value!r}.")
    return {name: value for name, _, value in parts}


def arguments_set(texts: list[str] | None) -> dict[str, Any]:
    """`--set` as another spelling of a search's options."""
    flags = {"true": True, "false": False}
    return {name.replace("-", "_"): flags.get(value.lower(), value) for name, value in assignments(texts).items()}


def output_named(path: Path | None) -> Path | None:
    if path is None or str(path) == "-":
        return None
    will_replace(path)
    return path
