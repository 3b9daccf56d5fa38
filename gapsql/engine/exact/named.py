"""Find the hits of long anchors by the names of a tower, in far less than a pass over the word, whatever the word.

On any diagonal, an anchor and its hit both have a named block within their first block's length. So each of the
anchor's few names there is looked up among those of the window, and a candidate is checked by the tower. A name that
fills a run has many candidates, of which one at most can be a hit unless the anchor lies in a run too.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gapsql.engine.base.order import reverse
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

from . import tower as towers
from .anchors import OURS, THEIRS, Match, anchor_range, extend, past_run, report, report_run, window
from .bounds import UNBOUNDED
from .task import Band, Task
from .tower import LOW, Tower, agreeing

LOWEST_FLOOR = 2  # below it, so many places have names that a scan is quicker
CROWD = 8  # so many places of one name within a block, at least 2, are worth measuring their run

CURSOR = np.dtype([(name, np.int64) for name in ("name", "offset", "place", "hit")])


class _Word(NamedTuple):
    """What stands for the word in a task whose letters are compared through a tower."""

    size: int
    mirrored: bool
    tower: Tower


class _Lists(NamedTuple):
    """The names that one search looks up, sorted in two ways."""

    block: int  # the letters that a name stands for
    meetings: Array  # of the lowest floor's cover
    positions: Array  # of the names in the anchors' range, rising
    ranks: Array  # where each is among the places
    places: Array  # those and the windows' names, as the name over the position on floor 0, rising
    cursors: Array  # for each name of one anchor, its next hit


def suits(band: Band) -> bool:
    """Whether a band's anchors are long enough to be found by names."""
    return band.size >= 2 << (towers.BITS * LOWEST_FLOOR)


def search_by_names(tower: Tower, task: Task, bands: Sequence[Band], count: int) -> int:
    """Append the repeats of several bands. They share their lists, which are those for the shortest anchors."""
    word = task.word
    floor = min((bands[0].size.bit_length() - 2) // tower.bits, len(tower.widths) - 1)
    block = 1 << (tower.bits * floor)
    stop = min(task.stop + bands[-1].step, word.size)
    ends = [window(word, band, anchor) for band in (bands[0], bands[-1]) for anchor in (task.start, stop)]
    first, last = min(end[0] for end in ends), min(max(end[1] for end in ends) + block, word.size)
    own_stop = min(stop + block, word.size)
    shift = tower.partners_at
    ours = towers.places(tower, floor, task.start, own_stop)
    theirs = towers.places(tower, floor, max(shift + first, own_stop), shift + last)
    positions, names = map(np.concatenate, zip(ours, theirs, strict=True))
    order = _radix_order(names)
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order))
    places = np.append(((names.astype(np.int64) << 32) | positions)[order], np.iinfo(np.int64).max)
    meetings = towers.meetings_in(towers.cover_of(tower, LOWEST_FLOOR), 1 << (tower.bits * LOWEST_FLOOR))
    lists = _Lists(block, meetings, ours[0], ranks, places, np.empty(2 * len(tower.cover) ** floor, CURSOR))
    by_tower = task._replace(word=_Word(word.size, word.mirrored, tower))  # type: ignore[arg-type]
    for band in bands:
        before = count
        count = _search(by_tower, band, count, lists)
        if word.mirrored:  # hits in the mirror image come by falling span
            reverse(task.rows[before:count])
    return count


def _radix_order(names: Array) -> Array:
    """Return the stable order of 32-bit numbers. It takes two passes, since NumPy sorts 16 bits in linear time."""
    by_low_half = np.argsort(names.astype(np.uint16), kind="stable")
    high_halves = (names >> 16).astype(np.uint16)[by_low_half]
    return by_low_half[np.argsort(high_halves, kind="stable")]


@kernel
def _partners_at(word: Any) -> int:
    return int(word.tower.partners_at)


@kernel
def _by_tower(word: Any, side: int, position: int, other_side: int, other: int, limit: int, direction: int) -> int:
    """Measure how many letters agree by the tower's names. This is a `Ruler` for long stretches."""
    shift = _partners_at(word)
    return agreeing(word.tower, position + side * shift, other + other_side * shift, limit, direction)


@kernel
def _seek(keys: Array, low: int, key: int) -> int:
    """Return the first place from `low` on whose key is at least `key`. The cost is the logarithm of the way there."""
    high = low
    step = 1
    while high < len(keys) and keys[np.uint64(high)] < key:
        low = high + 1
        high = high + step
        step = 4 * step
    high = min(high, len(keys))
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if keys[np.uint64(middle)] < key else (low, middle)
    return low


@kernel
def _past_failures(task: Task, band: Band, block: int, own: int, offset: int, before: int, place: int) -> int:
    """Return the next place worth a look, after one that failed and that overlaps the one `before` it by half or more.

    Both lie in a run, and so does the anchor's block at `own`. A hit needs as much of its run on each side as the
    anchor has, and exactly as much on a side where the anchor's run ends.
    """
    word = task.word
    unit = place - before
    left = _by_tower(word, OURS, own, OURS, own + unit, offset, -1)
    right = unit + _by_tower(word, OURS, own, OURS, own + unit, band.size - offset - unit, 1)
    start = before - _by_tower(word, THEIRS, before, THEIRS, place, offset, -1)
    stop = place + _by_tower(word, THEIRS, before, THEIRS, place, word.size, 1)
    fitting = stop - right if right < band.size - offset else start + left
    return fitting if place < fitting else stop - block + 1


@kernel
def _advance(task: Task, band: Band, lists: _Lists, anchor: int, cursor: Any, position: int, last: int) -> None:
    """Move a cursor to its first hit from `position` on. Of the cursors that would find one hit, one is enough."""
    offset = cursor["offset"]
    number = cursor["place"]
    before = -UNBOUNDED
    mask = len(lists.meetings) - 1
    origin = cursor["name"] + _partners_at(task.word)
    own = anchor + offset
    number = _seek(lists.places, number, origin + position + offset)
    cursor["hit"] = UNBOUNDED
    while lists.places[np.uint64(number)] <= origin + last + offset:
        key = lists.places[np.uint64(number)]
        place = key - origin
        number += 1
        is_crowded = CROWD * (place - before) <= lists.block
        if is_crowded or lists.meetings[np.uint64((key - own) & mask)] == (own & mask):
            if _by_tower(task.word, OURS, anchor, THEIRS, place - offset, band.size, 1) == band.size:
                cursor["hit"] = place - offset
                cursor["place"] = number
                return
            if is_crowded:
                following = _past_failures(task, band, lists.block, own, offset, before, place)
                number = _seek(lists.places, number, origin + following)
        before = place


@kernel
def _next_hit(task: Task, band: Band, lists: _Lists, anchor: int, cursors: Array, position: int, last: int) -> int:
    """Return an anchor's first hit from `position` to `last`, by any of its cursors, or else `UNBOUNDED`."""
    hit = UNBOUNDED
    for cursor in cursors:
        if cursor["hit"] < position:
            _advance(task, band, lists, anchor, cursor, position, last)
        hit = min(hit, cursor["hit"])
    return hit


@entry
def _search(task: Task, band: Band, count: int, lists: _Lists) -> int:
    """Append one band's repeats. Each anchor gets a cursor for each of its names, and its hits are taken in order."""
    anchor, stop = anchor_range(task, band)
    own = 0
    while anchor < stop and count < len(task.rows) and not task.halt[0]:
        position, last = window(task.word, band, anchor)
        previous = -UNBOUNDED
        unit = 0
        used = 0
        own = _seek(lists.positions, own, anchor)
        while own + used < len(lists.positions) and lists.positions[own + used] < anchor + lists.block:
            cursor = lists.cursors[used]
            rank = lists.ranks[own + used]
            cursor["name"] = lists.places[rank] & ~LOW
            cursor["offset"] = lists.positions[own + used] - anchor
            cursor["place"] = rank
            cursor["hit"] = -1 if cursor["name"] else UNBOUNDED
            used += 1
        while position <= last:
            hit = _next_hit(task, band, lists, anchor, lists.cursors[:used], position, last)
            if hit > last:
                break
            match = extend(task, band, anchor, Match(hit, 0, band.size), _by_tower)
            position = hit + 1
            count = report(task, band, anchor, match, count)
            if 2 * (hit - previous) <= band.size:
                count, position = report_run(task, band, anchor, previous, hit, count, _by_tower)
                unit = hit - previous
                hit = -UNBOUNDED
            previous = hit
        anchor = past_run(task, band, anchor, unit, stop, _by_tower) if unit else anchor + band.step
    return count
