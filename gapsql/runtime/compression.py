"""Compress what is written to a file.

BGZF is gzip in independent blocks that each state their size, so that tabix and samtools can index the file.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, Literal

Compression = Literal["gz", "bgzf", "bz2", "xz", "zst"]

BGZF_BLOCK = 0xFF00  # bytes, so that a block still fits in 64 KiB if it does not compress

# A gzip header with the extra field "BC", up to that field's value: the block's size less one, in two bytes.
_BGZF_HEADER = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0"
_BGZF_SIZE = struct.Struct("<H")
_RAW_DEFLATE = -15  # zlib's `wbits` for a stream without a header


@contextmanager
def compressing(file: BinaryIO, compression: Compression | None) -> Iterator[BinaryIO]:
    """Yield a stream that compresses into a file, or the file itself for no compression. The file stays open."""
    if compression is None:
        yield file
    elif compression == "bgzf":
        with io.BufferedWriter(_BgzfWriter(file), BGZF_BLOCK) as stream:
            yield stream
        file.write(_bgzf_block(b""))  # an empty block marks the end of the file
    else:
        from xopen import xopen

        with xopen(file, "wb", format=compression, threads=0) as stream:
            yield stream


class _BgzfWriter(io.RawIOBase):
    """A raw stream that turns each write into one BGZF block of a file."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        """Write as much of the data as fits in one block, and return how many bytes that was."""
        taken = bytes(data[:BGZF_BLOCK])
        self.file.write(_bgzf_block(taken))
        return len(taken)


def _bgzf_block(data: bytes) -> bytes:
    """Return at most BGZF_BLOCK bytes as one compressed block, with its header and trailer."""
    deflated = zlib.compress(data, wbits=_RAW_DEFLATE)
    trailer = struct.pack("<II", zlib.crc32(data), len(data))
    block_size = len(_BGZF_HEADER) + _BGZF_SIZE.size + len(deflated) + len(trailer)
    return _BGZF_HEADER + _BGZF_SIZE.pack(block_size - 1) + deflated + trailer
