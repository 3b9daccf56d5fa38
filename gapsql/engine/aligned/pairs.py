"""List all pairs of long copies in a genome, and say how much of it the limit on occurrences hides."""

from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np

from gapsql.runtime.arrays import Array

from .genome import Genome, on_forward_strand
from .listing import PairBounds
from .search import Finds, HitRules, search, without_rivals
from .seeds import Index, index_of, seeding_for

HIDDEN_GAP = 64  # seeds that were passed over are in one hidden stretch if they lie no further apart
# In a hidden stretch of this length, the rare seeds are passed over too. It is a satellite, longer than any transposon,
# and they would give long alignments between copies that share a mutation by chance.
SATELLITE_LENGTH = 20_000
SATELLITE_GAP = 400  # as `HIDDEN_GAP`, but so wide that a few mutations in a row do not end the stretch


class PairTask(NamedTuple):
    """Which pairs are wanted."""

    bounds: PairBounds
    max_occurrences: int
    against_start: int  # first copies lie before this position, and the others after it; 0 pairs all with all


class AllPairs(NamedTuple):
    """The pairs of a genome, by both copies' starts on the forward strand."""

    pairs: Array
    cigars: Array
    hidden_bases: int


def all_pairs(genome: Genome, task: PairTask, threads: int, watch: Callable[[Finds], None]) -> AllPairs:
    """Find all pairs. `watch` sees each part as it is found, and may raise an error if there are too many."""
    index = index_of(genome, seeding_for(genome, task.bounds.min_length), threads)
    first_partners = _first_partners(index, task.against_start)
    # With `against`, only the occurrences there count. So one element finds any number of copies in a genome.
    first_occurrences = first_partners if task.against_start else index.firsts
    is_frequent = index.stops - first_occurrences > task.max_occurrences
    frequent = index.places[is_frequent] >> 1
    partner_stops = np.where(is_frequent, first_partners, index.stops)
    starts, stops = _stretches(frequent, index.seed_length, SATELLITE_GAP)
    is_satellite = stops - starts >= SATELLITE_LENGTH
    hidden = [frequent]
    for start, stop in zip(starts[is_satellite], stops[is_satellite], strict=True):
        partner_stops[index.between(start, stop)] = 0
        hidden.append(np.arange(start, stop - index.seed_length, HIDDEN_GAP))
    partners = partial(_partners, first_partners, partner_stops)
    parts = []
    cigar_bytes = 0
    rules = HitRules(task.bounds, max_open=task.max_occurrences, with_cigars=True)
    with closing(search(genome, index, partners, rules, threads)) as windows:
        for found in windows:
            watch(found)
            found.pairs["cigar_at"] += cigar_bytes
            cigar_bytes += len(found.cigars)
            parts.append(found)
            hidden.append(found.passed_over)
    pairs = np.concatenate([part.pairs for part in parts])
    pairs = pairs[without_rivals(pairs)]
    other_starts, _ = on_forward_strand(genome, pairs["other_start"], pairs["other_stop"])
    order = np.lexsort((pairs["other_start"], other_starts, pairs["start"]))
    starts, stops = _stretches(np.concatenate(hidden), index.seed_length, HIDDEN_GAP)
    lengths = stops - starts
    # A shorter stretch than half a copy, such as a run of A, leaves the copy other seeds.
    hidden_bases = int(lengths[2 * lengths >= task.bounds.min_length].sum())
    return AllPairs(pairs[order], _joined_cigars(parts, cigar_bytes), hidden_bases)


def _first_partners(index: Index, against_start: int) -> Array:
    """Return for each seed where its partners begin. They are the rest of its group, or its members in `against`."""
    if not against_start:
        return np.arange(1, len(index.places) + 1, dtype=np.int32)
    is_own = index.places < 2 * against_start
    own_before = np.concatenate([[0], np.cumsum(is_own, dtype=np.int32)]).astype(np.int32)
    own_in_group = own_before[index.stops] - own_before[index.firsts]
    return np.where(is_own, index.firsts + own_in_group, index.stops)


def _partners(firsts: Array, stops: Array, seeds: Array) -> tuple[Array, Array]:
    return firsts[seeds], stops[seeds]


def _joined_cigars(parts: list[Finds], size: int) -> Array:
    """Join the parts' CIGARs. The list is emptied on the way, so that the text is not held twice."""
    cigars = np.empty(size, np.uint8)
    while parts:
        last = parts.pop().cigars
        cigars[size - len(last) : size] = last
        size -= len(last)
    return cigars


def _stretches(positions: Array, seed_length: int, max_gap: int) -> tuple[Array, Array]:
    """Join the seeds at some positions into stretches, and return the starts and the stops of those."""
    positions = np.sort(positions)
    begins_stretch = np.ones(len(positions), np.bool_)
    begins_stretch[1:] = np.diff(positions) > max_gap
    return positions[begins_stretch], positions[np.roll(begins_stretch, -1)] + seed_length
