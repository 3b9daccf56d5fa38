"""Keep compiled kernels on disk, and load them into this process.

Each kernel and signature has a file of its own, which appears whole or not at all and begins with its checksum.
So processes that share the folder need no lock, and a damaged file is only compiled again.
"""

import ctypes
import hashlib
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import llvmlite
from llvmlite import binding as llvm

from gapsql.runtime import ctrl_c

from . import dependencies
from .marks import Signature

# Numba's settings that change the code.
SETTINGS = ("NUMBA_BOUNDSCHECK", "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX", "NUMBA_OPT")
COMPILER_FILES = ("compiler.py", "entries.py", "marks.py", "machine_code.py")
CHECKSUM_BYTES = 32
QUIET_SECONDS = 5

# Numba's calling convention: where to put the result and an exception, then the argument. 0 means success.
_NATIVE = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)
_UNREAD = (ctypes.c_int64 * 2)()

_waits: list[float] = []  # seconds that this process has spent on compiling each kernel
_loading = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_loading.acquire, after_in_parent=_loading.release, after_in_child=_loading.release)


def load(function: Callable[..., Any], signature: Signature) -> Callable[[int], int]:
    """Return the machine code of an entry, as a function of its frame's address.

    It is compiled if it is not on disk.
    """
    with ctrl_c.deferred(), _loading:
        return _load(function, signature)


@cache
def _load(function: Callable[..., Any], signature: Signature) -> Callable[[int], int]:
    """Load a kernel's machine code into this process, and return it as a callable. Compile it if it is not cached."""
    symbol = f"{function.__name__.strip('_')}_{dependencies.digest(function, signature)[:16]}"
    if (code := _read(symbol)) is None:
        code = _compile(function, signature, symbol)
        _write(symbol, code)
    engine = _engine()
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    unread = ctypes.addressof(_UNREAD)
    return partial(_NATIVE(engine.get_function_address(symbol)), unread, unread + 8)


def _compile(function: Callable[..., Any], signature: Signature, symbol: str) -> bytes:
    """Compile an entry, and tell the user if there is a wait.

    The first wait after installing is explained at once. A later one is short, and is explained only if it drags.
    """
    if not (folder := _writable_folder()) or not any(folder.glob("*")) or sum(_waits) > QUIET_SECONDS:
        _explain_the_wait()
    started = time.perf_counter()
    from .compiler import compile_entry

    code = compile_entry(function, signature, symbol)
    _waits.append(time.perf_counter() - started)
    return code


@cache
def _engine() -> Any:
    """Return the one LLVM engine into which all kernels are loaded."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)


@cache
def _explain_the_wait() -> None:
    later = "later runs reuse it" if _writable_folder() else "set NUMBA_CACHE_DIR to a writable folder to keep it"
    print(f"gapsql: compiling the search for this machine; {later}.", file=sys.stderr)


def _read(symbol: str) -> bytes | None:
    """Return a kernel's object file from the cache, or None if it is missing or damaged."""
    for folder in _folders():
        with suppress(OSError):
            stored = (folder / symbol).read_bytes()
            if stored[:CHECKSUM_BYTES] == hashlib.sha256(stored[CHECKSUM_BYTES:]).digest():
                return stored[CHECKSUM_BYTES:]
    return None


def _write(symbol: str, code: bytes) -> None:
    """Keep a kernel's object file in the cache, if that can be written."""
    if folder := _writable_folder():
        with suppress(OSError):  # such as a full disk; the search goes on without the file
            scratch = folder / f".{os.urandom(8).hex()}"
            (scratch).write_bytes(hashlib.sha256(code).digest() + code)
            scratch.replace(folder / symbol)


@cache
def _folders() -> list[Path]:
    """Return the folders where code may be kept, best first. Their name changes with the processor and the compiler."""
    digest = hashlib.sha256()
    for name in COMPILER_FILES:
        digest.update(Path(__file__).with_name(name).read_bytes())
    target = llvm.get_process_triple(), _processor(), llvmlite.__version__, object.__basicsize__
    digest.update(repr((target, [os.environ.get(name) for name in SETTINGS])).encode())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = os.environ.get("NUMBA_CACHE_DIR") or user_cache, Path(__file__).with_name("__pycache__")
    return [Path(root, "gapsql", digest.hexdigest()[:16]) for root in roots if os.path.isabs(root)]


def _processor() -> str:
    """Describe what the code depends on of this processor. That is nothing if the settings name another in full."""
    if os.environ.get("NUMBA_CPU_NAME") and "NUMBA_CPU_FEATURES" in os.environ:
        return ""
    with suppress(RuntimeError):  # LLVM cannot list the features on every system
        return f"{llvm.get_host_cpu_name()} {llvm.get_host_cpu_features().flatten()}"
    return str(llvm.get_host_cpu_name())


def _writable_folder() -> Path | None:
    """Return the first cache folder that can be written.

    It is looked for each time, since a user may clear the cache.
    """
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None
