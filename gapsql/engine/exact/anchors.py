"""Long copies: from a hit of an anchor to the repeat through it (the paper's section 4.2, i and iv).

An anchor is a short block at a multiple of the band's step, so that every wanted left copy holds one. A hit is a
place in the anchor's window, where the right copy may lie, that has the same letters.

A repeat is reported from the leftmost anchor of its left copy, so exactly once. A hit that the
previous anchor shares is called inherited, and reports nothing.
"""

from collections.abc import Callable
from typing import NamedTuple

from gapsql.engine.base.word import Word, common_prefix, common_suffix
from gapsql.jit import kernel

from .bounds import extension_limit, longest_copy, past_alpha, shortest_at_any_alpha, shortest_copy
from .task import Band, Task, append_if

OURS, THEIRS = 0, 1  # the two sides of a word: its letters, and their partners

# How many letters agree, from a place on one side and one on another, up to a limit, forwards (1) or backwards (-1).
Ruler = Callable[[Word, int, int, int, int, int, int], int]


@kernel
def by_letters(word: Word, side: int, position: int, other_side: int, other: int, limit: int, direction: int) -> int:
    """Measure how many letters agree by comparing them. This is the usual `Ruler`."""
    ours, theirs = word.partners if side else word.letters, word.partners if other_side else word.letters
    if direction > 0:
        return common_prefix(ours, position, theirs, other, limit)
    return common_suffix(ours, position, theirs, other, limit)


class Match(NamedTuple):
    """The letters known to agree before a hit and from it on."""

    hit: int
    left: int
    right: int


@kernel
def anchor_range(task: Task, band: Band) -> tuple[int, int]:
    """Return the range of the anchors that can be the leftmost of a repeat that starts in the task's range."""
    first = (task.start + band.step - 1) // band.step * band.step
    return first, min(task.stop + band.step - 1, task.word.size - band.size + 1)


@kernel
def window(word: Word, band: Band, anchor: int) -> tuple[int, int]:
    """Return the first and the last place in the partner word where a hit of an anchor can give a span in the band."""
    if word.mirrored:
        # Each letter by which the copies extend outwards adds two to the span.
        first, last = word.size - anchor - band.last, word.size - anchor - band.first + 2 * (band.step - 1)
    else:
        first, last = anchor + band.first, anchor + band.last
    return max(first, 0), min(last, word.size - band.size)


def windows_of(word: Word, band: Band, first_anchor: int, last_anchor: int) -> tuple[int, int]:
    """Return the first and the last place in the windows of a range of anchors. A mirrored window moves leftwards."""
    one, other = window(word, band, first_anchor), window(word, band, last_anchor)
    return min(one[0], other[0]), max(one[1], other[1])


@kernel
def _span(word: Word, anchor: int, hit: int, left: int) -> int:
    """Return the span of the repeat through an anchor and its hit, whose copies begin `left` letters before them."""
    return word.size - anchor - hit + 2 * left if word.mirrored else hit - anchor


@kernel
def extend(task: Task, band: Band, anchor: int, known: Match, ruler: Ruler) -> Match:
    """Extend a candidate both ways. It is a true hit if `right >= band.size`, and inherited if `left == band.step`."""
    word = task.word
    hit, left, right = known
    left += ruler(word, OURS, anchor - left, THEIRS, hit - left, band.step - left, -1)
    limit = band.size
    if left < band.step:
        limit = max(limit, extension_limit(task.bounds, word.mirrored, _span(word, anchor, hit, left)) - left)
    right += ruler(word, OURS, anchor + right, THEIRS, hit + right, limit - right, 1)
    return Match(hit, left, right)


@kernel
def _shape(task: Task, anchor: int, match: Match) -> tuple[int, int]:
    """Return the span and the copy length of a match. A mirrored copy ends where it meets the other."""
    span = _span(task.word, anchor, match.hit, match.left)
    copy = match.left + match.right
    return span, min(copy, span >> 1) if task.word.mirrored else copy


@kernel
def _miss(task: Task, band: Band, span: int, copy: int) -> int:
    """Return by how many letters a repeat misses the band, or the bounds other than alpha.

    It is at most 0 if it does not.
    """
    bounds = task.bounds
    mirrored = task.word.mirrored
    outside = max(band.first - span, span - band.last, copy - longest_copy(bounds, mirrored, span))
    return max(outside, shortest_at_any_alpha(bounds, mirrored, span) - copy)


@kernel
def report(task: Task, band: Band, anchor: int, match: Match, count: int) -> int:
    """Append the repeat through a true hit, if it is wanted and this anchor and task own it."""
    start = anchor - match.left
    if match.left == band.step or not task.start <= start < task.stop or count >= len(task.rows):
        return count
    span, copy = _shape(task, anchor, match)
    period = span - task.word.mirrored * copy
    wanted = max(_miss(task, band, span, copy), past_alpha(task.bounds, period, copy)) <= 0
    return append_if(wanted, task.rows, count, start, period, copy)


@kernel
def try_candidate(task: Task, band: Band, anchor: int, hit: int, count: int) -> int:
    """Report the repeat through a place that need not be a true hit.

    In repetitive text nine hits in ten are inherited, or too short, or in another band. One branch drops them all.
    """
    word = task.word
    left = common_suffix(word.letters, anchor, word.partners, hit, band.step)
    span = _span(word, anchor, hit, left)
    foreign = max(left + 1 - band.step, band.first - span, span - band.last)
    needed = band.size + band.step - 1 - left
    right = common_prefix(word.letters, anchor, word.partners, hit, 1 if left == band.step else needed)
    if max(foreign, needed - right) > 0:
        return count
    return report(task, band, anchor, extend(task, band, anchor, Match(hit, left, right), by_letters), count)


@kernel
def _flaws(task: Task, anchor: int, match: Match) -> int:
    """Return a bit for a gap that is too short, and one for a period that is too long for the copy.

    Along a run either can miss by one letter for ever. If two hits share a flaw, so do all hits between them.
    """
    bounds = task.bounds
    mirrored = task.word.mirrored
    copy = match.left + match.right
    period = _span(task.word, anchor, match.hit, match.left) - mirrored * copy
    gap = max(period - copy, 1) if mirrored else period - copy
    return (gap < bounds.min_gap) + 2 * (past_alpha(bounds, period, copy) > 0)


@kernel
def _between_runs(hit: int, our_left: int, our_right: int, their_start: int, their_stop: int) -> Match:
    """Return the match of an anchor and a hit that lie in two runs of one unit.

    It ends where the first of them does.
    """
    return Match(hit, min(our_left, hit - their_start), min(our_right, their_stop - hit))


@kernel
def past_run(task: Task, band: Band, anchor: int, unit: int, stop: int, ruler: Ruler) -> int:
    """Return the next anchor to look at, after one that has two hits `unit` apart. `stop` is where the anchors end.

    An anchor has only inherited hits if one run holds it, the step before it, and all that its window reaches.
    """
    reach = band.last + band.size + band.step
    run = unit + ruler(task.word, OURS, anchor, OURS, anchor + unit, stop + reach - anchor, 1)
    return anchor + band.step + max(run - reach, 0) // band.step * band.step


@kernel
def report_run(
    task: Task, band: Band, anchor: int, previous: int, hit: int, count: int, ruler: Ruler
) -> tuple[int, int]:
    """Two consecutive hits that overlap lie in a run, and so does the anchor. Report the run's further hits.

    Their copies end where the first of the two runs does, so only a hit at which both begin together
    or end together needs extending. Unwanted hits are passed in long strides.
    Returns the count, and where the next hit can be.
    """
    word = task.word
    size = band.size
    unit = hit - previous
    last = window(task.word, band, anchor)[1]
    our_left = ruler(word, OURS, anchor, OURS, anchor + unit, band.step, -1)
    their_start = previous - ruler(word, THEIRS, previous, THEIRS, hit, band.step, -1)
    if min(our_left, hit + unit - their_start) == band.step:
        # All are inherited. The run may be far longer than the window, so do not look for its end.
        return count, hit + 1 + ruler(word, THEIRS, previous + size, THEIRS, hit + size, last - hit, 1)
    their_stop = hit + size + ruler(word, THEIRS, previous + size, THEIRS, hit + size, word.size, 1)
    our_right = size + ruler(word, OURS, anchor + size - unit, OURS, anchor + size, their_stop - hit, 1)
    if task.smallest_periods and our_right >= hit - anchor:
        return count, their_stop - size + 1  # the two runs are one, and `unit` is a smaller period
    begin_together, end_together = their_start + our_left, their_stop - our_right
    hit += unit
    last = min(last, their_stop - size)
    while hit <= last and count < len(task.rows):
        match = _between_runs(hit, our_left, our_right, their_start, their_stop)
        if match.left == band.step:
            break
        if hit in (begin_together, end_together):
            count = report(task, band, anchor, extend(task, band, anchor, match, ruler), count)
            hit = hit + unit
            continue
        before = count
        count = report(task, band, anchor, match, count)
        if count > before:
            hit += unit
            continue
        end = last  # of the hits whose copies change evenly
        for tie in (begin_together, end_together):
            end = min(end, tie - 1) if tie > hit else end
        # For each letter that the hit moves, its shortfall changes by at most two.
        span, copy = _shape(task, anchor, match)
        shortfall = max(_miss(task, band, span, copy), shortest_copy(task.bounds, task.word.mirrored, span) - copy)
        free = min(shortfall >> 1, end + 1 - hit)
        at_end = _between_runs(end, our_left, our_right, their_start, their_stop)
        if _flaws(task, anchor, match) & _flaws(task, anchor, at_end):
            free = end + 1 - hit
        hit += free // unit * unit if free > unit else unit
    return count, their_stop - size + 1
