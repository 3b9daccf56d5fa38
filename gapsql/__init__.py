"""Every exact repeat structure in a text or a genome, as Arrow tables and in DuckDB.

`find` searches files, and most searches are also functions on a text, such as `runs`. `connect` gives them to SQL.

The names in `__all__` are the public interface; the submodules are not. They are imported on
first use, so that the command line starts quickly.
"""

from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gapsql.api.dedup import dedup as dedup
    from gapsql.api.find import find as find
    from gapsql.api.find import recipe as recipe
    from gapsql.api.load import load as load
    from gapsql.extension.registration import connect as connect
    from gapsql.extension.registration import register as register

    from .errors import GapsqlError as GapsqlError

# Python refuses this import once the main thread has ended, and a search on another thread may first need it then.
with suppress(RuntimeError):
    import_module("concurrent.futures.thread")

__version__ = "0.1.0"

_HOMES = {
    "GapsqlError": "errors",
    "connect": "extension.registration",
    "register": "extension.registration",
    "dedup": "api.dedup",
    "find": "api.find",
    "recipe": "api.find",
    "load": "api.load",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"gapsql.{_HOMES[name]}"), name)
    if name == "__all__":
        return __dir__()
    if not name.startswith("_") and not _is_submodule(name) and name in (functions := _functions()):
        return functions[name]
    raise AttributeError(f"module 'gapsql' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*_HOMES, *_functions()])


def _functions() -> Any:
    return import_module("gapsql.api.functions").FUNCTIONS


def _is_submodule(name: str) -> bool:
    """`from . import name` asks for the attribute first, also while the functions are being imported."""
    return find_spec(f"gapsql.{name}") is not None
