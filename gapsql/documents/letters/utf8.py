"""Decode the valid UTF-8 of Arrow strings, and convert between places in bytes and places in characters.

`data` is the bytes of many texts end to end, and `offsets` says where each text begins, and where the last one ends.
"""

import numpy as np

from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate

ASCII = 128  # the number of its characters
BLOCK = 256  # bytes. Most text is nearly all ASCII, which is passed over a block at a time
CODE_POINTS = 0x110000


def is_ascii(data: Array) -> bool:
    return bool(data.max(initial=0) < ASCII)


def decode(data: Array) -> tuple[Array, Array]:
    """Return the code points, and the byte at which each begins, followed by the end of the last one."""
    codes = allocate(len(data), np.uint32)
    begins = allocate(len(data) + 1, np.int64)
    count = _decode(data, codes, begins)
    return codes[:count], begins[: count + 1]


def compact(data: Array, offsets: Array) -> tuple[Array, Array, Array]:
    """Return a small code for each character, each code's code point, and the offsets in characters.

    ASCII keeps its codes, and other characters are numbered from 128 as they come. `aéaü` gives 97, 128, 97, 129.
    """
    code_points = allocate(ASCII + min(len(data), CODE_POINTS), np.uint32)
    code_points[:ASCII] = np.arange(ASCII)
    character_offsets = np.zeros_like(offsets)
    for dtype in (np.uint8, np.uint32):  # trying bytes first costs little: Chinese outgrows them within a page
        codes = allocate(len(data), dtype)
        code_of_point = np.zeros(CODE_POINTS, np.uint32)
        code_count = _translate(data, offsets, code_of_point, code_points, codes, character_offsets)
        if code_count:
            break
    return codes[: character_offsets[-1]], code_points[:code_count], character_offsets


def beginnings(data: Array) -> Array:
    """Return the byte at which each character begins, followed by the end of the last one."""
    begins = allocate(len(data) + 1, np.int64)
    count = _beginnings(data, begins)
    return begins[:count]


def characters_before(data: Array, offsets: Array) -> Array:
    """Return how many characters begin before each of some rising places in the bytes. In `éa`, 2 gives 1."""
    counts = offsets.astype(np.int64)
    _characters_before(data, counts)
    return counts


def bytes_before(data: Array, counts: Array) -> Array:
    """Return how many bytes the first characters take, for rising numbers of characters. In `éa`, 1 gives 2."""
    offsets = counts.astype(np.int64)
    _bytes_before(data, offsets)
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
    """Return the codes that occur, in rising order."""
    seen = np.zeros(int(codes.max(initial=0)) + 1, np.bool_)
    _mark(codes, seen)
    return np.flatnonzero(seen)


@kernel
def character_at(data: Array, position: int) -> tuple[int, int]:
    """Return the code point of the character that begins at a byte, and how many bytes it has."""
    code = data[np.uint64(position)] + 0  # adding 0 widens the byte
    size = 1
    if code >= ASCII:
        # The first byte is 110xxxxx, 1110xxxx or 11110xxx, and each of the others is 10xxxxxx.
        size = 2 + (code >= 0xE0) + (code >= 0xF0)
        code &= 0x7F >> size
        for following in range(position + 1, position + size):
            code = (code << 6) | (data[np.uint64(following)] & 0x3F)
    return code, size


@kernel
def _is_ascii(block: Array) -> bool:
    highest = np.uint8(0)
    for i in range(len(block)):
        highest = max(highest, block[i])
    return bool(highest < ASCII)


@entry
def _decode(data: Array, codes: Array, begins: Array) -> int:
    """Fill in each character's code point and first byte, and return the number of characters."""
    count = position = 0
    while position < len(data):
        begins[count] = position
        codes[count], size = character_at(data, position)
        count += 1
        position += size
    begins[count] = position
    return count


@entry
def _translate(
    data: Array, offsets: Array, code_of_point: Array, code_points: Array, codes: Array, character_offsets: Array
) -> int:
    """Give each character a code, and fill in the last four arrays. In `code_of_point`, 0 means no code yet.

    Return how many codes there are, or 0 if the type of `codes` is too narrow for them.
    """
    position = 0  # in bytes
    count = 0  # of the characters before `position`
    document = 0  # the first whose offset in characters is still unknown
    code_count = ASCII
    while position < len(data):
        stop = min(position + BLOCK, len(data))
        block = data[position:stop]
        target = codes[count:]
        if _is_ascii(block):
            for i in range(len(block)):
                target[i] = block[i]
            while offsets[document] < stop:
                character_offsets[document] = count + offsets[document] - position
                document += 1
            count += len(block)
            position = stop
        while position < stop:
            while offsets[document] == position:
                character_offsets[document] = count
                document += 1
            code, size = character_at(data, position)
            if code >= ASCII:
                if not code_of_point[np.uint64(code)]:
                    if code_count >> (8 * codes.itemsize):
                        return 0
                    code_of_point[code] = code_count
                    code_points[code_count] = code
                    code_count += 1
                code = code_of_point[np.uint64(code)] + 0
            codes[np.uint64(count)] = code
            count += 1
            position += size
    for rest in range(document, len(offsets)):
        character_offsets[rest] = count
    return code_count


@entry
def _beginnings(data: Array, begins: Array) -> int:
    """Fill in each character's first byte and then the end of the data, and return the number of entries."""
    count = 0
    for position in range(len(data)):
        begins[np.uint64(count)] = position
        count += (data[position] & 0xC0) != 0x80  # a byte 10xxxxxx continues a character
    begins[count] = len(data)
    return count + 1


@entry
def _mark(codes: Array, seen: Array) -> None:
    for i in range(len(codes)):
        seen[codes[i]] = True


@kernel
def _begins_character(byte: int) -> bool:
    """Return whether a byte is not of the form 10xxxxxx. As signed bytes, those are -128 to -65."""
    return bool(np.int8(byte) > -65)


@entry
def _characters_before(data: Array, offsets: Array) -> None:
    """Replace each of the rising offsets by the number of characters that begin before it."""
    position = count = 0
    for i in range(len(offsets)):
        block = data[position : offsets[i]]
        for j in range(len(block)):
            count += _begins_character(block[j])
        position = offsets[i]
        offsets[i] = count


@entry
def _bytes_before(data: Array, counts: Array) -> None:
    """Replace each of the rising counts by the number of bytes that so many characters take."""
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
