"""Group the long copies in a collection of DNA into families, without listing pairs.

The collection is followed by its reverse complement, and each duplicate window is linked to an earlier copy. The linked
windows join into loci, and the loci that links connect are a family.
"""

from collections import defaultdict

import numpy as np

from ...arguments import count
from ...engine.across import buckets, spans
from ...engine.across.matching import matching
from ...engine.across.minimizers import naming
from ...engine.base.memory import Array
from ...engine.base.word import with_reverse_complement
from ...errors import GapsqlError
from ...kinds import MAX_COLLECTION
from ...letters.alphabets import encode
from ..collections import Collection, sizes
from . import Arguments, Row


def search(collection: Collection, given: Arguments) -> list[Row]:
    length, max_gap = count("min_length", given["min_length"], 1), count("max_gap", given["max_gap"], 0)
    if 2 * (int(sizes(collection.texts).sum()) + len(collection.ids)) > MAX_COLLECTION:
        raise GapsqlError(f"Families are found in up to {MAX_COLLECTION // 2:,} bases at once. Take fewer records.")
    letters = encode(collection.texts, "dna")
    starts, lengths, reverse = _linked_copies(letters.flat(), int(letters.starts[-1]), length, given["threads"])
    if not len(lengths):
        return []
    locus_of, firsts, ends = _loci(starts.ravel(), np.tile(lengths, 2))
    goes_on = _are_aligned(locus_of, starts, lengths, reverse, length // 2) & (firsts[1:] - ends[:-1] <= max_gap)
    begins = np.concatenate([[True], ~goes_on | (np.diff(letters.documents_at(firsts)) > 0)])
    locus_of, firsts, ends = (np.cumsum(begins) - 1)[locus_of], firsts[begins], ends[np.roll(begins, -1)]
    ours, theirs = locus_of.reshape(2, -1)
    families = _families(np.unique((ours << 32 | theirs << 1 | reverse)[ours != theirs]))
    families.sort(key=lambda family: -sum(ends[locus] - firsts[locus] for locus in family))
    documents, start_pos, end_pos = (column.tolist() for column in letters.locate(firsts, ends - firsts))
    return [
        {"doc_id": int(collection.ids[documents[locus]]), "start_pos": start_pos[locus], "end_pos": end_pos[locus]}
        | {"family": number, "copies": len(family), "strand": "+-"[strand]}
        for number, family in enumerate(families, 1)
        for locus, strand in family.items()
    ]


def _linked_copies(flat: Array, size: int, length: int, threads: int) -> tuple[Array, Array, Array]:
    """Both starts of each link on the forward strand, its length, and whether it joins the two strands."""
    job = matching(with_reverse_complement(flat, 0), length, size)
    links = np.concatenate(list(spans.all_links(job, buckets.of_word(job.letters, naming(length), threads), threads)))
    lengths, reverse = links["count"].astype(np.int64) + length - 1, links["start"] >= size
    later = np.where(reverse, 2 * size - 1 - lengths - links["start"], links["start"])
    apart = np.abs(later - links["source"]) >= lengths  # or it is a tandem repeat, or a palindrome
    return np.stack([links["source"], later])[:, apart], lengths[apart], reverse[apart]


def _loci(starts: Array, lengths: Array) -> tuple[Array, Array, Array]:
    """Join the copies that overlap or touch. Returns the locus of each copy, and each locus's start and end."""
    order, locus_of = np.argsort(starts), np.empty(len(starts), np.int64)
    reached = np.maximum.accumulate((starts + lengths)[order])
    begins = np.concatenate([[True], starts[order][1:] > reached[:-1]])
    locus_of[order] = np.cumsum(begins) - 1
    return locus_of, starts[order][begins], reached[np.roll(begins, -1)]


def _are_aligned(locus_of: Array, starts: Array, lengths: Array, reverse: Array, tolerance: int) -> Array:
    """For each locus but the last: whether it and the next have copies on about one diagonal.

    They are then two pieces of one element with a mutation between them, and not two elements.
    """
    diagonals = np.where(reverse, (1 << 32) + starts.sum(axis=0) + lengths, (1 << 31) + starts[::-1] - starts)
    keys = np.append(np.unique(locus_of << 33 | diagonals.ravel()), np.iinfo(np.int64).max)
    wanted = keys[:-1] + (1 << 33)
    aligned = np.zeros(locus_of.max() + 1, np.bool_)
    aligned[keys[:-1][keys[np.searchsorted(keys, wanted - tolerance)] <= wanted + tolerance] >> 33] = True
    return aligned[:-1]


def _families(edges: Array) -> list[dict[int, int]]:
    """Each family's loci, with 1 for those on the other strand than its first."""
    neighbours: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for edge in edges.tolist():
        one, other, reverse = edge >> 32, (edge & 0xFFFFFFFF) >> 1, edge & 1
        neighbours[one].append((other, reverse))
        neighbours[other].append((one, reverse))
    families = []
    for first in sorted(neighbours):
        if first in neighbours:
            family, waiting = {first: 0}, [first]
            for locus in waiting:
                for other, reverse in neighbours.pop(locus):
                    if other not in family:
                        family[other] = family[locus] ^ reverse
                        waiting.append(other)
            families.append(family)
    return families
