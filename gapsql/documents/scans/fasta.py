"""Read regular FASTA straight into one array, a block at a time, with no copy of a record as a Python string.

At anything else, such as a comment, a stray character or a header beyond ASCII, the scan stops. The parser in
`parsers` then takes over from that record, so that there is one judge of what is sound.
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
_LOWER_A, _LOWER_C, _LOWER_G, _LOWER_T, _LOWER_N = b"acgtn"
_CASE_BIT = 32  # set in a lower-case ASCII letter
_A_OR_C_BIT = _LOWER_A ^ _LOWER_C  # the one bit in which the two differ, so that one comparison finds both
_AT_LINE_START, _IN_SEQUENCE, _IN_HEADER = range(3)


class Irregular(Exception):
    """The scan has stopped. The records that it gave were sound, and the next may not be."""


class Records(NamedTuple):
    """A batch of whole FASTA records. The letters of record i are data[offsets[i] : offsets[i + 1]]."""

    headers: list[str]  # without their `>`
    data: Array
    offsets: Array
    are_plain: bool  # whether all letters are A, C, G, T or N, in either case


def scan(chunks: Iterable[bytes], batch_bytes: int, most_bytes: int) -> Iterator[Records]:
    """Yield the records of a FASTA file in batches of about `batch_bytes`, or raise `Irregular`.

    No chunk may be empty. `most_bytes` is a high guess at the longest record. It costs no memory, since the pages of
    an array count only once they are written.
    """
    batch = _OpenBatch(batch_bytes, most_bytes)
    # No variable holds a batch that was yielded, so its letters can be freed while the next batch is read.
    for chunk in chunks:
        batch.add(chunk)
        if batch.is_full():
            yield batch.take_all_but_last()
    if batch.starts:
        yield batch.take_all()


class _OpenBatch:
    """The records that were scanned and not yet handed over. The last of them may be unfinished."""

    def __init__(self, batch_bytes: int, most_bytes: int) -> None:
        self.batch_bytes = batch_bytes
        self.most_bytes = most_bytes
        self.data = np.empty(0, np.uint8)  # the records' letters, and room for more
        self.size = 0  # of the letters in `data`
        self.starts: list[int] = []  # where each record's letters begin in `data`
        self.headers = bytearray()  # the header lines, with their line ends
        self.are_plain = True
        self.state = _AT_LINE_START  # at the end of the last chunk
        self.last_byte = NEWLINE
        # The kernel's input and outputs for one chunk, which are used again for the next.
        self.block = np.empty(0, np.uint8)
        self.block_headers = np.empty(0, np.uint8)
        self.block_starts = np.empty(0, np.int64)

    def add(self, chunk: bytes) -> None:
        """Scan the next chunk of the file."""
        has_lone_return = self.last_byte == RETURN and chunk[0] != NEWLINE
        if has_lone_return or self.size > MAX_RECORD_BYTES:
            raise Irregular
        self._make_room(len(chunk))
        self.block[PADDING : PADDING + len(chunk)] = np.frombuffer(chunk, np.uint8)
        self.last_byte = chunk[-1]
        self.state, new_size, header_size, record_count = _split_block(
            self.block, len(chunk), self.state, self.data, self.size, self.block_headers, self.block_starts
        )
        new_letters = self.data[self.size : new_size]
        if not _are_plain(new_letters):
            if new_letters.tobytes().translate(None, RESIDUES):
                raise Irregular
            self.are_plain = False
        self.size = new_size
        self.headers += self.block_headers[:header_size].data
        self.starts += self.block_starts[:record_count].tolist()
        letters_before_a_header = self.starts[0] if self.starts else self.size
        if letters_before_a_header:
            raise Irregular

    def _make_room(self, chunk_size: int) -> None:
        """Make the arrays large enough for one more chunk. A small file gets small arrays."""
        if len(self.block) < chunk_size + 2 * PADDING:
            self.block = allocate(chunk_size + 2 * PADDING, np.uint8)
            self.block_headers = allocate(chunk_size, np.uint8)
            self.block_starts = allocate(chunk_size // 2 + 1, np.int64)  # a header takes at least two bytes
        if not len(self.data):
            self.data = allocate(min(self.most_bytes, self.batch_bytes) + 2 * chunk_size + LANES, np.uint8)
        if self.size + chunk_size + LANES > len(self.data):
            capacity = min(max(self.most_bytes, 2 * self.size), MAX_RECORD_BYTES) + 2 * CHUNK
            # NumPy's own large arrays have huge pages, and give them back as soon as they are freed.
            grown = np.empty(capacity, np.uint8)
            grown[: self.size] = self.data[: self.size]
            self.data = grown

    def is_full(self) -> bool:
        """Return whether the records before the last one, which are whole, are enough for a batch."""
        return len(self.starts) > 1 and self.starts[-1] + len(self.headers) >= self.batch_bytes

    def take_all_but_last(self) -> Records:
        """Hand over the whole records, and move the last record to the front of a new array."""
        *whole_headers, last_header = self.headers.split(b"\n", len(self.starts) - 1)
        records = _records(whole_headers, self.data, self.starts, self.are_plain)
        last_letters = self.data[self.starts[-1] : self.size]
        self.data = allocate(min(self.most_bytes, self.batch_bytes) + 2 * CHUNK, np.uint8)
        self.size = len(last_letters)
        self.data[: self.size] = last_letters
        self.starts = [0]
        self.headers = last_header
        self.are_plain = bool(_are_plain(last_letters))
        return records

    def take_all(self) -> Records:
        """Hand over all records, at the end of the file."""
        headers = self.headers.split(b"\n")[: len(self.starts)]
        records = _records(headers, self.data, [*self.starts, self.size], self.are_plain)
        del self.data  # so that the caller alone decides when the letters are freed
        return records


def _records(headers: list[bytearray], data: Array, offsets: list[int], are_plain: bool) -> Records:
    """Make a batch from header lines that may still end in CR. Raise `Irregular` if one is not plain ASCII."""
    text = b"\n".join(headers).replace(b"\r\n", b"\n").removesuffix(b"\r")
    if not text.isascii() or b"\r" in text:
        raise Irregular
    return Records(text.decode().split("\n"), data[: offsets[-1]], np.array(offsets, np.int64), are_plain)


@entry
def _split_block(
    block: Array, count: int, state: int, data: Array, size: int, headers: Array, starts: Array
) -> tuple[int, int, int, int]:
    r"""Split `count` bytes of FASTA, which lie in `block` after its padding, into letters and header lines.

    The letters are appended to the `size` that `data` has. The header lines go to `headers`, and the places of their
    records in `data` go to `starts`. For example, ">a\nAC\nG\n>b\nT" gives "ACGT", "a\nb\n" and [0, 3].

    Return the state at the block's end, the new size of `data`, the bytes in `headers`, and the number of starts.
    """
    position = 0
    header_size = 0
    record_count = 0
    while position < count:
        if state == _AT_LINE_START and block[np.uint64(PADDING + position)] == HEADER:
            starts[record_count] = size
            record_count += 1
            position += 1
            state = _IN_HEADER
        while state == _IN_HEADER and position < count:
            letter = block[PADDING + position]
            headers[header_size] = letter
            header_size += 1
            position += 1
            state = _AT_LINE_START if letter == NEWLINE else _IN_HEADER
        if position == count or (state == _AT_LINE_START and block[np.uint64(PADDING + position)] == HEADER):
            continue

        # Take the letters up to the line's end, but at most one vector of them.
        taken = min(trailing_zeros(occurrences(block, position, NEWLINE)), count - position)
        for step in range(0, LANES, MOVE):  # copies a whole vector; what follows overwrites the excess
            move(block, PADDING + position + step, data, size + step, 0xFF)
        position += taken
        size += taken
        state = _AT_LINE_START if taken < LANES and position < count else _IN_SEQUENCE
        if taken and block[np.uint64(PADDING + position - 1)] == RETURN:
            # Drop the CR of a CRLF. At the block's end, the caller checks that the LF follows.
            size -= position == count or block[PADDING + position] == NEWLINE
        position += state == _AT_LINE_START  # passes over the newline, without a branch
    return state, size, header_size, record_count


@entry
def _are_plain(letters: Array) -> int:
    """Return 1 if all letters are A, C, G, T or N, in either case, and else 0."""
    all_known = np.uint8(1)
    for i in range(len(letters)):  # in steps that stay bytes, so that the compiler takes a vector of them
        lower = np.uint8(letters[i] | _CASE_BIT)
        known = np.uint8(1) if np.uint8(lower | _A_OR_C_BIT) == _LOWER_C else np.uint8(0)
        known = np.uint8(1) if lower == _LOWER_G else known
        known = np.uint8(1) if lower == _LOWER_N else known
        all_known = min(all_known, np.uint8(1) if lower == _LOWER_T else known)
    return int(all_known)
