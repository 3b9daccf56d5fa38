"""A word as the kernels read it, and how far two places in it agree.

Letter 0 is the wildcard, which matches nothing. It stands for N in DNA, separates the documents
of a batch and pads both ends, so every comparison stops by itself.
"""

from typing import Any, NamedTuple

import numpy as np

from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate

from .vectors import LANES, PADDING, leading_zeros, matches, trailing_zeros

# A digest is one byte for this many letters. It makes one comparison as selective on DNA or a
# binary word as on a large alphabet, and still leaves three different digests in an anchor of 8.
GRAM = 6

_BASES, _SUCCESSORS = 1, 2  # rules of a table
_TABLE_OF_BASES = bytes(max("?acgt".find(chr(code | 32).replace("u", "t")), 0) for code in range(256))


class Word(NamedTuple):
    """Left copies are read in `letters`, and right copies in `partners`. The arrays are padded, or else empty."""

    letters: Array
    partners: Array
    digests: Array
    partner_digests: Array
    size: int
    mirrored: bool


def document_starts(offsets: Array) -> Array:
    """Where each document begins once a wildcard follows each, and where a further one would."""
    return offsets + np.arange(len(offsets))


def lay_out(codes: Array, table: Array, offsets: Array) -> Array:
    """The padded letters of the documents `codes[offsets[i]:offsets[i + 1]]`, where a letter is `table[code]`."""
    letters = allocate(len(codes) + len(offsets) - 2 + 2 * PADDING, table.dtype)
    letters[:PADDING] = letters[-PADDING:] = 0
    _translate(codes, table, _rule_of(table), offsets, letters[PADDING:])
    return letters


def _rule_of(table: Array) -> int:
    """A table that follows a rule need not be looked into, and the compiler can then take many letters at once."""
    spelled = table[:256].astype(np.uint8).tobytes() if table.dtype == np.uint8 and not table[256:].any() else b"?"
    return _BASES if spelled == _TABLE_OF_BASES else _SUCCESSORS if spelled == bytes(range(1, 256))[: len(table)] else 0


def word_of(letters: Array, mirrored: bool = False, complemented: bool = False, digested: bool = True) -> Word:
    """The partner word of a mirrored one is the word backwards. In DNA, letter k has the complement 5 - k."""
    digest = _digested if digested else lambda _: np.empty(0, np.uint8)
    size, digests = len(letters) - 2 * PADDING, digest(letters)
    if not mirrored:
        return Word(letters, letters, digests, digests, size, False)
    _reverse(letters, complemented, partners := allocate(len(letters), letters.dtype))
    return Word(letters, partners, digests, digest(partners), size, True)


def with_reverse_complement(letters: Array, first: int) -> Array:
    """The letters of DNA, a wildcard, and the reverse complement of those from `first` on."""
    forward, tail = letters[: -PADDING + 1], letters[PADDING + first : -PADDING]
    both = allocate(len(forward) + len(tail) + PADDING, letters.dtype)
    both[: len(forward)], both[-PADDING:] = forward, 0
    _reverse(tail, True, both[len(forward) :])
    return both


def _digested(letters: Array) -> Array:
    digests = allocate(len(letters), np.uint8)
    digests[-GRAM:] = 0
    _digest(letters, digests)
    return digests


@kernel
def _base(code: Any) -> Any:
    lower = np.uint8(code | 32) if code < 256 else np.uint8(0)
    base = np.uint8(1) if lower == 97 else np.uint8(0)
    base = np.uint8(2) if lower == 99 else base
    base = np.uint8(3) if lower == 103 else base
    return np.uint8(4) if np.uint8(lower | 1) == 117 else base


@entry
def _translate(codes: Array, table: Array, rule: int, offsets: Array, letters: Array) -> None:
    for document in range(len(offsets) - 1):
        size = offsets[document + 1] - offsets[document]
        source = codes[offsets[document] :][: size + -size % (2 * LANES) * (rule > 0)]  # the next overwrites the excess
        target = letters[offsets[document] + document :]
        if rule == _BASES:
            for i in range(len(source)):
                target[i] = _base(source[i])
        elif rule == _SUCCESSORS:
            for i in range(len(source)):
                target[i] = source[i] + 1
        else:
            for i in range(len(source)):
                target[i] = table[source[i]]
        target[size] = 0


@entry
def _reverse(letters: Array, complemented: bool, partners: Array) -> None:
    last = len(letters) - 1
    for i in range(len(letters)):
        letter = letters[np.uint64(last - i)]
        partners[i] = 5 - letter if complemented and letter else letter


@entry
def _digest(w: Array, digests: Array) -> None:
    """A gram with a wildcard gets the wildcard as its digest, and no other gram does."""
    for i in range(len(w) - GRAM):
        a, b, c, d, e, f = w[i], w[i + 1], w[i + 2], w[i + 3], w[i + 4], w[i + 5]
        # Odd weights, so that one changed letter changes the sum.
        digest = np.uint8(a + 5 * b + 19 * c + 67 * d + 111 * e + 201 * f)
        digests[i] = max(digest, np.uint8(1)) if min(a, b, c, d, e, f) else 0


@kernel
def at(padded: Array, position: int) -> Any:
    """An unsigned index spares the test for a negative one, here and throughout the kernels."""
    return padded[np.uint64(PADDING + position)]


@kernel
def common_prefix(ours: Array, position: int, theirs: Array, partner: int, limit: int) -> int:
    """How many letters agree from these two places on, up to `limit`."""
    length = 0
    while length < limit:
        agreed = trailing_zeros(~matches(ours, position + length, theirs, partner + length))
        reached, length = min(length + agreed, limit), length + LANES
        if reached < length:  # one test for a difference and the limit, which a short limit makes predictable
            return reached
    return max(limit, 0)


@kernel
def common_suffix(ours: Array, position: int, theirs: Array, partner: int, limit: int) -> int:
    """How many letters agree just before these two places, up to `limit`."""
    length = 0
    while length < limit:
        agreed = leading_zeros(~matches(ours, position - length - LANES, theirs, partner - length - LANES))
        reached, length = min(length + agreed, limit), length + LANES
        if reached < length:
            return reached
    return max(limit, 0)
