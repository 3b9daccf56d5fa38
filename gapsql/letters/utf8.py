"""Decode the valid UTF-8 of Arrow strings."""

import numpy as np

from ..engine.base.jit import entry
from ..engine.base.memory import Array, allocate


def is_ascii(data: Array) -> bool:
    return bool(data.max(initial=0) < 128)


def decode(data: Array) -> tuple[Array, Array]:
    """The code points, and where each begins in the bytes, followed by where the last one ends."""
    codes, begins = allocate(len(data), np.uint32), allocate(len(data) + 1, np.int64)
    count = _decode(data, codes, begins)
    return codes[:count], begins[: count + 1]


def distinct(codes: Array) -> Array:
    """The codes that occur, in rising order."""
    seen = np.zeros(int(codes.max(initial=0)) + 1, np.bool_)
    _mark(codes, seen)
    return np.flatnonzero(seen)


@entry
def _decode(data: Array, codes: Array, begins: Array) -> int:
    count = position = 0
    while position < len(data):
        code, size = data[position] + 0, 1
        if code >= 0x80:
            size = 2 + (code >= 0xE0) + (code >= 0xF0)
            code &= 0x7F >> size
            for following in range(position + 1, position + size):
                code = code << 6 | data[following] & 0x3F
        codes[count], begins[count] = code, position
        count += 1
        position += size
    begins[count] = position
    return count


@entry
def _mark(codes: Array, seen: Array) -> None:
    for i in range(len(codes)):
        seen[codes[i]] = True
