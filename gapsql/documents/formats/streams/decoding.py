"""Bytes to text with LF line ends, in pieces, and to whole lines."""

import codecs
import io
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from gapsql.documents.reading import Place, Unreadable, check_size, utf8_size
from gapsql.errors import Message, Text

from . import code_pages, compression

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
UNDECODABLE = "\udcff\udcfe"  # stands for bad bytes where their record is to be skipped; no text has these two
SNIFFED_BYTES = 8192

_TEXT_BYTES = bytes(range(32, 256)) + b"\a\b\t\n\v\f\r\x1a\x1b"
_HIGH_BYTES = bytes(range(128, 256))


def _mark_undecodable(error: Any) -> tuple[Any, int]:
    try:
        return codecs.lookup_error("surrogatepass")(error)
    except UnicodeError:
        return UNDECODABLE, error.end


codecs.register_error("gapsql", _mark_undecodable)


class Encoding(NamedTuple):
    name: str | None = None  # None while all is ASCII
    marked: bool = False  # by a byte-order mark, which no option overrides
    guessed: bool = False


def encoding_of(head: bytes, asked: str | None) -> Encoding:
    if marked := next((name for mark, name in BYTE_ORDER_MARKS.items() if head.startswith(mark)), None):
        return Encoding(marked, marked=True)
    if not (asked or "").startswith(("utf-16", "utf-32")) and (wide := _unmarked_utf16(head[:SNIFFED_BYTES])):
        return Encoding(wide, guessed=True)
    return Encoding(asked) if asked or head.isascii() else _utf8_or_code_page(head)


def _utf8_or_code_page(chunk: bytes) -> Encoding:
    """UTF-8 with a few bad bytes is still UTF-8, and an error to point at: any code page would garble all the rest."""
    text = codecs.getincrementaldecoder("utf-8")("gapsql").decode(chunk + b"\n" * (len(chunk) < compression.CHUNK))
    broken = text.count(UNDECODABLE)
    sound = len(text) - len(chunk.translate(None, _HIGH_BYTES)) - len(UNDECODABLE) * broken if broken else 1
    return Encoding("utf-8") if sound > broken else Encoding(code_pages.guess(chunk), guessed=True)


def _unmarked_utf16(sample: bytes) -> str | None:
    """Spaces, digits and line ends put a zero in every other byte, whatever the script."""
    if b"\0" not in sample:
        return None
    for name, high, low in (("utf-16-le", sample[1::2], sample[::2]), ("utf-16-be", sample[::2], sample[1::2])):
        if high.count(0) > max(len(high) / 10, len(high) > 2) + 10 * low.count(0):
            text = sample.decode(name, "replace")[:-1]
            if not re.search("[\0-\x06\x0e-\x19\ufffd\ue000-\uf8ff]", text):
                return name
    return None


def is_binary(head: bytes, stray_nuls_allowed: bool) -> bool:
    sample = head[:SNIFFED_BYTES]
    has_nuls = (bytes(4) if stray_nuls_allowed else b"\0") in sample
    return has_nuls or 20 * len(sample.translate(None, _TEXT_BYTES)) > len(sample) + 100


class Mark(NamedTuple):
    """A place at which decoding can begin again."""

    byte: int = 0
    offset: int = 0  # characters before it
    codec_state: Any = None
    line_end_state: Any = (b"", 0)


class Decoder:
    """An encoding that is still open is settled by the first piece that is not ASCII."""

    def __init__(self, encoding: Encoding, lenient: bool, start: Mark, advice: Text = "") -> None:
        self.encoding, self.errors, self.advice = encoding, "gapsql" if lenient else "surrogatepass", advice
        self.marks, self.line = [start], 1
        self.codec: codecs.IncrementalDecoder | None = None
        self.line_ends = io.IncrementalNewlineDecoder(None, translate=True)
        self.on_verbatim: Callable[[str], None] = lambda text: None  # sees each piece with its own line ends

    def decode(self, chunks: Iterable[bytes]) -> Iterator[str]:
        byte, offset, codec_state, line_end_state = self.marks[0]
        self.line_ends.setstate(line_end_state)
        if codec_state is not None:
            self._codec().setstate(codec_state)
        for chunk in chunks:
            text = self._piece(chunk, first=byte == 0, final=False)
            byte, offset = byte + len(chunk), offset + len(text)
            self.marks.append(Mark(byte, offset, self.codec and self.codec.getstate(), self.line_ends.getstate()))
            yield text
        yield self._piece(b"", first=False, final=True)

    def _codec(self) -> codecs.IncrementalDecoder:
        self.codec = self.codec or codecs.getincrementaldecoder(self.encoding.name or "utf-8")(self.errors)
        return self.codec

    def _piece(self, chunk: bytes, first: bool, final: bool) -> str:
        if not self.encoding.name and not chunk.isascii():
            self.encoding = _utf8_or_code_page(chunk)
        try:
            text = self._codec().decode(chunk, final) if self.encoding.name else chunk.decode()
        except UnicodeError as error:
            raise self._undecodable(error) from None
        self.on_verbatim(text := text.lstrip("\ufeff") if first else text)
        text = self.line_ends.decode(text, final)
        self.line += text.count("\n")
        return text

    def _undecodable(self, error: UnicodeError) -> Unreadable:
        data, start = getattr(error, "object", b""), getattr(error, "start", 0)
        line = self.line + data[:start].count(b"\n")
        return Unreadable(
            f"line {line:,} has bytes ({data[start : start + 2].hex(' ')}) that are not {self.encoding.name}. "
            + Message("Mend them, or name the right encoding with $encoding.{}", self.advice)
        )


def after(pieces: Iterable[str], skipped: int) -> Iterator[str]:
    for piece in pieces:
        yield piece[skipped:]
        skipped = max(skipped - len(piece), 0)


def line_blocks(pieces: Iterable[str]) -> Iterator[str]:
    """The same text in blocks of whole lines, each of which ends in a newline."""
    held: list[str] = []
    size = 0
    for piece in pieces:
        end = piece.rfind("\n") + 1
        if end:
            held.append(piece[:end])
            block, held, size = "".join(held), [], 0
            yield block
            del block
        held.append(piece[end:])
        size += utf8_size(held[-1])
        check_size(size, "a line")
    if size:
        held.append("\n")
        block, held = "".join(held), []
        yield block


class Lines:
    """Lines without their newline. `line` is the number of the last one given, and `end` the offset after it."""

    def __init__(self, pieces: Iterable[str], start: Place) -> None:
        self.line, self.end = start.line - 1, start.offset
        self._blocks = line_blocks(pieces)
        self._waiting: list[str] = []  # backwards

    def next(self) -> str | None:
        if not self._waiting:
            if not (block := next(self._blocks, None)):
                return None
            self._waiting = block[:-1].split("\n")[::-1]
        text = self._waiting.pop()
        self.line += 1
        self.end += len(text) + 1
        return text

    def __iter__(self) -> Iterator[str]:
        while (text := self.next()) is not None:
            yield text

    def put_back(self, lines: list[str]) -> None:
        self._waiting += reversed(lines)
        self.line -= len(lines)
        self.end -= sum(map(len, lines)) + len(lines)
