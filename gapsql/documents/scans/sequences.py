"""What the scans of FASTA and FASTQ share: names from headers, and a quick look at the letters."""

from functools import cache

import numpy as np
import pyarrow as pa

from gapsql.documents import record_columns
from gapsql.documents.formats.sequences import parsers
from gapsql.documents.formats.sequences.residues import RESIDUES
from gapsql.documents.letters import extents
from gapsql.documents.letters.buffers import pack, strings
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

from .blocks import SPACE, Irregular, Scanned

_LOWER_A, _LOWER_C, _LOWER_G, _LOWER_T, _LOWER_N = b"acgtn"
_CASE_BIT = 32  # set in a lower-case ASCII letter
_A_OR_C_BIT = _LOWER_A ^ _LOWER_C  # the one bit in which the two differ, so that one comparison finds both


def scanned(texts: pa.Array, raw: Array, header_starts: Array, header_ends: Array, is_fasta: bool) -> Scanned:
    """Return records with these sequences. Their headers are ASCII, and lie in `raw`, without their `>` or `@`."""

    def names() -> pa.Array:
        starts = header_starts.astype(np.int64)
        ends = header_ends.astype(np.int64)
        _narrow_to_first_words(raw, starts, ends)
        return pack(*extents.gathered(raw, starts, ends))

    @cache
    def metas() -> pa.Array:
        headers = pack(*extents.gathered(raw, header_starts, header_ends)).to_pylist()
        return strings([parsers.described(header, is_fasta)[1] for header in headers], large=True)

    def column(name: str, dtype: pa.DataType | None, is_chosen: Array | None = None) -> pa.Array:
        objects = metas() if is_chosen is None else metas().filter(is_chosen)
        return record_columns.from_values(record_columns.in_objects(objects, name), dtype)

    return Scanned(texts, names, metas, column)


def check_residues(letters: Array) -> None:
    """Raise `Irregular` if any letter does not belong in a sequence."""
    if not _are_plain(letters, 0, len(letters)) and letters.tobytes().translate(None, RESIDUES):
        raise Irregular


def are_plain(data: Array, offsets: Array) -> Array:
    """Return for each text whether all its letters are A, C, G, T or N, in either case."""
    flags = np.ones(len(offsets) - 1, np.bool_)
    if not _are_plain(data, 0, len(data)):
        _flag_plain(data, offsets, flags)
    return flags


@kernel
def _is_blank(byte: int) -> bool:
    """Return whether Python's `str.split` takes an ASCII character for a blank."""
    return 9 <= byte <= 13 or 28 <= byte <= SPACE


@entry
def _narrow_to_first_words(raw: Array, starts: Array, ends: Array) -> None:
    """Narrow each range to its first word."""
    for i in range(len(starts)):
        start = starts[i]
        while start < ends[i] and _is_blank(raw[start]):
            start += 1
        end = start
        while end < ends[i] and not _is_blank(raw[end]):
            end += 1
        starts[i] = start
        ends[i] = end


@kernel
def _is_plain_range(letters: Array, start: int, end: int) -> int:
    """Return 1 if all letters in a range are A, C, G, T or N, in either case, and else 0."""
    all_known = np.uint8(1)
    for i in range(start, end):  # in steps that stay bytes, so that the compiler takes a vector of them
        lower = np.uint8(letters[np.uint64(i)] | _CASE_BIT)
        known = np.uint8(1) if np.uint8(lower | _A_OR_C_BIT) == _LOWER_C else np.uint8(0)
        known = np.uint8(1) if lower == _LOWER_G else known
        known = np.uint8(1) if lower == _LOWER_N else known
        all_known = min(all_known, np.uint8(1) if lower == _LOWER_T else known)
    return int(all_known)


@entry
def _are_plain(letters: Array, start: int, end: int) -> int:
    return _is_plain_range(letters, start, end)


@entry
def _flag_plain(data: Array, offsets: Array, flags: Array) -> None:
    for text in range(len(flags)):
        flags[text] = _is_plain_range(data, offsets[text], offsets[text + 1]) == 1
