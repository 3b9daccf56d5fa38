"""Inverted repeats with mismatches: keep the running scores of 64 centres in one vector, and step outwards.

The steps go on past the widest gap until each centre has had a zero there, or has reached the threshold. Those that
reached it are cut into stretches. The cost is one step for each centre and 128 letters of gap, and then the stems'
lengths over 64. In an exact run, such as (AT)^k, a stem's length follows from the one before.
"""

from typing import NamedTuple

from gapsql.engine.base.vectors import LANES, lowest_lanes, trailing_zeros, without_lowest
from gapsql.engine.base.word import common_prefix, common_suffix, document_of
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

from .lanes import MAX_PENALTY, MAX_SCORE, all_at, at_least, higher, step_outwards
from .stretches import Line, append, next_match, stretch_from

TILE = 4  # steps between two looks at the scores, past the widest gap
MAX_RUN_PERIOD = 1024  # stems in runs of a longer period are too few to matter


class Antidiagonals(NamedTuple):
    """A word of DNA with the settings for finding its inverted repeats."""

    letters: Array
    partners: Array  # the reverse complement
    starts: Array
    penalty: int
    eights: Array
    min_score: int
    max_gap: int
    halt: Array


class Run(NamedTuple):
    """The letters from `start` to `stop` have this period. `axis` is the sum of both places of a pair that matched."""

    axis: int
    period: int
    start: int
    stop: int


@kernel
def _promising(task: Antidiagonals, centre: int, odd: int) -> tuple[int, int]:
    """Return the mask of those among 64 centres that reach the threshold, and the pairs looked at past the widest gap.

    Centre c lies just before letter c, or on it if `odd`.
    """
    letters = task.letters
    penalty = min(task.penalty, MAX_PENALTY)
    size = task.starts[-1] - 1
    scores = all_at(0)
    highest = all_at(0)
    threshold = all_at(min(task.min_score, MAX_SCORE))
    steps = min(centre + LANES, size - centre)
    inner = min(((task.max_gap - odd) >> 1) + 1, steps)
    for step in range(inner):
        scores = step_outwards(scores, letters, centre - 1 - step, centre + odd + step, penalty)
        highest = higher(highest, scores)
    step = inner
    undecided = at_least(scores, all_at(1))
    while undecided and step < steps:
        for _ in range(TILE):
            scores = step_outwards(scores, letters, centre - 1 - step, centre + odd + step, penalty)
            highest = higher(highest, scores)
            step += 1
        undecided &= at_least(scores, all_at(1)) & ~at_least(highest, threshold)
    return at_least(highest, threshold), (step - inner) * LANES


@kernel
def _exact_stem(
    task: Antidiagonals, line: Line, position: int, left: int, right: int, run: Run
) -> tuple[int, int, Run]:
    """Return how many pairs match from the letters `left` and `right` outwards, how many of them were costly, and the
    run.

    If a whole period matches, all pairs in its run do. So only the pairs past a run, or past its longest period, are
    costly.
    """
    letters = task.letters
    room = line.stop - position
    equal = common_prefix(line.ours, position, line.theirs, right, min(MAX_RUN_PERIOD, room))
    if equal < MAX_RUN_PERIOD:
        return equal, 0, run
    period = left + right - run.axis
    if not (run.start <= left and right < run.stop) and 0 < period <= MAX_RUN_PERIOD:
        start = left - common_suffix(letters, left, letters, left + period, left)
        stop = left + period + common_prefix(letters, left, letters, left + period, task.starts[-1])
        run = Run(run.axis, period, start, stop)
    if run.start <= left and right < run.stop:
        equal = max(equal, min(left + 1 - run.start, run.stop - right))
    further = common_prefix(line.ours, position + equal, line.theirs, right + equal, room - equal)
    return equal + further, further, Run(left + right, run.period, run.start, run.stop)


@entry
def search_antidiagonals(task: Antidiagonals, start: int, stop: int, pairs_left: Array, rows: Array) -> int:
    """Append all stretches around the centres in a range that begin within the widest gap. Return their number.

    The pairs along the stems are taken off `pairs_left[0]`. Once that is negative, the search breaks off.
    """
    size = task.starts[-1] - 1
    count = 0
    run = Run(-MAX_RUN_PERIOD, 0, 0, 0)
    document = document_of(task.starts, start)
    for first in range(start, stop, LANES):
        even, even_pairs = _promising(task, first, 0)
        odd_ones, odd_pairs = _promising(task, first, 1)
        lanes = (even | odd_ones) & lowest_lanes(stop - first)
        pairs_left[0] -= even_pairs + odd_pairs
        if pairs_left[0] < 0 or task.halt[0]:
            break
        while lanes and not task.halt[0]:
            lane = trailing_zeros(lanes)
            lanes = without_lowest(lanes)
            centre = first + lane
            while task.starts[document + 1] <= centre:
                document += 1
            for odd in range(2):
                if not ((odd_ones if odd else even) >> lane) & 1:
                    continue
                inmost = size - centre  # where the partner word has the letter before the centre
                pairs = min(centre - task.starts[document], task.starts[document + 1] - 1 - centre - odd)
                line = Line(
                    task.partners, task.letters, centre + odd - inmost, inmost + pairs, task.penalty, task.eights
                )
                until = min(inmost + ((task.max_gap - odd) >> 1) + 1, line.stop)
                window = Line(line.ours, line.theirs, line.offset, until, line.penalty, line.eights)
                position = next_match(window, inmost)
                while position < until:
                    left, right = size - 1 - position, position + line.offset
                    equal, exact_pairs, run = _exact_stem(task, line, position, left, right, run)
                    length, score, further_pairs = stretch_from(line, position, equal)
                    pairs_left[0] -= exact_pairs + further_pairs
                    if score >= task.min_score:
                        shape = left + 1 - length, right - left - 1 + length, length
                        count = append(rows, count, shape, score, task.penalty)
                    position = next_match(window, position + length)
    return count
