"""Find long copies from samples of both sides, so that a level costs far less than a pass over the word.

Anchors lie at the multiples of one stride, and places at the multiples of another that is coprime to it.
Whatever its span, a repeat then pairs an anchor with a place once in every `step` letters, the strides' product.
Each sample is named by a few of its digests, and anchors and places of one name are compared letter by letter.
In repetitive text too many share a name. The method gives up once they cost more than its samples do.
"""

from math import isqrt
from typing import NamedTuple

import numpy as np

from gapsql.engine.base.sampling import AHEAD, NAMELESS, SAMPLE, as_name, link, longer_stride, mixed_with
from gapsql.engine.base.vectors import LANES, PADDING, prefetch, widened
from gapsql.engine.base.word import GRAM, Word, at
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

from .anchors import Match, by_letters, extend, report, window, windows_of
from .task import GAVE_UP, GAVE_UP_ON_LONG_COPIES, Band, Task

NAMED = GRAM + 7  # letters that eight digests in a row stand for
MAX_NAMED = 64  # letters of a sample; more would hardly be more selective
WORK_PER_SAMPLE = 3  # comparisons of names, or of 64 letters, before the method gives up
WORK_PER_ROW = 16  # what any other method would spend on it too
LONG_COPY = 1 << 14  # letters; scans are slow to check such copies


class Samples(NamedTuple):
    """`number` positions, `stride` apart."""

    first: int
    stride: int
    number: int


class Chains(NamedTuple):
    """Anchors count from 1. Those whose names end in the same bits form a chain, from the latest to the earliest."""

    heads: Array
    anchors: Array
    coming: Array  # a ring with the names of the next places


def sampled_step(most: int) -> int:
    """Return the largest product of two neighbouring numbers up to `most`. Neighbours are coprime."""
    stride = longer_stride(most)
    return stride * (stride - 1)


def search_by_samples(task: Task, band: Band, count: int) -> int:
    """Append a band's repeats, as `task.py` describes for every method, or give up."""
    word = task.word
    stride = isqrt(band.step)
    stop = min(task.stop + band.step - 1, word.size - band.size + 1)
    anchors = _multiples(stride + 1, task.start, stop - 1)
    places = _multiples(stride, *windows_of(word, band, task.start, stop - 1))
    if not anchors.number or not places.number:
        return count
    if word.mirrored:  # so that the anchors of later places lie further right here too
        places = Samples(places.first + (places.number - 1) * stride, -stride, places.number)
    in_window = min(anchors.number, (band.last - band.first + 2 * band.step) // anchors.stride)
    chains = Chains(
        np.zeros(1 << max(in_window.bit_length(), 14), np.int32),
        np.zeros(anchors.number + 1 + AHEAD, SAMPLE),
        np.zeros(AHEAD, np.uint32),
    )
    before = count
    count = _join(task, band, count, anchors, places, chains, WORK_PER_SAMPLE)
    if before < count < len(task.rows):  # one start's rows come from several anchors, and so in any order
        found = task.rows[before:count]
        found[:] = found[np.argsort(found["period"])]
    return count


def _multiples(stride: int, lowest: int, highest: int) -> Samples:
    """Return the multiples of a stride from `lowest` to `highest`."""
    first = -(-lowest // stride)  # rounded up
    last = highest // stride
    return Samples(first * stride, stride, max(last - first + 1, 0))


@kernel
def _name(digests: Array, samples: Samples, number: int, size: int) -> int:
    """Return the name of one sample: a hash of the digests at four spots among its first letters."""
    position = samples.first + number * samples.stride
    last = min(size, MAX_NAMED) - NAMED
    prefetch(digests, PADDING + position + AHEAD * samples.stride)
    prefetch(digests, PADDING + position + AHEAD * samples.stride + MAX_NAMED - GRAM)
    if number >= samples.number or at(digests, position) == 0:
        return NAMELESS
    hashed = 0
    for offset in (0, (last * 11) >> 5, (last * 21) >> 5, last):  # at about each third
        hashed = mixed_with(hashed, digests, position + offset)
    return as_name(hashed)


@kernel
def _anchors_for(word: Word, band: Band, place: int) -> tuple[int, int]:
    """Return the first and the last position of an anchor whose window holds a place."""
    return window(word, band, place) if word.mirrored else (place - band.last, place - band.first)


@kernel
def _next_name(chains: Chains, turn: int, later: int) -> int:
    """Take this turn's name from the ring, and put in the one that is `AHEAD` turns later."""
    mask = len(chains.heads) - 1
    slot = np.uint64(turn & (AHEAD - 1))
    name = chains.coming[slot]
    chains.coming[slot] = later
    prefetch(chains.heads, later & mask)
    halfway = chains.coming[np.uint64((turn + AHEAD // 2) & (AHEAD - 1))]
    prefetch(chains.anchors, chains.heads[np.uint64(halfway & mask)])
    return widened(name)  # type: ignore[no-any-return]


@entry
def _join(task: Task, band: Band, count: int, anchors: Samples, places: Samples, chains: Chains, budget: int) -> int:
    """Look each place up among the anchors whose windows hold it, and append the repeats through equal ones.

    Give up once the comparisons pass `budget` for each sample, beyond what the rows have earned.
    """
    word = task.word
    linked = 0
    origin = anchors.first - anchors.stride
    allowance = budget * (anchors.number + places.number)
    longest = 0
    for number in range(anchors.number):
        chains.anchors[number + 1]["name"] = _name(word.digests, anchors, number, band.size)
    for turn in range(-AHEAD, places.number):
        name = _next_name(chains, turn, _name(word.partner_digests, places, turn + AHEAD, band.size))
        place = places.first + turn * places.stride
        lowest, highest = _anchors_for(word, band, place)
        while linked < anchors.number and origin + (linked + 1) * anchors.stride <= highest and turn >= 0:
            linked += 1
            link(chains.heads, chains.anchors, linked)
        number = chains.heads[np.uint64(name & (len(chains.heads) - 1))] if name != NAMELESS else 0
        while number and origin + number * anchors.stride >= lowest:
            anchor = chains.anchors[np.uint64(number)]
            position = origin + number * anchors.stride
            number = anchor["earlier"]
            allowance -= 1
            if anchor["name"] == name:
                match = extend(task, band, position, Match(place, 0, 0), by_letters)
                before = count
                if match.right >= band.size:
                    count = report(task, band, position, match, count)
                allowance += (count - before) * WORK_PER_ROW - 1 - (match.left + match.right) // LANES
                longest = max(longest, match.left + match.right)
            if task.halt[0] or count >= len(task.rows):
                return count
            if allowance < 0:
                return GAVE_UP_ON_LONG_COPIES if longest >= LONG_COPY else GAVE_UP
    return count
