"""Propose the elements of a genome: the stretches that several loci share from end to end.

Each copy is aligned with a few of the next ones, which is enough to see its borders, and costs the same for a family of
any size. A copy's *support* is the number of alignments that begin and end where it does. Ends that pile up mark an
element's border, as in RECON (Bao and Eddy 2002). A pair is as good as the less supported of its copies: a fragment has
many alignments with equal ends, but each whole copy has only one that ends at the fragment's break.
"""

from typing import NamedTuple

import numpy as np

from gapsql.jit import entry
from gapsql.runtime.arrays import Array

from .chains import Gaps, chained, without_weak
from .genome import Genome, on_forward_strand
from .listing import PairBounds
from .search import HitRules, search, without_rivals
from .seeds import Index

PARTNERS = 12  # later occurrences that a seed is paired with
TOLERANCE = 30  # bases by which two ends may differ and still be one border


class Proposals(NamedTuple):
    """The copies of all pairs, by start, and the order in which to try them as elements."""

    starts: Array
    stops: Array
    best_first: Array


def proposals(genome: Genome, index: Index, bounds: PairBounds, max_gap: int, threads: int) -> Proposals:
    """Align each part of a genome with its next copies, and rank all copies as elements."""

    def next_partners(seeds: Array) -> tuple[Array, Array]:
        return seeds + 1, np.minimum(seeds + 1 + PARTNERS, index.stops[seeds])

    parts = search(genome, index, next_partners, HitRules(bounds, PARTNERS, with_cigars=False), threads)
    pairs = np.concatenate([part.pairs for part in parts])
    pairs = _outside_tandem_arrays(pairs[without_rivals(pairs)])
    chains = chained(genome, pairs, Gaps(max_gap, is_taken=np.empty(0, np.bool_)))
    chains = without_weak(chains, bounds.min_length)
    other_starts, other_stops = on_forward_strand(genome, chains["other_start"], chains["other_stop"])
    starts = np.concatenate([chains["start"], other_starts])
    stops = np.concatenate([chains["stop"], other_stops])
    by_start = np.argsort(starts, kind="stable")
    support = np.empty(len(starts), np.int64)
    _count_support(starts, stops, by_start, support)
    pair_support = np.tile(support.reshape(2, -1).min(axis=0), 2)
    scores = np.tile(chains["score"], 2)
    best_first = np.lexsort((-support[by_start], -scores[by_start], -pair_support[by_start]))
    return Proposals(starts[by_start], stops[by_start], best_first)


def borders(proposed: Proposals, number: int) -> tuple[int, int]:
    """Return the median start and stop of the copies that support one. Single alignments overshoot by chance."""
    start, stop = proposed.starts[number], proposed.stops[number]
    near = slice(*proposed.starts.searchsorted(np.array([start - TOLERANCE, start + TOLERANCE + 1], start.dtype)))
    is_supporting = np.abs(proposed.stops[near] - stop) <= TOLERANCE
    starts = proposed.starts[near][is_supporting]
    stops = np.sort(proposed.stops[near][is_supporting])
    return int(starts[len(starts) // 2]), int(stops[(len(stops) - 1) // 2])


def _outside_tandem_arrays(pairs: Array) -> Array:
    """Drop the pairs that have both copies in one tandem array. An array is where an alignment overlaps itself."""
    tandem = pairs[pairs["overlap"] > TOLERANCE]
    if not len(tandem):
        return pairs
    tandem = tandem[np.argsort(tandem["start"])]
    starts = tandem["start"] - TOLERANCE
    reached = np.maximum.accumulate(tandem["other_stop"])
    begins_array = np.concatenate([[True], starts[1:] > reached[:-1]])
    array_starts = starts[begins_array]
    array_stops = reached[np.roll(begins_array, -1)]
    # The array that holds the middle of each first copy, if any does.
    half_lengths = (pairs["stop"] - pairs["start"]) // 2
    arrays = np.searchsorted(array_starts, pairs["start"] + half_lengths, "right") - 1
    is_inside = (arrays >= 0) & (pairs["other_start"] + half_lengths < array_stops[arrays])
    return np.compress(~is_inside, pairs)


@entry
def _count_support(starts: Array, stops: Array, by_start: Array, support: Array) -> None:
    """Write for each copy how many have both ends within `TOLERANCE` of its own."""
    first = 0
    for copy in by_start:
        while starts[by_start[first]] < starts[copy] - TOLERANCE:
            first += 1
        support[copy] = 0
        for other in by_start[first:]:
            if starts[other] > starts[copy] + TOLERANCE:
                break
            support[copy] += abs(stops[other] - stops[copy]) <= TOLERANCE
