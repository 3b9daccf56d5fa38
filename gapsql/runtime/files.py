"""Write a file whole or not at all, and make that outlast a power cut."""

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

_STANDARD_STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}
_outputs: dict[tuple[int, int], Path] = {}  # the files that this command will replace, by device and inode


def will_replace(output: Path) -> None:
    """From now on, reading this file is refused. So no input is lost, whichever option or function names it."""
    with suppress(OSError):
        if not is_stream(output):
            _outputs[output.stat().st_dev, output.stat().st_ino] = output


def refuse_as_output(file: str | Path | int, what: str = "among the inputs") -> None:
    """The file is a path or a descriptor."""
    with suppress(OSError):
        if _outputs and (output := _outputs.get(((info := os.stat(file)).st_dev, info.st_ino))):
            raise GapsqlError(f"{output} is {what}. Write to another file.")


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
    if folder_status.st_mode & stat.S_ISVTX and target.exists():  # as in /tmp, where only owners may replace a file
        may_replace = (0, folder_status.st_uid, target.stat().st_uid)
        if os.geteuid() not in may_replace:
            raise GapsqlError(f"{target} cannot be written: it belongs to another user. Name another file.")


def sync_file(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def sync_folder(folder: Path) -> None:
    """Put the folder's renames on disk, before anything is deleted that they replace."""
    with suppress(PermissionError):  # Windows opens no folders
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def put_in_place(scratch: Path, target: Path) -> None:
    """Replace the target in one step. The new file keeps the old one's permissions, and its owner if allowed."""
    sync_file(scratch)
    if target.exists():
        shutil.copymode(target, scratch)
        with suppress(OSError, AttributeError):
            os.chown(scratch, target.stat().st_uid, target.stat().st_gid)
    scratch.replace(target)
    sync_folder(target.parent)


@contextmanager
def replacing(target: Path | None) -> Iterator[Path]:
    """A scratch path that takes the target's place if all goes well. No target is standard output."""
    if target is None or is_stream(target):
        with scratch_folder() as folder:
            yield (scratch := folder / "output")
            with scratch.open("rb") as source, writing(target) as sink:
                shutil.copyfileobj(source, sink)
        return
    check_writable(target)
    target = target.resolve()
    with scratch_folder(target.parent) as folder:
        yield (scratch := folder / "output")
        put_in_place(scratch, target)


@contextmanager
def writing(target: Path | None) -> Iterator[BinaryIO]:
    """A file appears when it is complete. A stream gets each byte at once, after whatever it already holds."""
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
    return _descriptor(target) is not None or (target.exists() and not (target.is_file() or target.is_dir()))


def _descriptor(target: Path) -> int | None:
    """A name such as /dev/stdout may lead to a log that the shell has opened for appending."""
    numbered = re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", str(target))
    return int(numbered[1]) if numbered else _STANDARD_STREAMS.get(str(target))
