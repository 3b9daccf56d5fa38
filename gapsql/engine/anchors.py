"""Long copies: from a hit of an anchor to the repeat through it (the paper's section 4.2, i and iv).

A repeat is reported from the leftmost anchor of its left copy, so exactly once. A hit that the
previous anchor shares is called inherited, and reports nothing.

The hits of a periodic anchor come in arithmetic progressions, one for each run. The paper gives their
repeats in closed form. Here a hit takes over what it shares with the hit before it; along a
progression that is read off the run, so each hit costs O(1) however long its copies are.
"""

from typing import NamedTuple

from .bounds import extension_limit, longest_copy, shortest_copy
from .jit import kernel
from .task import Band, Task, append_if
from .vectors import LANES
from .word import Array, Word, common_prefix, common_suffix

WORTH_REUSING = 2 * LANES  # a shorter match is quicker to compare again


class Echo(NamedTuple):
    """A stretch `[start, stop)` of the partner word that is known to recur `distance` letters on."""

    distance: int
    start: int
    stop: int


class Match(NamedTuple):
    """Letters known to agree before and from an anchor and its hit, with the last echo that was used."""

    hit: int
    left: int
    right: int
    echo: Echo


@kernel
def no_match() -> Match:
    return Match(-1, 0, 0, Echo(0, 0, 0))


@kernel
def anchor_range(task: Task, band: Band) -> tuple[int, int]:
    """The first anchor that can be the leftmost of a repeat that starts in the task's range, and where they end."""
    first = (task.start + band.step - 1) // band.step * band.step
    return first, min(task.stop + band.step - 1, task.word.size - band.size + 1)


@kernel
def window(word: Word, band: Band, anchor: int) -> tuple[int, int]:
    """The first and last place in the partner word where a hit can give a span in the band."""
    if word.mirrored:
        # Each letter by which the copies extend outwards adds two to the span.
        first, last = word.size - anchor - band.last, word.size - anchor - band.first + 2 * (band.step - 1)
    else:
        first, last = anchor + band.first, anchor + band.last
    return max(first, 0), min(last, word.size - band.size)


@kernel
def echo_around(partners: Array, known: Echo, position: int, distance: int, left: int, right: int) -> Echo:
    """The echo through `position`, followed for at least `left` and `right` letters if it lasts."""
    start = stop = position
    if distance == known.distance and known.start <= position <= known.stop:
        start, stop = known.start, known.stop
    start -= common_suffix(partners, start, partners, start + distance, left - (position - start))
    stop += common_prefix(partners, stop, partners, stop + distance, right - (stop - position))
    return Echo(distance, start, stop)


@kernel
def _span(word: Word, anchor: int, hit: int, left: int) -> int:
    return word.size - anchor - hit + 2 * left if word.mirrored else hit - anchor


@kernel
def extend(task: Task, band: Band, anchor: int, hit: int, previous: Match) -> Match:
    """Extend a candidate both ways. It is a true hit if `right >= band.size`, and inherited if `left == band.step`."""
    word = task.word
    left, right, echo = 0, 0, previous.echo
    if previous.left + previous.right > WORTH_REUSING:
        echo = echo_around(word.partners, echo, previous.hit, hit - previous.hit, previous.left, previous.right)
        left, right = min(previous.left, previous.hit - echo.start), min(previous.right, echo.stop - previous.hit)
    left += common_suffix(word.letters, anchor - left, word.partners, hit - left, band.step - left)
    limit = band.size
    if left < band.step:
        limit = max(limit, extension_limit(task.bounds, word.mirrored, _span(word, anchor, hit, left)) - left)
    right += common_prefix(word.letters, anchor + right, word.partners, hit + right, limit - right)
    return Match(hit, left, right, echo)


@kernel
def report(task: Task, band: Band, anchor: int, match: Match, count: int) -> int:
    """Append the repeat through a true hit, if it is wanted and this anchor, task and band own it."""
    bounds, mirrored = task.bounds, task.word.mirrored
    start, span = anchor - match.left, _span(task.word, anchor, match.hit, match.left)
    if match.left == band.step or not (task.start <= start < task.stop and band.first <= span <= band.last):
        return count
    copy = min(match.left + match.right, extension_limit(bounds, mirrored, span))
    wanted = (shortest_copy(bounds, mirrored, span) <= copy) & (copy <= longest_copy(bounds, mirrored, span))
    return append_if(wanted, task, count, start, span, copy)
