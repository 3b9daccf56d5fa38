"""Find seeds for long units, at a cost that does not depend on the period.

Each word of `WORD` letters is looked up among the recent ones, which gives the distance to its last occurrence.
In a tandem array many words in a row have about the same distance, and they form a *chain*. A chain that is long
enough is a seed. This is a heuristic: a nearer occurrence hides a further one.
"""

from typing import Any, NamedTuple

import numpy as np

from gapsql.engine.base.vectors import LANES, MIXER, lowest_lanes, matches, multiply_add, ones, widened
from gapsql.engine.base.word import at, common_prefix, document_of
from gapsql.jit import entry, kernel
from gapsql.runtime import ctrl_c
from gapsql.runtime.arrays import Array, allocate

from .lanes import KINDS
from .loci import put
from .stretches import ROW

WORD = 12  # two copies that are 80% alike have an equal word every 70 letters or so
MAX_GAP = 400  # letters between two words of a chain
DRIFT = 32  # by which their distances may differ, through insertions and deletions
MIN_SPAN = 150  # letters, and fewer than half of the shortest far unit, which the weakest locus repeats
MAX_MISMATCHES = 0.35  # as a share of a chain; where there are few letters, chance gives chains with more
SLOTS_PER_LETTER = 8  # of the table of recent words, so that few are overwritten while they are in reach
MAX_SLOT_BITS = 2 * WORD
PART = 1 << 22  # letters between two looks for Ctrl-C

# A chain's first word begins at `start` and again a period later. Its last word recurs at `last`, after `distance`.
CHAIN = np.dtype([(name, np.int32) for name in ("start", "period", "last", "distance", "mismatches")])


class _Scan(NamedTuple):
    """A word with the periods that are wanted, and what the scan remembers."""

    letters: Array
    starts: Array
    min_period: int
    max_period: int
    recent: Array  # a hash table; an entry has a word's code above its position plus one
    chains: Array  # by their last distance divided by `DRIFT`; a period of 0 marks a free entry


def far_seeds(letters: Array, starts: Array, min_period: int, max_period: int) -> Array:
    """Return the seeds with these periods in each document of a word, in no order. Each has a mismatch at least."""
    size = int(starts[-1]) - 1
    slot_bits = min((SLOTS_PER_LETTER * max_period).bit_length(), MAX_SLOT_BITS)
    chains = np.zeros(min(max_period, size) // DRIFT + 2, CHAIN)
    scan = _Scan(letters, starts, min_period, max_period, np.zeros(1 << slot_bits, np.int64), chains)
    parts = []
    for start in range(0, size, PART):
        ctrl_c.check()
        stop = min(start + PART, size)
        rows = allocate(stop - start, ROW)  # each letter ends at most one chain
        parts.append(rows[: _scan(scan, start, stop, rows)].copy())
    rows = allocate(len(chains), ROW)
    return np.concatenate([*parts, rows[: _end_all(chains, rows)]])


@kernel
def _end(chain: Any, rows: Array, count: int) -> int:
    """Write a chain as a seed if it is long and alike enough, and free its entry. Return the new number of seeds."""
    length = chain["last"] + WORD - chain["start"]
    span = length - chain["period"]
    if chain["period"] and span >= MIN_SPAN and chain["mismatches"] <= MAX_MISMATCHES * span:
        rows[count]["mismatches"] = chain["mismatches"]
        count = put(rows, count, chain["start"], chain["period"], length)
    chain["period"] = 0
    return count


@kernel
def _mismatches(letters: Array, start: int, stop: int, distance: int) -> int:
    """Count the letters in a range that differ from those a distance before."""
    count = 0
    for position in range(start, stop, LANES):
        differing = ~matches(letters, position, letters, position - distance)
        count += ones(differing & lowest_lanes(stop - position))
    return count


@kernel
def _add_word(scan: _Scan, position: int, distance: int, rows: Array, count: int) -> int:
    """Add a word that recurs after a distance to its chain, or begin one. Return the new number of seeds."""
    document_start = scan.starts[document_of(scan.starts, position)]
    if position - distance < document_start:
        return count
    own = distance // DRIFT
    start, period, mismatches = position - distance, distance, 1
    for number in (own, own - 1, own + 1):
        chain = scan.chains[number]
        is_near = abs(chain["distance"] - distance) <= DRIFT and position - chain["last"] <= MAX_GAP
        if chain["period"] and is_near and chain["start"] >= document_start:
            start, period = widened(chain["start"]), widened(chain["period"])
            unseen = max(chain["last"] + WORD, document_start + distance)
            mismatches = chain["mismatches"] + _mismatches(scan.letters, unseen, position, distance)
            chain["period"] = 0
            break
    chain = scan.chains[own]
    count = _end(chain, rows, count)
    chain["start"], chain["period"], chain["mismatches"] = start, period, mismatches
    chain["last"], chain["distance"] = position, distance
    return count


@entry
def _scan(scan: _Scan, start: int, stop: int, rows: Array) -> int:
    """Look up the words that end in a range, write the seeds whose chains are done, and return their number."""
    letters = scan.letters
    count = code = known = 0
    for end in range(start - WORD + 1, stop):
        letter = at(letters, end)
        code = (KINDS * code + (letter & (KINDS - 1))) & (KINDS**WORD - 1)
        known = known + 1 if letter else 0
        if known < WORD:
            continue
        position = end + 1 - WORD
        slot = np.uint64((multiply_add(code, MIXER, 0) >> (64 - MAX_SLOT_BITS)) & (len(scan.recent) - 1))
        entered = (code << 32) | (position + 1)
        distance = entered - scan.recent[slot]  # far out of range if the entry has another code
        scan.recent[slot] = entered
        is_wanted = scan.min_period <= distance <= min(scan.max_period, position)
        if is_wanted and common_prefix(letters, position, letters, position - distance, WORD) == WORD:
            count = _add_word(scan, position, distance, rows, count)
    return count


@entry
def _end_all(chains: Array, rows: Array) -> int:
    """Write the seeds of the chains that are left, and return their number."""
    count = 0
    for chain in chains:
        count = _end(chain, rows, count)
    return count
