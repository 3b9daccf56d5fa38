"""How kernels are compiled and cached."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import config, event
from numba.extending import register_jitable

from . import ctrl_c

Function = TypeVar("Function", bound=Callable[..., Any])


@ctrl_c.deferred()
def kernel(function: Function) -> Function:
    """Compile a building block, which is inlined into its callers and cannot be called from Python."""
    # Without Numba's runtime, handing an array on costs no reference counting.
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.jit(error_model="numpy", **options)(function))


def shared(function: Function) -> Function:
    """Let kernels call a plain Python function."""
    return cast(Function, register_jitable(error_model="numpy", forceinline=True)(function))


@ctrl_c.deferred()
def entry(function: Function) -> Function:
    """Compile a function for Python to call. It releases the GIL, and its caller allocates for it."""
    options = {"nogil": True, "no_cfunc_wrapper": True, "_nrt": False}
    compiled: Any = numba.jit(error_model="numpy", **options)(function)
    compiled.compile = ctrl_c.deferred()(compiled.compile)  # which also loads from the cache
    if folder := _cache_folder():
        previous, vars(config)["CACHE_DIR"] = vars(config)["CACHE_DIR"], folder
        try:
            compiled.enable_caching()
        finally:
            vars(config)["CACHE_DIR"] = previous
    return cast(Function, compiled)


@cache
def _cache_folder() -> str | None:
    """A writable folder named after the engine's source.

    Numba notices a change to a function's own file only, and would keep stale code for an entry
    whose building blocks changed. Nor does it tell code with bounds checks from code without.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    name = hashlib.sha256(sources + repr(vars(config)["BOUNDSCHECK"]).encode()).hexdigest()[:16]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in (vars(config)["CACHE_DIR"], user_cache, Path(__file__).with_name("__pycache__")):
        if root and os.path.isabs(root) and _is_writable(folder := Path(root, "gapsql", name)):
            return str(folder)
    return None


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


class _Notice(event.Listener):
    """Explains the wait, the first time that this process has to compile a search method."""

    slow = (
        "gapsql.engine.exact.diagonals",
        "gapsql.engine.exact.scan",
        "gapsql.engine.exact.fingerprints",
    )  # the rest take a moment
    given = False

    def on_start(self, event: Any) -> None:
        if not self.given and event.data["dispatcher"].py_func.__module__ in self.slow:
            self.given = True
            later = "later runs reuse it" if _cache_folder() else "set NUMBA_CACHE_DIR to a writable folder to keep it"
            print(f"gapsql: compiling the search for this machine; {later}.", file=sys.stderr)

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Notice())
