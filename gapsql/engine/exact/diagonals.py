"""Short copies: for one span at a time, test up to 64 start positions at once.

This replaces the table look-up of the paper's section 4.2 (v). It costs one to a few vector
comparisons for each span and 64 letters, and O(1) for each candidate.

For example, in `abcab` the span 3 gives the mask 1, 1, 0, …: the letters at 0 and 1 recur three later, and the one
at 2 does not. Each maximal row of ones is a repeat, here with the start 0 and a copy of 2.
"""

from typing import NamedTuple

from gapsql.engine.base.vectors import (
    LANES,
    any_equal_eight,
    any_equal_four,
    any_equal_two,
    lowest_lanes,
    matches,
    matches_reversed,
    trailing_zeros,
    without_lowest,
)
from gapsql.engine.base.word import GRAM, common_prefix
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

from .bounds import extension_limit, longest_copy, shortest_copy
from .task import Band, Task, append_if

TILE = 8192  # letters that stay in the first-level cache while all spans pass over them
DENSE_STRIDE = 56  # leaves lanes for the letter before the starts, and for `GRAM` + 1 from the last
MAX_SHIFT = 8  # between the two digests that a direct candidate must match; each lane of it is lost
MAX_MIRRORED_TEST = 32  # letters that the mirrored filter may look at, within the word's padding


class Strip(NamedTuple):
    """One span over the starts of one tile, with the copy lengths that are wanted there."""

    start: int
    stop: int
    span: int
    shortest: int
    longest: int
    limit: int


@kernel
def _strip(task: Task, mirrored: bool, tile: int, span: int) -> Strip:
    """Return the strip of one span in the tile that begins at `tile`. It is empty if no copy is wanted there."""
    shortest, longest = shortest_copy(task.bounds, mirrored, span), longest_copy(task.bounds, mirrored, span)
    stop = min(tile + TILE, task.stop, task.word.size - span + 1) if shortest <= longest else tile
    return Strip(tile, stop, span, shortest, longest, extension_limit(task.bounds, mirrored, span))


@kernel
def _in_a_row(mask: int, count: int) -> int:
    """Return the lanes that begin `count` set ones, for a count up to 8.

    Each step at most doubles the lanes covered.
    """
    mask &= mask >> min(count - 1, 1)
    mask &= mask >> min(max(count - 2, 0), 2)
    return mask & (mask >> max(count - 4, 0))


@kernel
def _dense(task: Task, strip: Strip, count: int) -> int:
    """Append a strip's repeats where copies of a few letters are wanted.

    One mask gives their starts and their lengths.
    """
    letters = task.word.letters
    period = strip.span
    for position in range(strip.start, strip.stop, DENSE_STRIDE):
        if count + LANES >= len(task.rows):
            return len(task.rows)
        around = matches(letters, position - 1, letters, position - 1 + period)
        agreeing = (around >> 1) & lowest_lanes(LANES - 1)
        starts = ~around & lowest_lanes(min(DENSE_STRIDE, strip.stop - position))
        starts &= _in_a_row(agreeing, strip.shortest)
        while starts:
            lane = trailing_zeros(starts)
            starts = without_lowest(starts)
            start = position + lane
            copy = trailing_zeros(~(agreeing >> lane))
            if lane + copy == LANES - 1:  # it may go on past the mask
                copy = common_prefix(letters, start, letters, start + period, strip.limit)
            count = append_if(copy <= strip.longest, task.rows, count, start, period, copy)
    return count


@kernel
def _skipped(array: Array, position: int, strip: Strip, agreeing: int) -> int:
    """Return the next position from which a copy may start.

    Pass over places where no copy starts. One that agrees in so many bytes holds a whole block of half that.
    """
    if agreeing >= 15:
        while position < strip.stop and not any_equal_eight(array, position, strip.span):
            position += 2 * LANES - 8
    elif agreeing >= 7:
        while position < strip.stop and not any_equal_four(array, position, strip.span):
            position += 2 * LANES - 4
    elif agreeing >= 3:
        while position < strip.stop and not any_equal_two(array, position, strip.span):
            position += 2 * LANES - 2
    return position


@kernel
def _sparse(task: Task, strip: Strip, count: int) -> int:
    """Append a strip's repeats where copies are longer than a gram. Few places pass the filter of two digests.

    A word without digests is filtered by eight letters in a row.
    """
    letters = task.word.letters
    digests = task.word.digests
    period = strip.span
    shift = min(strip.shortest - GRAM, MAX_SHIFT) if len(digests) else MAX_SHIFT
    position = strip.start
    while position < strip.stop:
        if len(digests):
            agreeing = matches(digests, position, digests, position + period)
            starts = agreeing & (agreeing >> shift) & lowest_lanes(LANES - shift)
            if starts == 0:
                position = _skipped(digests, position + LANES - shift, strip, strip.shortest + 1 - GRAM)
                continue
        else:
            agreeing = matches(letters, position, letters, position + period)
            starts = _in_a_row(agreeing, min(strip.shortest, MAX_SHIFT)) & lowest_lanes(LANES - shift)
            if starts == 0:
                position = _skipped(letters, position + LANES - shift, strip, strip.shortest)
                continue
        if count + LANES >= len(task.rows):
            return len(task.rows)
        starts &= ~matches(letters, position - 1, letters, position - 1 + period) & lowest_lanes(strip.stop - position)
        start = copy = 0
        while starts:
            start = position + trailing_zeros(starts)
            starts = without_lowest(starts)
            copy = common_prefix(letters, start, letters, start + period, strip.limit)
            count = append_if((strip.shortest <= copy) & (copy <= strip.longest), task.rows, count, start, period, copy)
        position = max(position + LANES - shift, start + copy)  # no repeat of this period starts within another
    return count


@entry
def search_diagonals(task: Task, band: Band, count: int) -> int:
    """Append a band's direct repeats, as `task.py` describes for every method."""
    for tile in range(task.start, task.stop, TILE):
        for span in range(band.first, band.last + 1):
            strip = _strip(task, False, tile, span)
            count = _sparse(task, strip, count) if strip.shortest > GRAM else _dense(task, strip, count)
    return count


@kernel
def _facing(ours: Array, position: int, theirs: Array, partner: int, offset: int) -> int:
    """Return the mask of the starts, among 64 from `position` on, whose mirrored copies agree at an offset.

    `partner` is the place in the partner word that pairs with the first start.
    """
    return matches_reversed(ours, position + offset, theirs, partner - (LANES - 1) + offset)


@kernel
def _mirrored(task: Task, strip: Strip, count: int) -> int:
    """Append a strip's mirrored repeats.

    Neighbouring starts lie on different anti-diagonals, so each letter tested takes a comparison of its own.
    """
    letters, partners, digests, partner_digests, size, _ = task.word
    tested = min(strip.shortest, MAX_MIRRORED_TEST)
    for position in range(strip.start, strip.stop, LANES):
        partner = size - position - strip.span
        if tested > GRAM:
            starts = _facing(digests, position, partner_digests, partner, 0)
            starts &= _facing(digests, position, partner_digests, partner, tested - GRAM)
        else:
            starts = -1
            for offset in range(tested):
                starts &= _facing(letters, position, partners, partner, offset)
        if starts == 0:
            continue
        if count + LANES >= len(task.rows):
            return len(task.rows)
        starts &= ~_facing(letters, position, partners, partner, -1) & lowest_lanes(strip.stop - position)
        while starts:
            lane = trailing_zeros(starts)
            starts = without_lowest(starts)
            copy = common_prefix(letters, position + lane, partners, partner - lane, strip.limit)
            wanted = (strip.shortest <= copy) & (copy <= strip.longest)
            count = append_if(wanted, task.rows, count, position + lane, strip.span - copy, copy)
    return count


@entry
def search_antidiagonals(task: Task, band: Band, count: int) -> int:
    """Append a band's mirrored repeats, as `task.py` describes for every method."""
    for tile in range(task.start, task.stop, TILE):
        for span in range(band.first, band.last + 1):
            count = _mirrored(task, _strip(task, True, tile, span), count)
    return count
