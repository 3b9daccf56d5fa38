"""Build families of copies, each from one element and all that aligns with it.

The proposed elements are tried from the best supported on. An element is aligned with the whole genome, and takes the
loci that it finds. Those are then erased, so no base lies in two loci, and an element ends where a better one begins.
A family of n copies costs n alignments.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gapsql.engine.base.vectors import PADDING, widened
from gapsql.jit import entry, kernel
from gapsql.runtime import ctrl_c
from gapsql.runtime.arrays import Array

from .chains import Gaps, chained, without_weak
from .elements import TOLERANCE, Proposals, borders, proposals
from .genome import Genome, mirrored
from .hits import Hits, Window
from .listing import MILLION, PairBounds
from .search import HitRules, aligned
from .seeds import Index, index_of, seeding_for

MIN_IDENTITY = 8 * MILLION // 10  # of a locus with its element, as is usual for families (Wicker and others 2007)
MAX_OPEN = 8  # alignments of one base with an element, which has more only where it repeats itself
# An element's seed is passed over if it is both frequent and far more so than most, as one in a run of A is.
FREQUENT = 64
FREQUENT_FACTOR = 4
TANDEM_FACTOR = 3  # an element in which the average seed occurs so often is a tandem repeat

LOCUS = np.dtype(
    [
        ("start", np.int32),
        ("stop", np.int32),
        ("is_reverse", np.bool_),  # against the element
        ("identity", np.float64),  # with the element
        ("element_share", np.float64),  # how much of the element it aligns with
    ]
)


class _Context(NamedTuple):
    """What all families are searched in."""

    genome: Genome
    seeds: Index
    bounds: PairBounds
    max_gap: int
    is_taken: Array  # for each base, whether it lies in a locus
    is_tried: Array  # whether it lies in a finished family, or in an element that had no other copy left


def families(genome: Genome, min_length: int, max_gap: int, threads: int) -> Iterator[Array]:
    """Yield the loci of each family, its element first. The genome's letters are overwritten."""
    index = index_of(genome, seeding_for(genome, min_length), threads)
    bounds = PairBounds(min_length, MIN_IDENTITY)
    proposed = proposals(genome, index, bounds, max_gap, threads)
    is_taken, is_tried = np.zeros((2, genome.size), np.bool_)
    context = _Context(genome, index, bounds, max_gap, is_taken, is_tried)
    rank = 0
    while True:
        ctrl_c.check()
        rank, start, stop = _next_element(proposed, rank, context.is_tried, min_length)
        if rank == len(proposed.best_first):
            return
        lowest, highest = borders(proposed, proposed.best_first[rank])
        if min(stop, highest) - max(start, lowest) >= min_length:
            start, stop = max(start, lowest), min(stop, highest)
        loci = _family_of(context, start, stop)
        if len(loci) > 1:
            _erase(genome, loci, is_tried)
            yield loci
        else:
            is_taken[start:stop] = False
            is_tried[start:stop] = True


def _family_of(context: _Context, start: int, stop: int) -> Array:
    """Return an element as a locus, followed by the other loci that align with it. They are all marked as taken."""
    genome = context.genome
    context.is_taken[start:stop] = True
    rules = HitRules(context.bounds, MAX_OPEN, with_cigars=False)
    everywhere = Window(0, genome.size, 0, start, stop)
    pairs = aligned(genome, _hits_on(context, start, stop), everywhere, rules, np.zeros(1, np.uint8)).pairs
    chains = chained(genome, pairs, Gaps(context.max_gap, context.is_taken))
    chains = without_weak(chains, context.bounds.min_length)
    chains = chains[np.argsort(-chains["score"], kind="stable")]
    loci = np.empty(1 + len(chains), LOCUS)
    loci[0] = (start, stop, False, 1, 1)
    copies = loci[1:]
    copies["start"] = chains["start"]
    copies["stop"] = chains["stop"]
    copies["is_reverse"] = chains["other_start"] >= genome.size
    copies["identity"] = chains["matches"] / chains["columns"]
    copies["element_share"] = chains["covered"] / (stop - start)
    is_kept = np.ones(len(loci), np.bool_)
    _take(copies, context.is_taken, context.bounds.min_length, is_kept[1:])
    return loci[is_kept]


def _seeds_of(context: _Context, start: int, stop: int) -> Array:
    """Return the seeds by which to look for an element's copies.

    If the element is mostly a tandem repeat, those are only the seeds in its parts of `min_length` in which no seed
    recurs. So a transposon with a long tail of A is found by its body, and a satellite gets no seeds.
    """
    index = context.seeds
    seeds = index.between(start, stop - index.seed_length + 1)
    _, groups, counts = np.unique(index.firsts[seeds], return_inverse=True, return_counts=True)
    if len(seeds) < TANDEM_FACTOR * len(counts):
        return seeds
    recurs = counts[groups] > 1
    edges = np.concatenate([[start], index.places[seeds[recurs]] >> 1, [stop]])
    is_long_part = np.diff(edges) >= context.bounds.min_length
    parts = np.cumsum(recurs)  # for each seed, the number of its part
    return np.compress(~recurs & is_long_part[parts], seeds)


def _hits_on(context: _Context, start: int, stop: int) -> Hits:
    """Return the seeds outside all loci that have partners in an element."""
    index = context.seeds
    own_seeds = np.sort(_seeds_of(context, start, stop))
    # The element's members of one group of the index follow each other there.
    group_firsts, first_of_own, own_counts = np.unique(index.firsts[own_seeds], return_index=True, return_counts=True)
    first_partners = own_seeds[first_of_own]
    sizes = index.stops[first_partners] - group_firsts
    if len(sizes):
        sizes[sizes > max(FREQUENT, FREQUENT_FACTOR * np.sort(sizes)[len(sizes) // 2])] = 0
    groups = np.repeat(np.arange(len(sizes)), sizes)
    places = index.places[np.arange(len(groups)) + (group_firsts - (np.cumsum(sizes) - sizes))[groups]]
    free = np.flatnonzero(~context.is_taken[places >> 1])
    free = free[np.argsort(places[free])]
    firsts = first_partners[groups[free]]
    stops = firsts + own_counts[groups[free]].astype(np.int32)
    return Hits(index.seed_length, places[free], firsts, stops, index.places)


@kernel
def _longest_unflagged(flags: Array, start: int, stop: int) -> tuple[int, int]:
    """Return the longest stretch in a range in which no base is flagged."""
    best = (start, start)
    first = start
    for position in range(start, stop + 1):
        if position == stop or flags[np.uint64(position)]:
            if position - first > best[1] - best[0]:
                best = (first, position)
            first = position + 1
    return best


@entry
def _next_element(proposed: Proposals, first_rank: int, is_tried: Array, min_length: int) -> tuple[int, int, int]:
    """Return the next rank whose proposal has enough untried bases in a row, with the start and stop of those."""
    for rank in range(first_rank, len(proposed.best_first)):
        number = proposed.best_first[rank]
        start, stop = _longest_unflagged(is_tried, widened(proposed.starts[number]), widened(proposed.stops[number]))
        if stop - start >= min_length:
            return rank, start, stop
    return len(proposed.best_first), 0, 0


@entry
def _take(loci: Array, is_taken: Array, min_length: int, is_kept: Array) -> None:
    """Mark the bases of each locus as taken, and write into `is_kept` which loci stay.

    A locus that overlaps taken bases by up to `TOLERANCE` is trimmed, and one that overlaps more is dropped.
    """
    for number in range(len(loci)):
        locus = loci[number]
        start, stop = _longest_unflagged(is_taken, widened(locus["start"]), widened(locus["stop"]))
        lost = (locus["stop"] - locus["start"]) - (stop - start)
        is_kept[number] = lost <= TOLERANCE and stop - start >= min_length
        if is_kept[number]:
            locus["start"], locus["stop"] = start, stop
            for position in range(start, stop):
                is_taken[position] = True


@entry
def _erase(genome: Genome, loci: Array, is_tried: Array) -> None:
    """Turn the letters of some loci into wildcards, on both strands, and mark them as tried."""
    for locus in loci:
        for position in range(locus["start"], locus["stop"]):
            is_tried[position] = True
            genome.letters[PADDING + position] = 0
            genome.letters[PADDING + mirrored(genome, position + 1)] = 0
