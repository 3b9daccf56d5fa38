"""Tell what a file is by its magic, which is its first few bytes, and unpack it if it is compressed."""

import bz2
import io
import lzma
import os
import re
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO, Literal

from gapsql.documents.reading import NotDocuments, Truncated, Unreadable

CHUNK = 1 << 20  # bytes that are read at once
MAGIC_BYTES = 16

Compression = Literal["gz", "bz2", "xz", "zst"]

# How each compressed file begins, and what a message calls its compression.
_COMPRESSIONS: dict[Compression, tuple[bytes, str]] = {
    "gz": (rb"\x1f\x8b", "gzip"),
    "bz2": (rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", "bzip2"),
    "xz": (rb"\xfd7zXZ\x00", "xz"),
    "zst": (rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", "zstd"),
}
# How the files begin that gapsql cannot read, and what to do with them.
_FOREIGN = {
    rb"%PDF-": "is a PDF. Convert it to plain text, with pdftotext for example.",
    rb"PK\x03\x04.{0,4000}(xl/|opendocument\.spreadsheet)": "is a spreadsheet. Save it as CSV.",
    rb"\xd0\xcf\x11\xe0": "is a spreadsheet or another Office file. Save it as CSV or plain text.",
    rb"PK\x03\x04": (
        "is a zip archive or an Office file. Name an archive by a path that ends in .zip, or unpack it. "
        "Save an Office file as CSV (a spreadsheet) or plain text."
    ),
    rb".{257}ustar[\x00 ][0 ]": "is a tar archive. Name it by a path that ends in .tar or the like, or unpack it.",
    rb"PAR1\x15|ARROW1\0": "is Parquet or Arrow inside a compressed file. Unpack it first.",
    rb"version https://git-lfs": "is a Git LFS pointer, and not the data. Run `git lfs pull` in its folder.",
    rb"BAM\x01|CRAM[\x02-\x04]": "holds aligned reads. Convert it with `samtools fasta`.",
    rb"\x43\x27\x41\x1a|\x1a\x41\x27\x43": "is a genome in the 2bit format. Convert it with `twoBitToFa`.",
    rb"BCF\x02": "is BCF, which holds variants and no sequences. Apply them with `bcftools consensus`.",
    rb"ORC[\0-\x1f]|Obj\x01": "is ORC or Avro. Save it as Parquet.",
}
_ANY_FOREIGN = re.compile(b"|".join(_FOREIGN), re.DOTALL)
_ARROW_STREAM = rb"\xff\xff\xff\xff..[\0-\x0f]\0"
_BINARY_FORMATS = {"parquet": rb"PAR1\x15", "arrow": rb"ARROW1\0|FEA1\0|" + _ARROW_STREAM}
_BGZF = rb"\x1f\x8b\x08\x04.{8}BC\x02\0"

# How a file begins, and the bytes that must then end it. Cut between two blocks, such a file looks complete otherwise.
_END_MARKERS = {
    _BGZF: ("BGZF's end block", b"BC\x02\0\x1b\0\x03" + bytes(9)),
    _ARROW_STREAM: ("the end marker of an Arrow stream", b"\xff\xff\xff\xff" + bytes(4)),
}


def compression_of(magic: bytes) -> Compression | None:
    """Return a file's compression, or None if it has none."""
    for compression, (pattern, _) in _COMPRESSIONS.items():
        if re.match(pattern, magic):
            return compression
    return None


def is_bgzf(magic: bytes) -> bool:
    """Return whether a file is gzip in blocks, as bgzip writes it."""
    return re.match(_BGZF, magic, re.DOTALL) is not None


def binary_format_of(magic: bytes) -> str | None:
    """Return "parquet" or "arrow" for a file in that format, and else None."""
    for format, pattern in _BINARY_FORMATS.items():
        if re.match(pattern, magic, re.DOTALL):
            return format
    return None


def missing_end_marker(raw: BinaryIO, magic: bytes) -> str | None:
    """Return the name of the marker that a file must end in and does not. Return None if no marker is missing."""
    if len(magic) < MAGIC_BYTES:
        return None
    for pattern, (name, marker) in _END_MARKERS.items():
        if re.match(pattern, magic, re.DOTALL):
            raw.seek(-len(marker), os.SEEK_END)
            return None if raw.read() == marker else name
    return None


def refuse_foreign(head: bytes) -> None:
    """Refuse a file that begins as a PDF, an archive or the like, with advice on how to convert it."""
    if not _ANY_FOREIGN.match(head):  # one match settles nearly every file
        return
    for pattern, advice in _FOREIGN.items():
        if re.match(pattern, head, re.DOTALL):
            raise NotDocuments(advice)


def chunks(raw: BinaryIO, compression: Compression | None) -> Iterator[bytes]:
    """Yield the rest of a file, unpacked, in chunks of `CHUNK` bytes. Only the last chunk is shorter."""
    if compression is None:
        yield from iter(lambda: raw.read(CHUNK), b"")
        return
    _, name = _COMPRESSIONS[compression]
    unpacked = 0
    try:
        with _open_unpacked(raw, compression) as stream:
            while chunk := stream.read(CHUNK):
                unpacked += len(chunk)
                yield chunk
    except EOFError:
        raise Truncated(f"is truncated: it ends in the middle of its {name} stream. Fetch it again.") from None
    except MemoryError:
        raise
    except Exception as error:  # each library has its own type
        raise Unreadable(f"its {name} stream is damaged past byte {unpacked:,} ({error}). Fetch it again.") from None


def _open_unpacked(raw: BinaryIO, compression: Compression) -> BinaryIO:
    """Return a file object that gives the unpacked bytes of a compressed file."""
    if compression == "bz2":
        return io.BufferedReader(_JoinedStreams(raw, bz2.BZ2Decompressor))
    if compression == "xz":
        return io.BufferedReader(_JoinedStreams(raw, lzma.LZMADecompressor))
    from xopen import xopen

    return xopen(raw, "rb", format=compression, threads=0)


class _JoinedStreams(io.RawIOBase):
    """The unpacked bytes of a file that holds compressed streams end to end, perhaps with zeros between them.

    Python's own bzip2 and xz files stop in silence at such padding, or at a later stream that is damaged.
    """

    def __init__(self, raw: BinaryIO, new_decompressor: Callable[[], Any]) -> None:
        self._raw = raw
        self._new_decompressor = new_decompressor
        self._decompressor = new_decompressor()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        """Unpack some bytes into the buffer, and return how many. Raise EOFError if the file ends inside a stream."""
        data = b""
        while not data:
            packed = b""
            if self._decompressor.eof:
                packed = self._start_of_next_stream()
                if not packed:
                    return 0
                self._decompressor = self._new_decompressor()
            elif self._decompressor.needs_input:
                packed = self._raw.read(io.DEFAULT_BUFFER_SIZE)
                if not packed:
                    raise EOFError
            data = self._decompressor.decompress(packed, len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def _start_of_next_stream(self) -> bytes:
        """Pass over the padding after a stream, and return the bytes that follow. There are none at the file's end."""
        packed: bytes = self._decompressor.unused_data.lstrip(b"\0")
        while not packed and (more := self._raw.read(io.DEFAULT_BUFFER_SIZE)):
            packed = more.lstrip(b"\0")
        return packed
