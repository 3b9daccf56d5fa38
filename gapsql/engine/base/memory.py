"""Where large arrays come from."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from pyarrow import allocate_buffer

Array = NDArray[Any]


def allocate(count: int, dtype: DTypeLike) -> Array:
    """Like `np.empty`. Arrow's pool aligns for vectors, and reuses pages that malloc would fault in again."""
    return np.frombuffer(allocate_buffer(count * np.dtype(dtype).itemsize), dtype)
