"""Open an input file, read it in chunks, and notice if it changes meanwhile."""

import errno
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from gapsql.documents.reading import Content, File, FileChanged, Unreadable

from . import compression
from .compression import MAGIC_BYTES


@contextmanager
def open_unchanged(file: File) -> Iterator[BinaryIO]:
    """Open an input file for reading. A read raises `FileChanged` if the file is no longer as it was.

    The size must be the one with which the file was listed. So this also notices a change between two openings,
    such as those for two parts of one file.
    """
    watched = open_unbuffered(file)
    with io.BufferedReader(watched) as raw:
        try:
            yield raw
        except Exception:
            if watched.fault:  # a decompressor or pyarrow may have reported the failed read as damage
                raise watched.fault from None
            raise


def open_unbuffered(file: File) -> "_WatchedFile | _ContentStream":
    """Open a file on the disk, a member of an archive or a remote file, as a stream in which one can seek."""
    return _ContentStream(file.origin.open(), file.size) if file.origin else _WatchedFile(file)


class _ContentStream(io.RawIOBase):
    """The content of a member or of a remote file as a stream. `fault` says why a read has failed, if one has."""

    def __init__(self, content: Content, size: int) -> None:
        self.fault: Unreadable | None = None
        self._content = content
        self._size = size
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._size}[whence]
        if position < 0:
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        count = min(len(buffer), self._size - self._position)
        if count <= 0:
            return 0
        try:
            data = self._content.read_at(self._position, count)
        except Unreadable as error:
            self.fault = error
            raise
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def close(self) -> None:
        if not self.closed:
            super().close()
            self._content.close()


class _WatchedFile(io.FileIO):
    """A file that checks its size and its time of modification after each read, before any byte is used."""

    def __init__(self, file: File) -> None:
        super().__init__(file.path)
        self.fault: FileChanged | None = None
        self._listed_size = file.size
        self._modified = os.fstat(self.fileno()).st_mtime_ns

    def readinto(self, buffer: Any) -> int | None:
        count = super().readinto(buffer)
        self._check(is_at_end=count == 0)
        return count

    def readall(self) -> bytes:
        data = super().readall()
        self._check(is_at_end=True)
        return data

    def _check(self, is_at_end: bool) -> None:
        """Raise `FileChanged` unless the file has the size it was listed with, and the time it was opened with."""
        status = os.fstat(self.fileno())
        size = status.st_size
        if is_at_end:  # a network file system can go on reporting the old size for a while
            size = min(size, self.tell())
        if size == self._listed_size and status.st_mtime_ns == self._modified:
            return
        sizes = f", from {self._listed_size:,} to {size:,} bytes" if size != self._listed_size else ""
        self.fault = FileChanged(
            f"has changed while it was read{sizes}. Try again when nothing writes to it, or read a copy."
        )
        raise self.fault


class OpenFile:
    """An open input file, whose bytes can be read unpacked, and more than once. `magic` is its first few bytes."""

    def __init__(self, raw: BinaryIO) -> None:
        self.raw = raw
        self.magic = raw.read(MAGIC_BYTES)
        self.compression = compression.compression_of(self.magic)
        self._only_chunk: bytes | None = None  # kept, so that a small file is read and unpacked once

    def chunks(self, byte: int = 0) -> Iterator[bytes]:
        """Return the unpacked chunks from this byte of the file on. Only one such iterator may be in use at a time."""
        if self._only_chunk is not None and not byte:
            return iter([self._only_chunk])
        self.raw.seek(byte)
        return compression.chunks(self.raw, self.compression)

    def head(self) -> bytes:
        """Return the first chunk, unpacked."""
        head = next(self.chunks(), b"")
        if len(head) < compression.CHUNK:
            self._only_chunk = head
        return head
