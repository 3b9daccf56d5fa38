"""What all scans share: the records that they yield, and the blocks of whole lines that they read."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from gapsql.documents.formats.streams.decoding import Encoding
from gapsql.documents.letters import utf8
from gapsql.documents.letters.buffers import pack
from gapsql.documents.reader import Reader
from gapsql.documents.reading import MAX_RECORD_BYTES
from gapsql.engine.base.vectors import LANES, PADDING, lower_than, occurrences, trailing_zeros, without_lowest
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

NEWLINE, RETURN, SPACE, TAB = b"\n\r \t"

# Kernels return these in place of a position.
IRREGULAR = -1
UNFINISHED = -2  # the record goes on past the end of the block


class Irregular(Exception):
    """A scan has stopped. The records that it gave were sound, and the next may not be."""


class OwnColumn(Protocol):
    """Makes one of the records' own columns."""

    def __call__(self, name: str, dtype: pa.DataType | None, is_chosen: Array | None = None) -> pa.Array:
        """Return the values of the chosen records, or of all. Without a type, it is taken from those values."""


class Scanned(NamedTuple):
    """Some consecutive records of a file, as the file has them. What only some callers need is made on demand."""

    texts: pa.Array  # NULL for a record without a text
    names: Callable[[], pa.Array | None]  # None if the file has no names
    metas: Callable[[], pa.Array]  # all else in each record, as JSON
    column: OwnColumn
    # Where the records lie in a file of lines, in bytes: a row for each, with its start and end, and those of its text.
    places: Array | None = None


class RecordBlock(NamedTuple):
    """Whole lines of a file, in UTF-8."""

    raw: Array  # ends in a newline, which is what stops most of the kernels' loops
    origin: int  # the byte of the unpacked file at which `raw` begins
    is_last: bool


# Returns a block's whole records, and the number of bytes that they take. The rest comes again with the next block.
ScanBlock = Callable[[RecordBlock], tuple[Scanned, int]]


def scan_lines(reader: Reader, scan_block: ScanBlock) -> Iterator[Scanned]:
    """Apply a scan to all lines of a file after its header, a block at a time."""
    head = reader.source.head()
    if b"\n" not in head and b"\r" in head:  # its lines end in CR alone
        raise Irregular
    origin = _header_bytes(head, reader.decision.start.offset)
    skipped = origin
    held: list[bytes] = []  # the bytes from `origin` on
    size = 0
    wanted_size = 0
    for chunk in chain(reader.source.chunks(), [b""]):
        is_last = not chunk
        held.append(chunk[skipped:])
        size += len(held[-1])
        skipped = 0
        if size > MAX_RECORD_BYTES:
            raise Irregular
        if is_last and not size:
            return
        if not is_last and (size < wanted_size or b"\n" not in held[-1]):
            continue
        if is_last:
            held.append(b"\n")
        lines = b"".join(held)
        raw = np.frombuffer(lines, np.uint8, lines.rfind(b"\n") + 1)
        _check_encoding(reader, raw)
        scanned, done = scan_block(RecordBlock(raw, origin, is_last))
        if scanned.places is not None:
            scanned = scanned._replace(places=np.minimum(scanned.places, size) + origin)  # less the added newline
        if len(scanned.texts):
            yield scanned
        if is_last and done < len(raw):
            raise Irregular
        held = [lines[done:]]
        size = len(lines) - done
        origin += done
        wanted_size = 2 * size  # so that trying a long record again and again stays linear


def _header_bytes(head: bytes, characters: int) -> int:
    """Return the size of a file's header with any byte-order mark. Its length in `characters` counts CRLF as one."""
    text = head[: 8 * (characters + 4)].decode(errors="ignore")
    end = len(text) - len(text.lstrip("\ufeff"))
    for _ in range(characters):
        end += 2 if text.startswith("\r\n", end) else 1
    return len(text[:end].encode())


def _check_encoding(reader: Reader, raw: Array) -> None:
    """Stop at bytes that are not UTF-8. The first that are beyond ASCII settle the file's encoding."""
    if utf8.is_ascii(raw):
        return
    try:
        pack(raw, np.array([0, len(raw)])).validate(full=True)
    except pa.ArrowInvalid:
        raise Irregular from None
    if not reader.decoder.encoding.name:
        reader.decoder.encoding = Encoding("utf-8")


@entry
def line_count(raw: Array) -> int:
    """Return the number of newlines in some bytes."""
    count = 0
    whole_vectors_end = len(raw) - len(raw) % LANES
    for position in range(0, whole_vectors_end, LANES):
        mask = occurrences(raw, position - PADDING, NEWLINE)
        while mask:
            mask = without_lowest(mask)
            count += 1
    for position in range(whole_vectors_end, len(raw)):
        count += raw[position] == NEWLINE
    return count


@kernel
def next_special(raw: Array, position: int, one: int, other: int, limit: int) -> int:
    """Return the next position whose byte is `one`, or `other`, or below `limit`. Return len(raw) if there is none."""
    while position + LANES <= len(raw):
        unpadded = position - PADDING  # the vector operations expect a padding, which is not read here
        mask = occurrences(raw, unpadded, one) | occurrences(raw, unpadded, other) | lower_than(raw, unpadded, limit)
        if mask:
            return position + trailing_zeros(mask)
        position += LANES
    while position < len(raw) and raw[position] != one and raw[position] != other and raw[position] >= limit:
        position += 1
    return position
