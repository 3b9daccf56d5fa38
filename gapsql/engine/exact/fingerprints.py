"""Find the hits of all anchors in one rolling pass, for windows too wide to scan.

Equal anchors share one list of occurrences, as in the paper's section 4.2 (iii), with a fingerprint
for a name. Every occurrence is verified, so a collision costs time and never a wrong row. Neighbours
in a list that follow the same letters are inherited together or not at all, and are skipped as one.
Other hits take over what they share with the hit before, which along a run is known without comparing.
So the cost is the letters passed over, plus the hits that are not inherited.
"""

from typing import NamedTuple

import numpy as np

from gapsql.engine.base.vectors import LANES, multiply_add, widened
from gapsql.engine.base.word import at, common_prefix, common_suffix
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

from .anchors import Match, anchor_range, by_letters, extend, report, window
from .task import Band, Task

BASE = 0x5851F42D4C957F2D  # odd, with well-mixed bits; all arithmetic wraps at 64 bits
NONE = 0  # as a slot's name, a list's link and an anchor's slot
SIEVE_BITS = 16  # for each slot, so that under 1 place in 32 needs the table without being a hit
WORTH_REUSING = 2 * LANES  # a shorter match is quicker to compare again

SLOT = np.dtype([("name", np.int32), ("head", np.int32)])
OCCURRENCE = np.dtype([("hit", np.int32), ("next", np.int32), ("next_unlike", np.int32)])


class FingerprintIndex(NamedTuple):
    """A hash table of the anchors' fingerprints, with the list of each one's occurrences in the windows."""

    slots: Array  # open addressing; slot 0 is never used
    sieve: Array  # a bit for each name in `slots`, small enough to stay in cache
    anchor_slots: Array
    occurrences: Array


class Echo(NamedTuple):
    """A stretch `[start, stop)` of the partner word that is known to recur `distance` letters on."""

    distance: int
    start: int
    stop: int


def search_by_fingerprint(task: Task, band: Band, count: int) -> int:
    """Append a band's repeats, as `task.py` describes for every method."""
    anchors = (task.stop - task.start) // band.step + 2
    slots = 2 << anchors.bit_length()
    places = min(task.stop - task.start + band.last - band.first + 3 * band.step, task.word.size)
    index = FingerprintIndex(
        np.zeros(slots + 1, SLOT),
        np.zeros(slots * SIEVE_BITS // 8, np.uint8),
        np.zeros(anchors, np.uint32),
        np.empty(places + 2, OCCURRENCE),
    )
    return _search(task, band, count, index)


@kernel
def _fingerprint(letters: Array, position: int, size: int) -> int:
    """Return the polynomial hash of `size` letters, in which the first has the weight 1."""
    fingerprint = 0
    for i in range(size - 1, -1, -1):
        fingerprint = multiply_add(fingerprint, BASE, at(letters, position + i))
    return fingerprint


@kernel
def _mixed(fingerprint: int) -> int:
    """Carry the first letter, whose weight is 1, into the high bits."""
    return multiply_add(fingerprint, BASE, 0)


@kernel
def _sieve_bit(index: FingerprintIndex, fingerprint: int) -> int:
    """Return the number of a fingerprint's bit in the sieve."""
    return (fingerprint >> 28) & (8 * len(index.sieve) - 1)


@kernel
def _slot(index: FingerprintIndex, fingerprint: int) -> tuple[int, int]:
    """Return the slot that holds a fingerprint's name, or the free one where it belongs; and that name."""
    name = (fingerprint >> 32) | 1
    mask = len(index.slots) - 2
    slot = (fingerprint >> 24) & mask
    while index.slots[slot + 1]["name"] != NONE and index.slots[slot + 1]["name"] != name:
        slot = (slot + 1) & mask
    return slot + 1, name


@kernel
def _echo_around(partners: Array, known: Echo, position: int, distance: int, left: int, right: int) -> Echo:
    """Return the echo through `position`, followed for at least `left` and `right` letters if it lasts.

    What the `known` echo covers is not compared again.
    """
    start = stop = position
    if distance == known.distance and known.start <= position <= known.stop:
        start, stop = known.start, known.stop
    start -= common_suffix(partners, start, partners, start + distance, left - (position - start))
    stop += common_prefix(partners, stop, partners, stop + distance, right - (stop - position))
    return Echo(distance, start, stop)


@kernel
def _name_anchors(task: Task, band: Band, index: FingerprintIndex, first: int, anchors: int) -> None:
    """Enter the fingerprint of each anchor in the table and the sieve."""
    letters = task.word.letters
    for number in range(anchors):
        anchor = first + number * band.step
        if task.halt[0]:
            return
        if common_prefix(letters, anchor, letters, anchor, band.size) == band.size:  # it has no wildcard
            fingerprint = _mixed(_fingerprint(letters, anchor, band.size))
            slot, name = _slot(index, fingerprint)
            index.slots[slot]["name"] = name
            index.anchor_slots[number] = slot
            bit = _sieve_bit(index, fingerprint)
            index.sieve[bit >> 3] |= 1 << (bit & 7)


@kernel
def _list_occurrences(task: Task, band: Band, index: FingerprintIndex, first: int, last: int) -> None:
    """List the places in a range that have the fingerprint of an anchor.

    Roll from right to left, so that adding at the head leaves each list in rising order.
    """
    partners = task.word.partners
    found = 0
    echo = Echo(0, 0, 0)
    rolling = _fingerprint(partners, last + 1, band.size)
    leaving = -1
    for _ in range(band.size):
        leaving = multiply_add(leaving, BASE, 0)
    for hit in range(last, first - 1, -1):
        change = multiply_add(leaving, at(partners, hit + band.size), at(partners, hit))
        rolling = multiply_add(rolling, BASE, change)
        fingerprint = _mixed(rolling)
        bit = _sieve_bit(index, fingerprint)
        if not (index.sieve[np.uint64(bit >> 3)] >> (bit & 7)) & 1:
            continue
        if task.halt[0]:
            return
        slot = index.slots[_slot(index, fingerprint)[0]]
        if slot["name"] == NONE:
            continue
        found += 1
        occurrence = index.occurrences[found]
        following = index.occurrences[slot["head"]]
        occurrence["hit"] = hit
        occurrence["next"] = slot["head"]
        occurrence["next_unlike"] = slot["head"]
        if slot["head"] != NONE:
            echo = _echo_around(partners, echo, hit, following["hit"] - hit, band.step, 0)
            if echo.start <= hit - band.step:
                occurrence["next_unlike"] = following["next_unlike"]
        slot["head"] = found


@kernel
def _visit_hits(task: Task, band: Band, index: FingerprintIndex, anchor: int, slot: int, count: int) -> int:
    """Verify and extend each occurrence in one anchor's window, and append the repeats."""
    first, last = window(task.word, band, anchor)
    link = index.slots[slot]["head"]
    while link != NONE and index.occurrences[link]["hit"] < first:
        link = index.occurrences[link]["next"]
    index.slots[slot]["head"] = link  # windows only move to the right
    previous = Match(0, 0, 0)
    echo = Echo(0, 0, 0)
    while link != NONE and index.occurrences[link]["hit"] <= last and count < len(task.rows):
        occurrence = index.occurrences[link]
        hit = widened(occurrence["hit"])
        left = 0
        right = 0
        if previous.left + previous.right > WORTH_REUSING:
            echo = _echo_around(
                task.word.partners, echo, previous.hit, hit - previous.hit, previous.left, previous.right
            )
            left, right = min(previous.left, previous.hit - echo.start), min(previous.right, echo.stop - previous.hit)
        match = extend(task, band, anchor, Match(hit, left, right), by_letters)
        if match.right >= band.size:
            count = report(task, band, anchor, match, count)
            previous = match
        link = occurrence["next_unlike"] if match.left == band.step else occurrence["next"]
    return count


@entry
def _search(task: Task, band: Band, count: int, index: FingerprintIndex) -> int:
    """Name the task's anchors, list their occurrences, and then visit each anchor's hits."""
    first, stop = anchor_range(task, band)
    anchors = (stop - first + band.step - 1) // band.step
    if anchors <= 0:
        return count
    one, other = window(task.word, band, first), window(task.word, band, first + (anchors - 1) * band.step)
    lowest, highest = min(one[0], other[0]), max(one[1], other[1])
    if lowest > highest:
        return count
    _name_anchors(task, band, index, first, anchors)
    _list_occurrences(task, band, index, lowest, highest)
    for turn in range(anchors):
        number = anchors - 1 - turn if task.word.mirrored else turn
        if task.halt[0] or count >= len(task.rows):
            break
        if index.anchor_slots[number] != NONE:
            count = _visit_hits(task, band, index, first + number * band.step, index.anchor_slots[number], count)
    return count
