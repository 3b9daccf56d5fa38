"""The maximal exact matches between documents that repeat little, from a sample of both sides.

Earlier copies are sampled at the multiples of one stride, and later ones at the multiples of a coprime one, as in
copMEM2 (Grabowski and Bieniecki). So each match pairs two samples once in every `step` letters, and the first such
pair reports it. In repetitive text too many samples are equal. The method then gives up, and `pairs` takes over.
"""

from contextlib import closing
from typing import NamedTuple

import numpy as np

from gapsql.engine.base.sampling import AHEAD, NAMELESS, SAMPLE, as_name, link, longer_stride, mixed_with
from gapsql.engine.base.vectors import LANES, PADDING, prefetch
from gapsql.engine.base.word import at, common_prefix, common_suffix
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate
from gapsql.runtime.threads import in_order, threads_for

from .pairs import PART_PAIRS, Pairs

NAMED = 24  # letters of a sample that its name stands for; a multiple of 8
MIN_STRIDE = 3
WORK_PER_SAMPLE = 8  # comparisons of names, or of 64 letters, before the method gives up
TASK_LETTERS = 1 << 21
GAVE_UP = -1

PAIR = np.dtype([("source", np.int64), ("start", np.int64), ("length", np.int64)])


class _Index(NamedTuple):
    """Source i lies at `(i - 1) * stride`. Those whose names end alike form a chain, from the latest on."""

    letters: Array
    length: int  # of the shortest match
    stride: int
    heads: Array
    sources: Array


def search(letters: Array, length: int, starts: Array, partners_end: Array, threads: int) -> Pairs | None:
    """Return all matches of `length` letters or more, or None if `pairs.PairSearch` is the better method.

    Document i begins at `starts[i]`, and is paired with what lies before `partners_end[i]`.
    """
    stride = longer_stride(max(length - NAMED + 1, 0))
    if letters.dtype != np.uint8 or stride < MIN_STRIDE or not partners_end.any():
        return None
    count = int(partners_end.max()) // stride + 1
    size = len(letters) - 2 * PADDING
    heads = np.zeros(1 << count.bit_length(), np.int32)
    sources = np.zeros(count + 1 + AHEAD, SAMPLE)
    index = _Index(letters, length, stride, heads, sources)
    _link_sources(index, count)

    def matches(first: int) -> Array | None:
        stop = min(first + TASK_LETTERS, size)
        names = allocate((stop - first) // (stride - 1) + 2 + AHEAD, np.uint32)
        found = allocate(PART_PAIRS // 8, PAIR)
        budget = WORK_PER_SAMPLE * len(names) + (stop - first) // 4  # a long match is compared once or twice
        total = _match(index, starts, partners_end, first, stop, names, budget, found)
        return None if total == GAVE_UP else found[:total].copy()

    first_with_partners = int(starts[np.flatnonzero(partners_end)[0]])
    firsts = range(first_with_partners, size, TASK_LETTERS)
    parts = [np.empty(0, PAIR)]
    with closing(in_order(matches, firsts, threads_for(len(firsts), threads))) as results:
        for part in results:
            if part is None or sum(map(len, parts)) + len(part) > PART_PAIRS:
                return None
            parts.append(part)
    sources, starts, lengths = (
        np.concatenate([part[name] for part in parts]) for name in ("source", "start", "length")
    )
    return Pairs(sources, starts, lengths)


@kernel
def _name(letters: Array, position: int) -> int:
    """Return the name of the sample at a position."""
    hashed = 0
    for offset in range(0, NAMED, 8):
        hashed = mixed_with(hashed, letters, position + offset)
    return as_name(hashed) if at(letters, position) else NAMELESS


@entry
def _link_sources(index: _Index, count: int) -> None:
    """Name the first `count` samples of the earlier side, and chain them."""
    for number in range(count):
        index.sources[number + 1]["name"] = _name(index.letters, number * index.stride)
    for number in range(1, count + 1):
        link(index.heads, index.sources, number)


@entry
def _match(
    index: _Index, starts: Array, partners_end: Array, first: int, stop: int, names: Array, budget: int, found: Array
) -> int:
    """Write the matches that the samples in a range report into `found`, and return their number.

    Return `GAVE_UP` if they do not fit, or if the comparisons use up the budget.
    """
    letters = index.letters
    mask = len(index.heads) - 1
    stride = index.stride - 1
    count = 0
    document = 0
    first = -(-first // stride) * stride
    step = stride * index.stride
    samples = -((first - stop) // stride)
    for number in range(samples + AHEAD):
        names[number] = _name(letters, first + number * stride) if number < samples else 0
    for number in range(samples):
        prefetch(index.heads, names[np.uint64(number + AHEAD)] & mask)
        prefetch(index.sources, index.heads[np.uint64(names[np.uint64(number + AHEAD // 2)] & mask)])
        name = names[np.uint64(number)]
        place = first + number * stride
        chained = index.heads[np.uint64(name & mask)] if name else 0
        while chained:
            source = index.sources[np.uint64(chained)]
            position = (chained - 1) * index.stride
            chained = source["earlier"]
            budget -= 1
            if budget < 0 or count == len(found):
                return GAVE_UP
            if source["name"] != name:
                continue
            while document + 1 < len(partners_end) and starts[document + 1] <= place:
                document += 1
            left = common_suffix(letters, position, letters, place, step) if position < partners_end[document] else step
            if left < step:
                length = left + common_prefix(letters, position, letters, place, len(letters))
                pair = found[np.uint64(count)]
                budget = budget - length // LANES
                pair["source"] = position - left
                pair["start"] = place - left
                pair["length"] = length
                count += length >= index.length
    return count
