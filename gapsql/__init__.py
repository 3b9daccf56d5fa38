"""Every exact repeat structure in a text or a genome, as Arrow tables and in DuckDB.

The names in `__all__` are the public interface; the submodules are not. They are imported on
first use, so that the command line starts quickly.
"""

from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .corpus.loading import load
    from .errors import GapsqlError
    from .extension.connection import connect, register
    from .extension.recipes import recipe
    from .search.functions import (
        approximate_inverted_repeats,
        approximate_repeats,
        duplicate_share,
        duplicate_spans,
        gapped_palindromes,
        gapped_repeats,
        inverted_repeats,
        runs,
        shared_repeats,
        subrepetitions,
        tandem_repeats,
    )

# Python refuses this import once the main thread has ended, and a search on another thread may first need it then.
with suppress(RuntimeError):
    import_module("concurrent.futures.thread")

__version__ = "0.1.0"

__all__ = [
    "GapsqlError",
    "approximate_inverted_repeats",
    "approximate_repeats",
    "connect",
    "duplicate_share",
    "duplicate_spans",
    "gapped_palindromes",
    "gapped_repeats",
    "inverted_repeats",
    "load",
    "recipe",
    "register",
    "runs",
    "shared_repeats",
    "subrepetitions",
    "tandem_repeats",
]

_HOMES = {
    "GapsqlError": "errors",
    "connect": "extension.connection",
    "register": "extension.connection",
    "recipe": "extension.recipes",
    "load": "corpus.loading",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'gapsql' has no attribute {name!r}")
    return getattr(import_module(f"gapsql.{_HOMES.get(name, 'search.functions')}"), name)


def __dir__() -> list[str]:
    return __all__
