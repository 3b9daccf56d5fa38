"""Find the pairs of long copies in a genome, on all threads. The pairs do not depend on the number of threads.

Each task takes the seeds of one window of the genome. An alignment that leaves its window is put off, and all those are
made afterwards in one pass. So a long alignment is made once, however many windows it crosses.
"""

from collections.abc import Callable, Generator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from gapsql.runtime.arrays import Array, allocate
from gapsql.runtime.threads import in_order

from .genome import Genome
from .hits import PATH_TOO_LONG, PUT_OFF, Hits, Leftovers, Window, align_hits, room_for_open
from .listing import PairBounds, empty_listing
from .paths import aligner_for
from .seeds import Index

WINDOW = 1 << 18
MARGIN = 1 << 10  # far enough to see that an alignment goes on past a poor patch at its window's border
# A task's first arrays. It starts again with larger ones if they are filled.
FIRST_PAIRS = 1 << 16
FIRST_CIGAR_BYTES = 1 << 24
FIRST_PUT_OFF = 1 << 12
FIRST_RUNS = 1 << 18

# Takes the indexes of some seeds, and returns for each where its partners begin and end in `Index.places`.
Partners = Callable[[Array], tuple[Array, Array]]


class HitRules(NamedTuple):
    """What is listed, and how much work one letter may cause."""

    bounds: PairBounds
    max_open: int  # alignments that may cover one letter of a first copy
    with_cigars: bool


class Finds(NamedTuple):
    """What a task has found."""

    pairs: Array
    cigars: Array
    passed_over: Array  # the positions of the seeds that had more promising hits than `max_open` allows
    put_off: Array


def search(
    genome: Genome, index: Index, partners: Partners, rules: HitRules, threads: int
) -> Generator[Finds, None, None]:
    """Yield what each window has, in order, and last the pairs that leave their windows."""
    halt = np.zeros(1, np.uint8)

    def in_window(start: int) -> Finds:
        seeds = index.between(start, start + WINDOW)
        firsts, stops = partners(seeds)
        has_partners = firsts < stops
        places = index.places[seeds[has_partners]]
        hits = Hits(index.seed_length, places, firsts[has_partners], stops[has_partners], index.places)
        return aligned(genome, hits, Window(start, start + WINDOW, MARGIN, 0, genome.size), rules, halt)

    def across_windows(put_off: Array) -> Finds:
        firsts = np.arange(len(put_off), dtype=np.int32)
        hits = Hits(index.seed_length, put_off["place"].copy(), firsts, firsts + 1, put_off["partner"].copy())
        return aligned(genome, hits, Window(0, genome.size, 0, 0, genome.size), rules, halt)

    put_off = []
    with closing(in_order(in_window, range(0, genome.size, WINDOW), threads, lambda: halt.fill(1))) as windows:
        for found in windows:
            put_off.append(found.put_off)
            yield found
    yield from in_order(across_windows, [np.concatenate(put_off)], 1, lambda: halt.fill(1))


def aligned(genome: Genome, hits: Hits, window: Window, rules: HitRules, halt: Array) -> Finds:
    """Align some hits whose seeds lie in a window."""
    hit_count = int((hits.stops - hits.firsts).sum())
    pair_count, put_off_count, runs = FIRST_PAIRS, FIRST_PUT_OFF, FIRST_RUNS
    cigar_bytes = FIRST_CIGAR_BYTES if rules.with_cigars else 0
    while True:
        aligner = aligner_for(genome, runs, halt)
        alignments = room_for_open(min(rules.max_open, hit_count), most_legs=len(aligner.path))
        listing = empty_listing(rules.bounds, pair_count, cigar_bytes, len(aligner.path))
        leftovers = Leftovers(np.zeros(len(hits.places), np.bool_), allocate(put_off_count, PUT_OFF))
        outcome = align_hits(aligner, hits, window, alignments, listing, leftovers)
        if outcome == PATH_TOO_LONG:
            runs *= 8
            continue
        has_fitted = outcome <= put_off_count and (listing.counts <= (pair_count, cigar_bytes)).all()
        put_off_count = outcome
        pair_count, cigar_bytes = listing.counts
        if has_fitted:
            break
    return Finds(
        pairs=listing.pairs[:pair_count].copy(),
        cigars=listing.cigars[:cigar_bytes].copy(),
        passed_over=hits.places[leftovers.is_passed_over] >> 1,
        put_off=leftovers.put_off[:put_off_count].copy(),
    )


def without_rivals(pairs: Array) -> Array:
    """Return the indexes of the pairs that stay. Of those that begin or end at the same two places, the best stays.

    Where copies hold a tandem repeat, a hit on another diagonal finds its way back to a known alignment.
    """
    kept = np.argsort(-pairs["score"], kind="stable")
    for end in ("start", "stop"):
        corners = (pairs[end].astype(np.int64) << 32) | pairs["other_" + end]
        _, firsts = np.unique(corners[kept], return_index=True)
        kept = kept[np.sort(firsts)]
    return kept
