"""Bytes to text with LF line ends, in pieces, and to whole lines."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from . import archives, code_pages
from .model import NotText, State, Unreadable, check_size, utf8_size

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_TEXT_BYTES = bytes(range(32, 256)) + b"\a\b\t\n\v\f\r\x1a\x1b"
_HIGH_BYTES = bytes(range(128, 256))


class Mark(NamedTuple):
    """A place at which decoding can begin again."""

    byte: int
    offset: int  # characters before it
    decoder: Any
    line_ends: Any


class Decoder:
    """The encoding stays open while the bytes are ASCII, and is settled by the first piece that is not."""

    def __init__(self, state: State, mark: Mark | None = None) -> None:
        self.state, self.line = state, 1
        self.codec: codecs.IncrementalDecoder | None = None
        self.line_ends = io.IncrementalNewlineDecoder(None, translate=True)
        self.marks = [mark or Mark(0, 0, None, self.line_ends.getstate())]

    def decode(self, chunks: Iterable[bytes]) -> Iterator[str]:
        byte, offset, codec_state, line_ends = self.marks[0]
        self.line_ends.setstate(line_ends)
        if codec_state is not None:
            self._codec().setstate(codec_state)
        for chunk in chunks:
            if byte == 0:
                self._open(chunk)
            text = self._piece(chunk, final=False)
            if byte == 0:
                text = text.lstrip("\ufeff")
            byte, offset = byte + len(chunk), offset + len(text)
            self.marks.append(Mark(byte, offset, self.codec and self.codec.getstate(), self.line_ends.getstate()))
            yield text
        yield self._piece(b"", final=True)

    def _codec(self) -> codecs.IncrementalDecoder:
        self.codec = self.codec or codecs.getincrementaldecoder(self.state.encoding or "utf-8")()
        return self.codec

    def _open(self, head: bytes) -> None:
        reading = self.state.reading
        if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
            self.state.marked_encoding, reading.encoding = marked, None
        elif not (reading.encoding or "").startswith(("utf-16", "utf-32")):
            sample = head[:8192]
            if wide := _unmarked_utf16(sample):
                self._guessed(wide)
            elif not reading.format and _is_binary(sample):
                raise NotText("is a binary file: it has NUL or control bytes. If it is text, pass --format.")

    def _guessed(self, encoding: str) -> None:
        self.state.reading.encoding = encoding
        self.state.notes.append(f"guessed the encoding {encoding}; --encoding overrides it.")

    def _piece(self, chunk: bytes, final: bool) -> str:
        if not self.state.encoding and not chunk.isascii():
            self._settle(chunk)
        if self.state.encoding:
            try:
                text = self._codec().decode(chunk, final)
            except UnicodeError as error:
                raise self._undecodable(error) from None
        else:
            text = chunk.decode()
        text = self.line_ends.decode(text, final)
        self.line += text.count("\n")
        return text

    def _settle(self, chunk: bytes) -> None:
        text = codecs.getincrementaldecoder("utf-8")("replace").decode(chunk + b"\n" * (len(chunk) < archives.CHUNK))
        broken = text.count("\ufffd") - chunk.count("\ufffd".encode())
        sound = len(text) - len(chunk.translate(None, _HIGH_BYTES)) - broken
        # UTF-8 with a few bad bytes is an error to point at: any code page would garble all the rest.
        if sound > broken or not broken:
            self.state.reading.encoding = "utf-8"
        else:
            self._guessed(code_pages.guess(chunk))

    def _undecodable(self, error: UnicodeError) -> Unreadable:
        data, start = getattr(error, "object", b""), getattr(error, "start", 0)
        encoding = self.state.encoding
        line = self.line + data[:start].count(b"\n")
        return Unreadable(
            f"line {line:,} has bytes ({data[start : start + 2].hex(' ')}) that are not {encoding}. "
            "Mend them, or name the right encoding with --encoding."
        )


def _is_binary(sample: bytes) -> bool:
    return b"\0" in sample or 20 * len(sample.translate(None, _TEXT_BYTES)) > len(sample) + 100


def _unmarked_utf16(sample: bytes) -> str | None:
    """Spaces, digits and line ends put a zero in every other byte, whatever the script."""
    for name, high, low in (("utf-16-le", sample[1::2], sample[::2]), ("utf-16-be", sample[::2], sample[1::2])):
        if high.count(0) > len(high) / 10 + 10 * low.count(0):
            text = sample.decode(name, "replace")[:-1]
            if not re.search("[\0-\x06\x0e-\x19\ufffd\ue000-\uf8ff]", text):
                return name
    return None


def line_blocks(pieces: Iterable[str]) -> Iterator[str]:
    """The same text in blocks of whole lines, each of which ends in a newline."""
    held: list[str] = []
    size, line = 0, 1
    for piece in pieces:
        end = piece.rfind("\n") + 1
        if end:
            held.append(piece[:end])
            block, held, size = "".join(held), [], 0
            line += piece.count("\n")
            yield block
            del block
        held.append(piece[end:])
        size += utf8_size(held[-1])
        check_size(size, f"line {line:,}")
    if size:
        held.append("\n")
        block, held = "".join(held), []
        yield block


class Lines:
    """Lines with their newline, and the place of the last one given."""

    def __init__(self, pieces: Iterable[str], state: State) -> None:
        self.line, self.offset, self.end = 0, state.offset, state.offset
        self._lines = self._split(line_blocks(pieces))

    def __iter__(self) -> Iterator[str]:
        return self._lines

    def _split(self, blocks: Iterable[str]) -> Iterator[str]:
        for block in blocks:
            for text in block[:-1].split("\n"):
                self.line += 1
                self.offset, self.end = self.end, self.end + len(text) + 1
                yield text + "\n"
