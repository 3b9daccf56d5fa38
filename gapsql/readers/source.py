"""A file that is open for reading, as bytes or as text, from the beginning or from a mark."""

from collections.abc import Iterator
from typing import BinaryIO

from . import archives
from .archives import MAGIC_BYTES


class Source:
    def __init__(self, raw: BinaryIO) -> None:
        self.raw, self.magic = raw, raw.read(MAGIC_BYTES)
        self.compression = archives.compression_of(self.magic)
        self._small: bytes | None = None  # all of a file that is one chunk, so that it is read and unpacked once

    def chunks(self, byte: int = 0) -> Iterator[bytes]:
        """Only one such iterator may be in use at a time."""
        if self._small is not None and not byte:
            return iter([self._small])
        self.raw.seek(byte)
        return archives.chunks(self.raw, self.compression)

    def head(self) -> bytes:
        head = next(self.chunks(), b"")
        if len(head) < archives.CHUNK:
            self._small = head
        return head
