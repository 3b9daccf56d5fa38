"""Tell by their first bytes what files are, and unpack the compressed ones."""

import bz2
import io
import lzma
import re
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO, Literal

from .model import NotText, Unreadable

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
    rb"PAR1\x15": "is Parquet inside an archive. Unpack it first.",
}


def compression_of(raw: BinaryIO) -> Compression | None:
    head = raw.read(16)
    raw.seek(0)
    return next((name for name, (magic, _) in _COMPRESSIONS.items() if re.match(magic, head)), None)


def is_parquet(raw: BinaryIO) -> bool:
    head = raw.read(5)
    raw.seek(0)
    return head == b"PAR1\x15"


def refuse_foreign(head: bytes) -> None:
    for magic, advice in _FOREIGN.items():
        if re.match(magic, head, re.DOTALL):
            raise NotText(advice)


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
        raise Unreadable(f"is truncated: it ends in the middle of its {name} stream. Fetch it again.") from None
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
