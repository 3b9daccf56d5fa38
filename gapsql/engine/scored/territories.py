"""Give each seed its territory: the range that its locus must keep to.

Seeds whose reaches overlap form a group, and share a territory. Loci in two territories cannot meet. So threads can
share the territories, and a region of a word needs only those that touch it.
"""

import numpy as np

from gapsql.engine.base.vectors import PADDING
from gapsql.runtime.arrays import Array

from .loci import LocusBounds, Seeds, stop_of
from .seeds import NEAR_PERIODS, all_seeds, past_breaks

REACH = 500  # letters that a locus may go on past its seeds
FAR_REACH = 2  # periods, for a seed beyond `NEAR_PERIODS`
FIRST_MARGIN = 1 << 14  # letters that are searched on each side of a region, besides those that a cut end spoils


def in_word(letters: Array, starts: Array, wanted: LocusBounds, threads: int) -> Seeds:
    """Return all seeds of a word with their territories, in order."""
    return _with_territories(all_seeds(letters, starts, wanted, threads), starts)


def in_region(letters: Array, size: int, wanted: LocusBounds, region: range, threads: int) -> Seeds:
    """Return the seeds of those territories that touch a region, in a word of one document with `size` letters.

    They are just as `in_word` gives them. A part around the region is searched, and a longer one if that is too short.
    """
    starts = np.array([0, size + 1])
    margin = FIRST_MARGIN + 2 * _spoiled_by_cut(wanted)
    while True:
        part = range(max(region.start - margin, 0), min(region.stop + margin, size))
        if 2 * len(part) > size:
            return _touching(in_word(letters, starts, wanted, threads), region)
        rows = all_seeds(_padded_copy(letters, part), np.array([0, len(part) + 1]), wanted, threads)
        rows["start"] += part.start
        seeds = _with_territories(rows, starts)
        needed = _touching(seeds, region)
        sure = _sure_range(letters, size, wanted, part, seeds)
        lowest = needed.lows.min(initial=region.start)
        highest = needed.highs.max(initial=region.stop)
        if sure.start <= lowest and highest <= sure.stop:
            return needed
        margin *= 4


def _with_territories(seeds: Array, starts: Array) -> Seeds:
    """Group seeds that are in order of start, and give each the whole range of its group."""
    if not len(seeds):
        return Seeds(seeds, np.empty(0, np.int64), np.empty(0, np.int64))
    firsts = seeds["start"].astype(np.int64)
    periods = seeds["period"].astype(np.int64)
    documents = np.searchsorted(starts, firsts, "right") - 1
    reaches = np.where(periods > NEAR_PERIODS, FAR_REACH * periods, REACH)
    lows = np.maximum(firsts - reaches, starts[documents])
    lows = np.minimum.accumulate(lows[::-1])[::-1]
    highs = np.minimum(stop_of(seeds) + reaches, starts[documents + 1] - 1)
    highs = np.maximum.accumulate(highs)
    edges = np.flatnonzero(np.concatenate([[True], lows[1:] >= highs[:-1], [True]]))
    group_sizes = np.diff(edges)
    return Seeds(seeds, np.repeat(lows[edges[:-1]], group_sizes), np.repeat(highs[edges[1:] - 1], group_sizes))


def _touching(seeds: Seeds, region: range) -> Seeds:
    """Return the seeds whose territories overlap a region."""
    first = np.searchsorted(seeds.highs, region.start, "right")
    stop = np.searchsorted(seeds.lows, region.stop)
    return Seeds(*(column[first:stop] for column in seeds))


def _padded_copy(letters: Array, part: range) -> Array:
    """Return a part of a word as a word of its own."""
    copy = letters[part.start : part.stop + 2 * PADDING].copy()
    copy[:PADDING] = copy[-PADDING:] = 0
    return copy


def _spoiled_by_cut(wanted: LocusBounds) -> int:
    """Return how far the territory of a seed that a cut has hidden may reach, past the breaks beside the cut.

    What is left of a hidden far seed has less than two periods and a gap. Its reach comes on top.
    """
    far = (2 + FAR_REACH) * wanted.max_period if wanted.max_period > NEAR_PERIODS else 0
    return NEAR_PERIODS + REACH + far


def _sure_range(letters: Array, size: int, wanted: LocusBounds, part: range, seeds: Seeds) -> range:
    """Return the range in which the territories that were found in a part of a word are those of the whole word.

    Beside a cut, seeds may be missing or cut short. A territory there may be larger in the whole word, if its seed has
    another period there, so the sure range keeps clear of it too.
    """
    near_periods = min(wanted.max_period, NEAR_PERIODS)
    spoiled = _spoiled_by_cut(wanted)
    last_pair = part.stop - near_periods - 1
    start, stop = part.start, part.stop
    if start > 0:
        start = past_breaks(letters, part.start, last_pair, near_periods) + spoiled
        start = int(seeds.highs[seeds.lows < start].max(initial=start)) + spoiled
    if stop < size:
        stop = past_breaks(letters, last_pair, part.start, near_periods) - spoiled
        stop = int(seeds.lows[seeds.highs > stop].min(initial=stop)) - spoiled
    return range(start, stop)
