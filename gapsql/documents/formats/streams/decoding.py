"""Find a file's encoding, and decode its chunks of bytes into pieces of text with LF line ends."""

import codecs
import io
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from gapsql.documents.reading import Unreadable
from gapsql.errors import Message, Text

from . import code_pages, compression

BYTE_ORDER_MARKS = {  # UTF-32 comes first, since its little-endian mark begins with that of UTF-16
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
_NOT_IN_TEXT = "[\0-\x06\x0e-\x19\ufffd\ue000-\uf8ff]"  # rare control characters, bad bytes and private use
_BYTES_PER_CONTROL = 20  # a text has at most one odd control byte in this many,
_SPARE_CONTROLS = 5  # and these few more, so that a short text may have some
_LENIENT = "gapsql"  # the name under which Python's codecs know `_mark_undecodable`


def _mark_undecodable(error: Any) -> tuple[Any, int]:
    """Handle a decoding error: let half of a surrogate pair through, and put `UNDECODABLE` for other bad bytes."""
    try:
        return codecs.lookup_error("surrogatepass")(error)
    except UnicodeError:
        return UNDECODABLE, error.end


codecs.register_error(_LENIENT, _mark_undecodable)


class Encoding(NamedTuple):
    """A file's encoding, and how it is known."""

    name: str | None = None  # None while all bytes so far are ASCII
    marked: bool = False  # by a byte-order mark, which no option overrides
    guessed: bool = False

    @property
    def is_wide(self) -> bool:
        """Whether this is UTF-16 or UTF-32, in which plain text has NUL bytes."""
        return self.name is not None and self.name.startswith(("utf-16", "utf-32"))


def encoding_of(head: bytes, asked: str | None) -> Encoding:
    """Return a file's encoding from its first bytes. Only plain signs of Unicode override the one that was `asked`."""
    for mark, name in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return Encoding(name, marked=True)
    as_asked = Encoding(asked)
    if not as_asked.is_wide and (utf16 := _unmarked_utf16(head[:SNIFFED_BYTES])):
        return Encoding(utf16, guessed=True)
    if asked or head.isascii():
        return as_asked
    return _utf8_or_code_page(head)


def _utf8_or_code_page(chunk: bytes) -> Encoding:
    """Return UTF-8 if most of a chunk's characters beyond ASCII are sound in it, and else guess a code page.

    UTF-8 with a few bad bytes is still UTF-8, and an error to point at: any code page would garble all the rest.
    """
    is_last = len(chunk) < compression.CHUNK
    ending = b"\n" if is_last else b""  # makes a character that the file leaves unfinished count as broken
    text = codecs.getincrementaldecoder("utf-8")(_LENIENT).decode(chunk + ending)
    broken = text.count(UNDECODABLE)
    if not broken:
        return Encoding("utf-8")
    ascii_count = len(chunk.translate(None, _HIGH_BYTES))
    sound = len(text) - ascii_count - len(UNDECODABLE) * broken
    if sound > broken:
        return Encoding("utf-8")
    return Encoding(code_pages.guess(chunk), guessed=True)


def _unmarked_utf16(sample: bytes) -> str | None:
    """Return "utf-16-le" or "utf-16-be" if bytes without a byte-order mark are text in that encoding.

    Whatever the script, its spaces, digits and line ends have a zero as their upper byte. Few characters have a zero
    as their lower byte.
    """
    if b"\0" not in sample:
        return None
    even, odd = sample[::2], sample[1::2]
    for name, upper_bytes, lower_bytes in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        stray_zeros = len(upper_bytes) / 10
        if len(upper_bytes) > 2:  # one zero says nothing, except in the shortest of texts
            stray_zeros = max(stray_zeros, 1)
        if upper_bytes.count(0) > stray_zeros + 10 * lower_bytes.count(0):
            text = sample.decode(name, "replace")[:-1]  # the sample may end inside a character
            if not re.search(_NOT_IN_TEXT, text):
                return name
    return None


def is_binary(head: bytes, stray_nuls_allowed: bool) -> bool:
    """Return whether a file begins with NULs or many control bytes. Stray NULs are fewer than four in a row."""
    sample = head[:SNIFFED_BYTES]
    nuls = b"\0\0\0\0" if stray_nuls_allowed else b"\0"
    if nuls in sample:
        return True
    controls = len(sample.translate(None, _TEXT_BYTES))
    return (controls - _SPARE_CONTROLS) * _BYTES_PER_CONTROL > len(sample)


class Mark(NamedTuple):
    """A place in a file at which decoding can begin again, with the state that the decoder had there."""

    byte: int = 0
    offset: int = 0  # characters before the mark
    codec_state: Any = None
    line_end_state: Any = (b"", 0)


class Decoder:
    """Decodes the chunks of one file from the mark `start` on, and leaves a new mark after each.

    An encoding that is still open is settled by the first chunk that is not ASCII. A `lenient` decoder puts
    `UNDECODABLE` for bad bytes. Any other refuses the file, with a message that ends in `advice`.
    """

    def __init__(self, encoding: Encoding, lenient: bool, start: Mark, advice: Text = "") -> None:
        self.encoding = encoding
        self.marks = [start]
        self.on_verbatim: Callable[[str], None] = lambda text: None  # sees each piece with its own line ends
        self._error_handler = _LENIENT if lenient else "surrogatepass"
        self._advice = advice
        self._line = 1
        self._codec: codecs.IncrementalDecoder | None = None  # made once the encoding is settled
        self._line_ends = io.IncrementalNewlineDecoder(None, translate=True)

    def decode(self, chunks: Iterable[bytes]) -> Iterator[str]:
        """Yield a piece of text for each chunk, and a last piece for what the last chunk left unfinished."""
        byte, offset, codec_state, line_end_state = self.marks[0]
        self._line_ends.setstate(line_end_state)
        if codec_state is not None:
            self._settled_codec().setstate(codec_state)
        for chunk in chunks:
            text = self._piece(chunk, first=byte == 0, final=False)
            byte += len(chunk)
            offset += len(text)
            codec_state = self._codec.getstate() if self._codec else None
            self.marks.append(Mark(byte, offset, codec_state, self._line_ends.getstate()))
            yield text
        yield self._piece(b"", first=False, final=True)

    def mark_before(self, offset: int) -> Mark:
        """Return the last mark at or before an offset in the text that was decoded."""
        earlier_marks = [mark for mark in self.marks if mark.offset <= offset]
        return max(earlier_marks, key=lambda mark: mark.byte)

    def _settled_codec(self) -> codecs.IncrementalDecoder:
        if self._codec is None:
            self._codec = codecs.getincrementaldecoder(self.encoding.name or "utf-8")(self._error_handler)
        return self._codec

    def _piece(self, chunk: bytes, first: bool, final: bool) -> str:
        """Decode one chunk, and turn its line ends into LF. The file's `first` chunk loses its byte-order mark."""
        if not self.encoding.name and not chunk.isascii():
            self.encoding = _utf8_or_code_page(chunk)
        try:
            text = self._settled_codec().decode(chunk, final) if self.encoding.name else chunk.decode()
        except UnicodeError as error:
            raise self._undecodable(error) from None
        if first:
            text = text.lstrip("\ufeff")
        self.on_verbatim(text)
        text = self._line_ends.decode(text, final)
        self._line += text.count("\n")
        return text

    def _undecodable(self, error: UnicodeError) -> Unreadable:
        """Return the error that shows the user a codec's bad bytes and their line."""
        data = getattr(error, "object", b"")
        start = getattr(error, "start", 0)
        line = self._line + data[:start].count(b"\n")
        problem = f"line {line:,} has bytes ({data[start : start + 2].hex(' ')}) that are not {self.encoding.name}."
        return Unreadable(Message("{} Mend them, or name the right encoding with $encoding.{}", problem, self._advice))


def after(pieces: Iterable[str], skipped: int) -> Iterator[str]:
    """Yield the pieces of a text without its first `skipped` characters."""
    for piece in pieces:
        yield piece[skipped:]
        skipped = max(skipped - len(piece), 0)
