"""Mark Python functions as kernels, and call their machine code.

An entry is compiled once for each combination of argument types, and `machine_code` keeps the result on disk.
So a process that finds its kernels there never imports Numba, which takes longer than most searches.
"""

from array import array
from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# The types of an entry's arguments, in order: int, bool, an array's dtype, or a named tuple's class and its fields'.
Signature = tuple[Any, ...]

MAX_RESULTS = 4  # integers that an entry may return


class Instruction(NamedTuple):
    name: Callable[..., Any]  # the object that kernels call
    emit: Callable[..., Any]
    returns: Any  # an LLVM type, or None


# What `compiler` has yet to introduce to Numba.
new_kernels: list[Callable[..., Any]] = []
new_instructions: list[Instruction] = []


def kernel(function: Function) -> Function:
    """Let entries and other kernels call this function. It is inlined there, and stays plain Python elsewhere.

    Numba cannot infer the type of a name that := binds in a condition, so kernels do without that.
    """
    new_kernels.append(function)
    return function


def instruction(returns: Any) -> Callable[[Callable[..., Any]], Callable[..., int]]:
    """Define an operation for kernels by the LLVM code that it emits.

    The function takes an `IRBuilder` and then the arguments: integers as 64-bit values, and arrays as `Memory`.
    """

    def define(emit: Callable[..., Any]) -> Callable[..., Any]:
        def name(*_: Any) -> Any:
            raise TypeError(f"{emit.__name__} can be called from kernels only.")

        new_instructions.append(Instruction(name, emit, returns))
        return name

    return define


class Memory(NamedTuple):
    """An array, as an instruction gets it."""

    data: Any  # a pointer to its first element
    element: Any  # their type
    check: Callable[[Any], None]  # with NUMBA_BOUNDSCHECK=1, emits a test that an index lies in the array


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
        if (native := compiled.get(signature := tuple(types))) is None:
            from .machine_code import load

            native = compiled[signature] = load(function, signature)
        # The frame holds the number of results, room for them, and then the arguments.
        frame = array("q", words)
        if native(frame.buffer_info()[0]):
            raise IndexError(f"The kernel {function.__name__} failed a bounds check.")
        return frame[1] if frame[0] == 1 else tuple(frame[1 : 1 + frame[0]]) or None

    return cast(Function, call)


def _flatten(values: tuple[Any, ...], types: list[Any], words: list[Any]) -> None:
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
