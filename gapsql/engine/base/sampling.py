"""What the two searches by samples share: `exact.samples` within a document, and `across.sampled` between documents.

Both take samples of one side at the multiples of a stride, and of the other at the multiples of the stride less one.
These are coprime, so a match at any distance pairs two samples once in every `stride * (stride - 1)` letters. With
strides of 3 and 2, for example, a match of 6 letters or more always does. Each sample is named by a hash of its first
letters, and samples whose names end in the same bits form a chain.

The two differ in their outer loops, which is why each has its own. Within a document, the chains grow as a window
slides, and a task names only its own range. Between documents, all earlier text is chained once, for all threads.
"""

from math import isqrt

import numpy as np

from gapsql.jit import kernel
from gapsql.runtime.arrays import Array

from .vectors import MIXER, eight_bytes, multiply_add, prefetch

NAMELESS = 0  # the name of a sample that begins with a wildcard, and so matches nothing
AHEAD = 16  # samples between a request to the memory and its use; a power of two

# Samples count from 1. `earlier` is the sample before in the same chain, or 0.
SAMPLE = np.dtype([("name", np.uint32), ("earlier", np.int32)])


def longer_stride(step: int) -> int:
    """Return the greatest stride whose product with the number before it is at most `step`: 3 for any of 6 to 11."""
    return (isqrt(4 * step + 1) + 1) // 2


@kernel
def mixed_with(hashed: int, padded: Array, position: int) -> int:
    """Mix eight more bytes of an array into a hash."""
    return multiply_add((hashed >> 29) ^ hashed ^ eight_bytes(padded, position), MIXER, 0)


@kernel
def as_name(hashed: int) -> int:
    """Return the high half of a hash, as a name that is never `NAMELESS`."""
    return max((hashed >> 32) & 0xFFFFFFFF, 1)


@kernel
def link(heads: Array, samples: Array, number: int) -> None:
    """Make a named sample the head of its chain. `samples` has `AHEAD` spare places at its end."""
    mask = len(heads) - 1
    sample = samples[np.uint64(number)]
    prefetch(heads, samples[np.uint64(number + AHEAD)]["name"] & mask)
    if sample["name"] != NAMELESS:
        head = np.uint64(sample["name"] & mask)
        sample["earlier"] = heads[head]
        heads[head] = number
