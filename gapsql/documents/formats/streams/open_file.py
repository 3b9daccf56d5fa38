"""Open an input file, read it in chunks, and notice if it changes meanwhile."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from gapsql.documents.reading import File, FileChanged

from . import compression
from .compression import MAGIC_BYTES


@contextmanager
def open_unchanged(file: File) -> Iterator[BinaryIO]:
    """Open an input file for reading. A read raises `FileChanged` if the file is no longer as it was.

    The size must be the one with which the file was listed. So this also notices a change between two openings,
    such as those for two parts of one file.
    """
    watched = _WatchedFile(file)
    with io.BufferedReader(watched) as raw:
        try:
            yield raw
        except Exception:
            if watched.change:  # a decompressor or pyarrow may have reported the failed read as damage
                raise watched.change from None
            raise


class _WatchedFile(io.FileIO):
    """A file that checks its size and its time of modification after each read, before any byte is used."""

    def __init__(self, file: File) -> None:
        super().__init__(file.path)
        self.change: FileChanged | None = None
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
        self.change = FileChanged(
            f"has changed while it was read{sizes}. Try again when nothing writes to it, or read a copy."
        )
        raise self.change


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
