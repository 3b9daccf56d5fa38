"""Folders for temporary files. Those that a killed process leaves are removed by the next one that needs such a folder.

A folder is locked while it is in use, and the system drops that lock when its process ends.
"""

import os
import shutil
import socket
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from enum import Enum, auto
from pathlib import Path

try:
    import fcntl
except ImportError:  # on Windows, where nothing is cleared away
    fcntl = None  # type: ignore[assignment]

# On a shared file system, a folder's lock may not show on other machines. So a folder's name holds a hash of the
# machine's name, and each machine clears away only its own.
PREFIX = f".gapsql-{zlib.crc32(socket.gethostname().encode()):08x}-"


class _Locking(Enum):
    """The outcome of trying to lock a folder."""

    ACQUIRED = auto()
    TAKEN = auto()  # someone else holds the folder, or has removed it
    UNSUPPORTED = auto()  # the system or the disk cannot lock it


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """Make a hidden folder that lasts for the block, in `parent` or else among the system's temporary files."""
    parent = parent or Path(tempfile.gettempdir())
    _clear_abandoned(parent)
    with ExitStack() as stack:
        folder = _new_locked_folder(parent, stack)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def _new_locked_folder(parent: Path, stack: ExitStack) -> Path:
    """Make a scratch folder, and lock it until the stack closes, where the disk allows that."""
    while True:
        folder = Path(tempfile.mkdtemp(prefix=PREFIX, dir=parent))
        # Before the new folder is locked, another process may take it for an abandoned one.
        if _lock(folder, stack) is not _Locking.TAKEN:
            return folder


def _clear_abandoned(parent: Path) -> None:
    """Remove this machine's scratch folders in `parent` that no process has locked."""
    with suppress(OSError):
        for name in os.listdir(parent):
            if not name.startswith(PREFIX):
                continue
            with ExitStack() as stack:
                if _lock(parent / name, stack) is _Locking.ACQUIRED:
                    shutil.rmtree(parent / name, ignore_errors=True)


def _lock(folder: Path, stack: ExitStack) -> _Locking:
    """Try to lock a folder until the stack closes, without waiting."""
    if fcntl is None:
        return _Locking.UNSUPPORTED
    try:
        descriptor = os.open(folder, os.O_RDONLY | os.O_NOFOLLOW)
        stack.callback(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        is_still_there = os.path.samestat(os.fstat(descriptor), folder.stat())
    except (BlockingIOError, FileNotFoundError):
        return _Locking.TAKEN
    except OSError:
        return _Locking.UNSUPPORTED
    return _Locking.ACQUIRED if is_still_there else _Locking.TAKEN
