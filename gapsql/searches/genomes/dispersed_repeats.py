"""Group the long copies in a collection of DNA into families, without listing pairs.

The collection is followed by its reverse complement, and each duplicate window is linked to an earlier copy. The linked
windows join into loci, and loci that links connect are a family if they are alike for most of their length.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gapsql.core.columns import DOCUMENT, END_POS, INTEGER, NAME, START_POS, VARCHAR, Column
from gapsql.core.search import Function, Job, Rows, Scope, Search, TrackStyle
from gapsql.documents.batch import Documents, joined
from gapsql.documents.letters.alphabets import encode
from gapsql.engine.across import buckets, families, spans
from gapsql.engine.across.families import Loci
from gapsql.engine.across.matching import matching
from gapsql.engine.across.minimizers import naming
from gapsql.engine.base.word import with_reverse_complement
from gapsql.errors import GapsqlError
from gapsql.limits import MAX_COLLECTION
from gapsql.parameters import Bound, Parameter, count, whole
from gapsql.runtime.arrays import Array


class _Links(NamedTuple):
    ours: Array
    theirs: Array
    reverse: Array
    lengths: Array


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
    links = _Links(ours, theirs, reverse, lengths)
    loci, family, strands = _families(letters.flat(), firsts, ends, links, length)
    _, earliest, family, copies = np.unique(family, return_index=True, return_inverse=True, return_counts=True)
    ranking = np.lexsort((earliest, -np.bincount(family, (ends - firsts)[loci])))
    numbers, copies, strands = np.argsort(ranking)[family] + 1, copies[family], strands ^ strands[earliest][family]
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


def _families(flat: Array, firsts: Array, ends: Array, links: _Links, length: int) -> tuple[Array, Array, Array]:
    """The loci that are linked to another, in order; a number for each one's family; and its strand."""
    links = _Links(*(column[links.ours != links.theirs] for column in links))
    keys, pair_of = np.unique(links.ours << 32 | links.theirs << 1 | links.reverse, return_inverse=True)
    neighbours: dict[int, list[tuple[int, int, int]]] = defaultdict(list)  # the shared bases, the locus, the strand
    for key, bases in zip(keys.tolist(), np.bincount(pair_of, links.lengths).tolist(), strict=True):
        one, other, reverse = key >> 32, (key & 0xFFFFFFFF) >> 1, key & 1
        neighbours[one].append((bases, other, reverse))
        neighbours[other].append((bases, one, reverse))
    loci, groups = np.array(sorted(neighbours), np.int64), _connected(neighbours, len(firsts))
    by_length = loci[np.argsort((firsts - ends)[loci], kind="stable")]
    founders, flips = families.founders(flat, Loci(firsts[by_length], ends[by_length], groups[by_length]), length)
    family, strand = np.zeros((2, len(firsts)), np.int64)
    family[by_length], strand[by_length] = by_length[founders], flips
    sizes = np.bincount(family[loci], minlength=len(firsts))
    # A locus that is like no other joins the one with which it shares most. The shortest go first, so that a piece
    # of a long locus starts a family with that, and does not follow it into the family of another piece.
    for locus in by_length[::-1].tolist():
        if sizes[family[locus]] == 1:
            _, other, reverse = max(neighbours[locus])
            family[locus], strand[locus] = family[other], strand[other] ^ reverse
            sizes[family[locus]] += 1
    return loci, family[loci], strand[loci]


def _connected(neighbours: dict[int, list[tuple[int, int, int]]], count: int) -> Array:
    """For each locus, a number that it shares with all that links lead to."""
    groups, number = [0] * count, 0
    for first in neighbours:
        if not groups[first]:
            groups[first], waiting = (number := number + 1), [first]
            for locus in waiting:
                for _, other, _ in neighbours[locus]:
                    if not groups[other]:
                        groups[other] = number
                        waiting.append(other)
    return np.array(groups, np.int64)


SEARCHES = (
    Search(
        "dispersed_repeats",
        "Long copies at any distance, on both strands and across records, grouped into families.",
        "A row is a locus, which shares an exact copy with another. The grouping is a heuristic: a locus joins a "
        "longer one if it is like more than half of that, and else the locus with which it shares most. "
        "All records are held at once, up to a billion bases.",
        (
            Parameter(
                "min_length", count, 100, "The shortest exact copy.", bounds=(Bound("length", True),), is_floor=True
            ),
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
        track=TrackStyle("dispersed_repeat", "concat('family_', family)"),
        ranking=("family", "doc_id", "start_pos"),
        needs_dna=True,
        max_bytes=lambda arguments: MAX_COLLECTION // 2,
    ),
)
