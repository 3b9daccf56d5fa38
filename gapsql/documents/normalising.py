"""Normalise many texts at once: turn their line ends into LF, and compose their accents (Unicode's NFC).

One pass over the bytes finds the few texts that may change. Only those become Python strings.
"""

import unicodedata

import numpy as np
import pyarrow as pa

from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, offsets_of

from .letters.buffers import pack, unpack
from .letters.utf8 import CODE_POINTS
from .record_checks import with_line_feeds

RETURN = ord("\r")
FIRST_ACCENT_BYTE = 0xCC  # begins U+0300 in UTF-8. No character before that changes in NFC, or changes another
PAGE = 256  # characters that are judged at once

_UNJUDGED, _STABLE, _MAY_CHANGE = range(3)
_HANGUL_VOWELS_AND_FINALS = range(0x1160, 0x1200)
_HISTORIC_SCRIPTS = range(0x10000, 0x1D000)  # some have letters that compose, and Unicode keeps adding such scripts
_verdicts = np.zeros(CODE_POINTS, np.uint8)  # for each character that has turned up so far


def normalised_texts(texts: pa.Array) -> tuple[pa.Array, bool]:
    """Return texts with LF line ends and in NFC, and whether that moved any character from its position."""
    data, offsets = unpack(texts)
    changed = {}
    has_moved = False
    for row in np.flatnonzero(may_change(data, offsets)).tolist():
        old = str(data[offsets[row] : offsets[row + 1]].data, "utf-8")
        new = unicodedata.normalize("NFC", with_line_feeds(old))
        if new != old:
            changed[row] = new
            has_moved = has_moved or len(new) != len(old)
    return replaced(texts, changed), has_moved


def normalised_names(names: pa.Array) -> pa.Array:
    """Return names without blanks around them, and in NFC. NULL becomes an empty name."""
    data, offsets = unpack(names)
    is_odd = may_change(data, offsets)
    filled = np.flatnonzero(np.diff(offsets))
    for outer_bytes in (data[offsets[filled]], data[offsets[filled + 1] - 1]):
        is_odd[filled] |= (outer_bytes <= ord(" ")) | (outer_bytes > ord("~"))
    changed = {}
    for row in np.flatnonzero(is_odd).tolist():
        old = str(data[offsets[row] : offsets[row + 1]].data, "utf-8")
        new = unicodedata.normalize("NFC", old.strip())
        if new != old:
            changed[row] = new
    return replaced(pack(data, offsets), changed)


def replaced(texts: pa.Array, by_row: dict[int, str]) -> pa.Array:
    """Return a column without NULLs in which some rows, in rising order, have new texts."""
    if not by_row:
        return texts
    data, offsets = unpack(texts)
    sizes = np.diff(offsets)
    pieces: list[bytes | memoryview] = []
    copied = 0
    for row, text in by_row.items():
        encoded = text.encode()
        pieces += [data[copied : offsets[row]].data, encoded]
        sizes[row] = len(encoded)
        copied = offsets[row + 1]
    pieces.append(data[copied:].data)
    return pack(np.frombuffer(b"".join(pieces), np.uint8), offsets_of(sizes))


def may_change(data: Array, offsets: Array) -> Array:
    """Return for each text whether normalising may change it. If not, it surely stays as it is."""
    flags = np.zeros(len(offsets) - 1, np.bool_)
    text = 0
    while True:
        text, unjudged = _flag_texts(data, offsets, _verdicts, text, flags)
        if text == len(flags):
            return flags
        first = unjudged - unjudged % PAGE
        _verdicts[first : first + PAGE] = [_verdict(code) for code in range(first, first + PAGE)]


def _verdict(code: int) -> int:
    """Tell whether NFC may change a character, or join it to the one before."""
    character = chr(code)
    is_mark = unicodedata.category(character).startswith("M")
    may_join = is_mark or code in _HANGUL_VOWELS_AND_FINALS or code in _HISTORIC_SCRIPTS
    return _MAY_CHANGE if may_join or not unicodedata.is_normalized("NFC", character) else _STABLE


@kernel
def _is_surely_stable(data: Array, start: int, end: int) -> bool:
    """Return whether a range has no CR, and only characters that come before the accents."""
    highest = np.uint8(0)
    for position in range(start, end):  # in steps that stay bytes, so that the compiler takes a vector of them
        byte = data[np.uint64(position)]
        highest = max(highest, np.uint8(FIRST_ACCENT_BYTE) if byte == RETURN else byte)
    return bool(highest < FIRST_ACCENT_BYTE)


@kernel
def _code_point(data: Array, position: int) -> int:
    """Return the character of two or more bytes that begins at a position."""
    first_byte = data[position] + 0  # adding widens the byte to 64 bits
    size = 2 + (first_byte >= 0xE0) + (first_byte >= 0xF0)
    code = first_byte & (0x7F >> size)
    for later in range(position + 1, position + size):
        code = (code << 6) | (data[later] & 0x3F)
    return code  # type: ignore[no-any-return]


@entry
def _flag_texts(data: Array, offsets: Array, verdicts: Array, first: int, flags: Array) -> tuple[int, int]:
    """Flag each text from `first` on that has a CR or a character that may change.

    Stop at a character that has no verdict yet, and return its text and its code. At the end, return the texts' count.
    """
    for text in range(first, len(flags)):
        if _is_surely_stable(data, offsets[text], offsets[text + 1]):
            continue
        for position in range(offsets[text], offsets[text + 1]):
            byte = data[np.uint64(position)]
            if byte >= FIRST_ACCENT_BYTE:
                code = _code_point(data, position)
                if verdicts[code] == _UNJUDGED:
                    return text, code
                if verdicts[code] == _STABLE:
                    continue
            elif byte != RETURN:
                continue
            flags[text] = True
            break
    return len(flags), 0
