"""Compress what is written to a file."""

import io
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, Literal

Compression = Literal["gz", "bgzf", "bz2", "xz", "zst"]

BGZF_BLOCK = 0xFF00  # bytes, so that a block still fits in 64 KiB if it does not compress


@contextmanager
def compressing(file: BinaryIO, compression: Compression | None) -> Iterator[BinaryIO]:
    """The file stays open."""
    if compression is None:
        yield file
    elif compression == "bgzf":
        with io.BufferedWriter(_Bgzf(file), BGZF_BLOCK) as stream:
            yield stream
        file.write(_bgzf_block(b""))
    else:
        from xopen import xopen

        with xopen(file, "wb", format=compression, threads=0) as packed:
            yield packed


class _Bgzf(io.RawIOBase):
    """gzip in blocks that state their size, which tabix and samtools can index. An empty block ends the file."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self.file.write(_bgzf_block(block := bytes(data[:BGZF_BLOCK])))
        return len(block)


def _bgzf_block(data: bytes) -> bytes:
    packed = zlib.compress(data, wbits=-15)
    head = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(packed) + 25)
    return head + packed + struct.pack("<II", zlib.crc32(data), len(data))
