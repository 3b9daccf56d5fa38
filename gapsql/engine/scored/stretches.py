"""Cut a line of pairs into its maximal scoring stretches (Ruzzo and Tompa, 1999), 64 pairs at a time.

No stretch crosses a place where the running score is 0. The first stretch after such a place ends where the score
is highest before it is 0 again, and what follows that end is cut up by itself.
"""

from typing import NamedTuple

import numpy as np

from ..base.jit import kernel
from ..base.memory import Array
from ..base.vectors import LANES, lowest_lanes, matches, trailing_zeros
from .lanes import MATCH, ones

ROW = np.dtype([("start", np.int32), ("period", np.int32), ("copy_length", np.int32), ("mismatches", np.int32)])


class Line(NamedTuple):
    """The pairs `ours[k], theirs[k + offset]` for k below `stop`: a diagonal, or an anti-diagonal read outwards."""

    ours: Array
    theirs: Array
    offset: int
    stop: int
    penalty: int


@kernel
def _agreeing(line: Line, position: int) -> int:
    return matches(line.ours, position, line.theirs, position + line.offset)


@kernel
def next_match(line: Line, position: int) -> int:
    """The first equal pair from `position` on, or the line's end."""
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
        reached, position = max(reached, score), position + LANES
    return reached, position


@kernel
def stretch_from(line: Line, start: int, equal: int) -> tuple[int, int]:
    """The length and score of the stretch that begins at `start`. Its first `equal` pairs are known to match."""
    position = end = scouted = start + equal
    score = best = MATCH * equal
    bar = 0  # the stretch will reach this score, so a mask that cannot is not looked into
    while position < line.stop:
        size = min(LANES, line.stop - position)
        agreeing = _agreeing(line, position) & lowest_lanes(size)
        hits = ones(agreeing)
        if score > line.penalty * (size - hits):
            if position >= scouted and hits < size and score > line.penalty * LANES:
                bar, scouted = _scout(line, position, score)
            if score + MATCH * hits < max(bar, best + 1):
                score, position = score + MATCH * hits - line.penalty * (size - hits), position + size
                continue
        stop = position + size
        while position < stop:
            run = trailing_zeros(~agreeing)
            score, position = score + MATCH * run, position + run
            if score > best:
                best, end = score, position
            agreeing = _dropped(agreeing, run)
            run = min(trailing_zeros(agreeing), stop - position)
            score, position = score - line.penalty * run, position + run
            if score <= 0:
                return end - start, best
            agreeing = _dropped(agreeing, run)
    return end - start, best


@kernel
def _dropped(mask: int, lanes: int) -> int:
    return np.int64(np.uint64(mask) >> np.uint64(lanes)) if lanes < LANES else 0  # type: ignore[return-value]


@kernel
def append(rows: Array, count: int, shape: tuple[int, int, int], score: int, penalty: int) -> int:
    """Write a row if it fits, and count it either way."""
    if count < len(rows):
        row = rows[np.uint64(count)]
        row["start"], row["period"], row["copy_length"] = shape
        row["mismatches"] = (MATCH * shape[2] - score) // (MATCH + penalty)
    return count + 1


@kernel
def document_of(starts: Array, position: int) -> int:
    low, high = 0, len(starts) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if starts[middle] <= position:
            low = middle
        else:
            high = middle
    return low
