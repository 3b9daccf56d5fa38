"""Choose among tandem loci that overlap. No two rows share more than half of the longer one."""

from typing import Any

import numpy as np

from gapsql.engine.base.vectors import widened
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

from .alignment import BAND
from .loci import UNEXPLAINED, LocusBounds, Room, Seeds, cover, put, stop_of
from .stretches import ROW

# A longer unit wins only with this much of the score, each less its period: a long consensus learns the mutations.
CLEARLY_BETTER = 1.1
SHORTER = 0.875  # of a period; a unit that is nearly as long is another spelling of the same
MIN_OVERHANG = 6  # letters

# The first copy always matches, so chance gives loci of about two. With fewer copies than the first number, a locus is
# weak if its score less its period is under that share of CHANCE_SCORE. Shuffled DNA then has about as many as by TRF.
DOUBTFUL = (1.9, 1), (2.2, 2 / 3)
CHANCE_SCORE = 50
COMPANY = 100  # letters; a weak locus stays if another is this close


def best(loci: Array, forced: int = 0) -> Array:
    """Return the indexes of the loci that stay, in order of start. The last `forced` loci always stay."""
    order = np.lexsort((loci["period"], loci["start"]))
    ordered = loci[order]
    weights = np.empty(len(loci), np.int64)
    _weigh(ordered, weights)
    may_go = order < len(loci) - forced
    ranking = np.lexsort((ordered["period"], -weights, may_go))
    kept = np.zeros(len(loci), np.bool_)
    _keep(ordered, ranking, kept)
    return order[kept]


def credible(loci: Array, wanted: LocusBounds, task: Seeds) -> Array:
    """Return the loci without the weak ones that stand alone in their territories, as those of chance do."""
    loci = loci[np.argsort(loci["start"], kind="stable")]
    starts = loci["start"]
    periods = loci["period"].astype(np.int64)
    stops = stop_of(loci)
    reached = np.maximum.accumulate(stops)
    begins_group = np.ones(len(loci), np.bool_)
    territories = np.searchsorted(task.lows, starts, "right")
    begins_group[1:] = (starts[1:] - reached[:-1] >= COMPANY) | (np.diff(territories) != 0)
    groups = np.cumsum(begins_group) - 1
    firsts = np.flatnonzero(begins_group)
    group_lengths = np.maximum.reduceat(stops, firsts) - starts[firsts]
    is_alone = 2 * (stops - starts) > group_lengths[groups]
    copies = loci["columns"] / periods
    is_weak = np.zeros(len(loci), np.bool_)
    for most_copies, share in DOUBTFUL:
        is_weak |= (copies < most_copies) & (loci["score"] - periods < share * min(wanted.min_score, CHANCE_SCORE))
    return np.compress(~(is_alone & is_weak), loci)


def overhangs(loci: Array, task: Seeds, room: Room) -> Seeds:
    """Return a seed for each part of a displaced locus that no row holds.

    It may grow through half of a row beside it.
    """
    kept = best(loci)
    most = 2 * len(loci)
    found = Seeds(np.empty(most, ROW), np.empty(most, np.int64), np.empty(most, np.int64))
    count = _uncovered(kept, np.delete(loci, kept), room, found)
    seeds = found.rows[:count]
    seeds["mismatches"] = UNEXPLAINED
    territories = np.searchsorted(task.lows, seeds["start"], "right") - 1
    lows = np.maximum(found.lows[:count], task.lows[territories])
    highs = np.minimum(found.highs[:count], task.highs[territories])
    return Seeds(seeds, lows, highs)


@kernel
def _are_one(one: Any, other: Any) -> bool:
    """Whether two loci share more than half of the longer. They then begin less than the shorter one's length apart."""
    common = min(stop_of(one), stop_of(other)) - max(one["start"], other["start"])
    return bool(2 * common > max(stop_of(one) - one["start"], stop_of(other) - other["start"]))


@kernel
def _is_near(loci: Array, number: int, other: int) -> bool:
    """Whether there is a locus `other`, and it begins less than this locus's length from it."""
    length = stop_of(loci[number]) - loci[number]["start"]
    return 0 <= other < len(loci) and bool(abs(loci[other]["start"] - loci[number]["start"]) < length)


@entry
def _weigh(loci: Array, weights: Array) -> None:
    """Write each locus's weight: twice its score, or just under the weight of a shorter unit that is about as good."""
    for number in range(len(loci)):
        locus = loci[number]
        weights[number] = 2 * locus["score"]
        for direction in (-1, 1):
            other = number + direction
            while _is_near(loci, number, other):
                rival = loci[other]
                other = other + direction
                is_as_good = CLEARLY_BETTER * (rival["score"] - rival["period"]) > locus["score"] - locus["period"]
                if is_as_good and rival["period"] <= SHORTER * locus["period"] and _are_one(locus, rival):
                    weights[number] = min(weights[number], 2 * rival["score"] - 1)


@entry
def _keep(loci: Array, ranking: Array, kept: Array) -> None:
    """Go through the loci from best to worst, and keep each that is not one with a locus that is kept."""
    for number in ranking:
        kept[number] = True
        for direction in (-1, 1):
            other = number + direction
            while kept[number] and _is_near(loci, number, other):
                kept[number] = not (kept[other] and _are_one(loci[number], loci[other]))
                other += direction


@kernel
def _half_of_row_at(room: Room, place: int) -> int:
    """Return half the length of the row that covers a place."""
    row = room.loci[room.covering[place - room.origin] - 1]
    return (stop_of(row) - row["start"]) // 2  # type: ignore[no-any-return]


@entry
def _uncovered(kept: Array, displaced: Array, room: Room, seeds: Seeds) -> int:
    """Write up to two seeds for each displaced locus, for its parts that no kept locus covers. Return their number."""
    count = 0
    for locus in displaced:
        for place in range(locus["start"] - room.origin, stop_of(locus) - room.origin):
            room.covering[place] = 0
    for number in kept:
        cover(room, number + 1)
    for locus in displaced:
        start = widened(locus["start"])
        stop = stop_of(locus)
        period = widened(locus["period"])
        taken = 0
        for place in range(start, stop + 1):
            if place < stop and not room.covering[place - room.origin]:
                continue
            if place - start >= MIN_OVERHANG and taken < 2:
                low = start - (_half_of_row_at(room, start - 1) if start > locus["start"] else BAND)
                high = place + (_half_of_row_at(room, place) if place < stop else BAND)
                first = max(min(start, min(high, stop) - 2 * period), low, locus["start"])
                if 4 * (min(high, stop) - first) >= 7 * period:  # room for nearly two copies
                    seeds.lows[count] = low
                    seeds.highs[count] = high
                    taken += 1
                    count = put(seeds.rows, count, first, period, min(max(place - first, period + 1), stop - first))
            start = place + 1
    return count
