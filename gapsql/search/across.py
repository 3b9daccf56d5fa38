"""Answer the queries across documents: lay a collection out as one word, search it, and make the columns."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arguments import alphabet_named, choice, count, flag, row_limit, thread_count
from ..engine.across import pairs, spans
from ..engine.across.matching import matching
from ..engine.across.spans import Marked
from ..engine.base.memory import Array
from ..engine.base.word import with_reverse_complement
from ..engine.exact.task import ROW
from ..errors import GapsqlError
from ..kinds import DUPLICATE_SPANS, MAX_COLLECTION, MAX_TEXT, MIN_SHARED, SHARED_REPEATS, TOO_LARGE, Comparison
from ..letters.alphabets import Letters, encode
from ..letters.buffers import is_text
from . import collections, finder, tables
from .collections import Collection

Arguments = Mapping[str, Any]

KEEP = {"first": Marked.LATER, "none": Marked.BOTH}


def compare(comparison: Comparison, ours: Collection, against: Collection | None, arguments: Arguments) -> pa.Table:
    search = {SHARED_REPEATS: _shared_repeats, DUPLICATE_SPANS: _duplicate_spans}[comparison]
    given = arguments.get("alphabet") or collections.default_alphabet(filter(None, (ours, against)))
    columns = search(ours, against, alphabet_named(given), thread_count(arguments.get("threads")), arguments)
    schema = tables.schema(comparison)
    return (
        pa.table([columns[name] for name in schema.names], schema.names).cast(schema)
        if columns
        else schema.empty_table()
    )


def window_length(name: str, arguments: Arguments) -> int:
    return MIN_SHARED if arguments.get(name) is None else count(name, arguments[name], 1)


def count_short(lengths: Array, min_length: int) -> int:
    return int(np.count_nonzero((lengths > 0) & (lengths < min_length)))


def warn_of_short_texts(short: int, min_length: int, alphabet: str) -> None:
    """A check against a benchmark of short questions would otherwise come out clean in silence."""
    if short:
        logging.getLogger("gapsql").warning(
            "Of the texts to check against, %s shorter than %s %s, and cannot match. Lower min_length to find copies.",
            "1 is" if short == 1 else f"{short:,} are",
            f"{min_length:,}",
            "words" if alphabet == "words" else "letters",
        )


def _encoded(
    parts: list[Collection], alphabet: str, mirrored: Collection | None = None
) -> tuple[Letters, Array] | None:
    """The documents of the parts as one batch, with their ids. None if there is no text."""
    counted = [*parts, mirrored] if mirrored else parts
    if sum(int(collections.sizes(part.texts).sum()) + len(part.ids) for part in counted) > MAX_COLLECTION:
        raise GapsqlError(TOO_LARGE)
    filled = [part.texts for part in parts if part.texts.null_count < len(part.texts)]
    if len(filled) < len(parts):
        return None
    texts = filled[0] if len(filled) == 1 else _concatenated(*filled)
    return encode(texts, alphabet), np.concatenate([part.ids for part in parts])


def _concatenated(one: pa.Array, other: pa.Array) -> pa.Array:
    if len({(is_text(texts.type), pa.types.is_nested(texts.type)) for texts in (one, other)}) > 1:
        raise GapsqlError("The collection and against must both hold strings, or BLOBs, or lists of token ids.")
    dtype = pa.large_string() if is_text(one.type) else pa.large_binary()
    if pa.types.is_nested(one.type):
        items = {one.type.value_type, other.type.value_type}
        wide = any(item == pa.uint64() or pa.types.is_decimal(item) for item in items)
        dtype = pa.large_list(pa.decimal128(38) if wide else pa.int64())
    return pa.concat_arrays([one.cast(dtype), other.cast(dtype)])


def _duplicate_spans(
    ours: Collection, against: Collection | None, alphabet: str, threads: int, arguments: Arguments
) -> dict[str, Any]:
    length, max_rows = window_length("min_length", arguments), row_limit(arguments.get("max_rows"))
    marked = KEEP[choice("keep", arguments.get("keep"), tuple(KEEP))]
    if not (encoded := _encoded([against, ours] if against else [ours], alphabet)):
        return {}
    letters, ids = encoded
    if against:
        warn_of_short_texts(count_short(np.diff(letters.offsets[: len(against.ids) + 1]), length), length, alphabet)
    job = matching(letters.flat(), length, int(letters.starts[len(against.ids)]) if against else None)
    found = spans.search(job, Marked.ONLY_LOOKED_UP if against else marked, threads)
    if len(found) > max_rows:
        raise GapsqlError(f"duplicate_spans has more than max_rows = {max_rows:,} rows. Raise min_length or max_rows.")
    lengths = found["stop"] - found["start"]
    documents, start_pos, end_pos = letters.locate(found["start"], lengths)
    first_documents, first_start_pos, _ = letters.locate(found["source"], 1)
    columns = ids[documents], start_pos, end_pos, lengths, ids[first_documents], first_start_pos
    return dict(zip(DUPLICATE_SPANS.column_types, columns, strict=True))


def _shared_repeats(
    ours: Collection, against: Collection | None, alphabet: str, threads: int, arguments: Arguments
) -> dict[str, Any]:
    length, max_rows = window_length("min_copy_length", arguments), row_limit(arguments.get("max_rows"))
    max_text = MAX_TEXT if arguments.get("max_text") is None else count("max_text", arguments["max_text"], 0)
    both_strands = arguments.get("both_strands") is not None and flag("both_strands", arguments["both_strands"])
    if both_strands and alphabet != "dna":
        raise GapsqlError(f"both_strands needs DNA, and the alphabet is {alphabet!r}. For DNA, set alphabet to 'dna'.")
    parts = [ours, against] if against else [ours]
    if not (encoded := _encoded(parts, alphabet, parts[-1] if both_strands else None)):
        return {}
    letters, ids = encoded
    # Each document is paired with those before it, or with all of the collection if it is one of `against`.
    word, starts, first_other = letters.flat(), letters.starts, len(ours.ids) if against else 0
    others, size = int(starts[first_other]), int(starts[-1])
    partners_end = np.where(starts[:-1] < others, 0, others) if against else starts[:-1]
    if both_strands:  # the others follow once more, backwards, so that position p mirrors to 2 * size - 2 - p
        word = with_reverse_complement(word, others)
        starts = np.concatenate([starts[:-1], 2 * size - starts[:first_other:-1]])
        partners_end = np.concatenate([partners_end, partners_end[first_other:][::-1]])
    found = pairs.search(matching(word, length, others or size), starts, partners_end, threads, max_rows)
    if found is None:
        raise GapsqlError(
            f"shared_repeats has more than max_rows = {max_rows:,} pairs, since n copies of a passage make n²/2. "
            "duplicate_spans lists each copy once. Or raise min_copy_length or max_rows."
        )
    reverse = found.starts >= size
    other = np.where(reverse, 2 * size - 1 - found.starts - found.lengths, found.starts)
    order = np.argsort(found.sources << 32 | other << 1 | reverse)
    rows = np.zeros(len(order), ROW)
    rows["start"], rows["copy_length"] = found.sources[order], found.lengths[order]
    documents, *places = letters.locate(rows["start"], rows["copy_length"])
    other_documents, *other_places = letters.locate(other[order], rows["copy_length"])
    copies = rows["copy_length"], pa.chunked_array(tables.copy_texts(letters, rows, max_text), pa.string())
    strands = pc.if_else(pa.array(reverse[order]), "-", "+")
    columns = ids[documents], *places, ids[other_documents], *other_places, *copies, strands
    return dict(zip(SHARED_REPEATS.column_types, columns, strict=True))


def shares(texts: pa.Array, arguments: Arguments) -> pa.Array:
    """For each text, the share of its characters that lie in its own duplicate spans."""
    length, alphabet = window_length("min_length", arguments), alphabet_named(arguments.get("alphabet"))
    marked, threads = KEEP[choice("keep", arguments.get("keep"), tuple(KEEP))], thread_count(arguments.get("threads"))
    covered = np.zeros(len(texts))
    for start, stop in finder.batches(texts, []):
        letters = encode(texts[start:stop], alphabet)
        found = spans.search(matching(letters.flat(), length, walls=letters.starts), marked, threads)
        documents, start_pos, end_pos = letters.locate(found["start"], found["stop"] - found["start"])
        covered[start:stop] = np.bincount(documents, end_pos - start_pos + 1, stop - start)
    totals = np.asarray(pc.utf8_length(texts).fill_null(0)) if is_text(texts.type) else collections.sizes(texts)
    return pa.array(covered / np.maximum(totals, 1), mask=np.asarray(texts.is_null()))
