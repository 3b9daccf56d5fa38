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
from pathlib import Path

try:
    import fcntl
except ImportError:  # on Windows, where nothing is cleared away
    fcntl = None  # type: ignore[assignment]

# On a shared file system, a folder's lock may not show on other machines. So each clears away only its own.
PREFIX = f".gapsql-{zlib.crc32(socket.gethostname().encode()):08x}-"


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """By default among the system's temporary files."""
    parent = parent or Path(tempfile.gettempdir())
    _clear_abandoned(parent)
    with ExitStack() as stack:
        while not _lock(folder := Path(tempfile.mkdtemp(prefix=PREFIX, dir=parent)), stack, unsupported=True):
            pass  # another process took the new folder for an abandoned one
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def _clear_abandoned(parent: Path) -> None:
    with suppress(OSError):
        for name in (name for name in os.listdir(parent) if name.startswith(PREFIX)):
            with ExitStack() as stack:
                if _lock(parent / name, stack, unsupported=False):
                    shutil.rmtree(parent / name, ignore_errors=True)


def _lock(folder: Path, stack: ExitStack, unsupported: bool) -> bool:
    """Whether the folder is now ours until the stack closes, or `unsupported` where it cannot be locked."""
    if fcntl is None:
        return unsupported
    try:
        stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY | os.O_NOFOLLOW))
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return os.path.samestat(os.fstat(descriptor), folder.stat())
    except (BlockingIOError, FileNotFoundError):
        return False
    except OSError:
        return unsupported
