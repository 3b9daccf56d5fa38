"""Cut a line of pairs into its maximal scoring stretches (Ruzzo and Tompa, 1999), 64 pairs at a time.

No stretch crosses a place where the running score is 0. The first stretch after such a place ends where the score
is highest before it is 0 again, and what follows that end is cut up by itself.

For example, with a penalty of 3 the pairs `= = x = = x x =` have the running scores 2, 4, 1, 3, 5, 2, 0, 2.
So the first stretch is the first five pairs, with a score of 5, and the last pair is another.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gapsql.engine.base.vectors import LANES, lowest_lanes, matches, ones, trailing_zeros
from gapsql.jit import kernel
from gapsql.runtime.arrays import Array

from .lanes import MATCH

ROW = np.dtype([("start", np.int32), ("period", np.int32), ("copy_length", np.int32), ("mismatches", np.int32)])


class Line(NamedTuple):
    """The pairs `ours[k], theirs[k + offset]` for k below `stop`: a diagonal, or an anti-diagonal read outwards."""

    ours: Array
    theirs: Array
    offset: int
    stop: int
    penalty: int
    eights: Array


@lru_cache(maxsize=8)
def eights(penalty: int) -> Array:
    """Tabulate what each pattern of eight pairs does to a score, so that dense mismatches cost one step for eight."""
    scores = np.where((np.arange(256)[:, None] >> np.arange(8)) & 1, MATCH, -penalty).cumsum(axis=1)
    table = np.empty(256, [(name, np.int64) for name in ("total", "lowest", "highest", "peak")])
    table["total"] = scores[:, -1]
    table["lowest"] = scores.min(axis=1)
    table["highest"] = scores.max(axis=1)
    table["peak"] = scores.argmax(axis=1) + 1
    return table


@kernel
def _agreeing(line: Line, position: int) -> int:
    """Return the mask of the equal pairs among 64 from a position on."""
    return matches(line.ours, position, line.theirs, position + line.offset)


@kernel
def next_match(line: Line, position: int) -> int:
    """Return the first equal pair from `position` on, or the line's end."""
    while position < line.stop:
        agreeing = _agreeing(line, position)
        if agreeing:
            return min(position + trailing_zeros(agreeing), line.stop)
        position += LANES
    return line.stop


@kernel
def _scout(line: Line, position: int, score: int) -> tuple[int, int]:
    """Go on by whole masks while the score cannot fall to 0. Returns a score that is reached, and how far that went."""
    reached = score
    while position + LANES <= line.stop:
        hits = ones(_agreeing(line, position))
        score -= line.penalty * (LANES - hits)
        if score <= 0:
            break
        score += MATCH * hits
        reached = max(reached, score)
        position = position + LANES
    return reached, position


@kernel
def stretch_from(line: Line, start: int, equal: int) -> tuple[int, int, int]:
    """Return the length and the score of the stretch that begins at `start`, and about how many pairs were looked at.

    Its first `equal` pairs are known to match.
    """
    position = end = scouted = start + equal
    score = best = MATCH * equal
    bar = 0  # the stretch will reach this score, so a mask that cannot is not looked into
    while position < line.stop:
        size = min(LANES, line.stop - position)
        agreeing = _agreeing(line, position) & lowest_lanes(size)
        hits = ones(agreeing)
        if hits == LANES:
            score = score + MATCH * LANES
            position = position + LANES
            end = position if score > best else end
            best = max(best, score)
            continue
        if score > line.penalty * (size - hits):
            if position >= scouted and score > line.penalty * LANES:
                bar, scouted = _scout(line, position, score)
            if score + MATCH * hits < max(bar, best + 1):
                score = score + MATCH * hits - line.penalty * (size - hits)
                position = position + size
                continue
        for _ in range(LANES // 8):
            eight = line.eights[np.uint64(agreeing & 255)]
            if score + eight["lowest"] <= 0:
                length, best = _ended(line, agreeing, (position - start, score), (end - start, best))
                return length, best, position - start - equal
            rises = score + eight["highest"] > best
            best = max(best, score + eight["highest"])
            end = position + eight["peak"] if rises else end
            score = score + eight["total"]
            position += 8
            agreeing = agreeing >> 8
    return end - start, best, position - start - equal


@kernel
def _ended(line: Line, agreeing: int, now: tuple[int, int], best: tuple[int, int]) -> tuple[int, int]:
    """Return the best length and score, given that the score falls to 0 within the next eight pairs."""
    length, score = now
    while score > 0:
        length += 1
        score = score + (MATCH if agreeing & 1 else -line.penalty)
        agreeing = agreeing >> 1
        if score > best[1]:
            best = length, score
    return best


@kernel
def append(rows: Array, count: int, shape: tuple[int, int, int], score: int, penalty: int) -> int:
    """Write a row if it fits, and count it either way. `shape` is its start, its period and its copy length."""
    if count < len(rows):
        row = rows[np.uint64(count)]
        row["start"], row["period"], row["copy_length"] = shape
        row["mismatches"] = (MATCH * shape[2] - score) // (MATCH + penalty)
    return count + 1
