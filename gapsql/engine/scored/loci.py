"""Grow seeds into tandem loci, shortest period first, and then keep one row for each locus.

A seed is a stretch with mismatches. Its first period is the first guess at the unit. Aligning and voting then take
turns while the score rises. A seed that an earlier locus explains is skipped, so an array is not aligned again for
each multiple of its period.
"""

from typing import Any, NamedTuple

import numpy as np

from ..base.jit import entry, kernel
from ..base.memory import Array
from .alignment import BAND, Aligner, extend, lay_unit
from .consensus import Path, elect, follow, root_length, same_letters
from .lanes import MATCH

_FIELDS = ("start", "period", "copy_length", "matches", "mismatches", "indels", "columns", "unit_at")
LOCUS = np.dtype([("score", np.int64), *((name, np.int32) for name in _FIELDS)])

ROUNDS = 5  # of aligning and voting; nearly all units are settled after two
FIRST_PENALTIES = 4, 6  # of a mismatch and an indel, in the first round
FULL = -1
MILLION = 1_000_000


class Wanted(NamedTuple):
    min_score: int
    min_copies: int  # in millionths
    max_period: int


class Site(NamedTuple):
    """A seed's first period, and the range that its locus must keep to."""

    start: int
    period: int
    low: int
    high: int


class Attempt(NamedTuple):
    """The locus that is stored for a seed, if its period is not 0; and how far any alignment went."""

    score: int
    period: int
    stop: int


class Room(NamedTuple):
    """What a task writes."""

    loci: Array
    units: Array  # of the loci, end to end
    covering: Array  # for each letter from `origin` on, the number from 1 of the locus there that reaches furthest
    origin: int
    unit: Array
    elected: Array
    votes: Array


@kernel
def _drop(aligner: Aligner, period: int) -> int:
    """How far a score may fall within a locus. Long units have long insertions."""
    return min(aligner.indel_penalty, 20) * (4 + min(period // 12, 12))


@kernel
def _stop(row: Any) -> int:
    return row["start"] + row["period"] + row["copy_length"]  # type: ignore[no-any-return]


@kernel
def _is_explained(room: Room, seed: Any) -> bool:
    """Whether a seed lies in a locus, and is no sign of a longer unit that fits much better."""
    margin = seed["copy_length"] // 4
    number = room.covering[seed["start"] + margin - room.origin]
    if not number or _stop(room.loci[number - 1]) < _stop(seed) - margin:
        return False
    locus = room.loci[number - 1]
    errors, length = locus["mismatches"] + locus["indels"], _stop(locus) - locus["start"]
    long = seed["copy_length"] >= 2 * seed["period"] and 2 * (_stop(seed) - seed["start"]) > length
    return not (long and 2 * (seed["mismatches"] + 1) * length < errors * seed["copy_length"])


@kernel
def _is_promising(aligner: Aligner, wanted: Wanted, unit: Array, low: int, high: int) -> bool:
    """Whether enough on both sides of the first guess aligns with it. Most seeds end here, at little cost."""
    period, start, score, length = len(unit), unit[0] + 0, MATCH * len(unit), len(unit)
    for direction, origin, limit in ((1, start + period, high), (-1, start, low)):
        lay_unit(aligner, unit, 0, direction)
        nearby = origin + direction * min(abs(limit - origin), 2 * period + BAND)
        end = extend(aligner, period, origin, nearby, _drop(aligner, period), 0)
        score, length = score + end.score, length + end.letters
    nearly_enough_copies = 5 * (length - period) * MILLION // period >= 4 * (wanted.min_copies - MILLION)
    return length >= 3 * period or (nearly_enough_copies and 2 * score >= wanted.min_score)


@kernel
def _aligned(aligner: Aligner, unit: Array, site: Site, votes: Array) -> Path:
    """The alignment through the start of the seed's second copy: leftwards to find its start, and then all of it."""
    anchor = site.start + site.period
    period, start, phase = len(unit), anchor, 0
    for direction, limit in ((-1, site.low), (1, site.high)):
        lay_unit(aligner, unit, phase, direction)
        end = extend(aligner, period, start, limit, _drop(aligner, period), anchor - start)
        if direction < 0:
            start, phase = anchor - end.letters, -end.columns % period
    return follow(aligner, unit, start, phase, end, votes)


@kernel
def _score(aligner: Aligner, path: Path) -> int:
    return MATCH * path.matches - aligner.mismatch_penalty * path.mismatches - aligner.indel_penalty * path.indels


@kernel
def _store(room: Room, slot: tuple[int, int], unit: Array, path: Path, score: int) -> None:
    locus, used, period = room.loci[slot[0]], slot[1], len(unit)
    locus["score"], locus["start"], locus["period"] = score, path.start, period
    locus["copy_length"], locus["columns"], locus["unit_at"] = path.length - period, path.columns, used
    locus["matches"], locus["mismatches"], locus["indels"] = path.matches, path.mismatches, path.indels
    for column in range(period):
        room.units[used + column] = unit[(path.phase + column) % period]


@kernel
def _refined(
    aligner: Aligner, first_round: Aligner, wanted: Wanted, room: Room, site: Site, slot: tuple[int, int]
) -> Attempt:
    """Align and vote in turn, from the first guess on. The best alignment that is wanted is stored in the slot."""
    for column in range(site.period):
        room.unit[column] = site.start + column
    period, previous, best = root_length(aligner.letters, room.unit[: site.period]), 0, Attempt(0, 0, 0)
    for turn in range(ROUNDS):
        unit = room.unit[:period]
        path = _aligned(aligner if turn else first_round, unit, site, room.votes)
        score, stop = _score(aligner, path), max(best.stop, path.start + path.length)
        best = Attempt(best.score, best.period, stop)
        # With less than one perfect copy's score, the other copies would be no evidence at all.
        scores_enough = score > best.score and score >= max(wanted.min_score, MATCH * period)
        copies_enough = path.length > period and path.columns * MILLION // period >= wanted.min_copies
        if scores_enough and copies_enough and period <= wanted.max_period:
            _store(room, slot, unit, path, score)
            best = Attempt(score, period, stop)
        period = elect(aligner.letters, unit, room.votes, room.elected)
        settled = score == path.score and same_letters(aligner.letters, unit, room.elected[:period])
        if not period or settled or (turn > 1 and score <= previous):
            break
        previous = score
        for column in range(period):
            room.unit[column] = room.elected[column]
    return best


@entry
def grow(aligner: Aligner, wanted: Wanted, seeds: Array, lows: Array, highs: Array, room: Room) -> int:
    """The number of loci, or FULL. Seeds come by period and start, and seed i may grow from `lows[i]` to `highs[i]`."""
    count = used = tried_period = tried_stop = 0
    # The first guess is one copy, and two copies differ twice as much as a copy and the consensus.
    mismatch, indel = min(aligner.mismatch_penalty, FIRST_PENALTIES[0]), min(aligner.indel_penalty, FIRST_PENALTIES[1])
    lenient = Aligner(aligner.letters, mismatch, indel, aligner.strip, aligner.steps, aligner.halt)
    for number in range(len(seeds)):
        seed, low, high = seeds[number], lows[number], highs[number]
        period = seed["period"] + 0
        if aligner.halt[0]:
            break
        if (period == tried_period and _stop(seed) <= tried_stop) or _is_explained(room, seed):
            continue
        if count == len(room.loci) or used + len(room.unit) > len(room.units):
            return FULL
        for column in range(period):
            room.unit[column] = seed["start"] + column
        if not _is_promising(lenient, wanted, room.unit[:period], low, high):
            continue
        site, tried_period = Site(seed["start"] + 0, period, low, high), period
        _, stored, tried_stop = _refined(aligner, lenient, wanted, room, site, (count, used))
        if stored:
            count, used, stop = count + 1, used + stored, _stop(room.loci[count])
            for place in range(room.loci[count - 1]["start"] - room.origin, stop - room.origin):
                if not room.covering[place] or _stop(room.loci[room.covering[place] - 1]) < stop:
                    room.covering[place] = count
    return count


@entry
def keep_best(loci: Array, ranking: Array, kept: Array) -> None:
    """Of loci in order of start, mark those that share at most half of the longer one with every better one kept.

    Two that share more begin less than the shorter one's length apart.
    """
    for number in ranking:
        start, stop = loci[number]["start"], _stop(loci[number])
        kept[number] = True
        for direction in (-1, 1):
            other = number + direction
            while 0 <= other < len(loci) and kept[number] and abs(loci[other]["start"] - start) < stop - start:
                common = min(stop, _stop(loci[other])) - max(start, loci[other]["start"])
                longer = max(stop - start, _stop(loci[other]) - loci[other]["start"])
                kept[number] = not (kept[other] and 2 * common > longer)
                other += direction
