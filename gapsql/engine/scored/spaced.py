"""Copies of a short repeat that lie a spacer apart, as in a CRISPR array: follow them, and find the repeat's ends.

`dna` is one record's letters, without padding. Beyond it are wildcards.
"""

from typing import NamedTuple

import numpy as np

from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

MAX_CHANGED = 0.25  # of a copy's letters, against the repeat
INTACT_END = 14  # a copy with an indel, or one that is cut off, counts if this many letters match at one of its ends
CONSERVED = 0.55  # the share of pairs of copies that agree in a column of the repeat; chance gives a quarter
FEW_COPIES = 3  # so few often agree by chance
FEW_WEIGHT = 4  # among few copies, a column in which they differ counts so much more
SIMPLE = 0.75  # a repeat that matches itself this well at a short period is a microsatellite
SIMPLE_PERIOD = 6  # the longest such period
AT_ONCE = 64  # copies for each call of a kernel
DRIFT = 16  # letters by which two periods around a ruined copy may differ from the usual ones


class Spacing(NamedTuple):
    """How far apart the copies lie: the shortest and the longest spacer, and the usual period."""

    shortest: int
    longest: int
    period: int  # the usual distance from one copy to the next; with 0, a ruined copy ends the array


def followed(dna: Array, repeat: Array, known: int, spacing: Spacing) -> list[int]:
    """Return where the copies of a repeat begin, on both sides of a known one.

    A ruined copy between two others counts too, so that it does not end the array.
    """
    places = [known]
    room = np.empty(AT_ONCE, np.int64)
    for direction in (-1, 1):
        places.reverse()
        while count := _follow(dna, repeat, places[-1], direction, spacing, room):
            places += room[:count].tolist()
    return places


@entry
def _follow(dna: Array, repeat: Array, place: int, direction: int, spacing: Spacing, places: Array) -> int:
    """Write the next copies in one direction into `places`, as far as there is room, and return their number."""
    count = 0
    while count + 2 <= len(places):
        following = _next_copy(dna, repeat, place, direction, spacing)
        if following == place:
            following = _copy_after_next(dna, repeat, place, direction, spacing)
        if following == place:
            break
        if _spans_two_periods(abs(following - place), len(repeat), spacing):
            places[count] = _ruined_copy(dna, repeat, (place + following) // 2)
            count += 1
        places[count] = following
        count += 1
        place = following
    return count


@kernel
def _letter(dna: Array, place: int) -> int:
    """Return the letter at a place, or the wildcard beyond the record."""
    return int(dna[np.uint64(place)]) if 0 <= place < len(dna) else 0


@kernel
def _matches(dna: Array, place: int, part: Array) -> int:
    """Count the letters of `part` that match the record from a place on."""
    count = 0
    if 0 <= place <= len(dna) - len(part):  # so that the loop is vectorised
        for column in range(len(part)):
            count += dna[np.uint64(place + column)] == part[np.uint64(column)]
        return count
    for column in range(len(part)):
        count += _letter(dna, place + column) == part[column]
    return count


@kernel
def _next_copy(dna: Array, repeat: Array, place: int, direction: int, spacing: Spacing) -> int:
    """Return the leftmost of the best copies a spacer away, or `place` if there is none."""
    size = len(repeat)
    end = min(INTACT_END, len(repeat))
    best = place
    most = 0
    lowest = place + size + spacing.shortest if direction > 0 else place - size - spacing.longest
    for start in range(lowest, lowest + spacing.longest - spacing.shortest + 1):
        matched = _matches(dna, start, repeat)
        if matched > most and (
            matched >= (1 - MAX_CHANGED) * size
            or _matches(dna, start, repeat[:end]) == end
            or _matches(dna, start + size - end, repeat[size - end :]) == end
        ):
            best, most = start, matched
    return best


@kernel
def _copy_after_next(dna: Array, repeat: Array, place: int, direction: int, spacing: Spacing) -> int:
    """Return the leftmost of the best whole copies about two periods away, or `place` if there is none."""
    expected = place + 2 * direction * spacing.period
    best = _best_match(dna, repeat, expected - DRIFT, expected + DRIFT)
    is_copy = _matches(dna, best, repeat) >= (1 - MAX_CHANGED) * len(repeat)
    return best if is_copy and _spans_two_periods(abs(best - place), len(repeat), spacing) else place


@kernel
def _spans_two_periods(distance: int, size: int, spacing: Spacing) -> bool:
    """Whether two copies of this size lie as far apart as if one more copy lay between them."""
    spacer = distance // 2 - size
    return abs(distance - 2 * spacing.period) <= DRIFT and spacing.shortest <= spacer <= spacing.longest


@kernel
def _ruined_copy(dna: Array, repeat: Array, middle: int) -> int:
    """Return where a ruined copy begins.

    That is the middle between its neighbours, or a place near it where the letters are still like the repeat.
    """
    best = _best_match(dna, repeat, middle - DRIFT // 2, middle + DRIFT // 2)
    return best if 3 * _matches(dna, best, repeat) >= 2 * len(repeat) else middle


@kernel
def _best_match(dna: Array, repeat: Array, lowest: int, highest: int) -> int:
    """Return the leftmost start from `lowest` to `highest` at which the most letters match the repeat."""
    best = lowest
    most = 0
    for start in range(lowest, highest + 1):
        matched = _matches(dna, start, repeat)
        if matched > most:
            best, most = start, matched
    return best


@entry
def count_matches(dna: Array, places: Array, repeat: Array, counts: Array) -> None:
    """Count for each place how many letters from there on match the repeat."""
    for copy in range(len(places)):
        counts[copy] = _matches(dna, places[copy], repeat)


@entry
def conserved(dna: Array, middles: Array, consensus: Array) -> tuple[int, int]:
    """Return how far some copies agree to the left and to the right of their middles, and write their consensus."""
    return _agreeing(dna, middles, consensus, -1), _agreeing(dna, middles, consensus, 1)


@kernel
def _agreeing(dna: Array, middles: Array, consensus: Array, direction: int) -> int:
    """Return how many columns from the middles on, in one direction, belong to the repeat, and write their consensus.

    Each column adds its share of agreeing pairs, less `CONSERVED`. The repeat ends where that sum is highest.
    """
    reach = len(consensus) // 2
    total = 0.0
    best = 0.0
    length = 0
    for step in range(reach):
        offset = step if direction > 0 else -1 - step
        known = 0
        pairs = 0
        most = -1
        for base in range(1, 5):
            count = 0
            for middle in middles:
                count += _letter(dna, middle + offset) == base
            known = known + count
            pairs = pairs + count * (count - 1)
            if count > most:
                consensus[reach + offset] = base
                most = count
        evidence = pairs / max(known * (known - 1), 1) - CONSERVED
        total += evidence * FEW_WEIGHT if evidence < 0 and len(middles) <= FEW_COPIES else evidence
        if total > best:
            best = total
            length = step + 1
    return length


@entry
def is_simple(repeat: Array) -> int:
    """Return 1 if a repeat is a microsatellite, as ACACACAT is, and else 0."""
    for period in range(1, SIMPLE_PERIOD + 1):
        if _matches(repeat, 0, repeat[period:]) >= SIMPLE * (len(repeat) - period):
            return 1
    return 0
