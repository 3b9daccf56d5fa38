"""Scan FASTQ whose records have four lines each."""

from collections.abc import Iterator

import numpy as np

from gapsql.documents.letters import extents, utf8
from gapsql.documents.letters.buffers import pack
from gapsql.documents.reader import Reader
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate

from . import sequences
from .blocks import (
    IRREGULAR,
    NEWLINE,
    RETURN,
    SPACE,
    UNFINISHED,
    Irregular,
    RecordBlock,
    Scanned,
    line_count,
    next_special,
    scan_lines,
)

HEADER, PLUS = b"@+"
LINES = 4  # of a record


def scan(reader: Reader) -> Iterator[Scanned]:
    """Yield the records of a file, or raise `Irregular`."""
    return scan_lines(reader, _scan_block)


def _scan_block(block: RecordBlock) -> tuple[Scanned, int]:
    raw = block.raw
    lines = allocate(2 * (line_count(raw) + 1), np.int64)
    count, done = _find_lines(raw, block.is_last, lines)
    if done == IRREGULAR or not utf8.is_ascii(raw):
        raise Irregular
    ranges = lines[: count * LINES * 2].reshape(count, LINES, 2)
    headers = ranges[:, 0]
    letters = ranges[:, 1]
    data, offsets = extents.gathered(raw, letters[:, 0], letters[:, 1])
    sequences.check_residues(data)
    scanned = sequences.scanned(pack(data, offsets), raw, headers[:, 0] + 1, headers[:, 1], is_fasta=False)
    record_range = np.stack([headers[:, 0], np.append(headers[1:, 0], done)[:count]], axis=1)
    return scanned._replace(places=np.hstack([record_range, letters])), done


@kernel
def _after_record(raw: Array, position: int, lines: Array, first: int) -> int:
    """Write the ranges of a record's lines to `lines` from `first` on. Return the position after the record."""
    for line in range(LINES):
        if position == len(raw):
            return UNFINISHED
        end = next_special(raw, position, NEWLINE, RETURN, 0)
        lines[first + 2 * line] = position
        lines[first + 2 * line + 1] = end
        position = end + 1 if raw[end] == RETURN else end
        if raw[position] != NEWLINE:
            return IRREGULAR
        position += 1
    if raw[lines[first]] != HEADER or raw[lines[first + 4]] != PLUS:
        return IRREGULAR
    letter_count = lines[first + 3] - lines[first + 2]
    quality_start, quality_end = lines[first + 6], lines[first + 7]
    if quality_end - quality_start != letter_count:
        return IRREGULAR
    if letter_count and (raw[quality_start] <= SPACE or raw[quality_end - 1] <= SPACE):
        return IRREGULAR
    return position


@entry
def _find_lines(raw: Array, is_last: bool, lines: Array) -> tuple[int, int]:
    """Fill `lines` with the range of each line of each whole record.

    Return the number of records, and the bytes that were scanned or IRREGULAR. A record counts as whole only once the
    next header or the file's end is in sight, since the parser judges it by what follows.
    """
    count = 0
    start = 0
    while True:
        end = _after_record(raw, start, lines, count * 2 * LINES)
        if end < 0:
            return count, start if end == UNFINISHED else IRREGULAR
        following = end
        while following < len(raw) and (raw[following] == NEWLINE or raw[following] == RETURN):
            following += 1
        if following == len(raw):
            return (count + 1, following) if is_last else (count, start)
        if following > end or raw[following] != HEADER:
            return count, IRREGULAR
        count += 1
        start = end
