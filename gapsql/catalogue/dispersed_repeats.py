"""Group the long copies in a collection of DNA into families, without listing pairs.

The collection is followed by its reverse complement, and each duplicate window is linked to an earlier copy. The linked
windows join into loci, and the loci that links connect are a family.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from ..arguments import Parameter, count, whole
from ..engine.across import buckets, spans
from ..engine.across.matching import matching
from ..engine.across.minimizers import naming
from ..engine.base.memory import Array
from ..engine.base.word import with_reverse_complement
from ..errors import GapsqlError
from ..letters.alphabets import encode
from ..limits import MAX_COLLECTION
from ..search.columns import DOCUMENT, END_POS, INTEGER, NAME, START_POS, VARCHAR, Column
from ..search.documents import Documents, joined
from ..search.model import Function, Job, Rows, Scope, Search


def _within_limit(batches: Iterable[Documents]) -> Iterator[Documents]:
    size = 0
    for documents in batches:
        if 2 * (size := size + int(documents.sizes().sum()) + len(documents)) > MAX_COLLECTION:
            raise GapsqlError(f"Families are found in up to {MAX_COLLECTION // 2:,} bases at once. Take fewer records.")
        yield documents


def _run(job: Job) -> Iterator[Rows]:
    if (documents := joined(_within_limit(job.documents))) is None:
        return
    letters, length, max_gap = encode(documents.texts, "dna"), job["min_length"], job["max_gap"]
    starts, lengths, reverse = _linked_copies(letters.flat(), int(letters.starts[-1]), length, job.threads)
    if not len(lengths):
        return
    locus_of, firsts, ends = _loci(starts.ravel(), np.tile(lengths, 2))
    goes_on = _are_aligned(locus_of, starts, lengths, reverse, length // 2) & (firsts[1:] - ends[:-1] <= max_gap)
    begins = np.concatenate([[True], ~goes_on | (np.diff(letters.documents_at(firsts)) > 0)])
    locus_of, firsts, ends = (np.cumsum(begins) - 1)[locus_of], firsts[begins], ends[np.roll(begins, -1)]
    ours, theirs = locus_of.reshape(2, -1)
    families = _families(np.unique((ours << 32 | theirs << 1 | reverse)[ours != theirs]))
    families.sort(key=lambda family: -sum(ends[locus] - firsts[locus] for locus in family))
    members = [
        (locus, number, len(family), strand)
        for number, family in enumerate(families, 1)
        for locus, strand in family.items()
    ]
    loci, numbers, copies, strands = np.array(sorted(members), np.int64).reshape(-1, 4).T
    owners, start_pos, end_pos = letters.locate(firsts[loci], (ends - firsts)[loci])
    columns = {DOCUMENT: owners, "start_pos": start_pos, "end_pos": end_pos, "length": end_pos - start_pos + 1}
    columns |= {"strand": np.where(strands, "-", "+"), "family": numbers, "copies": copies}
    yield Rows(len(loci), columns, documents)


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


SEARCHES = (
    Search(
        "dispersed_repeats",
        "Long copies at any distance, on both strands and across records, grouped into families.",
        "A row is a locus. Loci that share an exact copy are in one family, and so are their relatives in turn. "
        "All records are held at once, up to a billion bases.",
        (
            Parameter("min_length", count, 100, "The shortest exact copy.", is_floor=True),
            Parameter(
                "max_gap", whole(0), 500, "Exact pieces this close are one locus, if their other copies are too."
            ),
        ),
        (
            NAME,
            START_POS,
            END_POS,
            Column("length", INTEGER, "The locus's bases."),
            Column("strand", VARCHAR, "`+` or `-`, against the family's first locus."),
            Column("family", INTEGER, "From 1. The family with the most bases is first."),
            Column("copies", INTEGER, "The family's number of loci."),
        ),
        _run,
        Scope.COLLECTION,
        Function.COLLECTION,
        ranking=("family", "doc_id", "start_pos"),
        needs_dna=True,
    ),
)
