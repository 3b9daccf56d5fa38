"""Allocate large NumPy arrays from Arrow's memory pool."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from pyarrow import allocate_buffer, default_memory_pool

Array = NDArray[Any]


def allocate(count: int, dtype: DTypeLike) -> Array:
    """Return an uninitialised array, as `np.empty` does, but from Arrow's pool.

    The pool aligns memory for vector instructions, and reuses pages that malloc would have to fault in again.
    """
    size = count * np.dtype(dtype).itemsize
    return np.frombuffer(allocate_buffer(size), dtype)


def release_unused() -> None:
    """Give the free pages of Arrow's pool back to the system, so that the next step's memory is not added to them."""
    default_memory_pool().release_unused()
