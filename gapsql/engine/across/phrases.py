"""List each maximal repeat once, with its number of places, however many pairs those make.

The suffixes that begin with one phrase are neighbours in a suffix array. A phrase is maximal if they go on in several
ways and follow several letters. Only the letters in duplicate spans are sorted, by prefix doubling, in O(n log² n).
"""

import numpy as np

from gapsql.engine.base.vectors import PADDING
from gapsql.jit import entry
from gapsql.runtime.arrays import Array, release_unused

from . import spans
from .matching import matching

# `first` and `last` are the starts of its first and last place.
PHRASE = np.dtype([(name, np.int64) for name in ("length", "places", "documents", "first", "last", "low", "before")])
VARIED = -1  # in `before`: the places follow different letters


def search(letters: Array, starts: Array, min_length: int, within_documents: bool, threads: int) -> Array:
    """Return the maximal repeats of `min_length` letters or more, in all documents together or within each."""
    windows = matching(letters, min_length, walls=starts) if within_documents else matching(letters, min_length)
    found = spans.search(windows, spans.Marked.BOTH, threads)
    release_unused()  # the sorting below allocates with NumPy, which cannot reuse the pages of Arrow's pool
    # The spans end to end, each followed by a letter of its own.
    sizes = found["stop"].astype(np.int64) - found["start"] + 1
    ends = np.cumsum(sizes)
    positions = np.repeat(found["stop"] + 1 - ends, sizes) + np.arange(sizes.sum())
    documents = np.searchsorted(starts, positions, "right") - 1
    word = letters[PADDING + positions] + (documents << 32 if within_documents else np.int64(0))
    word[ends - 1] = -2 - np.arange(len(ends))
    order, ranks = _suffix_array(word)
    common = np.zeros(len(word) + 1, np.int64)
    _common_prefixes(word, order, ranks, common)
    stack = np.zeros(len(word) + 1, PHRASE)
    phrases = np.empty(len(word), PHRASE)
    seen = np.full(len(starts), -1, np.int64)
    count = _intervals(word[order - 1], positions[order], documents[order], common, min_length, seen, stack, phrases)
    return phrases[:count]


def _suffix_array(word: Array) -> tuple[Array, Array]:
    """Return a word's suffixes in order, and each suffix's rank. Only suffixes that are still tied are sorted again."""
    order = np.arange(len(word))
    ranks = np.zeros(len(word), np.int64)
    tied = np.arange(len(word))
    keys = word
    step = 1
    while len(tied):
        sorting = np.argsort(keys)
        order[tied] = order[tied][sorting]
        keys = keys[sorting]
        is_first = np.concatenate([[True], keys[1:] != keys[:-1], [True]])
        ranks[order[tied]] = np.maximum.accumulate(tied * is_first[:-1])
        tied = tied[~(is_first[:-1] & is_first[1:])]
        keys = (ranks[order[tied]] << 32) | ranks[order[tied] + step]
        step = 2 * step
    return order, ranks


@entry
def _common_prefixes(word: Array, order: Array, ranks: Array, common: Array) -> None:
    """Write how many letters each suffix shares with the one before it in order (Kasai and others, 2001)."""
    agreed = 0
    for position in range(len(word)):
        rank = ranks[position]
        while rank and word[position + agreed] == word[order[rank - 1] + agreed]:
            agreed += 1
        common[rank] = agreed
        agreed = max(agreed - 1, 0)


@entry
def _intervals(
    before: Array,
    positions: Array,
    documents: Array,
    common: Array,
    min_length: int,
    seen: Array,
    stack: Array,
    phrases: Array,
) -> int:
    """Write the maximal repeats into `phrases`, in one pass over the sorted suffixes, and return their number.

    The stack holds the phrases that the present suffix begins with, shortest first. Each adds up its suffixes.
    """
    top = count = 0
    for rank in range(len(positions)):
        # A second suffix of a document does not count as one more in the longest phrase that has both (Hui, 1992).
        low, high = 0, top
        while low < high:
            middle = (low + high + 1) >> 1
            low, high = (middle, high) if stack[middle]["low"] <= seen[documents[rank]] else (low, middle - 1)
        stack[low]["documents"] -= 1
        seen[documents[rank]] = rank
        low = rank
        within = 1
        first = positions[rank]
        last = positions[rank]
        letter = before[rank]
        while True:
            phrase = stack[top]
            if phrase["length"] < common[rank + 1]:
                top += 1
                phrase = stack[top]
                phrase["length"] = common[rank + 1]
                phrase["low"] = low
                phrase["before"] = letter
                phrase["documents"] = 0
                phrase["first"] = first
                phrase["last"] = last
            phrase["documents"] += within
            phrase["first"] = min(phrase["first"], first)
            phrase["last"] = max(phrase["last"], last)
            phrase["before"] = letter if phrase["before"] == letter else VARIED
            if phrase["length"] == common[rank + 1]:
                break
            phrase["places"] = rank + 1 - phrase["low"]
            top -= 1
            if phrase["length"] >= min_length and phrase["before"] == VARIED:
                phrases[count] = phrase
                count += 1
            low = phrase["low"]
            within = phrase["documents"]
            letter = phrase["before"]
            first, last = phrase["first"], phrase["last"]
    return count
