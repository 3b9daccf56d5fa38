"""Spare a command the work of starting and ending that it has no use for. That is a third of a short one's time."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn


class _WithoutPandas:
    """An import hook that hides pandas.

    pyarrow and DuckDB would import it, only to see that a value is no data frame.
    """

    @staticmethod
    def find_spec(name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("gapsql's commands do without pandas.", name=name)


@contextmanager
def starting() -> Iterator[None]:
    """Speed up the imports in this block. Modules stay for good, so the garbage collector need never visit them."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # NumPy would start threads for matrices, which spin
    if not any(argument.startswith("--scheduler") for argument in sys.argv):  # Dask compares its libraries
        sys.meta_path.insert(0, _WithoutPandas)
    gc.disable()
    yield
    gc.freeze()
    gc.enable()


def leave(status: int, message: str) -> NoReturn:
    """Print a last message, and end the process without taking the interpreter apart. All files are closed by now.

    Taking it apart would take time, wait for a thread that is still compiling, and make DuckDB 2.0.0 list its modules
    as leaks.
    """
    with suppress(OSError, ValueError):
        sys.stdout.flush()
    with suppress(OSError, ValueError):
        if message:
            print(message, file=sys.stderr)
        sys.stderr.flush()
    os._exit(status)
