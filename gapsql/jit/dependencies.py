"""Describe everything that a kernel's machine code is made from, so that stale code is never taken from the cache.

Numba compiles the kernels that a kernel calls into it, and freezes the globals that they read. Both may come from any
file. So the description follows each name that a function uses, to each function's code and each constant's value.
"""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from llvmlite import ir


def digest(function: Callable[..., Any], signature: tuple[Any, ...]) -> str:
    """Return a hash that changes whenever the machine code of a function for these argument types may change."""
    hashed = hashlib.sha256(function.__qualname__.encode())
    for part in _described((function, signature), set()):
        hashed.update(part)
    return hashed.hexdigest()


def _described(value: Any, seen: set[Any]) -> Iterator[bytes]:
    """Describe a value that a kernel uses. `seen` holds the functions that are described already."""
    if isinstance(value, FunctionType):
        yield from _function_described(inspect.unwrap(value), seen)
    elif isinstance(value, tuple | list):
        yield f"{len(value)} items".encode()
        for item in value:
            yield from _described(item, seen)
    elif isinstance(value, type):
        field_names = getattr(value, "_fields", ())  # of a named tuple, whose order is its layout
        yield f"{value.__qualname__}{field_names}".encode()
    elif isinstance(value, np.ndarray):
        yield repr(value.dtype).encode() + value.tobytes()
    elif isinstance(value, CodeType):  # in case its file was upgraded after it was imported
        yield value.co_code
        yield from _described([value.co_names, value.co_consts], seen)
    elif isinstance(value, int | float | str | bytes | range | np.generic | np.dtype | ir.Type):
        yield str(value).encode()


def _function_described(function: FunctionType, seen: set[Any]) -> Iterator[bytes]:
    """Yield bytes that change with a function's file, its code, or a value that it uses. Skip it if it was `seen`."""
    if function in seen:
        return
    seen.add(function)
    yield _file_digest(function.__code__.co_filename)
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    yield from _described([function.__code__, function.__defaults__, *enclosed], seen)
    names = _names_used(function.__code__)
    for name in names:
        value = function.__globals__.get(name)
        if isinstance(value, ModuleType):
            value = _members_used(value, names)
        yield from _described(value, seen)


def _members_used(module: ModuleType, names: list[str]) -> list[Any]:
    """Return what a function may read as `module.name`. NumPy's names stand for operations of the compiler."""
    if module is np:
        return []
    return [vars(module).get(name) for name in names]


def _names_used(code: CodeType) -> list[str]:
    """Return the names of the globals and attributes in a function's code, and in the functions nested in it."""
    names = list(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += _names_used(constant)
    return names


@cache
def _file_digest(path: str) -> bytes:
    return hashlib.sha256(Path(path).read_bytes()).digest()
