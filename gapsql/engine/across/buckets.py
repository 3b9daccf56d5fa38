"""Split the stretches by their names into buckets, which can be matched apart: on threads, or from disk."""

import numpy as np

from gapsql.engine.base.vectors import PADDING, copy_record
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate, offsets_of
from gapsql.runtime.threads import in_order, threads_for

from . import minimizers
from .minimizers import STRETCH, Naming

TASK_LETTERS = 1 << 20
BUCKET_LETTERS = 1 << 18  # the stretches of about this many letters are matched within the second-level cache
BUCKETS_PER_TASK = 4
MAX_BITS = 12  # with more buckets, dealing out the stretches misses the cache


def of_word(letters: Array, naming: Naming, threads: int) -> list[Array]:
    """Return all stretches of a word, bucket by bucket. In each bucket they are in order of position."""
    size = len(letters) - 2 * PADDING
    firsts = range(0, size, TASK_LETTERS)
    threads = threads_for(len(firsts), threads)
    parts = list(
        in_order(lambda first: minimizers.stretches(letters, naming, first, first + TASK_LETTERS), firsts, threads)
    )
    dealt, edges = deal(parts, min((size // BUCKET_LETTERS).bit_length(), MAX_BITS), threads)
    return np.split(dealt, edges[1:-1])


def deal(parts: list[Array], bits: int, threads: int = 1) -> tuple[Array, Array]:
    """Sort stretches stably into 2^bits buckets, and return them with the place where each bucket begins."""
    counts = np.zeros((len(parts), 1 << bits), np.int64)
    list(in_order(lambda i: _count(parts[i], bits, counts[i]), range(len(parts)), threads))
    edges = offsets_of(counts.sum(axis=0))
    places = edges[:-1] + np.cumsum(counts, axis=0) - counts
    dealt = allocate(edges[-1], STRETCH)
    list(in_order(lambda i: _deal(parts[i], bits, places[i], dealt), range(len(parts)), threads))
    return dealt, edges


@kernel
def bucket_of(name: int, bits: int) -> np.uint64:
    """Return the bucket of a name. Names are least values, and so mostly small. Multiplying spreads them."""
    return np.uint64(np.uint32(np.uint32(name) * np.uint32(0x85EBCA6B))) >> np.uint64(32 - bits)


@entry
def _count(stretches: Array, bits: int, counts: Array) -> None:
    """Count the stretches of each bucket."""
    for i in range(len(stretches)):
        counts[bucket_of(stretches[i]["name"], bits)] += 1


@entry
def _deal(stretches: Array, bits: int, places: Array, dealt: Array) -> None:
    """Copy each stretch into `dealt`, at the next free place of its bucket."""
    for i in range(len(stretches)):
        bucket = bucket_of(stretches[i]["name"], bits)
        copy_record(stretches, i, dealt, places[bucket])
        places[bucket] += 1
