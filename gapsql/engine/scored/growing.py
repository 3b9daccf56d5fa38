"""Grow seeds into tandem loci, shortest period first.

A seed is a stretch with mismatches, and its first period is the first guess at the unit. A seed that an earlier locus
explains is skipped, so an array is not aligned again for each multiple of its period. What a locus leaves of a seed is
tried again, since two arrays of one period can touch.
"""

from typing import Any

from gapsql.engine.base.word import at, common_prefix
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

from .alignment import Aligner
from .consensus import root_length
from .loci import UNEXPLAINED, Room, Seeds, Wanted, cover, stop_of
from .refining import Refinement, is_promising, refined

FIRST_PENALTIES = 4, 6  # of a mismatch and an indel, in the first round
RESTART = 8  # letters that must agree for the rest of a seed to be tried
SURELY_PROMISING = 4  # a seed of up to this period has three copies
FULL = -1


@kernel
def _explained_until(room: Room, seed: Any, start: int) -> int:
    """How far a locus holds the seed from `start` on. It does not if the seed shows a unit that fits much better."""
    margin = min((seed["start"] + seed["copy_length"] - start) // 4, RESTART)
    number = room.covering[start + margin - room.origin]
    if not number or seed["mismatches"] == UNEXPLAINED:
        return start
    locus = room.loci[number - 1]
    errors, length = locus["mismatches"] + locus["indels"], stop_of(locus) - locus["start"]
    long = seed["copy_length"] >= 2 * seed["period"] and 2 * (stop_of(seed) - seed["start"]) > length
    if start == seed["start"] and long and 2 * (seed["mismatches"] + 1) * length < errors * seed["copy_length"]:
        return start
    if stop_of(locus) >= stop_of(seed) - margin:
        return stop_of(seed)
    return stop_of(locus) - RESTART if stop_of(locus) > start + 2 * seed["period"] + RESTART else start


@kernel
def _next_seed(letters: Array, seed: Any, start: int) -> int:
    """The first place from `start` on where `RESTART` letters in a row agree with those a period later."""
    agreed = 0
    for position in range(start, seed["start"] + seed["copy_length"]):
        agreed = agreed + 1 if at(letters, position) == at(letters, position + seed["period"]) else 0
        if agreed == RESTART:
            return position + 1 - RESTART
    return stop_of(seed)


@kernel
def _units_used(room: Room, count: int) -> int:
    return room.loci[count - 1]["unit_at"] + room.loci[count - 1]["period"] if count else 0


@kernel
def _tried(
    aligner: Aligner, lenient: Aligner, wanted: Wanted, room: Room, site: Refinement, count: int
) -> tuple[int, int]:
    """The number of loci after this site, and how far its alignment went."""
    (start, period, low, high), done = site, site.start
    for column in range(period):
        room.unit[column] = start + column
    root = root_length(aligner.letters, room.unit[:period])
    if root < period:  # this part belongs to a shorter unit, and the seed goes on where that ends
        return count, start + root + common_prefix(
            aligner.letters, start, aligner.letters, start + root, high - start
        ) + 1
    if period > SURELY_PROMISING and not is_promising(lenient, wanted, room.unit[:period], low, high):
        return count, done
    for _ in range(2):
        slot = count, _units_used(room, count)
        stored, done = refined(aligner, lenient, wanted, room, Refinement(start, period, low, high), slot)
        if stored:
            done, count = stop_of(room.loci[count]), count + 1
            cover(room, count)
        if not low < done <= start + period // 2:
            break
        low = min(done, start)  # a stronger locus on the left drew the alignment away
    return count, done


@entry
def grow(aligner: Aligner, wanted: Wanted, seeds: Seeds, room: Room, count: int) -> int:
    """Add to so many loci, and return their number, or FULL. Seeds come by period and start."""
    # The first guess is one copy, and two copies differ twice as much as a copy and the consensus.
    mismatch, indel = min(aligner.mismatch_penalty, FIRST_PENALTIES[0]), min(aligner.indel_penalty, FIRST_PENALTIES[1])
    lenient = Aligner(aligner.letters, mismatch, indel, aligner.strip, aligner.steps, aligner.halt)
    for number in range(len(seeds.rows)):
        seed, low, high = seeds.rows[number], seeds.lows[number], seeds.highs[number]
        period, start = seed["period"] + 0, seed["start"] + 0
        while start < stop_of(seed) and not aligner.halt[0]:
            if count + 2 > len(room.loci) or _units_used(room, count) + 2 * len(room.unit) > len(room.units):
                return FULL
            done = _explained_until(room, seed, start)
            if done == start:
                count, done = _tried(aligner, lenient, wanted, room, Refinement(start, period, low, high), count)
            start = _next_seed(aligner.letters, seed, max(done - period, start + period))
    return count
