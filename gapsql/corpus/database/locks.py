"""Test and restore the lock that DuckDB holds on an open file: shared for reading, and exclusive for writing.

On POSIX the lock belongs to the process, and is dropped when the process closes any descriptor of the file.
"""

import os
from contextlib import suppress
from pathlib import Path

try:
    import fcntl
except ImportError:  # on Windows, where a locked file cannot even be opened
    fcntl = None  # type: ignore[assignment]


def is_locked(path: Path, read_only: bool) -> bool:
    """Whether another process holds a lock that keeps DuckDB from opening a file in the given mode.

    This opens and closes the file, so it must not be called for a file that this process has open in DuckDB.
    """
    if not path.is_file():
        return False
    try:
        descriptor = os.open(path, os.O_RDONLY if read_only else os.O_RDWR)
    except PermissionError:
        return os.name == "nt" and os.access(path, os.W_OK)  # Windows locks a file by refusing to open it
    try:
        return not _try_to_lock(descriptor, read_only)
    finally:
        os.close(descriptor)  # which also gives up the trial lock


def restore_lock(path: Path) -> bool:
    """Lock a file again that this process has open in DuckDB. Return False if another process has locked it first."""
    if fcntl is None:
        return True
    descriptors = _open_descriptors(path)
    for descriptor in descriptors:
        access_mode = fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE
        if access_mode == os.O_RDWR:
            return _try_to_lock(descriptor, read_only=False)
    return not descriptors or _try_to_lock(descriptors[0], read_only=True)


def _open_descriptors(path: Path) -> list[int]:
    """Return the descriptors that this process has for a file, without opening the file."""
    try:
        status = path.stat()
        names = os.listdir("/dev/fd")
    except OSError:
        return []
    descriptors = []
    for descriptor in map(int, names):
        with suppress(OSError):  # it may have been closed since the listing
            if os.path.samestat(os.fstat(descriptor), status):
                descriptors.append(descriptor)
    return descriptors


def _try_to_lock(descriptor: int, read_only: bool) -> bool:
    """Lock a file as DuckDB does, without waiting. Return False if another process's lock is in the way."""
    if fcntl is None:
        return True
    mode = fcntl.LOCK_SH if read_only else fcntl.LOCK_EX
    try:
        fcntl.lockf(descriptor, mode | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):  # POSIX allows either
        return False
    except OSError:  # the disk has no locks
        pass
    return True
