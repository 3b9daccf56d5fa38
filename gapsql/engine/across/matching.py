"""Link each window to an equal one that came earlier, if there is one. It never visits pairs.

The stretches of one name are taken in order, with a hash table of the windows seen so far. A window that is found
there is compared letter by letter, and the comparison goes on through the windows after it. So a copy costs one
look-up for each stretch, a new window costs O(1), and a collision costs time but never a wrong link.
"""

from typing import Any, NamedTuple

import numpy as np

from gapsql.engine.base.vectors import PADDING, multiply_add, prefetch, widened
from gapsql.engine.base.word import at, common_prefix
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

# The `count` windows from `start` on equal those from `source` on. `source` is the first occurrence of the first.
LINK = np.dtype([("name", np.uint32), ("start", np.int32), ("source", np.int32), ("count", np.int32)])

BASE = 0x5851F42D4C957F2D  # odd, with well-mixed bits; all arithmetic wraps at 64 bits
FIRST_SLOTS = 1 << 10  # a name's table begins no larger, since most of a frequent name's windows are copies
AHEAD = 8  # stretches whose letters are fetched before they are needed

_NO_ROOM = -1
_NO_WALLS = np.empty(0, np.int64)
_NO_FLAGS = np.empty(0, np.bool_)


class Matching(NamedTuple):
    """A word whose equal windows are to be found, with the settings for that."""

    letters: Array
    powers: Array  # of the base, one for each letter of a window, highest first
    base: int
    sources_end: int  # windows from here on are looked up, and are never a source
    walls: Array  # positions that no link crosses, rising; the last is past the word
    each_window: bool  # give every window a link of its own, and so its first occurrence
    is_first: Array  # see `tracing`; empty otherwise


def matching(letters: Array, length: int, sources_end: int | None = None, walls: Array = _NO_WALLS) -> Matching:
    """Prepare to match the windows of `length` letters in a padded word."""
    powers = np.full(min(length, len(letters)), BASE, np.int64)
    powers[0] = 1
    sources_end = len(letters) if sources_end is None else sources_end
    return Matching(letters, np.cumprod(powers)[::-1].copy(), BASE, sources_end, walls, False, _NO_FLAGS)


def tracing(job: Matching) -> Matching:
    """Return a job whose links lead every one of their windows to its first occurrence, and not only their first.

    The search flags each first occurrence in `is_first`, and ends a link where its source stops being flagged.
    """
    return job._replace(is_first=np.zeros(len(job.letters), np.bool_))


def namesakes(stretches: Array) -> Array:
    """Return the indexes of the stretches whose name occurs twice. Those of one name come together, in their order.

    For example, the names [7, 3, 7, 5, 3] give [0, 2, 1, 4].
    """
    slots = np.zeros(2 << len(stretches).bit_length(), np.int32)
    following = np.empty(len(stretches), np.int32)
    order = np.empty(len(stretches), np.int32)
    return order[: _namesakes(stretches, slots, following, order)]


def links(job: Matching, stretches: Array, order: Array) -> Array:
    """Return the links among some stretches. `order` is what `namesakes` returns for them."""
    room = 4 * (len(order) + FIRST_SLOTS)
    while True:
        found = np.empty(room, LINK)
        count = _match(job, stretches, order, np.empty(room, np.int64), found)
        if count != _NO_ROOM:
            return found[:count].view(np.int32).copy().view(LINK)  # NumPy copies integers faster than records
        room *= 8


@entry
def _namesakes(stretches: Array, slots: Array, following: Array, order: Array) -> int:
    """Chain the stretches of each name, write the chains of two or more into `order`, and return their total length.

    Slots and `following` hold an index plus one. Going backwards leaves each chain rising.
    """
    mask = len(slots) - 1
    for i in range(len(stretches) - 1, -1, -1):
        name = stretches[np.uint64(i)]["name"]
        slot = np.uint64((multiply_add(name, 0x2545F4914F6CDD1D, 0) >> 32) & mask)
        while slots[slot] and stretches[np.uint64(slots[slot] - 1)]["name"] != name:
            slot = np.uint64((np.int64(slot) + 1) & mask)
        following[np.uint64(i)] = slots[slot]
        slots[slot] = i + 1
    count = 0
    for i in range(len(stretches)):
        link = i + 1 if following[i] else 0
        while link:
            order[np.uint64(count)] = link - 1
            member = np.uint64(link - 1)
            link = following[member]
            following[member] = 0
            count += 1
    return count


@kernel
def _fingerprint(job: Matching, position: int) -> int:
    """Return the polynomial hash of the window at a position."""
    window = job.letters[PADDING + position :]
    fingerprint = 0
    for i in range(len(job.powers)):
        fingerprint = multiply_add(window[i], job.powers[i], fingerprint)
    return fingerprint


@kernel
def _link(found: Array, count: int, name: int, start: int, source: int, windows: int) -> int:
    """Append a link to the `count` in `found`, and return the new count, or `_NO_ROOM`."""
    if count == len(found):
        return _NO_ROOM
    link = found[np.uint64(count)]
    link["name"] = name
    link["start"] = start
    link["source"] = source
    link["count"] = windows
    return count + 1


@kernel
def _longest_link(job: Matching, source: int, most: int) -> int:
    """Return how many windows a link to `source` may have, of the `most` that are left in its stretch."""
    if job.each_window:
        return 1
    if not len(job.is_first):
        return most
    count = 1
    while count < most and job.is_first[np.uint64(source + count)]:
        count += 1
    return count


@kernel
def _look_up(job: Matching, stretch: Any, slots: Array, used: int, found: Array, count: int) -> tuple[int, int]:
    """Link each window of a stretch to an equal one in the table `slots`, or else enter it there.

    A slot holds half a fingerprint, and the position plus one. Return the slots in use, and the count of links.
    """
    letters = job.letters
    length = len(job.powers)
    mask = len(slots) - 1
    position = widened(stretch["start"])
    stop = position + stretch["count"]
    fingerprint = _fingerprint(job, position)
    while True:
        tag = multiply_add(fingerprint, job.base, 0) >> 32
        slot = tag & mask
        source = 0
        agreed = 0
        held = slots[np.uint64(slot)]
        while held:
            if held >> 32 == tag:
                source = (held & 0xFFFFFFFF) - 1
                limit = _longest_link(job, source, stop - position) + length - 1
                agreed = common_prefix(letters, position, letters, source, limit)
                if agreed >= length:
                    break
            slot = (slot + 1) & mask
            held = slots[np.uint64(slot)]
        step = 1
        if held:
            step = agreed - length + 1
            count = _link(found, count, stretch["name"], position, source, step)
        elif position < job.sources_end:
            slots[np.uint64(slot)] = multiply_add(tag, 1 << 32, position + 1)
            used += 1
            if len(job.is_first):
                job.is_first[np.uint64(position)] = True
        if position + step >= stop or count == _NO_ROOM or 2 * used > len(slots):
            return used, count
        if step == 1:
            without_first = multiply_add(-np.int64(at(letters, position)), job.powers[0], fingerprint)
            fingerprint = multiply_add(without_first, job.base, at(letters, position + length))
        else:
            fingerprint = _fingerprint(job, position + step)
        position += step


@kernel
def _match_name(
    job: Matching, stretches: Array, order: Array, slots: Array, found: Array, count: int
) -> tuple[int, bool]:
    """Link the windows of the stretches of one name. Return the count of links, and whether the table was large enough.

    A stretch that is a copy of the first needs no table, so the first is entered only once another kind comes.
    """
    first = stretches[np.uint64(order[0])]
    size = first["count"] + len(job.powers) - 1
    used = 0
    entered = False
    for i in range(1, len(order)):
        stretch = stretches[np.uint64(order[i])]
        if (
            stretch["count"] == first["count"]
            and not (job.each_window or len(job.is_first))
            and common_prefix(job.letters, stretch["start"], job.letters, first["start"], size) == size
        ):
            count = _link(found, count, stretch["name"], stretch["start"], first["start"], stretch["count"])
        else:
            if not entered:
                for slot in range(len(slots)):
                    slots[slot] = 0
            for member in range(i if entered else i - 1, i + 1):
                if count != _NO_ROOM and 2 * used <= len(slots):
                    taken = stretch if member == i else first
                    used, count = _look_up(job, taken, slots, used, found, count)
            entered = True
        if count == _NO_ROOM or 2 * used > len(slots):
            break
    return count, 2 * used <= len(slots)


@kernel
def _wall_after(walls: Array, position: int) -> int:
    """Return the first wall past a position. Without walls, return a position past every word."""
    low, high = 0, len(walls) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if walls[middle] <= position else (low, middle)
    return walls[low] if len(walls) else 1 << 32


@entry
def _match(job: Matching, stretches: Array, order: Array, slots: Array, found: Array) -> int:
    """Link the windows name by name, each with a table that grows until it fits. Return the count, or `_NO_ROOM`."""
    begin = count = 0
    while begin < len(order):
        first = stretches[np.uint64(order[begin])]
        wall = _wall_after(job.walls, first["start"])
        end = begin
        windows = 0
        while end < len(order):
            stretch = stretches[np.uint64(order[end])]
            if stretch["name"] != first["name"] or stretch["start"] >= wall:
                break
            soon = stretches[np.uint64(order[min(end + AHEAD, len(order) - 1)])]
            prefetch(job.letters, PADDING + soon["start"])
            prefetch(job.letters, PADDING + soon["start"] + soon["count"] + len(job.powers))
            end += 1
            windows = windows + stretch["count"]
        size = 16
        done = first["start"] >= job.sources_end
        while size < min(4 * windows, FIRST_SLOTS):
            size *= 2
        while not done:
            if size > len(slots):
                return _NO_ROOM
            linked, done = _match_name(job, stretches, order[begin:end], slots[:size], found, count)
            if linked == _NO_ROOM:
                return _NO_ROOM
            count = linked if done else count
            size = 4 * size
        begin = end
    return count
