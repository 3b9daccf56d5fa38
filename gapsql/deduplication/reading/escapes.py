"""Between a text's UTF-8 and its spelling in a file: a JSON string, or a cell of CSV."""

from enum import IntEnum

import numpy as np

from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate

QUOTE, BACKSLASH = ord('"'), ord("\\")
REPLACEMENT = 0xFFFD  # stands for half a surrogate pair

_SIMPLE = np.zeros(256, np.int64)  # what a JSON escape of one letter stands for
_SIMPLE[list(b'"\\/bfnrt')] = list(b'"\\/\b\f\n\r\t')


class Syntax(IntEnum):
    """With any but PLAIN, a spelling that begins with a quote is in quotes, and any other is plain."""

    PLAIN = 0
    JSON = 1
    DOUBLED = 2
    BACKSLASH = 3


_PLAIN, _JSON, _BACKSLASH = int(Syntax.PLAIN), int(Syntax.JSON), int(Syntax.BACKSLASH)


def texts(raw: Array, starts: Array, ends: Array, syntax: Syntax) -> tuple[Array, Array]:
    """The texts that are spelled in these ranges, end to end, and each one's bytes."""
    data, sizes = allocate(int((ends - starts).sum()), np.uint8), np.empty(len(starts), np.int64)
    size = _unescape(raw, _whole(starts), _whole(ends), int(syntax), _SIMPLE, data, sizes)
    return data[:size], sizes


def places(raw: Array, starts: Array, offsets: Array, syntax: Syntax) -> Array:
    """Where byte `offsets[i]` of the text that is spelled from `starts[i]` on lies. One text's offsets rise."""
    _places(raw, _whole(starts), int(syntax), _SIMPLE, found := offsets.astype(np.int64))
    return found


def _whole(values: Array) -> Array:
    return np.ascontiguousarray(values, np.int64)


@kernel
def hex_digit(letter: int) -> int:
    """-1 for what is none."""
    if 48 <= letter <= 57:
        return letter - 48
    return (letter | 32) - 87 if 97 <= letter | 32 <= 102 else -1


@kernel
def _code_unit(raw: Array, position: int) -> int:
    unit = 0
    for i in range(position + 2, position + 6):
        unit = unit << 4 | hex_digit(raw[i] + 0)
    return unit


@kernel
def _escape(raw: Array, position: int, syntax: int, simple: Array) -> tuple[int, int]:
    """At a quote or a backslash within quotes: the character that is spelled there, and the bytes of its spelling."""
    letter, following = np.int64(raw[position]), np.int64(raw[position + 1])
    if syntax != _JSON:
        is_pair = letter == QUOTE or (syntax == _BACKSLASH and (following == QUOTE or following == BACKSLASH))
        return (following, 2) if is_pair else (letter, 1)  # type: ignore[return-value]
    if following != 117:  # u
        return simple[following], 2
    unit = _code_unit(raw, position)
    if unit >> 10 == 0x36 and raw[position + 6] == BACKSLASH and raw[position + 7] == 117:
        low = _code_unit(raw, position + 6)
        if low >> 10 == 0x37:
            return 0x10000 + ((unit & 0x3FF) << 10 | low & 0x3FF), 12
    return REPLACEMENT if unit >> 11 == 0x1B else unit, 6


@kernel
def _utf8_size(code: int) -> int:
    return 1 + (code >= 0x80) + (code >= 0x800) + (code >= 0x10000)


@entry
def _unescape(raw: Array, starts: Array, ends: Array, syntax: int, simple: Array, data: Array, sizes: Array) -> int:
    size = 0
    for text in range(len(starts)):
        position, end, before = starts[text], ends[text], size
        quoted = syntax != _PLAIN and position < end and raw[position] == QUOTE
        position, end = position + quoted, end - quoted
        while position < end:
            letter = raw[np.uint64(position)]
            if not (quoted and (letter == QUOTE or letter == BACKSLASH)):
                data[np.uint64(size)] = letter
                position, size = position + 1, size + 1
                continue
            code, spelled = _escape(raw, position, syntax, simple)
            count = _utf8_size(code)
            for i in range(count - 1, 0, -1):
                data[size + i], code = 0x80 | code & 0x3F, code >> 6
            data[size] = code if count == 1 else 0xF00 >> count & 0xFF | code
            position, size = position + spelled, size + count
        sizes[text] = size - before
    return size


@entry
def _places(raw: Array, starts: Array, syntax: int, simple: Array, offsets: Array) -> None:
    position = done = 0
    quoted = False
    for i in range(len(starts)):
        if not i or starts[i] != starts[i - 1]:
            quoted = syntax != _PLAIN and raw[starts[i]] == QUOTE
            position, done = starts[i] + quoted, 0
        wanted = offsets[i]
        while quoted and done < wanted:
            letter = raw[np.uint64(position)]
            if letter == QUOTE or letter == BACKSLASH:
                code, spelled = _escape(raw, position, syntax, simple)
                position, done = position + spelled, done + _utf8_size(code)
            else:
                position, done = position + 1, done + 1
        offsets[i] = position + wanted - done
