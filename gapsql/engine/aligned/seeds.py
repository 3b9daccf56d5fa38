"""Choose seeds in a genome, and group those that are equal on either strand.

A seed is a word whose first or last *core* has the lowest rank of all its cores, which are its factors of some shorter
length (a closed syncmer, Edgar 2021). The choice depends on the word alone, so equal copies get the same seeds.
Of any `SPACING` words in a row one is a seed, and of all words about a quarter are. The cost is one sort of the seeds.

A *place* is a seed's position times two, plus one if its reverse complement has the lower code.
"""

from typing import NamedTuple

import numpy as np

from gapsql.engine.base.word import at
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate
from gapsql.runtime.threads import in_order, threads_for

from .genome import Genome

SPACING = 7
# A seed's length in a genome of up to so many bases, at which chance gives a seed less than one partner.
# It is odd, so that no seed is its own reverse complement.
LENGTHS = ((1 << 24, 13), (1 << 28, 15), (1 << 31, 17))
SURE_RUN = 23  # so many equal bases in a row hold a seed of any of those lengths

PLACE_BITS = 31  # a key has a seed's code above its place
TASK_LETTERS = 1 << 20
TILE = 1 << 11  # letters whose codes and ranks are held at once, in the fastest cache
_NO_CODE = -1  # of a word with a wildcard


class Seeding(NamedTuple):
    """How long the seeds are, and how far apart two neighbours lie at most."""

    length: int
    spacing: int


class Index(NamedTuple):
    """The seeds that occur more than once. Those that are equal form a group."""

    seed_length: int
    places: Array  # group after group, and in order within each
    firsts: Array  # for each of `places`, where its group begins there
    stops: Array  # and where it ends
    by_position: Array  # the indexes of `places`, in the order of the genome
    positions: Array  # in that order too

    def between(self, start: int, stop: int) -> Array:
        """Return the indexes of the seeds that begin in a range of the genome, in order."""
        first, last = self.positions.searchsorted(np.array([start, stop], self.positions.dtype))
        return self.by_position[first:last]


class _Tile(NamedTuple):
    """Scratch space, with an entry for each letter: facts of the word and the core that end there."""

    codes: Array  # times two, plus the strand
    ranks: Array
    lowest_ranks: Array


def seeding_for(genome: Genome, min_length: int) -> Seeding:
    """Return the seeding for a genome's size. It is denser if an exact copy of `min_length` might hold no seed."""
    length = next(length for most_bases, length in LENGTHS if genome.size <= most_bases)
    if length > min_length:
        length = min_length if min_length % 2 else min_length - 1
    return Seeding(length, min(SPACING, length, min_length - length + 1))


def index_of(genome: Genome, seeding: Seeding, threads: int) -> Index:
    """Index the seeds of a genome's forward strand."""
    keys = _all_keys(genome, seeding, threads)
    keys.sort()
    places, firsts, stops = (allocate(len(keys), np.int32) for _ in range(3))
    count = _group(keys, places, firsts, stops)
    keys = keys[:count]
    keys.sort()
    by_position = (keys & 0xFFFFFFFF).astype(np.int32)
    positions = (keys >> 32).astype(np.int32)
    return Index(seeding.length, places[:count], firsts[:count], stops[:count], by_position, positions)


def _all_keys(genome: Genome, seeding: Seeding, threads: int) -> Array:
    """Return a key for each seed."""

    def keys_from(start: int) -> Array:
        stop = min(start + TASK_LETTERS, genome.size)
        room = TILE + seeding.length
        tile = _Tile(np.empty(room, np.int64), np.empty(room, np.uint16), np.empty(room, np.uint16))
        keys = allocate(stop - start, np.int64)
        count = _write_keys(genome.letters, start, stop, seeding, tile, keys)
        return keys[:count].copy()

    starts = range(0, genome.size, TASK_LETTERS)
    return np.concatenate(list(in_order(keys_from, starts, threads_for(len(starts), threads))))


@kernel
def _lay_out(letters: Array, start: int, size: int, seeding: Seeding, tile: _Tile) -> None:
    """Fill a tile's codes and ranks for `size` letters. Neither depends on the strand."""
    word_mask = (1 << (2 * seeding.length)) - 1
    core_mask = word_mask >> (2 * seeding.spacing)
    forward = backward = known = 0
    for offset in range(size):
        base = at(letters, start + offset) - 1
        known = known + 1 if base >= 0 else 0
        forward = ((forward << 2) | (base & 3)) & word_mask
        backward = (backward >> 2) | ((3 - (base & 3)) << (2 * seeding.length - 2))
        code = min(2 * forward, 2 * backward + 1)
        tile.codes[offset] = code if known >= seeding.length else _NO_CODE
        core = min(forward & core_mask, backward >> (2 * seeding.spacing))
        tile.ranks[offset] = ((core + 1) * 0x9E3779B1) >> 16  # mixes the bits, or AAA… would always be lowest


@entry
def _write_keys(letters: Array, start: int, stop: int, seeding: Seeding, tile: _Tile, keys: Array) -> int:
    """Write the keys of the seeds that begin in a range, and return their number.

    A key has no room for the highest bit of the longest codes. That adds a few hits, which lead nowhere.
    """
    count = 0
    for first in range(start, stop, TILE):
        size = min(TILE, stop - first)
        _lay_out(letters, first, size + seeding.length - 1, seeding, tile)
        # From here on, these arrays have an entry for each word, by where it begins.
        codes = tile.codes[seeding.length - 1 :]
        last_ranks = tile.ranks[seeding.length - 1 :]
        first_ranks = tile.ranks[max(seeding.length - 1 - seeding.spacing, 0) :]
        lowest_ranks = tile.lowest_ranks
        for offset in range(size):
            lowest_ranks[offset] = last_ranks[offset]
        for shift in range(seeding.spacing):
            ranks = first_ranks[shift:]
            for offset in range(size):
                lowest_ranks[offset] = min(lowest_ranks[offset], ranks[offset])
        for offset in range(size):
            code = codes[offset]
            keys[np.uint64(count)] = ((code >> 1) << PLACE_BITS) | (2 * (first + offset)) | (code & 1)
            is_seed = min(first_ranks[offset], last_ranks[offset]) == lowest_ranks[offset]
            count += is_seed & (code != _NO_CODE)
    return count


@entry
def _group(keys: Array, places: Array, firsts: Array, stops: Array) -> int:
    """From sorted keys, fill the arrays of an `Index`, and return the number of seeds that occur more than once.

    That many keys are overwritten with `position << 32 | index`, so that sorting them gives the genome's order.
    """
    count = first = 0
    while first < len(keys):
        stop = first + 1
        while stop < len(keys) and keys[stop] >> PLACE_BITS == keys[first] >> PLACE_BITS:
            stop += 1
        size = stop - first
        if size > 1:
            for member in range(size):
                place = keys[first + member] & ((1 << PLACE_BITS) - 1)
                places[count + member] = place
                firsts[count + member] = count
                stops[count + member] = count + size
                keys[count + member] = ((place >> 1) << 32) | (count + member)
            count += size
        first = stop
    return count
