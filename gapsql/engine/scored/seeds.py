"""Find the seeds of tandem loci. A seed is a stretch that resembles itself a period later.

Up to `NEAR_PERIODS` the seeds are the stretches with mismatches, which cost a step for each letter and 64 periods.
Beyond, they are the chains of `far_seeds` and the perfect runs. So every perfect run lies in a seed of its period.

No seed holds a *break*, which is a part whose score is `-BREAK` or less. So the seeds on one side of a break do not
depend on the letters on its other side, and a part of a word can be searched by itself.
"""

import numpy as np

from gapsql.engine.base import order
from gapsql.engine.base.vectors import widened
from gapsql.engine.base.word import at, common_prefix, word_of
from gapsql.engine.exact import search as exact_search
from gapsql.engine.exact.bounds import Bounds
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

from .far_seeds import far_seeds
from .lanes import MATCH
from .loci import MILLION, LocusBounds
from .search import direct
from .stretches import ROW, append

NEAR_PERIODS = 500
SEED_PENALTY = 4  # lower than the loci's, since two copies differ twice as much as a copy and the consensus
BREAK = 2000  # 800 unrelated letters lose so much, and no alignment of a locus gets across them


def all_seeds(letters: Array, starts: Array, wanted: LocusBounds, threads: int) -> Array:
    """Return the seeds in each document of a word, in order of start."""
    longest_document = int(np.diff(starts).max())
    min_scores = _min_scores(wanted, min(wanted.max_period, NEAR_PERIODS, longest_document))
    blocks = direct(letters, starts, min_scores, 1, SEED_PENALTY, np.copy, threads)
    stretches = order.joined([block.rows for block in blocks], ROW)
    may_hold_break = stretches["mismatches"] >= BREAK // SEED_PENALTY
    others = [_cut_at_breaks(letters, stretches[may_hold_break], min_scores)]
    if min(wanted.max_period, longest_document) > NEAR_PERIODS:
        others.append(far_seeds(letters, starts, NEAR_PERIODS + 1, wanted.max_period))
        others.append(_long_runs(letters, starts, wanted.max_period, threads))
    if not any(map(len, others)):
        return stretches
    seeds = order.joined([np.compress(~may_hold_break, stretches), *others], ROW)
    return order.in_order(seeds, 0, int(starts[-1]), by_span=False)


def holds_its_runs(seeds: Array) -> Array:
    """Return for each seed whether the perfect runs in it are whole. A chain of far words may hold only a part."""
    return np.asarray((seeds["period"] <= NEAR_PERIODS) | (seeds["mismatches"] == 0))


def _min_scores(wanted: LocusBounds, max_period: int) -> Array:
    """Return a seed's least score for each period.

    That is what chance seldom gives, or less if the weakest perfect locus has less.
    """
    periods = np.arange(max_period + 1)
    rare = MATCH * np.where(periods < 12, 9, np.clip(7 + periods // 16, 8, 16))
    beyond_first_copy = np.floor(periods * (wanted.min_copies / MILLION - 1))
    perfect = np.maximum(wanted.min_score - MATCH * periods, MATCH * beyond_first_copy)
    return np.asarray(np.maximum(np.minimum(rare, perfect), 1), np.int64)


def _long_runs(letters: Array, starts: Array, max_period: int, threads: int) -> Array:
    """Return the perfect runs whose periods are beyond `NEAR_PERIODS`, as seeds."""
    bounds = Bounds(1, 1, min_copy_length=NEAR_PERIODS + 1, min_period=NEAR_PERIODS + 1, max_period=max_period)
    blocks = exact_search.search(word_of(letters), starts, bounds, exact_search.Keep.RUNS, threads)
    parts = []
    for block in blocks:
        seeds = np.zeros(len(block.rows), ROW)
        for name in ("start", "period", "copy_length"):
            seeds[name] = block.rows[name]
        parts.append(seeds)
    return order.joined(parts, ROW)


def _cut_at_breaks(letters: Array, stretches: Array, min_scores: Array) -> Array:
    """Return the seeds in some stretches: their maximal parts without a break."""
    parts = np.empty(len(stretches), ROW)
    count = _write_parts(letters, stretches, min_scores, parts) if len(stretches) else 0
    if count > len(parts):
        parts = np.empty(count, ROW)
        _write_parts(letters, stretches, min_scores, parts)
    return parts[:count]


@kernel
def _part_from(letters: Array, start: int, stop: int, period: int) -> tuple[int, int]:
    """Return the length and the score of the part from `start` on. It ends at its best before a break or a 0."""
    position = start
    score = best_score = best_length = 0
    while position < stop:
        equal = common_prefix(letters, position, letters, position + period, stop - position)
        score += MATCH * equal
        if score > best_score:
            best_score, best_length = score, position + equal - start
        score -= SEED_PENALTY
        position += equal + 1
        if score <= max(best_score - BREAK, 0):
            break
    return best_length, best_score


@entry
def _write_parts(letters: Array, stretches: Array, min_scores: Array, parts: Array) -> int:
    """Write the stretches' parts that are seeds. Return their number, also if they do not all fit."""
    count = 0
    for stretch in stretches:
        start = widened(stretch["start"])
        stop = start + stretch["copy_length"]
        period = widened(stretch["period"])
        while start < stop:
            length, score = _part_from(letters, start, stop, period)
            if score >= min_scores[period]:
                count = append(parts, count, (start, period, length), score, SEED_PENALTY)
            start += max(length, 1)
    return count


@entry
def past_breaks(letters: Array, origin: int, limit: int, max_period: int) -> int:
    """Go from `origin` towards `limit` until each period up to `max_period` has had a break, and return that place.

    Return `limit` if one has none. All pairs of letters up to there must lie in the word.
    """
    direction = 1 if limit > origin else -1
    furthest = 0
    for period in range(1, max_period + 1):
        fall = distance = 0  # the fall of the score since its last peak
        while fall < BREAK and distance < abs(limit - origin):
            position = origin + direction * distance
            is_match = at(letters, position) != 0 and at(letters, position) == at(letters, position + period)
            fall = max(fall - MATCH, 0) if is_match else fall + SEED_PENALTY
            distance += 1
        furthest = max(furthest, distance)
        if furthest == abs(limit - origin):
            break
    return origin + direction * furthest
