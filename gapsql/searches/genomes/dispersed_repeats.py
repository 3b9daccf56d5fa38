"""Dispersed repeats: the long copies in a collection of DNA, grouped into families without listing pairs.

1. The collection is followed by its reverse complement, and each duplicate stretch gets a link to an earlier copy.
2. Linked copies that overlap or touch join into pieces.
3. Neighbouring pieces join into one locus if their other copies are neighbours in the same way.
4. Loci that links connect are a family if they are alike for most of their length.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gapsql.core.columns import DOCUMENT, END_POS, INTEGER, NAME, START_POS, VARCHAR, Column
from gapsql.core.search import Function, Job, Rows, Scope, Search, TrackStyle
from gapsql.documents.batch import Documents, joined
from gapsql.documents.letters.alphabets import Letters, encode
from gapsql.engine.across import buckets, families, spans
from gapsql.engine.across.matching import matching
from gapsql.engine.across.minimizers import naming
from gapsql.engine.base.word import with_reverse_complement
from gapsql.errors import GapsqlError
from gapsql.limits import MAX_COLLECTION
from gapsql.parameters import Bound, Parameter, count, whole
from gapsql.runtime.arrays import Array

MAX_BASES = MAX_COLLECTION // 2  # the second strand doubles the collection
DIAGONAL_BITS = 33  # enough for the diagonals of both strands

# For each locus, its links to other loci: the shared bases, the other locus, and 1 if that is on the other strand.
_Neighbours = dict[int, list[tuple[int, int, int]]]


class _Links(NamedTuple):
    """Pairs of exact copies."""

    starts: Array  # two rows, with the start of each copy on the forward strand
    lengths: Array
    is_reverse: Array  # whether the copies are on different strands


class _Stretches(NamedTuple):
    """Stretches that cover all linked copies, in order of start. They are pieces at first, and then loci."""

    starts: Array
    stops: Array
    of_copy: Array  # the stretch that holds each copy, in the order of `_Links.starts.ravel()`


def _run(job: Job) -> Iterator[Rows]:
    """Link the copies in all documents, join them into loci, and yield a row for each locus of a family."""
    documents = joined(_within_limit(job.documents))
    if documents is None:
        return
    letters = encode(documents.texts, "dna")
    min_length = job["min_length"]
    links = _find_links(letters, min_length, job.threads)
    if not len(links.lengths):
        return
    loci = _join_pieces(letters, links, _pieces(links), job["max_gap"], tolerance=min_length // 2)
    members, family, strand = _find_families(letters, loci, _neighbours(loci, links), min_length)
    starts = loci.starts[members]
    lengths = loci.stops[members] - starts
    owners, start_pos, end_pos = letters.locate(starts, lengths)
    columns = {DOCUMENT: owners, "start_pos": start_pos, "end_pos": end_pos, "length": lengths}
    columns |= _family_columns(family, strand, lengths)
    yield Rows(len(members), columns, documents)


def _within_limit(batches: Iterable[Documents]) -> Iterator[Documents]:
    """Pass batches on, and raise an error as soon as they have more than `MAX_BASES` together."""
    size = 0
    for documents in batches:
        size += int(documents.sizes().sum()) + len(documents)  # a wildcard follows each document
        if size > MAX_BASES:
            raise GapsqlError(f"Families are found in up to {MAX_BASES:,} bases at once. Take fewer records.")
        yield documents


def _find_links(letters: Letters, min_length: int, threads: int) -> _Links:
    """Link each duplicate stretch of `min_length` bases or more, on either strand, to an earlier copy."""
    size = int(letters.starts[-1])
    both_strands = matching(with_reverse_complement(letters.flat(), 0), min_length, size)
    parts = spans.all_links(both_strands, buckets.of_word(both_strands.letters, naming(min_length), threads), threads)
    found = np.concatenate(list(parts))
    lengths = found["count"].astype(np.int64) + min_length - 1  # the engine counts windows of `min_length` bases
    is_reverse = found["start"] >= size
    forward_starts = np.where(is_reverse, 2 * size - 1 - lengths - found["start"], found["start"])
    is_apart = np.abs(forward_starts - found["source"]) >= lengths  # or it is a tandem repeat, or a palindrome
    starts = np.stack([found["source"], forward_starts])
    return _Links(starts[:, is_apart], lengths[is_apart], is_reverse[is_apart])


def _pieces(links: _Links) -> _Stretches:
    """Join the linked copies that overlap or touch."""
    starts = links.starts.ravel()
    order = np.argsort(starts)
    reached = np.maximum.accumulate((starts + np.tile(links.lengths, 2))[order])
    starts = starts[order]
    begins_piece = np.concatenate([[True], starts[1:] > reached[:-1]])
    ends_piece = np.roll(begins_piece, -1)
    piece_of_copy = np.empty(len(starts), np.int64)
    piece_of_copy[order] = np.cumsum(begins_piece) - 1
    return _Stretches(starts[begins_piece], reached[ends_piece], piece_of_copy)


def _join_pieces(letters: Letters, links: _Links, pieces: _Stretches, max_gap: int, tolerance: int) -> _Stretches:
    """Join into loci the neighbouring pieces that are parts of one element, with a mutation between them."""
    is_close = pieces.starts[1:] - pieces.stops[:-1] <= max_gap
    in_same_document = np.diff(letters.documents_at(pieces.starts)) == 0
    joins_next = is_close & in_same_document & _is_aligned_with_next(links, pieces, tolerance)
    begins_locus = np.concatenate([[True], ~joins_next])
    ends_locus = np.roll(begins_locus, -1)
    locus_of_piece = np.cumsum(begins_locus) - 1
    return _Stretches(pieces.starts[begins_locus], pieces.stops[ends_locus], locus_of_piece[pieces.of_copy])


def _is_aligned_with_next(links: _Links, pieces: _Stretches, tolerance: int) -> Array:
    """Tell for each piece but the last whether it and the next have links on about the same diagonal.

    A link's diagonal is the distance from a copy to its partner, or across strands the sum of their positions. It stays
    the same along an alignment. For example, pieces at 100 and 400 with partners at 5100 and 5400 are both on the
    diagonal 5000. Insertions and deletions may shift it by up to `tolerance`.
    """
    # The offsets make all diagonals positive, and keep those of the two strands apart.
    same_strand = (1 << 31) + links.starts[::-1] - links.starts
    other_strand = (1 << 32) + links.starts.sum(axis=0) + links.lengths
    diagonals = np.where(links.is_reverse, other_strand, same_strand).ravel()
    keys = np.unique((pieces.of_copy << DIAGONAL_BITS) | diagonals)
    wanted = keys + (1 << DIAGONAL_BITS)  # the same diagonal in the next piece
    with_sentinel = np.append(keys, np.iinfo(np.int64).max)
    nearest = with_sentinel[np.searchsorted(keys, wanted - tolerance)]
    is_aligned = np.zeros(len(pieces.starts), np.bool_)
    is_aligned[keys[nearest <= wanted + tolerance] >> DIAGONAL_BITS] = True
    return is_aligned[:-1]


def _neighbours(loci: _Stretches, links: _Links) -> _Neighbours:
    """Add up the bases that each two different loci share, for each strand apart."""
    first_loci, second_loci = loci.of_copy.reshape(2, -1)
    is_between = first_loci != second_loci
    link_keys = (first_loci << 32) | (second_loci << 1) | links.is_reverse
    keys, pair_of_link = np.unique(link_keys[is_between], return_inverse=True)
    shared_bases = np.bincount(pair_of_link, weights=links.lengths[is_between])
    neighbours: _Neighbours = defaultdict(list)
    for key, bases in zip(keys.tolist(), shared_bases.tolist(), strict=True):
        first = key >> 32
        second = (key & 0xFFFFFFFF) >> 1
        is_reverse = key & 1
        neighbours[first].append((bases, second, is_reverse))
        neighbours[second].append((bases, first, is_reverse))
    return neighbours


def _components(neighbours: _Neighbours, locus_count: int) -> Array:
    """Give each locus a number that it shares with all loci that links lead to. A locus without links gets 0."""
    components = [0] * locus_count
    number = 0
    for first in neighbours:
        if components[first]:
            continue
        number += 1
        components[first] = number
        reached = [first]
        for locus in reached:  # the list grows while it is read
            for _, other, _ in neighbours[locus]:
                if not components[other]:
                    components[other] = number
                    reached.append(other)
    return np.array(components, np.int64)


def _find_families(
    letters: Letters, loci: _Stretches, neighbours: _Neighbours, min_length: int
) -> tuple[Array, Array, Array]:
    """Group the loci that have neighbours into families.

    Return those loci in order, each one's family, and each one's strand as 0 or 1. A family is named by its founder:
    the long locus that the others are like.
    """
    locus_count = len(loci.starts)
    members = np.array(sorted(neighbours), np.int64)
    lengths = loci.stops - loci.starts
    longest_first = members[np.argsort(-lengths[members], kind="stable")]
    components = _components(neighbours, locus_count)
    candidates = families.Loci(loci.starts[longest_first], loci.stops[longest_first], components[longest_first])
    founders, strands_to_founder = families.founders(letters.flat(), candidates, min_length)
    family = np.zeros(locus_count, np.int64)
    family[longest_first] = longest_first[founders]
    strand = np.zeros(locus_count, np.int64)
    strand[longest_first] = strands_to_founder
    family_sizes = np.bincount(family[members], minlength=locus_count)
    # A locus that is like no other joins the one with which it shares most. The shortest go first, so that a piece
    # of a long locus starts a family with that, and does not follow it into the family of another piece.
    for locus in longest_first[::-1].tolist():
        if family_sizes[family[locus]] == 1:
            _, other, is_reverse = max(neighbours[locus])
            family[locus] = family[other]
            strand[locus] = strand[other] ^ is_reverse
            family_sizes[family[locus]] += 1
    return members, family[members], strand[members]


def _family_columns(founders: Array, strands: Array, lengths: Array) -> dict[str, Array]:
    """Number the families by falling total length, and give each locus's strand relative to its family's first."""
    _, first_loci, family, sizes = np.unique(founders, return_index=True, return_inverse=True, return_counts=True)
    bases = np.bincount(family, weights=lengths)
    ranking = np.lexsort((first_loci, -bases))
    numbers = np.argsort(ranking) + 1
    is_reverse = strands != strands[first_loci][family]
    return {"strand": np.where(is_reverse, "-", "+"), "family": numbers[family], "copies": sizes[family]}


SEARCH = Search(
    name="dispersed_repeats",
    summary="Long copies at any distance, on both strands and across records, grouped into families.",
    details="Each row is a locus that shares an exact copy of at least `min_length` bases with another locus. The "
    "grouping into families is a heuristic. A locus joins the family of a longer locus if it resembles more than half "
    "of that locus. Otherwise it joins the locus with which it shares the most bases. All records are held in memory "
    "at once, up to a billion bases.",
    parameters=(
        Parameter(
            "min_length",
            count,
            default=100,
            help="The shortest exact copy.",
            bounds=(Bound("length", is_lower=True),),
            is_floor=True,
        ),
        Parameter(
            "max_gap",
            whole(0),
            default=500,
            help="Two exact copies up to this far apart are one locus, if their partners lie about as far apart.",
        ),
    ),
    columns=(
        NAME,
        START_POS,
        END_POS,
        Column("length", INTEGER, "The number of bases in the locus."),
        Column("strand", VARCHAR, "`+` if the locus is on the same strand as its family's first locus, or else `-`."),
        Column("family", INTEGER, "The family's number. Family 1 has the most bases."),
        Column("copies", INTEGER, "The number of loci in the family."),
    ),
    run=_run,
    scope=Scope.COLLECTION,
    function=Function.COLLECTION,
    track=TrackStyle("dispersed_repeat", "concat('family_', family)"),
    ranking=("family", "doc_id", "start_pos"),
    needs_dna=True,
    max_bytes=lambda arguments: MAX_BASES,
)
