"""Digests: pairs of numbers that stand for texts, or for sequences of other digests, when those are compared.

Each number is a polynomial modulo the prime 2^61 - 1, whose base is drawn at random. Two different texts of up to n
bytes agree in it for at most n / 7 + 2 bases. So whatever the texts are, the chance that two of a kilobyte get the same
digest is below 10^-32. An array of digests has a row for each, and two columns.
"""

import secrets
from typing import NamedTuple

import numpy as np
from llvmlite import ir

from gapsql.engine.base.vectors import INTEGER, PADDING, Builder, Value, eight_bytes
from gapsql.jit import entry, instruction, kernel
from gapsql.runtime.arrays import Array

BITS = 61
PRIME = (1 << BITS) - 1
LIMB_BYTES = 7  # of a text make one coefficient
LIMB_MASK = (1 << 8 * LIMB_BYTES) - 1


class Bases(NamedTuple):
    """The bases of a digest's two numbers. A sequence must not be digested with the same bases as its items were."""

    first: int
    second: int

    @classmethod
    def drawn(cls) -> "Bases":
        return cls(secrets.randbelow(PRIME), secrets.randbelow(PRIME))


def of_ranges(data: Array, begins: Array, ends: Array, bases: Bases) -> Array:
    """Return the digest of each range of some bytes."""
    digests = np.empty((len(begins), 2), np.int64)
    _of_ranges(data, np.ascontiguousarray(begins), np.ascontiguousarray(ends), bases, digests.reshape(-1))
    return digests


def of_no_items(count: int) -> Array:
    """Return so many digests of an empty sequence, to which `append` can add."""
    return np.ones((count, 2), np.int64)


def append(sequences: Array, owners: Array, items: Array, bases: Bases) -> None:
    """Change the digests of some sequences, as if `items[i]` were appended to sequence `owners[i]`, for each i."""
    _append(sequences.reshape(-1), owners, np.ascontiguousarray(items).reshape(-1), bases)


def of_slices(items: Array, firsts: Array, stops: Array, bases: Bases) -> Array:
    """Return the digest of each sequence `items[firsts[i]:stops[i]]`. Each costs the same, however long it is."""
    prefixes = np.empty(len(items) + 1, np.int64)
    powers = np.empty(int((stops - firsts).max(initial=0)) + 1, np.int64)
    digests = np.empty((len(firsts), 2), np.int64)
    for column, base in enumerate(bases):
        _prefixes(items.reshape(-1), column, base, prefixes, powers)
        _slices(prefixes, powers, firsts, stops, column, digests.reshape(-1))
    return digests


@instruction(INTEGER)
def _folded_product(builder: Builder, one: Value, other: Value) -> Value:
    """Return a number below twice the prime that is congruent to the product of two numbers below the prime."""
    wide = ir.IntType(128)
    product = builder.mul(builder.zext(one, wide), builder.zext(other, wide))
    low = builder.and_(builder.trunc(product, INTEGER), INTEGER(PRIME))
    high = builder.trunc(builder.lshr(product, wide(BITS)), INTEGER)
    return builder.add(low, high)  # since 2^61 is congruent to 1


@kernel
def _step(value: int, base: int, coefficient: int) -> int:
    """Return `value * base + coefficient` modulo the prime."""
    total = _folded_product(value, base) + coefficient
    total = (total & PRIME) + (total >> BITS)
    return total - PRIME if total >= PRIME else total


@entry
def _of_ranges(data: Array, begins: Array, ends: Array, bases: Bases, digests: Array) -> None:
    """Write two numbers for each range. Its coefficients are 1, its limbs, the bytes left over, and its length."""
    for i in range(len(begins)):
        position, end = begins[i], ends[i]
        first = second = 1
        while position + LIMB_BYTES < end:
            limb = eight_bytes(data, position - PADDING) & LIMB_MASK  # `data` has no padding
            first = _step(first, bases.first, limb)
            second = _step(second, bases.second, limb)
            position += LIMB_BYTES
        rest = 0
        for byte in range(position, end):
            rest = (rest << 8) | data[byte]
        digests[2 * i] = _step(_step(first, bases.first, rest), bases.first, end - begins[i])
        digests[2 * i + 1] = _step(_step(second, bases.second, rest), bases.second, end - begins[i])


@entry
def _append(sequences: Array, owners: Array, items: Array, bases: Bases) -> None:
    for i in range(len(owners)):
        slot = 2 * owners[i]
        sequences[slot] = _step(sequences[slot], bases.first, items[2 * i])
        sequences[slot + 1] = _step(sequences[slot + 1], bases.second, items[2 * i + 1])


@entry
def _prefixes(items: Array, column: int, base: int, prefixes: Array, powers: Array) -> None:
    """Fill in the polynomial of each prefix of one column of the items, and the powers of the base."""
    prefixes[0] = 0
    for i in range(len(prefixes) - 1):
        prefixes[i + 1] = _step(prefixes[i], base, items[2 * i + column])
    powers[0] = 1
    for i in range(1, len(powers)):
        powers[i] = _step(powers[i - 1], base, 0)


@entry
def _slices(prefixes: Array, powers: Array, firsts: Array, stops: Array, column: int, digests: Array) -> None:
    """Fill in one column of the slices' digests. Each is the prefix up to its stop, less the shifted one before it."""
    for i in range(len(firsts)):
        shifted = _step(prefixes[firsts[i]], powers[stops[i] - firsts[i]], 0)
        digests[2 * i + column] = _step(prefixes[stops[i]], 1, PRIME - shifted)
