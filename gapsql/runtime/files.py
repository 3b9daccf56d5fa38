"""Write a file whole or not at all, and make that outlast a power cut.

A target may also be a stream: a pipe, a device, or a name such as /dev/stdout. A stream is written to, not replaced.
"""

import errno
import os
import re
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from gapsql.errors import GapsqlError

from .scratch import scratch_folder

_ROOT_USER = 0
_STANDARD_STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}
_outputs: dict[tuple[int, int], Path] = {}  # the files that this command will replace, by device and inode


def will_replace(output: Path) -> None:
    """Note that this command will replace a file, so that `refuse_as_output` refuses to read it from now on.

    So no input is lost, whichever option or function names it.
    """
    with suppress(OSError):  # a file that does not exist is no input
        if not is_stream(output):
            _outputs[_device_and_inode(output)] = output


def refuse_as_output(file: str | Path | int, what: str = "among the inputs") -> None:
    """Refuse to read a file, given by path or descriptor, that this command will replace.

    `what` says in the message what else the output is, such as "the corpus itself".
    """
    if not _outputs:
        return
    with suppress(OSError):
        output = _outputs.get(_device_and_inode(file))
        if output:
            raise GapsqlError(f"{output} is {what}. Write to another file.")


def _device_and_inode(file: str | Path | int) -> tuple[int, int]:
    status = os.stat(file)
    return status.st_dev, status.st_ino


def check_writable(target: Path) -> None:
    """Refuse an output file that cannot be written, so that no work is done in vain. Nothing is left on the disk."""
    try:
        descriptor = _descriptor(target)
        if descriptor is not None:
            os.write(descriptor, b"")
        elif not is_stream(target):
            _check_replaceable(target)
        elif not os.access(target, os.W_OK):  # opening a pipe to try it would end its reader's input
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    except OSError as error:
        raise GapsqlError(f"{target} cannot be written: {error.strerror}. Name another file.") from None


def _check_replaceable(target: Path) -> None:
    """Raise a GapsqlError or an OSError unless a new file could be renamed to the target."""
    if target.is_dir():
        raise GapsqlError(f"{target} is a folder. Name the file to write.")
    with suppress(FileNotFoundError, NotADirectoryError):
        target.stat()  # fails on a loop of links
    target = target.resolve()
    if not target.parent.is_dir():
        raise GapsqlError(f"{target} cannot be written: there is no folder {target.parent}.")
    with scratch_folder(target.parent) as folder:
        (folder / target.name).touch()  # the disk may not take this name
    folder_status = target.parent.stat()
    is_sticky = folder_status.st_mode & stat.S_ISVTX  # as /tmp is, where only owners may replace a file
    if is_sticky and target.exists():
        allowed_users = (_ROOT_USER, folder_status.st_uid, target.stat().st_uid)
        if os.geteuid() not in allowed_users:
            raise GapsqlError(f"{target} cannot be written: it belongs to another user. Name another file.")


def sync_file(path: Path) -> None:
    """Wait until a file's content is on the disk."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def sync_folder(folder: Path) -> None:
    """Wait until a folder's renames are on the disk. Call this before deleting anything that they replace."""
    with suppress(PermissionError):  # Windows opens no folders
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def put_in_place(scratch: Path, target: Path) -> None:
    """Rename a scratch file to the target in one step. It gets the old file's permissions, and owner if allowed."""
    sync_file(scratch)
    if target.exists():
        shutil.copymode(target, scratch)
        with suppress(OSError, AttributeError):  # Windows has no chown
            status = target.stat()
            os.chown(scratch, status.st_uid, status.st_gid)
    scratch.replace(target)
    sync_folder(target.parent)


@contextmanager
def replacing(target: Path | None) -> Iterator[Path]:
    """Yield a scratch path to write to, whose file replaces the target if the block ends without an error.

    If the target is a stream, or None for standard output, the finished file is copied to that stream.
    """
    if target is None or is_stream(target):
        with scratch_folder() as folder:
            scratch = folder / "output"
            yield scratch
            with scratch.open("rb") as source, writing(target) as sink:
                shutil.copyfileobj(source, sink)
        return
    check_writable(target)
    target = target.resolve()
    with scratch_folder(target.parent) as folder:
        scratch = folder / "output"
        yield scratch
        put_in_place(scratch, target)


@contextmanager
def writing(target: Path | None) -> Iterator[BinaryIO]:
    """Open a target for writing bytes. None stands for standard output.

    A file appears only when it is complete. A stream gets each byte at once, after whatever it already holds.
    """
    if target is None:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif is_stream(target):
        descriptor = _descriptor(target)
        with open(target if descriptor is None else descriptor, "wb", closefd=descriptor is None) as stream:
            yield stream
    else:
        with replacing(target) as path, path.open("wb") as file:
            yield file


def is_stream(target: Path) -> bool:
    """Whether a path names an open descriptor, or something that is neither a file nor a folder, such as a pipe."""
    if _descriptor(target) is not None:
        return True
    return target.exists() and not target.is_file() and not target.is_dir()


def _descriptor(target: Path) -> int | None:
    """Return the descriptor that a name such as /dev/stdout or /dev/fd/3 stands for, or None for any other path.

    Such a name may lead to a log that the shell has opened for appending, which opening it anew would empty.
    """
    numbered = re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", str(target))
    if numbered:
        return int(numbered[1])
    return _STANDARD_STREAMS.get(str(target))
