"""Direct repeats with mismatches: keep the running scores of 64 periods in one vector, and step along the word.

That filter's score is never below the real one until it has reached the threshold, so it loses nothing. A period
that reaches the threshold is cut into stretches from its last zero on. The cost is one step for each letter and
64 periods, and one or two more for every 64 letters that are cut up.
"""

from typing import NamedTuple

import numpy as np

from gapsql.engine.base.vectors import LANES, PADDING, lowest_lanes, trailing_zeros, without_lowest
from gapsql.engine.base.word import at, document_of
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate

from .lanes import (
    KINDS,
    MATCH,
    MAX_PENALTY,
    all_at,
    at_least,
    higher,
    lay_steps,
    score_of,
    scores_at,
    step_along,
    zeroed,
)
from .stretches import Line, append, next_match, stretch_from

TILE = 16  # steps between two looks at the scores; all of a tile is cut up if a period reaches its threshold there
SEGMENT = 64 * TILE  # a period that is cut up beyond its segment is not looked at again before the next
STRIP = SEGMENT + LANES


class Diagonals(NamedTuple):
    """A word with the settings for finding its direct repeats. The last three arrays are indexed by period."""

    letters: Array
    starts: Array
    penalty: int
    eights: Array
    min_scores: Array
    thresholds: Array  # for the filter: as bytes, and one match lower, since it looks at every second score
    done: Array  # a place where the running score is 0, and before which all stretches are reported


class Strips(NamedTuple):
    """What a letter of each kind scores against a segment's partners, so that a step is one addition."""

    steps: Array
    places: Array  # for each letter of the segment, where its steps begin


def empty_strips() -> Strips:
    return Strips(allocate(KINDS * STRIP, np.int8), allocate(SEGMENT, np.uint16))


@kernel
def _lay_out(task: Diagonals, strips: Strips, first: int, start: int, stop: int) -> None:
    """Fill the strips for one segment of the word, and the 64 periods from `first` on."""
    size = (stop - start + TILE - 1) // TILE * TILE
    penalty = min(task.penalty, MAX_PENALTY)
    for offset in range(0, size + LANES - 1, LANES):
        partner = min(start + first + offset, task.starts[-1])
        for kind in range(KINDS):
            lay_steps(strips.steps, kind * STRIP + offset, task.letters, partner, kind, penalty)
    own = task.letters[PADDING + start :]
    for offset in range(size):
        strips.places[offset] = np.uint16(own[offset] & (KINDS - 1)) * np.uint16(STRIP) + np.uint16(offset)


@kernel
def _last_zero(task: Diagonals, period: int, position: int, score: int, floor: int) -> int:
    """Return the last place where the filter's score was 0, by undoing its steps.

    It goes no further left than `floor`.
    """
    while score > 0 and position > floor:
        position -= 1
        equal = ((at(task.letters, position) ^ at(task.letters, position + period)) & (KINDS - 1)) == 0
        score -= MATCH if equal else -min(task.penalty, MAX_PENALTY)
    return max(position, floor)


@kernel
def _cut_up(task: Diagonals, period: int, position: int, until: int, rows: Array, count: int) -> int:
    """Report the stretches that start from the zero at `position` to `until`."""
    document = document_of(task.starts, position)
    while position < until:
        following = task.starts[document + 1]
        line = Line(task.letters, task.letters, period, following - 1 - period, task.penalty, task.eights)
        position = next_match(line, position)
        if position >= line.stop:
            position = following
            document += 1
        elif position < until:
            length, score, _ = stretch_from(line, position, 1)
            if score >= task.min_scores[period]:
                count = append(rows, count, (position, period, length), score, task.penalty)
            position += length
    task.done[period] = position
    return count


@entry
def search_diagonals(
    task: Diagonals, first: int, periods: int, start: int, stop: int, strips: Strips, rows: Array
) -> int:
    """Append the stretches that start in a range, for up to 64 periods from `first` on, and return their number.

    The ranges must come in order.
    """
    scores = all_at(0)
    thresholds = scores_at(task.thresholds, first)
    count = 0
    stop = min(stop, task.starts[-1] - 1 - first)
    for segment in range(start, stop, SEGMENT):
        watched = lowest_lanes(periods)
        segment_stop = min(segment + SEGMENT, stop)
        _lay_out(task, strips, first, segment, segment_stop)
        for tile in range(segment, segment_stop, TILE):
            before = highest = scores
            for step in range(0, TILE, 2):
                for position in (tile + step, tile + step + 1):
                    scores = step_along(scores, strips.steps, strips.places[np.uint64(position - segment)])
                highest = higher(highest, scores)
            # In the last tile, any stretch that has begun might reach the threshold later.
            reached = watched if tile + TILE >= stop else watched & at_least(highest, thresholds)
            if reached:  # these are about to be cut up to a zero, at the tile's end or past it
                scores = zeroed(scores, reached)
            while reached:
                lane = trailing_zeros(reached)
                reached = without_lowest(reached)
                period = first + lane
                until = min(tile + TILE, stop)
                if task.done[period] < until:
                    zero = _last_zero(task, period, tile, score_of(before, lane), max(task.done[period], start))
                    count = _cut_up(task, period, zero, until, rows, count)
                if task.done[period] >= segment_stop:
                    watched &= ~(1 << lane)
            if not watched:
                break
    return count
