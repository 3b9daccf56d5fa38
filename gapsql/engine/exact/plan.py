"""Cut the spans into bands, and choose the cheapest method for each.

Within a band the shortest wanted copy at most doubles, so a fixed alpha gives O(log n) bands, each
with a window of O(alpha) anchor lengths. These are the paper's levels.
Where copies are long, several levels are sampled as one, and stand behind it as its fallback.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

from gapsql.engine.base.vectors import LANES
from gapsql.engine.base.word import GRAM

from .bounds import Bounds, shortest_copy
from .diagonals import search_antidiagonals, search_diagonals
from .fingerprints import search_by_fingerprint
from .samples import MAX_NAMED, NAMED, sampled_step, search_by_samples
from .scan import search_by_scan
from .task import Band, Task

FEW_PERIODS = 16  # up to this period, diagonals are always the method, and on letters cost less than digesting these
MIN_SCANNED_COPY = 12  # below this, anchors are so close together that diagonals are as quick
MIN_SCANNED_ANCHOR = GRAM + 2  # room for three different probes
NAMED_MARGIN = 4  # letters beyond log4 of the window, so that 1 anchor in 256 has a chance hit in DNA
MAX_PLACES_PER_LETTER = 512  # a scan of more costs as much as a rolling pass
MAX_DENSE_DIAGONALS = 8192  # copies under 8 letters are frequent, and diagonals cost least for each row

MIN_SAMPLED_COPY = 32  # below this, a selective name leaves too little room for the strides
SAMPLED_GROWTH = 16  # of the shortest copy within a sampled level; the next one has a quarter of the samples
PLACES_PER_SAMPLE = 400  # a scan of this many costs as much as a sample

MAX_BLOCK = 1 << 19  # start positions; the rows of a block then sort within the cache
RARE_COPY = 8  # with few periods, such copies give so few rows that a block can be twice as long
BLOCK_WORK = 1 << 25  # letters times diagonals, which bounds a block's rows and its time
NEAR_STEPS = 256  # anchors that a band must have in a block, or the ones at its edges cost too much
FAR_STRETCH = 1 << 22  # start positions of a far task, so that it takes a fraction of a second

DIAGONAL_METHODS = (search_diagonals, search_antidiagonals)


class Level(NamedTuple):
    """A band, with the method that searches it."""

    band: Band
    method: Callable[[Task, Band, int], int]
    fallback: tuple["Level", ...] = ()  # the same spans by other methods, in case this one gives up

    @property
    def may_last(self) -> bool:
        """Whether one task can take so long that Ctrl-C must be able to halt it."""
        return self.method is search_by_fingerprint or (
            self.method is search_by_samples and any(level.may_last for level in self.fallback)
        )

    @property
    def stretch(self) -> int:
        """How many start positions one far task should take."""
        if self.method is search_by_fingerprint:
            # The pass covers the task and one window, and a small table stays in cache.
            return max(4 * (self.band.last - self.band.first), 8 * self.band.step, 1 << 16)
        if self.method is search_by_samples:
            return max(4 * (self.band.last - self.band.first), FAR_STRETCH)
        return max(8 * self.band.step, FAR_STRETCH)


class Plan(NamedTuple):
    """Near levels are searched block by block. Far ones reach across blocks, and are searched ahead of them."""

    near: tuple[Level, ...]
    far: tuple[Level, ...]
    block: int  # a power of two


@lru_cache(maxsize=256)
def plan(bounds: Bounds, mirrored: bool, longest_document: int) -> Plan:
    """Plan the search of a word whose longest document has so many letters."""
    levels = list(_sampled(list(_levels(bounds._replace(min_length=0), mirrored, longest_document))))
    diagonals = sum(band.last - band.first + 1 for band, method, _ in levels if method in DIAGONAL_METHODS)
    are_rare = bounds.max_period <= FEW_PERIODS and shortest_copy(bounds, mirrored, 1) >= RARE_COPY
    affordable = BLOCK_WORK // max(diagonals, 1)
    block = min(2 * MAX_BLOCK if are_rare else MAX_BLOCK, 1 << (affordable.bit_length() - 1))
    near = 0
    for number, (band, method, _) in enumerate(levels):
        has_few_anchors = method not in DIAGONAL_METHODS and band.step * NEAR_STEPS > block
        if has_few_anchors or method in (search_by_fingerprint, search_by_samples):
            break
        near = number + 1
    return Plan(tuple(levels[:near]), tuple(levels[near:]), block)


def _levels(bounds: Bounds, mirrored: bool, longest_document: int) -> Iterator[Level]:
    """Cut all spans into bands, each of which ends where its shortest copy has doubled, and choose their methods."""

    def shortest(span: int) -> int:
        return int(shortest_copy(bounds, mirrored, span))

    if mirrored:
        first = bounds.min_copy_length + max(bounds.min_copy_length + bounds.min_gap, bounds.min_period)
        stop = min(longest_document, 2 * bounds.max_period) + 1
    else:
        first = max(bounds.min_copy_length + bounds.min_gap, bounds.min_period)
        fitting = bisect_left(range(longest_document), True, key=lambda span: span + shortest(span) > longest_document)
        stop = min(fitting, bounds.max_period + 1)
    while first < stop:
        copy = shortest(first)
        doubled = first + bisect_left(range(first, stop), 2 * copy, key=shortest)
        last = min(max(doubled, first + LANES), stop) - 1
        yield _level(first, last, copy, mirrored)
        first = last + 1


def _level(first: int, last: int, copy: int, mirrored: bool) -> Level:
    """Choose the method for the spans from `first` to `last`, whose wanted copies have at least `copy` letters."""

    def band(anchor: int) -> Band:
        size = min(copy, max(anchor, (copy + 1) // 2))
        return Band(first, last, size, copy - size + 1)

    width = last - first + 1
    if last <= FEW_PERIODS and not mirrored:
        return Level(band(copy), search_diagonals)
    if copy >= MIN_SCANNED_COPY:
        if width <= MAX_PLACES_PER_LETTER * band(MIN_SCANNED_ANCHOR).step:
            scanned = band(MIN_SCANNED_ANCHOR)
            return Level(scanned, search_by_scan, (Level(scanned, search_by_fingerprint),))
    elif width <= (MAX_DENSE_DIAGONALS if copy < 8 else 2 * MAX_PLACES_PER_LETTER):
        return Level(band(copy), DIAGONAL_METHODS[mirrored])
    return Level(band(width.bit_length() // 2 + NAMED_MARGIN), search_by_fingerprint)


def _sampled(levels: list[Level]) -> Iterator[Level]:
    """Replace each group of levels by a sampled one, if that is cheaper than their passes over the word."""
    while levels:
        copy = levels[0].band.copy
        group = tuple(level for level in levels if level.band.copy < SAMPLED_GROWTH * copy)
        if copy >= MIN_SAMPLED_COPY and levels[0].method not in DIAGONAL_METHODS:
            named_letters = min(max(copy * 2 // 5, NAMED + copy // 4), MAX_NAMED)
            step = sampled_step(copy + 1 - named_letters)
            places = sum((band.last - band.first) / band.step for band, *_ in group)
            if min(places, MAX_PLACES_PER_LETTER) >= PLACES_PER_SAMPLE * 2 / step**0.5:
                band = Band(group[0].band.first, group[-1].band.last, copy - step + 1, step)
                yield Level(band, search_by_samples, group)
                levels = levels[len(group) :]
                continue
        yield levels.pop(0)
