"""Copies of a short repeat that lie a spacer apart, as in a CRISPR array: follow them, and find the repeat's ends.

`dna` is one record's letters, without padding. Beyond it are wildcards.
"""

from typing import NamedTuple

import numpy as np

from ..base.jit import entry, kernel
from ..base.memory import Array

MAX_CHANGED = 0.25  # of a copy's letters, against the repeat
INTACT_END = 14  # a copy with an indel, or one that is cut off, counts if this many letters match at one of its ends
CONSERVED = 0.6  # the share of pairs of copies that agree in a column of the repeat; chance gives a quarter
FEW_COPIES, FEW_WEIGHT = 3, 4  # so few often agree by chance, so a column in which they differ counts so much more
SIMPLE, SIMPLE_PERIOD = 0.75, 6  # a repeat that matches itself this well at such a period is a microsatellite
AT_ONCE = 64  # copies for each call of a kernel


class Spacing(NamedTuple):
    shortest: int
    longest: int


def followed(dna: Array, repeat: Array, known: int, spacing: Spacing) -> list[int]:
    """Where the copies begin, on both sides of a known one."""
    places, room = [known], np.empty(AT_ONCE, np.int64)
    for direction in (-1, 1):
        places.reverse()
        count = AT_ONCE
        while count == AT_ONCE:
            count = _follow(dna, repeat, places[-1], direction, spacing, room)
            places += room[:count].tolist()
    return places


@entry
def _follow(dna: Array, repeat: Array, place: int, direction: int, spacing: Spacing, places: Array) -> int:
    for count in range(len(places)):
        places[count] = _next_copy(dna, repeat, place, direction, spacing)
        if places[count] == place:
            return count
        place = places[count]
    return len(places)


@kernel
def _letter(dna: Array, place: int) -> int:
    return int(dna[np.uint64(place)]) if 0 <= place < len(dna) else 0


@kernel
def _matches(dna: Array, place: int, part: Array) -> int:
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
    """The leftmost of the best copies a spacer away, or `place` if there is none."""
    size, end, best, most = len(repeat), min(INTACT_END, len(repeat)), place, 0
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


@entry
def conserved(dna: Array, middles: Array, consensus: Array) -> tuple[int, int]:
    """How far the copies agree to the left and right of their middles. Fills in the consensus around its own middle."""
    return _agreeing(dna, middles, consensus, -1), _agreeing(dna, middles, consensus, 1)


@kernel
def _agreeing(dna: Array, middles: Array, consensus: Array, direction: int) -> int:
    reach, total, best, length = len(consensus) // 2, 0.0, 0.0, 0
    for step in range(reach):
        offset, known, pairs, most = step if direction > 0 else -1 - step, 0, 0, -1
        for base in range(1, 5):
            count = 0
            for middle in middles:
                count += _letter(dna, middle + offset) == base
            known, pairs = known + count, pairs + count * (count - 1)
            if count > most:
                consensus[reach + offset], most = base, count
        evidence = pairs / max(known * (known - 1), 1) - CONSERVED
        total += evidence * FEW_WEIGHT if evidence < 0 and len(middles) <= FEW_COPIES else evidence
        if total > best:
            best, length = total, step + 1
    return length


@entry
def is_simple(repeat: Array) -> int:
    for period in range(1, SIMPLE_PERIOD + 1):
        if _matches(repeat, 0, repeat[period:]) >= SIMPLE * (len(repeat) - period):
            return 1
    return 0


@entry
def most_matches(one: Array, other: Array, slack: int) -> int:
    """At the best of the shifts that leave at most `slack` letters of the shorter one unpaired."""
    most = 0
    for shift in range(min(len(one) - len(other), 0) - slack, max(len(one) - len(other), 0) + slack + 1):
        most = max(most, _matches(one, shift, other))
    return most
