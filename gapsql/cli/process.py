"""Spare a command the start-up work that it has no use for. That is a third of a short one's time."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


class _WithoutPandas:
    """pyarrow and DuckDB import pandas wherever it is installed, only to see that a value is no data frame."""

    @staticmethod
    def find_spec(name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("gapsql's commands do without pandas.", name=name)


def prepare() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # NumPy would start threads for matrices, which spin
    if not any(argument.startswith("--scheduler") for argument in sys.argv):  # Dask compares its libraries
        sys.meta_path.insert(0, _WithoutPandas)
    gc.disable()


@contextmanager
def importing() -> Iterator[None]:
    """A command imports the library within this. Modules stay for good, so the collector need never visit them."""
    yield
    gc.freeze()
    gc.enable()
