"""The maximal exact matches between documents that repeat little, from a sample of both sides.

Earlier copies are sampled at the multiples of one stride, and later ones at the multiples of a coprime one, as in
copMEM2 (Grabowski and Bieniecki). So each match pairs two samples once in every `step` letters, and the first such
pair reports it. In repetitive text too many samples are equal. The method then gives up, and `pairs` takes over.
"""

from contextlib import closing
from math import isqrt
from typing import NamedTuple

import numpy as np

from gapsql.engine.base.vectors import LANES, MIXER, PADDING, eight_bytes, multiply_add, prefetch
from gapsql.engine.base.word import at, common_prefix, common_suffix
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate
from gapsql.runtime.threads import in_order, threads_for

from .pairs import PART_PAIRS, Pairs

NAMED = 24  # letters of a sample that its name stands for; a multiple of 8
MIN_STRIDE = 3
WORK_PER_SAMPLE = 8  # comparisons of names, or of 64 letters, before the method gives up
TASK_LETTERS = 1 << 21
AHEAD = 16  # samples between a request to the memory and its use
GAVE_UP = -1

SOURCE = np.dtype([("name", np.uint32), ("earlier", np.int32)])
PAIR = np.dtype([("source", np.int64), ("start", np.int64), ("length", np.int64)])


class _Index(NamedTuple):
    """Source i lies at `(i - 1) * stride`. Those whose names end alike form a chain, from the latest on."""

    letters: Array
    length: int  # of the shortest match
    stride: int
    heads: Array
    sources: Array


def search(letters: Array, length: int, starts: Array, partners_end: Array, threads: int) -> Pairs | None:
    """As `pairs.Search`, all at once. None if that is the better method."""
    stride = (isqrt(4 * max(length - NAMED + 1, 0) + 1) + 1) // 2  # times the number before it, a step
    if letters.dtype != np.uint8 or stride < MIN_STRIDE or not partners_end.any():
        return None
    count, size = int(partners_end.max()) // stride + 1, len(letters) - 2 * PADDING
    heads, sources = np.zeros(1 << count.bit_length(), np.int32), np.zeros(count + 1 + AHEAD, SOURCE)
    _link_sources(index := _Index(letters, length, stride, heads, sources), count)

    def matches(first: int) -> Array | None:
        stop = min(first + TASK_LETTERS, size)
        names, found = allocate((stop - first) // (stride - 1) + 2 + AHEAD, np.uint32), allocate(PART_PAIRS // 8, PAIR)
        budget = WORK_PER_SAMPLE * len(names) + (stop - first) // 4  # a long match is compared once or twice
        total = _match(index, starts, partners_end, first, stop, names, budget, found)
        return None if total == GAVE_UP else found[:total].copy()

    firsts, parts = range(int(starts[np.flatnonzero(partners_end)[0]]), size, TASK_LETTERS), [np.empty(0, PAIR)]
    with closing(in_order(matches, firsts, threads_for(len(firsts), threads))) as results:
        for part in results:
            if part is None or sum(map(len, parts)) + len(part) > PART_PAIRS:
                return None
            parts.append(part)
    return Pairs(*(np.concatenate([part[name] for part in parts]) for name in ("source", "start", "length")))


@kernel
def _name(letters: Array, position: int) -> int:
    """0 for a sample that begins with a wildcard."""
    mixed = 0
    for offset in range(0, NAMED, 8):
        mixed = multiply_add((mixed >> 29) ^ mixed ^ eight_bytes(letters, position + offset), MIXER, 0)
    return max((mixed >> 32) & 0xFFFFFFFF, 1) if at(letters, position) else 0


@entry
def _link_sources(index: _Index, count: int) -> None:
    mask = len(index.heads) - 1
    for number in range(count):
        index.sources[number + 1]["name"] = _name(index.letters, number * index.stride)
    for number in range(1, count + 1):
        source = index.sources[np.uint64(number)]
        prefetch(index.heads, index.sources[np.uint64(number + AHEAD)]["name"] & mask)
        if source["name"]:
            head = np.uint64(source["name"] & mask)
            source["earlier"], index.heads[head] = index.heads[head], number


@entry
def _match(
    index: _Index, starts: Array, partners_end: Array, first: int, stop: int, names: Array, budget: int, found: Array
) -> int:
    letters, mask, stride, count, document = index.letters, len(index.heads) - 1, index.stride - 1, 0, 0
    first, step = -(-first // stride) * stride, stride * index.stride
    samples = -((first - stop) // stride)
    for number in range(samples + AHEAD):
        names[number] = _name(letters, first + number * stride) if number < samples else 0
    for number in range(samples):
        prefetch(index.heads, names[np.uint64(number + AHEAD)] & mask)
        prefetch(index.sources, index.heads[np.uint64(names[np.uint64(number + AHEAD // 2)] & mask)])
        name, place = names[np.uint64(number)], first + number * stride
        link = index.heads[np.uint64(name & mask)] if name else 0
        while link:
            source, position = index.sources[np.uint64(link)], (link - 1) * index.stride
            link, budget = source["earlier"], budget - 1
            if budget < 0 or count == len(found):
                return GAVE_UP
            if source["name"] != name:
                continue
            while document + 1 < len(partners_end) and starts[document + 1] <= place:
                document += 1
            left = common_suffix(letters, position, letters, place, step) if position < partners_end[document] else step
            if left < step:
                length = left + common_prefix(letters, position, letters, place, len(letters))
                pair, budget = found[np.uint64(count)], budget - length // LANES
                pair["source"], pair["start"], pair["length"] = position - left, place - left, length
                count += length >= index.length
    return count
