"""Make NumPy arrays in Arrow's memory pool."""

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


def offsets_of(lengths: Array) -> Array:
    """Return where pieces of these lengths begin if they lie end to end, followed by the end of the last.

    The lengths 2, 1 give 0, 2, 3.
    """
    offsets = allocate(len(lengths) + 1, np.int64)
    offsets[0] = 0
    lengths.cumsum(dtype=np.int64, out=offsets[1:])
    return offsets


def release_unused() -> None:
    """Give the free pages of Arrow's pool back to the system, so that the next step's memory is not added to them."""
    default_memory_pool().release_unused()
