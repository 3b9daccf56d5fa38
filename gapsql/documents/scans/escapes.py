"""Go between a text's UTF-8 and its spelling in a file, which may be a JSON string or a cell of CSV.

`raw` is some of the file's bytes, in which the spellings lie.
"""

from enum import IntEnum

import numpy as np
import pyarrow as pa

from gapsql.documents.formats.decision import Decision
from gapsql.documents.formats.tables.delimited import Quoting
from gapsql.documents.letters.buffers import pack
from gapsql.engine.base.vectors import MOVE, move
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate

from .blocks import next_special

QUOTE = ord('"')
BACKSLASH = ord("\\")
LETTER_U = ord("u")
ZERO, NINE = b"09"
LETTER_A, LETTER_F = b"af"
LOWER_CASE_BIT = 32  # setting it turns an ASCII letter into lower case

# For each letter that may follow a backslash in JSON, except u, the character that the two stand for. 0 for the rest.
SHORT_ESCAPES = np.zeros(256, np.int64)
SHORT_ESCAPES[list(b'"\\/bfnrt')] = list(b'"\\/\b\f\n\r\t')

# JSON spells a character past U+FFFF as two escapes, a high and a low surrogate, each of which holds ten of its bits.
_UNICODE_ESCAPE_BYTES = 6  # a backslash, u, and four hexadecimal digits
_HIGH_SURROGATES = 0xD800
_LOW_SURROGATES = 0xDC00
_SURROGATES_END = 0xE000
REPLACEMENT_CHARACTER = 0xFFFD  # stands for half a surrogate pair, and takes as many bytes


class Syntax(IntEnum):
    """How a file spells its texts. With any syntax but PLAIN, a spelling that begins with a quote is in quotes."""

    PLAIN = 0
    JSON = 1
    DOUBLED = 2  # CSV, with "" for a quote
    BACKSLASH = 3  # CSV, with \" or "" for a quote, and \\ for a backslash


# Kernels take plain integers.
_PLAIN = int(Syntax.PLAIN)
_JSON = int(Syntax.JSON)
_BACKSLASH_SYNTAX = int(Syntax.BACKSLASH)


def syntax_of(decision: Decision) -> Syntax:
    """Return how a file spells its texts."""
    if decision.dialect:
        by_quoting = {Quoting.DOUBLED: Syntax.DOUBLED, Quoting.BACKSLASH: Syntax.BACKSLASH}
        return by_quoting.get(decision.dialect.quoting, Syntax.PLAIN)
    return Syntax.JSON if decision.layout else Syntax.PLAIN


def texts(raw: Array, ranges: Array, syntax: Syntax) -> pa.Array:
    """Return the texts that some ranges of `raw` spell. A range is a start and an end. An empty one is NULL."""
    starts = _contiguous(ranges[:, 0])
    ends = _contiguous(ranges[:, 1])
    data = allocate(int((ends - starts).sum()) + MOVE, np.uint8)  # the last move may overshoot
    offsets = np.zeros(len(starts) + 1, np.int64)
    _unescape(raw, starts, ends, int(syntax), SHORT_ESCAPES, data, offsets)
    has_text = starts < ends
    return pack(data[: offsets[-1]], offsets, None if has_text.all() else has_text)


def raw_offsets(raw: Array, starts: Array, text_offsets: Array, syntax: Syntax) -> Array:
    r"""Return where in `raw` some bytes of texts are spelled.

    Each byte is given by the start of its text's spelling, and by its offset in the text. One text's offsets must come
    together, and rise. Here byte 2 of the text is the "b":

    >>> raw_offsets(np.frombuffer(rb'"a\nb"', np.uint8), np.array([0]), np.array([2]), Syntax.JSON)
    array([4])
    """
    offsets = text_offsets.astype(np.int64)
    _to_raw_offsets(raw, _contiguous(starts), int(syntax), SHORT_ESCAPES, offsets)
    return offsets


def _contiguous(values: Array) -> Array:
    return np.ascontiguousarray(values, np.int64)


@kernel
def hex_digit(letter: int) -> int:
    """Return the value of a hexadecimal digit, or -1 for any other byte."""
    if ZERO <= letter <= NINE:
        return letter - ZERO
    lower_case = letter | LOWER_CASE_BIT
    return lower_case - LETTER_A + 10 if LETTER_A <= lower_case <= LETTER_F else -1


@kernel
def _code_unit(raw: Array, position: int) -> int:
    """Return the number in the Unicode escape whose backslash is at a position."""
    unit = 0
    for i in range(position + 2, position + _UNICODE_ESCAPE_BYTES):
        unit = (unit << 4) | hex_digit(raw[i] + 0)  # adding widens the byte to 64 bits
    return unit


@kernel
def _read_escape(raw: Array, position: int, syntax: int, short_escapes: Array) -> tuple[int, int]:
    """At a quote or a backslash within quotes, return the character that is spelled there, and the spelling's size."""
    letter = np.int64(raw[position])
    following = np.int64(raw[position + 1])
    if syntax != _JSON:
        is_pair = letter == QUOTE or (syntax == _BACKSLASH_SYNTAX and (following == QUOTE or following == BACKSLASH))
        return (following, 2) if is_pair else (letter, 1)  # type: ignore[return-value]
    if following != LETTER_U:
        return short_escapes[following], 2
    unit = _code_unit(raw, position)
    after = position + _UNICODE_ESCAPE_BYTES
    has_next = after + _UNICODE_ESCAPE_BYTES <= len(raw) and raw[after] == BACKSLASH and raw[after + 1] == LETTER_U
    if _HIGH_SURROGATES <= unit < _LOW_SURROGATES and has_next:
        low = _code_unit(raw, after)
        if _LOW_SURROGATES <= low < _SURROGATES_END:
            code = 0x10000 + ((unit - _HIGH_SURROGATES) << 10) + (low - _LOW_SURROGATES)
            return code, 2 * _UNICODE_ESCAPE_BYTES
    if _HIGH_SURROGATES <= unit < _SURROGATES_END:
        return REPLACEMENT_CHARACTER, _UNICODE_ESCAPE_BYTES
    return unit, _UNICODE_ESCAPE_BYTES


@kernel
def whole_escape_size(raw: Array, position: int) -> int:
    """Return the size of the Unicode escape or the pair of them at a position, or 0 for half a surrogate pair."""
    code, size = _read_escape(raw, position, _JSON, raw)  # the table of short escapes is not looked at
    is_half = code == REPLACEMENT_CHARACTER and _code_unit(raw, position) != REPLACEMENT_CHARACTER
    return 0 if is_half else size


@kernel
def _utf8_size(code: int) -> int:
    """Return how many bytes a code point takes in UTF-8."""
    return 1 + (code >= 0x80) + (code >= 0x800) + (code >= 0x10000)


@kernel
def _write_utf8(data: Array, offset: int, code: int) -> int:
    """Write a code point as UTF-8 at an offset, and return how many bytes it took."""
    count = _utf8_size(code)
    for i in range(count - 1, 0, -1):  # each later byte is the bits 10, and then six bits of the code
        data[offset + i] = 0x80 | (code & 0x3F)
        code >>= 6
    length_bits = (0xF00 >> count) & 0xFF  # the first of several bytes begins with a 1 for each of them
    data[offset] = code if count == 1 else length_bits | code
    return count


@kernel
def _copy(raw: Array, start: int, end: int, data: Array, offset: int) -> None:
    """Copy a range of `raw` to an offset in `data`. Up to `MOVE` bytes after it are overwritten too."""
    if end + MOVE <= len(raw):
        for done in range(0, end - start, MOVE):
            move(raw, start + done, data, offset + done, 0xFF)
    else:
        for done in range(end - start):
            data[offset + done] = raw[start + done]


@entry
def _unescape(
    raw: Array, starts: Array, ends: Array, syntax: int, short_escapes: Array, data: Array, offsets: Array
) -> None:
    """Write the texts that the ranges spell into `data`, end to end, and where each one ends into `offsets`."""
    size = 0
    for text in range(len(starts)):
        position, end = starts[text], ends[text]
        is_quoted = syntax != _PLAIN and position < end and raw[position] == QUOTE
        if is_quoted:
            position += 1
            end -= 1
        while position < end:
            escape = next_special(raw, position, QUOTE, BACKSLASH, 0) if is_quoted else end
            _copy(raw, position, escape, data, size)
            size += escape - position
            position = escape
            if position < end:
                code, spelling_size = _read_escape(raw, position, syntax, short_escapes)
                size += _write_utf8(data, size, code)
                position += spelling_size
        offsets[text + 1] = size


@entry
def _to_raw_offsets(raw: Array, starts: Array, syntax: int, short_escapes: Array, offsets: Array) -> None:
    """Replace each offset in a text by the offset in `raw` at which that byte is spelled."""
    position = 0  # in `raw`
    passed = 0  # the bytes of the text that are spelled before `position`
    is_quoted = False
    for i in range(len(starts)):
        if i == 0 or starts[i] != starts[i - 1]:  # another text begins
            is_quoted = syntax != _PLAIN and raw[starts[i]] == QUOTE
            position = starts[i] + 1 if is_quoted else starts[i]
            passed = 0
        wanted = offsets[i]
        while is_quoted and passed < wanted:
            letter = raw[np.uint64(position)]
            if letter == QUOTE or letter == BACKSLASH:
                code, spelling_size = _read_escape(raw, position, syntax, short_escapes)
                position += spelling_size
                passed += _utf8_size(code)
            else:
                position += 1
                passed += 1
        offsets[i] = position + wanted - passed
