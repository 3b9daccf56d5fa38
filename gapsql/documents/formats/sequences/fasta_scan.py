"""Read regular FASTA straight into one array, a block at a time, with no copy of a record as a Python string.

At anything else, such as a comment, a stray character or a header beyond ASCII, the scan stops. The parser in
`sequences` then takes over from that record, so that there is one judge of what is sound.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gapsql.documents.formats.streams.compression import CHUNK
from gapsql.documents.reading import MAX_RECORD_BYTES
from gapsql.engine.base.vectors import LANES, MOVE, PADDING, move, occurrences, trailing_zeros
from gapsql.jit import entry
from gapsql.runtime.arrays import Array, allocate

from .residues import RESIDUES

NEWLINE, RETURN, HEADER = b"\n\r>"
_AT_LINE_START, _IN_SEQUENCE, _IN_HEADER = range(3)


class Irregular(Exception):
    """The records so far were sound, and the next may not be."""


class Records(NamedTuple):
    headers: list[str]
    data: Array
    offsets: Array
    are_plain: bool  # all letters are A, C, G, T or N


def scan(chunks: Iterable[bytes], batch_bytes: int, most_bytes: int) -> Iterator[Records]:
    """In batches of about `batch_bytes`. `most_bytes` is a high guess at the longest record, and costs no memory."""
    block = data = np.empty(0, np.uint8)
    size, state, are_plain = 0, _AT_LINE_START, True
    headers, offsets, last_byte = bytearray(), list[int](), NEWLINE
    for chunk in chunks:
        if (last_byte == RETURN and chunk[0] != NEWLINE) or size > MAX_RECORD_BYTES:
            raise Irregular
        if len(block) < len(chunk) + 2 * PADDING:  # a small file gets small arrays
            block, header_bytes = allocate(len(chunk) + 2 * PADDING, np.uint8), allocate(len(chunk), np.uint8)
            starts = allocate(len(chunk) // 2 + 1, np.int64)
        if not len(data):
            data = allocate(min(most_bytes, batch_bytes) + 2 * len(chunk) + LANES, np.uint8)
        if size + len(chunk) + LANES > len(data):
            data = _grown(data[:size], min(max(most_bytes, 2 * size), MAX_RECORD_BYTES) + 2 * CHUNK)
        block[PADDING : PADDING + len(chunk)], last_byte = np.frombuffer(chunk, np.uint8), chunk[-1]
        state, end, header_size, count = _strip(block, len(chunk), state, data, size, header_bytes, starts)
        if not _are_plain(data[size:end]):
            if data[size:end].tobytes().translate(None, RESIDUES):
                raise Irregular
            are_plain = False
        headers += header_bytes[:header_size].data
        offsets += starts[:count].tolist()
        if (size := end) and (not offsets or offsets[0]):
            raise Irregular
        if len(offsets) > 1 and offsets[-1] + len(headers) >= batch_bytes:  # all but the last record are whole
            *whole, rest = headers.split(b"\n", len(offsets) - 1)
            following = allocate(min(most_bytes, batch_bytes) + 2 * CHUNK, np.uint8)
            following[: size - offsets[-1]] = data[offsets[-1] : size]
            done, data, size = [_records(whole, data, offsets, are_plain)], following, size - offsets[-1]
            headers, offsets, are_plain = rest, [0], bool(_are_plain(data[:size]))
            yield done.pop()  # without holding it while the next is read
    if offsets:
        done, data = [_records(headers.split(b"\n")[: len(offsets)], data, [*offsets, size], are_plain)], block
        yield done.pop()


def _grown(data: Array, capacity: int) -> Array:
    """NumPy's large arrays have huge pages, and give them back as soon as they are freed."""
    (grown := np.empty(capacity, np.uint8))[: len(data)] = data
    return grown


def _records(headers: list[bytearray], data: Array, offsets: list[int], are_plain: bool) -> Records:
    text = b"\n".join(headers).replace(b"\r\n", b"\n").removesuffix(b"\r")
    if not text.isascii() or b"\r" in text:
        raise Irregular
    return Records(text.decode().split("\n"), data[: offsets[-1]], np.array(offsets, np.int64), are_plain)


@entry
def _strip(
    block: Array, count: int, state: int, data: Array, size: int, headers: Array, starts: Array
) -> tuple[int, int, int, int]:
    """Append a block's letters to `data`. Its header lines go to `headers`, and their places in `data` to `starts`."""
    position = header_size = records = 0
    while position < count:
        if state == _AT_LINE_START and block[np.uint64(PADDING + position)] == HEADER:
            starts[records], records, position, state = size, records + 1, position + 1, _IN_HEADER
        while state == _IN_HEADER and position < count:
            headers[header_size] = letter = block[PADDING + position]
            header_size, position = header_size + 1, position + 1
            state = _AT_LINE_START if letter == NEWLINE else _IN_HEADER
        if position == count or (state == _AT_LINE_START and block[np.uint64(PADDING + position)] == HEADER):
            continue
        taken = min(trailing_zeros(occurrences(block, position, NEWLINE)), count - position)
        for step in range(0, LANES, MOVE):  # what follows overwrites the excess
            move(block, PADDING + position + step, data, size + step, 0xFF)
        position, size = position + taken, size + taken
        state = _AT_LINE_START if taken < LANES and position < count else _IN_SEQUENCE
        if taken and block[np.uint64(PADDING + position - 1)] == RETURN:
            size -= position == count or block[PADDING + position] == NEWLINE
        position += state == _AT_LINE_START
    return state, size, header_size, records


@entry
def _are_plain(letters: Array) -> int:
    least = np.uint8(1)
    for i in range(len(letters)):  # in steps that stay bytes, so that the compiler takes a vector of them
        lower = np.uint8(letters[i] | 32)
        known = np.uint8(1) if np.uint8(lower | 2) == 99 else np.uint8(0)
        known = np.uint8(1) if lower == 103 else known
        known = np.uint8(1) if lower == 110 else known
        least = min(least, np.uint8(1) if lower == 116 else known)
    return int(least)
