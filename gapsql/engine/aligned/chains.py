"""Join pairs that follow each other in both copies. An insertion that is too long for the band lies between them."""

from typing import Any, NamedTuple

import numpy as np

from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

from .band import MATCH
from .genome import Genome, document_range

STRONG_LENGTH = 100  # no chain needs a higher score than so many equal bases have

CHAIN = np.dtype(
    [
        *((name, np.int32) for name in ("start", "stop", "other_start", "other_stop")),
        ("covered", np.int32),  # the bases of the other copy that lie in the pairs
        *((name, np.int64) for name in ("matches", "columns", "score")),
    ]
)


class Gaps(NamedTuple):
    """What may lie between two pairs of a chain."""

    max_gap: int  # in each copy
    is_taken: Array  # for each base, whether it lies in a locus, which no chain may cross; empty if there are no loci


def chained(genome: Genome, pairs: Array, gaps: Gaps) -> Array:
    """Return the chains of some pairs."""
    pairs = pairs[np.argsort(pairs["start"], kind="stable")]
    chains = np.empty(len(pairs), CHAIN)
    gaps = gaps._replace(max_gap=min(gaps.max_gap, genome.size))
    count = _chain(genome, pairs, gaps, np.zeros(len(pairs), np.bool_), chains)
    return chains[:count]


def without_weak(chains: Array, min_length: int) -> Array:
    """Drop the chains that score less than an exact copy of `min_length` bases, or of `STRONG_LENGTH` if that is less.

    Without this, two short loci could each barely align with one element, and have nothing in common with each other.
    """
    min_score = MATCH * min(min_length, STRONG_LENGTH)
    return np.compress(chains["score"] >= min_score, chains)


@kernel
def _first_copy(pair: Any) -> tuple[int, int]:
    return pair["start"], pair["stop"]


@kernel
def _other_copy(pair: Any) -> tuple[int, int]:
    return pair["other_start"], pair["other_stop"]


@kernel
def _follows(genome: Genome, stretch: tuple[int, int], next_stretch: tuple[int, int], max_gap: int) -> bool:
    """Whether a stretch continues another in its document. They may overlap by less than half of the shorter."""
    start, stop = stretch
    next_start, next_stop = next_stretch
    gap = next_start - stop
    if gap > max_gap or -2 * gap >= min(stop - start, next_stop - next_start):
        return False
    _, document_stop = document_range(genome, start)
    return next_stop <= document_stop


@kernel
def _successor(genome: Genome, pairs: Array, last: int, gaps: Gaps, is_used: Array) -> int:
    """Return the first unused pair that continues the pair `last` in both copies, or 0 if there is none."""
    pair = pairs[last]
    max_gap = gaps.max_gap
    for number in range(last + 1, len(pairs)):
        later = pairs[number]
        if later["start"] > pair["stop"] + max_gap:
            break
        if is_used[number] or not _follows(genome, _first_copy(pair), _first_copy(later), max_gap):
            continue
        if _follows(genome, _other_copy(pair), _other_copy(later), max_gap):
            has_locus_between = gaps.is_taken[pair["stop"] : later["start"]].any()
            return 0 if has_locus_between else number
    return 0


@kernel
def _add(chain: Any, pair: Any) -> None:
    """Lengthen a chain by a pair, which may overlap its end."""
    chain["covered"] += pair["other_stop"] - max(pair["other_start"], chain["other_stop"])
    chain["stop"] = pair["stop"]
    chain["other_stop"] = pair["other_stop"]
    chain["matches"] += pair["matches"]
    chain["columns"] += pair["columns"]
    chain["score"] += pair["score"]


@entry
def _chain(genome: Genome, pairs: Array, gaps: Gaps, is_used: Array, chains: Array) -> int:
    """Write the chains of pairs that are sorted by start, and return their number."""
    count = 0
    for first in range(len(pairs)):
        if is_used[first]:
            continue
        chain = chains[count]
        count += 1
        chain["start"] = chain["stop"] = pairs[first]["start"]
        chain["other_start"] = chain["other_stop"] = pairs[first]["other_start"]
        chain["covered"] = chain["matches"] = chain["columns"] = chain["score"] = 0
        _add(chain, pairs[first])
        number = _successor(genome, pairs, first, gaps, is_used)
        while number:
            is_used[number] = True
            _add(chain, pairs[number])
            number = _successor(genome, pairs, number, gaps, is_used)
    return count
