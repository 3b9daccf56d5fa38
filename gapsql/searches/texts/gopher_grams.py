"""Count the repeated n-grams in each text of a batch, as the Gopher filter counts them.

An n-gram is n consecutive pieces of one text. A piece is a word, a line or a paragraph. Two n-grams are equal if their
characters are, wherever their pieces end. Each n-gram is looked up once in a hash table, so the cost is linear.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gapsql.engine.base.vectors import multiply_add
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate

from .gopher_pieces import Pieces

BASE = 0x5851F42D4C957F2D  # of the fingerprints, which only spare comparisons: equal ones are checked in full
SLOTS_PER_GRAM = 4  # at least; in a fuller table, look-ups often meet a slot that is taken


class WordGrams(NamedTuple):
    """The n-grams of one size. Each has the number of its first piece."""

    pieces: Pieces
    size: int
    prints: Array  # each one's fingerprint
    slots: Array  # room for the hash table of the text with the most pieces


def of_each_size(pieces: Pieces, max_size: int = 1) -> Iterator[WordGrams]:
    """Yield the n-grams for each n from 1 to `max_size`. Those of one size are overwritten by the next."""
    count = pieces.firsts[-1]
    piece_prints = allocate(count, np.int64)
    powers = allocate(count, np.int64)
    _fingerprint_pieces(pieces, piece_prints, powers)
    slots = allocate(_table_size(int(np.diff(pieces.firsts).max(initial=0))), np.uint32)
    prints = piece_prints.copy()
    yield WordGrams(pieces, 1, prints, slots)
    for size in range(2, max_size + 1):
        prints = prints[:-1]
        prints *= powers[size - 1 :]
        prints += piece_prints[size - 1 :]
        yield WordGrams(pieces, size, prints, slots)


def repeated(grams: WordGrams) -> tuple[Array, Array]:
    """Count for each text the n-grams that came before in it, and their characters. Counted n-grams never overlap."""
    repeats, characters = np.zeros((2, len(grams.pieces.firsts) - 1), np.int64)
    _count_repeated(grams, repeats, characters)
    return repeats, characters


def characters_in_commonest(grams: WordGrams) -> Array:
    """Count for each text the characters in all copies of its commonest n-gram, with a blank between its words.

    Of n-grams that are equally common, the one that occurs first is taken.
    """
    characters = np.zeros(len(grams.pieces.firsts) - 1, np.int64)
    _count_commonest(grams, np.zeros(len(grams.prints), np.uint32), characters)
    return characters


@kernel
def _table_size(gram_count: int) -> int:
    """Return the number of slots for so many n-grams, which is a power of two."""
    size = 1
    while size < SLOTS_PER_GRAM * gram_count:
        size *= 2
    return size


@entry
def _fingerprint_pieces(pieces: Pieces, prints: Array, powers: Array) -> None:
    """Fill in each piece's fingerprint, and `BASE` to the power of its length.

    With both, a fingerprint grows by a whole piece in one step.
    """
    for piece in range(len(prints)):
        fingerprint = 0
        power = 1
        for position in range(pieces.offsets[piece], pieces.offsets[piece + 1]):
            fingerprint = multiply_add(fingerprint, BASE, pieces.codes[np.uint64(position)] + 1)
            power = multiply_add(power, BASE, 0)
        prints[piece] = fingerprint
        powers[piece] = power


@kernel
def _clear_table(grams: WordGrams, text: int) -> int:
    """Make the first slots an empty hash table for the n-grams of one text, and return their number.

    A slot holds the number of an n-gram plus one, or 0 if it is free.
    """
    size = _table_size(grams.pieces.firsts[text + 1] - grams.pieces.firsts[text])
    for slot in range(size):
        grams.slots[slot] = 0
    return size


@kernel
def _length(grams: WordGrams, gram: int) -> int:
    """Return the number of characters in an n-gram."""
    return int(grams.pieces.offsets[gram + grams.size] - grams.pieces.offsets[gram])


@kernel
def _are_equal(grams: WordGrams, gram: int, other: int) -> bool:
    """Compare two n-grams character by character."""
    length = _length(grams, gram)
    if length != _length(grams, other):
        return False
    codes = grams.pieces.codes[grams.pieces.offsets[gram] :]
    other_codes = grams.pieces.codes[grams.pieces.offsets[other] :]
    agreed = 0
    while agreed < length and codes[agreed] == other_codes[agreed]:
        agreed += 1
    return agreed == length


@kernel
def _first_copy(grams: WordGrams, gram: int, slots: Array) -> int:
    """Return the n-gram in a hash table that equals this one. If there is none, enter this one, and return it."""
    fingerprint = grams.prints[np.uint64(gram)]
    last_slot = len(slots) - 1
    slot = (multiply_add(fingerprint, BASE, 0) >> 32) & last_slot
    while slots[np.uint64(slot)]:
        other = slots[np.uint64(slot)] - 1
        if grams.prints[other] == fingerprint and _are_equal(grams, gram, other):
            return int(other)
        slot = (slot + 1) & last_slot
    slots[np.uint64(slot)] = gram + 1
    return gram


@entry
def _count_repeated(grams: WordGrams, repeats: Array, characters: Array) -> None:
    """Fill in the two arrays that `repeated` returns."""
    firsts = grams.pieces.firsts
    for text in range(len(repeats)):
        slots = grams.slots[: _clear_table(grams, text)]
        gram = firsts[text]
        last_gram = firsts[text + 1] - grams.size
        while gram <= last_gram:
            if _first_copy(grams, gram, slots) == gram:
                gram += 1
            else:
                repeats[text] += 1
                characters[text] += _length(grams, gram)
                gram += grams.size


@entry
def _count_commonest(grams: WordGrams, copies: Array, characters: Array) -> None:
    """Fill in the array that `characters_in_commonest` returns. `copies` is 0 for each n-gram at first."""
    firsts = grams.pieces.firsts
    blanks = grams.size - 1
    for text in range(len(characters)):
        slots = grams.slots[: _clear_table(grams, text)]
        start, stop = firsts[text], firsts[text + 1] - grams.size + 1
        for gram in range(start, stop):
            copies[np.uint64(_first_copy(grams, gram, slots))] += 1
        most_copies = 0
        for gram in range(start, stop):
            if copies[gram] > most_copies:
                most_copies = copies[gram]
                characters[text] = most_copies * (_length(grams, gram) + blanks)
