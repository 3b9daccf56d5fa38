"""Where large arrays come from."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from pyarrow import allocate_buffer, default_memory_pool

Array = NDArray[Any]


def allocate(count: int, dtype: DTypeLike) -> Array:
    """Like `np.empty`. Arrow's pool aligns for vectors, and reuses pages that malloc would fault in again."""
    return np.frombuffer(allocate_buffer(count * np.dtype(dtype).itemsize), dtype)


def release_unused() -> None:
    """Give the pool's free pages back, where the next step would otherwise add its own to them."""
    default_memory_pool().release_unused()
