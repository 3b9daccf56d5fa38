"""Decode the valid UTF-8 of Arrow strings. Most text is nearly all ASCII, which is passed over in blocks."""

import numpy as np

from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate

ASCII = 128
BLOCK = 256  # bytes
CODE_POINTS = 0x110000


def is_ascii(data: Array) -> bool:
    return bool(data.max(initial=0) < ASCII)


def decode(data: Array) -> tuple[Array, Array]:
    """The code points, and where each begins in the bytes, followed by where the last one ends."""
    codes, begins = allocate(len(data), np.uint32), allocate(len(data) + 1, np.int64)
    count = _decode(data, codes, begins)
    return codes[:count], begins[: count + 1]


def compact(data: Array, offsets: Array) -> tuple[Array, Array, Array]:
    """A small code for each character, each code's code point, and the offsets in characters. ASCII keeps its codes."""
    points, new_offsets = allocate(ASCII + min(len(data), CODE_POINTS), np.uint32), np.zeros_like(offsets)
    points[:ASCII] = np.arange(ASCII)
    for dtype in (np.uint8, np.uint32):  # Chinese outgrows a byte within its first page
        codes, numbers = allocate(len(data), dtype), np.zeros(CODE_POINTS, np.uint32)
        if known := _translate(data, offsets, numbers, points, codes, new_offsets):
            break
    return codes[: new_offsets[-1]], points[:known], new_offsets


def beginnings(data: Array) -> Array:
    """Where each character begins in the bytes, followed by where the last one ends."""
    begins = allocate(len(data) + 1, np.int64)
    return begins[: _beginnings(data, begins)]


def characters_before(data: Array, offsets: Array) -> Array:
    """For rising offsets in the bytes."""
    _characters_before(data, counts := offsets.astype(np.int64))
    return counts


def bytes_before(data: Array, counts: Array) -> Array:
    """For rising numbers of characters."""
    _bytes_before(data, offsets := counts.astype(np.int64))
    return offsets


def byte_places(data: Array, offsets: Array, texts: Array, characters: Array) -> Array:
    """Return where in `data` character `characters[i]` of text `texts[i]` begins. All count from 0, in any order."""
    if is_ascii(data):
        return np.asarray(offsets[texts] + characters)
    counts = characters_before(data, offsets)[texts] + characters
    order = np.argsort(counts)
    places = np.empty(len(counts), np.int64)
    places[order] = bytes_before(data, counts[order])
    return places


def distinct(codes: Array) -> Array:
    """The codes that occur, in rising order."""
    seen = np.zeros(int(codes.max(initial=0)) + 1, np.bool_)
    _mark(codes, seen)
    return np.flatnonzero(seen)


@kernel
def character_at(data: Array, position: int) -> tuple[int, int]:
    """The code point that begins here, and its bytes."""
    code, size = data[np.uint64(position)] + 0, 1
    if code >= ASCII:
        size = 2 + (code >= 0xE0) + (code >= 0xF0)
        code &= 0x7F >> size
        for following in range(position + 1, position + size):
            code = code << 6 | data[np.uint64(following)] & 0x3F
    return code, size


@kernel
def _is_ascii(block: Array) -> bool:
    highest = np.uint8(0)
    for i in range(len(block)):
        highest = max(highest, block[i])
    return bool(highest < ASCII)


@entry
def _decode(data: Array, codes: Array, begins: Array) -> int:
    count = position = 0
    while position < len(data):
        begins[count] = position
        codes[count], size = character_at(data, position)
        count, position = count + 1, position + size
    begins[count] = position
    return count


@entry
def _translate(data: Array, offsets: Array, numbers: Array, points: Array, codes: Array, new_offsets: Array) -> int:
    """Number the characters as they come. Returns how many codes there are, or 0 if `codes` is too narrow for them."""
    position = count = document = 0
    known = ASCII
    while position < len(data):
        stop = min(position + BLOCK, len(data))
        block, target = data[position:stop], codes[count:]
        if _is_ascii(block):
            for i in range(len(block)):
                target[i] = block[i]
            while offsets[document] < stop:
                new_offsets[document], document = count + offsets[document] - position, document + 1
            count, position = count + len(block), stop
        while position < stop:
            while offsets[document] == position:
                new_offsets[document], document = count, document + 1
            code, size = character_at(data, position)
            if code >= ASCII:
                if not numbers[np.uint64(code)]:
                    if known >> (8 * codes.itemsize):
                        return 0
                    numbers[code], points[known] = known, code
                    known += 1
                code = numbers[np.uint64(code)] + 0
            codes[np.uint64(count)] = code
            count, position = count + 1, position + size
    for rest in range(document, len(offsets)):
        new_offsets[rest] = count
    return known


@entry
def _beginnings(data: Array, begins: Array) -> int:
    count = 0
    for position in range(len(data)):
        begins[np.uint64(count)] = position
        count += data[position] & 0xC0 != 0x80
    begins[count] = len(data)
    return count + 1


@entry
def _mark(codes: Array, seen: Array) -> None:
    for i in range(len(codes)):
        seen[codes[i]] = True


@kernel
def _begins_character(byte: int) -> bool:
    return bool(np.int8(byte) > -65)


@entry
def _characters_before(data: Array, offsets: Array) -> None:
    position = count = 0
    for i in range(len(offsets)):
        block = data[position : offsets[i]]
        for j in range(len(block)):
            count += _begins_character(block[j])
        position, offsets[i] = offsets[i], count


@entry
def _bytes_before(data: Array, counts: Array) -> None:
    position = count = 0
    for i in range(len(counts)):
        while count < counts[i]:  # so many bytes hold at most so many characters
            block = data[position : position + counts[i] - count]
            position += len(block)
            for j in range(len(block)):
                count += _begins_character(block[j])
        while position < len(data) and not _begins_character(data[position]):
            position += 1
        counts[i] = position
