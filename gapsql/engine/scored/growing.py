"""Grow seeds into tandem loci, shortest period first.

A seed is a stretch with mismatches, and its first period is the first guess at the unit. A seed that an earlier locus
explains is skipped, so an array is not aligned again for each multiple of its period. What a locus leaves of a seed is
tried again, since two arrays of one period can touch.

A locus is an array of copies of one unit, with errors. The kernels here take an `Aligner`, which has the word and the
penalties, the `LocusBounds` that a locus must meet, and the `Room` into which they write the loci and their units.
"""

from typing import Any

from gapsql.engine.base.vectors import widened
from gapsql.engine.base.word import at, common_prefix
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

from .alignment import Aligner
from .consensus import root_length
from .loci import UNEXPLAINED, LocusBounds, Room, Seeds, cover, stop_of
from .polishing import polish
from .refining import Refinement, is_promising, is_satellite, refined

FIRST_PENALTIES = 4, 6  # of a mismatch and an indel, in the first round
RESTART = 8  # letters that must agree for the rest of a seed to be tried
SURELY_PROMISING = 4  # a seed of up to this period has three copies
FULL = -1  # in the place of a number of loci: the room is too small, and the caller must start again with a larger one


@kernel
def _explained_until(room: Room, seed: Any, start: int) -> int:
    """Return how far a known locus holds a seed from `start` on, or `start` if none does.

    A locus does not hold a seed that shows a unit which fits much better.
    """
    margin = min((seed["start"] + seed["copy_length"] - start) // 4, RESTART)
    number = room.covering[start + margin - room.origin]
    if not number or seed["mismatches"] == UNEXPLAINED:
        return start
    locus = room.loci[number - 1]
    errors = locus["mismatches"] + locus["indels"]
    length = stop_of(locus) - locus["start"]
    is_long = seed["copy_length"] >= 2 * seed["period"] and 2 * (stop_of(seed) - seed["start"]) > length
    has_half_the_errors = 2 * (seed["mismatches"] + 1) * length < errors * seed["copy_length"]
    if start == seed["start"] and is_long and has_half_the_errors:
        return start
    if stop_of(locus) >= stop_of(seed) - margin:
        return stop_of(seed)
    return stop_of(locus) - RESTART if stop_of(locus) > start + 2 * seed["period"] + RESTART else start


@kernel
def _next_seed(letters: Array, seed: Any, start: int) -> int:
    """Return the first place from `start` on where `RESTART` letters in a row agree with those a period later."""
    agreed = 0
    for position in range(start, seed["start"] + seed["copy_length"]):
        agreed = agreed + 1 if at(letters, position) == at(letters, position + seed["period"]) else 0
        if agreed == RESTART:
            return position + 1 - RESTART
    return stop_of(seed)


@kernel
def _units_used(room: Room, count: int) -> int:
    """Return how many letters the units of the first `count` loci take."""
    return room.loci[count - 1]["unit_at"] + room.loci[count - 1]["period"] if count else 0


@kernel
def _tried(
    aligner: Aligner, lenient: Aligner, wanted: LocusBounds, room: Room, guess: Refinement, count: int
) -> tuple[int, int]:
    """Try to grow a locus from one guess at a unit. Return the new number of loci, and how far the alignment went."""
    start, period, low, high = guess
    done = guess.start
    for column in range(period):
        room.unit[column] = start + column
    root = root_length(aligner.letters, room.unit[:period])
    if root < period:  # this part belongs to a shorter unit, and the seed goes on where that ends
        agreed = common_prefix(aligner.letters, start, aligner.letters, start + root, high - start)
        return count, start + root + agreed + 1
    if period > SURELY_PROMISING and not is_promising(lenient, wanted, room.unit[:period], low, high):
        return count, done
    for _ in range(2):  # once more if the alignment has hardly got beyond the guess's start
        slot = count, _units_used(room, count)
        stored, done = refined(aligner, lenient, wanted, room, Refinement(start, period, low, high), slot)
        if stored:
            if is_satellite(stored, room.loci[count]["columns"]):
                polish(aligner, wanted, room, low, high, count)
            done = stop_of(room.loci[count])
            count += 1
            cover(room, count)
        if not low < done <= start + period // 2:
            break
        low = min(done, start)  # a stronger locus on the left drew the alignment away
    return count, done


@entry
def grow(aligner: Aligner, wanted: LocusBounds, seeds: Seeds, room: Room, count: int) -> int:
    """Grow seeds into loci, and add those to the `count` loci in the room. Return the new number of loci, or FULL.

    The seeds must be sorted by period, and then by start. Each locus keeps between its seed's `low` and `high`.
    """
    # The first guess is one copy, and two copies differ twice as much as a copy and the consensus.
    mismatch = min(aligner.mismatch_penalty, FIRST_PENALTIES[0])
    indel = min(aligner.indel_penalty, FIRST_PENALTIES[1])
    lenient = Aligner(aligner.letters, mismatch, indel, aligner.strip, aligner.steps, aligner.halt)
    for number in range(len(seeds.rows)):
        seed = seeds.rows[number]
        low = seeds.lows[number]
        high = seeds.highs[number]
        period = widened(seed["period"])
        start = widened(seed["start"])
        while start < stop_of(seed) and not aligner.halt[0]:
            # One try stores up to two loci, each with its unit.
            if count + 2 > len(room.loci) or _units_used(room, count) + 2 * len(room.unit) > len(room.units):
                return FULL
            done = _explained_until(room, seed, start)
            if done == start:  # no known locus holds this part of the seed
                count, done = _tried(aligner, lenient, wanted, room, Refinement(start, period, low, high), count)
            start = _next_seed(aligner.letters, seed, max(done - period, start + period))
    return count
