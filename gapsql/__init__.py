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
    from gapsql.api.connect import connect as connect
    from gapsql.api.dedup import dedup as dedup
    from gapsql.api.find import find as find
    from gapsql.api.find import recipe as recipe
    from gapsql.api.load import load as load
    from gapsql.extension.registration import register as register

    from .errors import GapsqlError as GapsqlError

# Python refuses this import once the main thread has ended, and a search on another thread may first need it then.
with suppress(RuntimeError):
    import_module("concurrent.futures.thread")

__version__ = "0.1.0"

# The module of each public name, except for the searches' functions.
_MODULES = {
    "GapsqlError": "gapsql.errors",
    "connect": "gapsql.api.connect",
    "register": "gapsql.extension.registration",
    "dedup": "gapsql.api.dedup",
    "find": "gapsql.api.find",
    "recipe": "gapsql.api.find",
    "load": "gapsql.api.load",
}


def __getattr__(name: str) -> Any:
    """Import a public name when it is first used."""
    if name in _MODULES:
        return getattr(import_module(_MODULES[name]), name)
    if name == "__all__":
        return __dir__()
    # `from gapsql import searches` comes here first, also while the functions are still being imported.
    may_be_function = not name.startswith("_") and find_spec(f"gapsql.{name}") is None
    if may_be_function and name in _functions():
        return _functions()[name]
    raise AttributeError(f"module 'gapsql' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*_MODULES, *_functions()])


def _functions() -> Any:
    """Return the searches that are functions, by name."""
    return import_module("gapsql.api.functions").FUNCTIONS
