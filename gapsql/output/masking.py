"""Write documents as masked FASTA: the letters of some repeats in lower case, and all others in upper case."""

import json
import logging
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from gapsql.documents.formats.sequences.residues import RESIDUES
from gapsql.documents.letters.buffers import one_array, unpack
from gapsql.errors import GapsqlError, Message
from gapsql.runtime.arrays import Array
from gapsql.runtime.summary import counted

from .masks import MaskedBatches
from .targets import Target

LINE_LETTERS = 60
PIECE_LETTERS = LINE_LETTERS << 16  # so many are masked at once, which bounds the memory


def masked(batches: MaskedBatches, target: Target) -> Iterator[bytes]:
    """Yield FASTA of some documents, with the target's `keep_mask` and `mask_with`."""
    unmasked = 0
    for documents, mask in batches:
        for lines, count in _records(documents, mask, target):
            unmasked += count
            yield lines
    if unmasked:
        warning = "The input has {} in lower case that the output has in upper case. $keep_mask keeps an earlier mask."
        logging.getLogger("gapsql").warning(Message(warning, counted(unmasked, "letter")))


def _records(documents: pa.Table, mask: pa.Table, target: Target) -> Iterator[tuple[bytes, int]]:
    """Yield the FASTA of a batch in pieces, each with the number of its letters that lose their lower case."""
    ids = np.asarray(documents["doc_id"])
    firsts, lasts = np.asarray(mask["first"]), np.asarray(mask["last"])
    range_offsets = np.append(np.searchsorted(np.asarray(mask["doc_id"]), ids), len(mask))
    data, offsets = unpack(one_array(documents["text"]))
    metas = documents["meta"].to_pylist()
    for number, name in enumerate(documents["name"].to_pylist()):
        yield _header(name, metas[number]), 0
        letters = data[offsets[number] : offsets[number + 1]]
        ranges = slice(range_offsets[number], range_offsets[number + 1])
        yield from _sequence_lines(name, letters, firsts[ranges], lasts[ranges], target)


def _header(name: str, meta_json: str | None) -> bytes:
    """Return a record's first line: the header that it was read with, or else its name and description."""
    meta = json.loads(meta_json or "{}")
    description = meta.get("description") or ""
    header = meta.get("fasta_header", f"{name} {description}".strip())
    one_line = re.sub(r"[\r\n]+", " ", str(header))
    return f">{one_line}\n".encode()


def _sequence_lines(
    name: str, letters: Array, firsts: Array, lasts: Array, target: Target
) -> Iterator[tuple[bytes, int]]:
    """Yield one document's lines in pieces, each with the number of its letters that lose their lower case.

    The ranges to mask are sorted by their first positions, and may overlap.
    """
    furthest_lasts = np.maximum.accumulate(lasts)
    for start in range(0, len(letters), PIECE_LETTERS):
        piece = letters[start : start + PIECE_LETTERS].tobytes()
        if piece.translate(None, RESIDUES):
            raise GapsqlError(f"FASTA is for sequences, and {name!r} is none. Choose another format.")
        # The ranges before these end before the piece, and those after them begin after it.
        near = slice(np.searchsorted(furthest_lasts, start), np.searchsorted(firsts, start + len(piece), "right"))
        is_masked = _covered(firsts[near] - 1 - start, lasts[near] - start, len(piece))
        inside = np.uint8(ord(target.mask_with)) if target.mask_with else np.frombuffer(piece.lower(), np.uint8)
        outside = np.frombuffer(piece if target.keep_mask else piece.upper(), np.uint8)
        written = np.where(is_masked, inside, outside)
        unmasked = int(np.count_nonzero(~is_masked & (outside != np.frombuffer(piece, np.uint8))))
        line_ends = np.arange(LINE_LETTERS, len(piece), LINE_LETTERS)
        yield np.insert(written, line_ends, ord("\n")).tobytes() + b"\n", unmasked


def _covered(starts: Array, stops: Array, size: int) -> Array:
    """Return for each position below `size` whether it lies in any of the half-open ranges."""
    opened = np.bincount(np.clip(starts, 0, size), minlength=size + 1)
    closed = np.bincount(np.clip(stops, 0, size), minlength=size + 1)
    return np.asarray(np.cumsum(opened - closed)[:-1] > 0)
