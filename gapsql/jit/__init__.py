"""The compiler of the kernels, and its cache. It is no part of the algorithm.

A *kernel* is a Python function that Numba turns into machine code. An *entry* is a kernel that Python may call.
An entry is compiled once for each combination of argument types, and the result is kept on disk.
So a process that finds its kernels there never imports Numba, which takes longer than most searches.
"""

from .entries import entry
from .marks import Memory, instruction, kernel

__all__ = ["Memory", "entry", "instruction", "kernel"]
