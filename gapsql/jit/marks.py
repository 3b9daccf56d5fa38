"""Mark Python functions as kernels and instructions, for the compiler to take up when it is first needed."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

# The types of an entry's arguments, in order: int, bool, an array's dtype, or a named tuple's class and its fields'.
Signature = tuple[Any, ...]

MAX_RESULTS = 4  # integers that an entry may return


class Instruction(NamedTuple):
    """An operation for kernels that is written as LLVM code."""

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
    """An array, in the form in which an instruction gets it."""

    data: Any  # a pointer to its first element
    element: Any  # their type
    check: Callable[[Any], None]  # with NUMBA_BOUNDSCHECK=1, emits a test that an index lies in the array
