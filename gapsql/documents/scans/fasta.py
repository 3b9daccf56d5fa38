"""Scan FASTA straight into one array of letters, with no copy of a record as a Python string.

A comment, a stray character or a header beyond ASCII is irregular.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np

from gapsql.documents.formats.streams.compression import CHUNK
from gapsql.documents.letters.buffers import pack
from gapsql.documents.reader import Reader
from gapsql.documents.reading import MAX_RECORD_BYTES
from gapsql.engine.base.vectors import LANES, MOVE, PADDING, move, occurrences, trailing_zeros
from gapsql.jit import entry
from gapsql.runtime.arrays import Array, allocate
from gapsql.runtime.threads import one_ahead

from . import sequences
from .blocks import NEWLINE, RETURN, Irregular, Scanned

HEADER = ord(">")
MAX_PACKING = 8  # about the most that a genome is compressed by
LARGE_BYTES = 1 << 20  # from this size on, a compressed file is unpacked on a thread of its own
_AT_LINE_START, _IN_SEQUENCE, _IN_HEADER = range(3)


def scan(reader: Reader, batch_bytes: int, threads: int) -> Iterator[Scanned]:
    """Yield the records of a file in batches of about `batch_bytes`, or raise `Irregular`."""
    source = reader.source
    most_bytes = reader.file.size * (MAX_PACKING if source.compression else 1)
    batch = _OpenBatch(batch_bytes, most_bytes)
    with ExitStack() as stack:
        chunks: Iterator[bytes] = filter(None, source.chunks())
        if source.compression and threads > 1 and reader.file.size >= LARGE_BYTES:  # unpacking takes the longest
            chunks = one_ahead(chunks, stack.enter_context(ThreadPoolExecutor(1, "gapsql")))
        # No variable holds a batch that was yielded, so its letters can be freed while the next batch is read.
        for chunk in chunks:
            batch.add(chunk)
            if batch.is_full():
                yield batch.take_all_but_last()
    if batch.starts:
        yield batch.take_all()


class _OpenBatch:
    """The records that were scanned and not yet handed over. The last of them may be unfinished.

    `most_bytes` is a high guess at the longest record. It costs no memory, since the pages of an array count only once
    they are written.
    """

    def __init__(self, batch_bytes: int, most_bytes: int) -> None:
        self.batch_bytes = batch_bytes
        self.most_bytes = most_bytes
        self.data = np.empty(0, np.uint8)  # the records' letters, and room for more
        self.size = 0  # of the letters in `data`
        self.starts: list[int] = []  # where each record's letters begin in `data`
        self.headers = bytearray()  # the header lines, with their line ends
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
        sequences.check_residues(self.data[self.size : new_size])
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

    def take_all_but_last(self) -> Scanned:
        """Hand over the whole records, and move the last record to the front of a new array."""
        last_header_end = len(self.headers) if self.state == _IN_HEADER else len(self.headers) - 1
        last_header_start = self.headers.rfind(b"\n", 0, last_header_end) + 1
        records = _records(self.headers[:last_header_start], self.data, self.starts)
        last_letters = self.data[self.starts[-1] : self.size]
        self.data = allocate(min(self.most_bytes, self.batch_bytes) + 2 * CHUNK, np.uint8)
        self.size = len(last_letters)
        self.data[: self.size] = last_letters
        self.starts = [0]
        self.headers = self.headers[last_header_start:]
        return records

    def take_all(self) -> Scanned:
        """Hand over all records, at the end of the file."""
        if self.state == _IN_HEADER:
            self.headers += b"\n"
        records = _records(self.headers, self.data, [*self.starts, self.size])
        del self.data  # so that the caller alone decides when the letters are freed
        return records


def _records(header_lines: bytearray, data: Array, offsets: list[int]) -> Scanned:
    """Return the records that have these header lines, and their letters at these offsets in `data`."""
    lines = header_lines.replace(b"\r\n", b"\n")
    if not lines.isascii() or b"\r" in lines:
        raise Irregular
    raw = np.frombuffer(lines, np.uint8)
    ends = np.flatnonzero(raw == NEWLINE)
    starts = np.concatenate([[0], ends[:-1] + 1])
    texts = pack(data[: offsets[-1]], np.array(offsets, np.int64))
    return sequences.scanned(texts, raw, starts, ends, is_fasta=True)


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
