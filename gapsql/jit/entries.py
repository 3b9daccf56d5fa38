"""Call a kernel's machine code from Python.

The arguments and results travel in a *frame*, which is an array of 64-bit words. It holds the number of results, then
room for `MAX_RESULTS` of them, and then the arguments. An array takes two words: its object's address and its length.
"""

from array import array
from collections.abc import Callable
from functools import wraps
from typing import Any, cast

import numpy as np

from .marks import MAX_RESULTS, Function, Signature, kernel


def entry(function: Function) -> Function:
    """Compile a function for Python to call. It runs without the GIL, and its caller allocates for it.

    It takes integers, booleans, contiguous arrays of one dimension, and named tuples of these.
    It returns nothing, an integer or a tuple of integers.
    """
    kernel(function)
    compiled: dict[Signature, Callable[[int], int]] = {}

    @wraps(function)
    def call(*arguments: Any) -> Any:
        types: list[Any] = []
        words = [0] * (1 + MAX_RESULTS)
        _flatten(arguments, types, words)
        signature = tuple(types)
        native = compiled.get(signature)
        if native is None:
            from .machine_code import load

            native = compiled[signature] = load(function, signature)
        frame = array("q", words)
        has_failed = native(frame.buffer_info()[0])
        if has_failed:
            raise IndexError(f"The kernel {function.__name__} failed a bounds check.")
        result_count = frame[0]
        if result_count > 1:
            return tuple(frame[1 : 1 + result_count])
        return frame[1] if result_count else None

    return cast(Function, call)


def _flatten(values: tuple[Any, ...], types: list[Any], words: list[Any]) -> None:
    """Append the types of some arguments to a signature, and their words to a frame. Tuples are taken apart."""
    for value in values:
        kind = type(value)
        if kind is int or kind is bool:
            types.append(kind)
            words.append(value)
        elif kind is np.ndarray:
            if value.ndim != 1 or not value.flags.c_contiguous:
                raise TypeError("Kernels take contiguous arrays of one dimension.")
            types.append(value.dtype)
            words += id(value), len(value)  # the kernel reads the data's address from the object, which is quickest
        elif isinstance(value, tuple):
            types.append(kind)
            _flatten(value, types, words)
        else:
            types.append(int)
            words.append(value)
