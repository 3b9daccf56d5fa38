"""Name every window by its minimizer: the least hash among its grams, which are its substrings of one length.

Equal windows get the same name, and neighbouring windows mostly share theirs, so they come in stretches. Only the
least value counts and not its place, so ties in periodic text need no rule. The cost is O(log length) passes over
a tile in the first-level cache, each of which the compiler vectorises.
"""

from typing import NamedTuple

import numpy as np

from gapsql.engine.base.vectors import (
    LANES,
    PADDING,
    lowest_lanes,
    matches,
    occurrences,
    trailing_zeros,
    without_lowest,
)
from gapsql.engine.base.word import at
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

# `count` consecutive windows from `start` on. One that may hold the same window twice is cut in two stretches,
# so a window can have an equal one only if its name occurs twice.
STRETCH = np.dtype([("name", np.uint32), ("start", np.int32), ("count", np.int32)])

MULTIPLIER = 0x9E3779B1  # odd, with well-mixed bits
GRAM_SHARE = 0.6  # of a window; longer grams recur less by chance, and shorter ones give fewer stretches
TILE = 2048  # windows

_NO_WEIGHTS = np.empty(0, np.uint32)


class Naming(NamedTuple):
    """How windows are named: by the least hash of their grams of `gram` letters."""

    length: int  # of a window
    gram: int
    multiplier: int
    weights: Array  # what to hash for each letter, if not the letter itself; 0 for the wildcard alone


class Buffers(NamedTuple):
    """Padded room for the hashes of one tile of windows."""

    tile: int
    one: Array
    other: Array
    third: Array


def naming(length: int, weights: Array = _NO_WEIGHTS, gram_share: float = GRAM_SHARE, seed: int = 0) -> Naming:
    """Choose the naming for windows of `length` letters. Another `seed` gives other hashes."""
    return Naming(length, max(round(length * gram_share), 1), MULTIPLIER * (2 * seed + 1) % 2**32, weights)


def stretches(letters: Array, naming: Naming, first: int, stop: int) -> Array:
    """Return the stretches of the windows that start in a range, in order."""
    stop = min(stop, len(letters) - 2 * PADDING - naming.length + 1)
    if stop <= first:
        return np.empty(0, STRETCH)
    tile = min(max(TILE, 2 * naming.length), stop - first)
    buffers = Buffers(tile, *np.zeros((3, tile + naming.length + 2 * PADDING), np.uint32))
    found = np.empty(stop - first + 1, STRETCH)
    count = _find(letters, naming, first, stop, buffers, found)
    return found[:count].view(np.int32).copy().view(STRETCH)


@kernel
def _hash_pairs(source: Array, shift: int, target: Array, count: int, multiplier: int) -> None:
    """Hash longer grams from the hashes of their two ends. A gram with a wildcard gets 0, and no other does."""
    lefts, rights, results = source[PADDING:], source[PADDING + shift :], target[PADDING:]
    for i in range(count):
        left, right = lefts[i], rights[i]
        turned = np.uint32(np.uint32(left << 15) | np.uint32(left >> 17))
        mixed = np.uint32(np.uint32(turned + right) * np.uint32(multiplier))
        results[i] = np.uint32(mixed | 1) if min(left, right) else np.uint32(0)


@kernel
def _least_of_pairs(source: Array, shift: int, target: Array, count: int) -> None:
    """Write the lesser of each value and the one `shift` further on."""
    lefts, rights, results = source[PADDING:], source[PADDING + shift :], target[PADDING:]
    for i in range(count):
        results[i] = min(lefts[i], rights[i])


@kernel
def _load(letters: Array, weights: Array, target: Array) -> None:
    """Copy letters into a buffer, or their weights if there are any."""
    if len(weights):
        for i in range(len(letters)):
            target[i] = weights[letters[i]]
    else:
        for i in range(len(letters)):
            target[i] = letters[i]


@kernel
def _may_repeat_itself(grams: Array, first: int, count: int, per_window: int) -> bool:
    """Whether a stretch may hold one window twice.

    If two windows of a short stretch are equal, the gram that begins its last window came in it before.
    """
    if count > min(per_window, LANES):
        return True
    return (occurrences(grams, first, at(grams, first + count - 1)) & lowest_lanes(count - 1)) != 0


@kernel
def _append(found: Array, count: int, name: int, start: int, windows: int) -> int:
    """Append a stretch to the `count` in `found`, and return the new count."""
    stretch = found[np.uint64(count)]
    stretch["name"] = name
    stretch["start"] = start
    stretch["count"] = windows
    return count + 1


@kernel
def _hash_grams(naming: Naming, size: int, hashes: Array, spare: Array) -> tuple[Array, Array]:
    """Turn `size` letters in `hashes` into the hashes of grams, by doubling.

    Return the buffer with those, and the other.
    """
    covered = 1
    while covered < naming.gram:
        shift = min(covered, naming.gram - covered)
        covered += shift
        _hash_pairs(hashes, shift, spare, size - covered + 1, naming.multiplier)
        hashes, spare = spare, hashes
    return hashes, spare


@kernel
def _name_windows(grams: Array, count: int, per_window: int, names: Array, spare: Array) -> tuple[Array, Array]:
    """Find the least of every `per_window` neighbouring grams, by doubling.

    Return the buffer with those, and the other.
    """
    covered = min(2, per_window)
    _least_of_pairs(grams, covered - 1, names, count - covered + 1)
    while covered < per_window:
        shift = min(covered, per_window - covered)
        covered += shift
        _least_of_pairs(names, shift, spare, count - covered + 1)
        names, spare = spare, names
    return names, spare


@kernel
def _cut(grams: Array, names: Array, windows: int, per_window: int, origin: int, found: Array, count: int) -> int:
    """Append a stretch for each run of one name."""
    names[PADDING + windows] = 0
    end = 0
    for block in range(0, windows, LANES):
        ends = ~matches(names, block, names, block + 1) & lowest_lanes(windows - block)
        while ends:
            begin, end = end, block + trailing_zeros(ends) + 1
            ends = without_lowest(ends)
            name = at(names, begin)
            if name:
                apart = _may_repeat_itself(grams, begin, end - begin, per_window)
                if apart:
                    count = _append(found, count, name, origin + begin, 1)
                count = _append(found, count, name, origin + begin + apart, end - begin - apart)
    return count


@entry
def _find(letters: Array, naming: Naming, first: int, stop: int, buffers: Buffers, found: Array) -> int:
    """Write the stretches of the windows in a range into `found`, tile by tile, and return their number."""
    per_window = naming.length - naming.gram + 1
    count = 0
    for origin in range(first, stop, buffers.tile):
        windows = min(buffers.tile, stop - origin)
        size = windows + naming.length - 1
        _load(letters[PADDING + origin : PADDING + origin + size], naming.weights, buffers.one[PADDING:])
        grams, spare = _hash_grams(naming, size, buffers.one, buffers.other)
        names, _ = _name_windows(grams, windows + per_window - 1, per_window, buffers.third, spare)
        count = _cut(grams, names, windows, per_window, origin, found, count)
    return count
