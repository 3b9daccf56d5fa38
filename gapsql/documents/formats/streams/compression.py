"""Tell by their first bytes what files are, and unpack the compressed ones."""

import bz2
import io
import lzma
import os
import re
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO, Literal

from gapsql.documents.reading import NotDocuments, Truncated, Unreadable

CHUNK = 1 << 20

Compression = Literal["gz", "bz2", "xz", "zst"]

_COMPRESSIONS: dict[Compression, tuple[bytes, str]] = {
    "gz": (rb"\x1f\x8b", "gzip"),
    "bz2": (rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", "bzip2"),
    "xz": (rb"\xfd7zXZ\x00", "xz"),
    "zst": (rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", "zstd"),
}
_FOREIGN = {
    rb"%PDF-": "is a PDF. Convert it to plain text, with pdftotext for example.",
    rb"PK\x03\x04.{0,4000}(xl/|opendocument\.spreadsheet)": "is a spreadsheet. Save it as CSV.",
    rb"\xd0\xcf\x11\xe0": "is a spreadsheet or another Office file. Save it as CSV or plain text.",
    rb"PK\x03\x04": "is a zip archive or an Office file. Unpack it, or save it as CSV (a spreadsheet) or plain text.",
    rb".{257}ustar[\x00 ][0 ]": "is a tar archive. Unpack it, and load the folder.",
    rb"PAR1\x15|ARROW1\0": "is Parquet or Arrow inside an archive. Unpack it first.",
    rb"version https://git-lfs": "is a Git LFS pointer, and not the data. Run `git lfs pull` in its folder.",
    rb"BAM\x01|CRAM[\x02-\x04]": "holds aligned reads. Convert it with `samtools fasta`.",
    rb"\x43\x27\x41\x1a|\x1a\x41\x27\x43": "is a genome in the 2bit format. Convert it with `twoBitToFa`.",
    rb"BCF\x02": "is BCF, which holds variants and no sequences. Apply them with `bcftools consensus`.",
    rb"ORC[\0-\x1f]|Obj\x01": "is ORC or Avro. Save it as Parquet.",
}
_ANY_FOREIGN = re.compile(b"|".join(_FOREIGN), re.DOTALL)
_BINARY_FORMATS = {rb"PAR1\x15": "parquet", rb"ARROW1\0|FEA1\0|\xff\xff\xff\xff..[\0-\x0f]\0": "arrow"}

_BGZF = rb"\x1f\x8b\x08\x04.{8}BC\x02\0"

# How a file begins, and the bytes that must then end it. Cut between two blocks, such a file looks complete otherwise.
_END_MARKERS = {
    _BGZF: ("BGZF's end block", b"BC\x02\0\x1b\0\x03" + bytes(9)),
    rb"\xff\xff\xff\xff..[\0-\x0f]\0": ("the end marker of an Arrow stream", b"\xff\xff\xff\xff" + bytes(4)),
}
MAGIC_BYTES = 16


def compression_of(magic: bytes) -> Compression | None:
    return next((name for name, (pattern, _) in _COMPRESSIONS.items() if re.match(pattern, magic)), None)


def is_bgzf(magic: bytes) -> bool:
    return re.match(_BGZF, magic, re.DOTALL) is not None


def binary_format_of(magic: bytes) -> str | None:
    return next((name for pattern, name in _BINARY_FORMATS.items() if re.match(pattern, magic, re.DOTALL)), None)


def missing_end_marker(raw: BinaryIO, magic: bytes) -> str | None:
    for pattern, (name, marker) in _END_MARKERS.items():
        if len(magic) == MAGIC_BYTES and re.match(pattern, magic, re.DOTALL):
            raw.seek(-len(marker), os.SEEK_END)
            return None if raw.read() == marker else name
    return None


def refuse_foreign(head: bytes) -> None:
    for magic, advice in _FOREIGN.items() if _ANY_FOREIGN.match(head) else ():
        if re.match(magic, head, re.DOTALL):
            raise NotDocuments(advice)


def chunks(raw: BinaryIO, compression: Compression | None) -> Iterator[bytes]:
    if compression is None:
        yield from iter(lambda: raw.read(CHUNK), b"")
        return
    name, unpacked = _COMPRESSIONS[compression][1], 0
    try:
        with _open(raw, compression) as stream:
            while chunk := stream.read(CHUNK):
                unpacked += len(chunk)
                yield chunk
    except EOFError:
        raise Truncated(f"is truncated: it ends in the middle of its {name} stream. Fetch it again.") from None
    except MemoryError:
        raise
    except Exception as error:  # each library has its own type
        raise Unreadable(f"its {name} stream is damaged past byte {unpacked:,} ({error}). Fetch it again.") from None


def _open(raw: BinaryIO, compression: Compression) -> BinaryIO:
    if compression in ("bz2", "xz"):
        return io.BufferedReader(_Streams(raw, bz2.BZ2Decompressor if compression == "bz2" else lzma.LZMADecompressor))
    from xopen import xopen

    return xopen(raw, "rb", format=compression, threads=0)


class _Streams(io.RawIOBase):
    """Compressed streams end to end, with padding between them.

    Python's own bzip2 and xz files stop in silence at padding, or at a later stream that is damaged.
    """

    def __init__(self, raw: BinaryIO, begin: Callable[[], Any]) -> None:
        self.raw, self.begin, self.stream = raw, begin, begin()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = b""
        while not data:
            packed = b""
            if self.stream.eof:
                packed = self.stream.unused_data
                while not (packed := packed.lstrip(b"\0")):
                    if not (packed := self.raw.read(io.DEFAULT_BUFFER_SIZE)):
                        return 0
                self.stream = self.begin()
            elif self.stream.needs_input and not (packed := self.raw.read(io.DEFAULT_BUFFER_SIZE)):
                raise EOFError
            data = self.stream.decompress(packed, len(buffer))
        buffer[: len(data)] = data
        return len(data)
