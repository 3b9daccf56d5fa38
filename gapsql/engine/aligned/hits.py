"""Go through the hits of some seeds from left to right, and align each that promises a new pair of copies.

A hit's *diagonal* is the distance from its seed to the partner. An alignment stays *open* until the seeds have passed
its end, and a hit near its diagonal needs no work. At most `len(OpenAlignments.stops)` are open at once, so no letter
is aligned much more often than that, whatever the genome.

Insertions and deletions move a long alignment far from its first diagonal. So it is cut into *legs*, each of which
keeps to a few diagonals, and only the leg that the seeds are passing rules out hits.
"""

from typing import Any, NamedTuple

import numpy as np

from gapsql.engine.base.vectors import LANES, PADDING, leading_zeros, matches, ones, prefetch, trailing_zeros, widened
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate

from .genome import Genome, document_range, mirrored
from .listing import Listing, list_pairs
from .paths import Box, PairAligner, align, is_full, letters_of
from .seeds import SURE_RUN

NEAR = 48  # diagonals; the band would have found a better path within so many of its own
# A hit is promising if so many of the 32 pairs on one side of its seed match. Chance gives that once in 3,000 hits.
FLANK = 32
MIN_FLANK_MATCHES = 19
LOOKAHEAD = 4  # seeds
FETCHED_PARTNERS = 8  # of one seed; more mostly lie on known diagonals

PATH_TOO_LONG = -1  # the caller must start again with more room for a path and for legs

# A hit whose alignment leaves its task, in the form of a seed with one partner.
PUT_OFF = np.dtype([("place", np.int32), ("partner", np.int32)])
# The diagonals that a leg rules out, and where it ends in the first copy.
LEG = np.dtype([("lowest", np.int32), ("highest", np.int32), ("stop", np.int32), ("is_last", np.int32)])
NO_LEG = -1


class Hits(NamedTuple):
    """Seeds in order of position. The seed at `places[k]` has the partners `partners[firsts[k]:stops[k]]`."""

    seed_length: int
    places: Array
    firsts: Array
    stops: Array
    partners: Array


class Window(NamedTuple):
    """The parts of the forward strand in which a task looks for its two copies.

    The alignment of a first copy may go `margin` letters beyond `start` and `stop`. If it passes either, it is not
    listed, and its hit is put off to the final pass. The other copy stays between `other_start` and `other_stop`.
    """

    start: int
    stop: int
    margin: int
    other_start: int
    other_stop: int


class OpenAlignments(NamedTuple):
    """The current leg of each open alignment, and the legs that are still to come."""

    lowest: Array  # the current leg rules out the diagonals from `lowest` to `highest`
    highest: Array
    stops: Array  # where that leg ends in the first copy
    next_legs: Array  # an index of `legs`, or `NO_LEG`
    legs: Array  # those of one alignment follow each other


class Leftovers(NamedTuple):
    """The work that a task leaves undone."""

    is_passed_over: Array  # for each seed, whether too many open alignments kept it from a promising hit
    put_off: Array  # pairs of places: the hits whose alignments leave the window


def room_for_open(most: int, most_legs: int) -> OpenAlignments:
    """Return the arrays for so many open alignments, and so many legs."""
    lowest, highest, stops, next_legs = np.empty((4, most), np.int32)
    return OpenAlignments(lowest, highest, stops, next_legs, allocate(most_legs, LEG))


@kernel
def _partner_position(genome: Genome, seed_length: int, place: int, partner_place: int) -> int:
    """Return where a seed's partner begins, on the strand on which it reads like the seed."""
    position = widened(partner_place) >> 1
    return mirrored(genome, position + seed_length) if (place ^ partner_place) & 1 else position  # type: ignore[no-any-return]


@kernel
def _fetch_ahead(genome: Genome, hits: Hits, number: int) -> None:
    """Begin to fetch from memory what later seeds will need: their partners' places, and then the letters there."""
    if number + 2 * LOOKAHEAD >= len(hits.places):
        return
    prefetch(hits.partners, hits.firsts[number + 2 * LOOKAHEAD])
    coming = number + LOOKAHEAD
    for partner_place in hits.partners[hits.firsts[coming] : hits.stops[coming]][:FETCHED_PARTNERS]:
        partner = _partner_position(genome, hits.seed_length, hits.places[coming], partner_place)
        for offset in (-FLANK, FLANK):
            prefetch(genome.letters, PADDING + partner + offset)


@kernel
def _is_promising(genome: Genome, seed_length: int, position: int, partner: int, min_length: int) -> bool:
    """Whether a hit lies in a long run of equal bases, or one of its flanks is more alike than by chance."""
    letters = genome.letters
    before = matches(letters, position - FLANK, letters, partner - FLANK) << (LANES - FLANK)
    after = matches(letters, position + seed_length, letters, partner + seed_length)
    run = leading_zeros(~before) + seed_length + trailing_zeros(~after)
    flank_mask = (1 << FLANK) - 1
    flank_matches = max(ones((before >> (LANES - FLANK)) & flank_mask), ones(after & flank_mask))
    return flank_matches >= MIN_FLANK_MATCHES or run >= min(SURE_RUN, min_length)


@kernel
def _is_ruled_out(alignments: OpenAlignments, count: int, diagonal: int) -> bool:
    """Whether a diagonal is near one of the open alignments. The loop has no branch, so it takes many at once."""
    narrow = np.int32(diagonal)
    is_near = False
    for number in range(count):
        is_near |= (alignments.lowest[number] <= narrow) & (narrow <= alignments.highest[number])
    return is_near


@kernel
def _enter_leg(alignments: OpenAlignments, number: int, leg_number: int, position: int) -> None:
    """Give the open alignment `number` its current leg.

    That is the first from `legs[leg_number]` on that ends after the position, or else the alignment's last.
    """
    while alignments.legs[leg_number]["stop"] <= position and not alignments.legs[leg_number]["is_last"]:
        leg_number += 1
    leg = alignments.legs[leg_number]
    alignments.lowest[number] = leg["lowest"]
    alignments.highest[number] = leg["highest"]
    alignments.stops[number] = leg["stop"]
    alignments.next_legs[number] = NO_LEG if leg["is_last"] else leg_number + 1


@kernel
def _move_on(alignments: OpenAlignments, count: int, position: int) -> tuple[int, int]:
    """Leave the legs that end before a position. Return how many alignments stay open, and where a leg next ends."""
    kept = 0
    first_stop = 1 << 31
    for number in range(count):
        if alignments.stops[number] <= position and alignments.next_legs[number] != NO_LEG:
            _enter_leg(alignments, number, widened(alignments.next_legs[number]), position)
        if alignments.stops[number] > position:
            alignments.lowest[kept] = alignments.lowest[number]
            alignments.highest[kept] = alignments.highest[number]
            alignments.stops[kept] = alignments.stops[number]
            alignments.next_legs[kept] = alignments.next_legs[number]
            first_stop = min(first_stop, alignments.stops[number])
            kept += 1
    return kept, first_stop


@kernel
def _write_leg(leg: Any, lowest: int, highest: int, stop: int, is_last: bool) -> None:
    leg["lowest"] = lowest - NEAR
    leg["highest"] = highest + NEAR
    leg["stop"] = stop
    leg["is_last"] = is_last


@kernel
def _add_legs(legs: Array, count: int, runs: Array, box: Box) -> int:
    """Write an alignment's legs after `count` others, and return the new count. There is at most one for each run.

    A leg ends at the gap that spreads it over more than `NEAR` diagonals. That gap belongs to the next leg too.
    """
    position = box.start
    diagonal = lowest = highest = box.other_start - box.start
    for run in runs:
        taken, other_taken = letters_of(run)
        position += taken
        earlier_diagonal = diagonal
        diagonal += other_taken - taken
        lowest = min(lowest, diagonal)
        highest = max(highest, diagonal)
        if diagonal != earlier_diagonal and highest - lowest > NEAR:
            _write_leg(legs[count], lowest, highest, position, False)
            count += 1
            lowest = min(earlier_diagonal, diagonal)
            highest = max(earlier_diagonal, diagonal)
    _write_leg(legs[count], lowest, highest, box.stop, True)
    return count + 1


@kernel
def _limits(genome: Genome, window: Window, position: int, partner: int) -> Box:
    """Return how far a hit's copies may reach: each keeps to its document, and to its part of the window."""
    start, stop = document_range(genome, position)
    other_start, other_stop = document_range(genome, partner)
    lowest, highest = window.other_start, window.other_stop
    if partner >= genome.size:
        lowest, highest = mirrored(genome, highest), mirrored(genome, lowest)
    return Box(
        max(start, window.start - window.margin),
        min(stop, window.stop + window.margin),
        max(other_start, lowest),
        min(other_stop, highest),
    )


@entry
def align_hits(
    aligner: PairAligner, hits: Hits, window: Window, alignments: OpenAlignments, listing: Listing, leftovers: Leftovers
) -> int:
    """Align the hits, and add their pairs to the listing.

    Return how many are put off, also if they do not all fit, or else `PATH_TOO_LONG`.
    """
    genome = aligner.genome
    min_length = listing.bounds.min_length
    open_count = leg_count = first_stop = put_off_count = 0
    for number in range(len(hits.places)):
        if aligner.halt[0]:
            break
        _fetch_ahead(genome, hits, number)
        place = hits.places[number]
        position = widened(place) >> 1
        if position >= first_stop:
            open_count, first_stop = _move_on(alignments, open_count, position)
        for partner_place in hits.partners[hits.firsts[number] : hits.stops[number]]:
            partner = _partner_position(genome, hits.seed_length, place, partner_place)
            is_too_close = abs((partner_place >> 1) - position) < (min_length if partner < genome.size else 1)
            if is_too_close or _is_ruled_out(alignments, open_count, partner - position):
                continue
            if not _is_promising(genome, hits.seed_length, position, partner, min_length):
                continue
            if open_count == len(alignments.stops):
                leftovers.is_passed_over[number] = True
                break
            run_count, box = align(aligner, position, partner, _limits(genome, window, position, partner))
            if is_full(aligner, run_count) or leg_count + run_count >= len(alignments.legs):
                return PATH_TOO_LONG
            runs = aligner.path[:run_count]
            leg_stop = _add_legs(alignments.legs, leg_count, runs, box)
            _enter_leg(alignments, open_count, leg_count, position)
            if alignments.next_legs[open_count] != NO_LEG:  # most have no leg to come, and keep no room
                leg_count = leg_stop
            first_stop = min(first_stop, alignments.stops[open_count])
            open_count += 1
            if box.start < window.start or box.stop > window.stop:
                if put_off_count < len(leftovers.put_off):
                    leftovers.put_off[put_off_count]["place"] = place
                    leftovers.put_off[put_off_count]["partner"] = partner_place
                put_off_count += 1
            elif box.stop - box.start >= min_length:
                list_pairs(listing, runs, box)
    return put_off_count
