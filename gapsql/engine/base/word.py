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

# The rules that a table from codes to letters may follow: none, that of DNA, or `code + 1`.
_NO_RULE, _BASES, _SUCCESSORS = range(3)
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
    """Return where each document begins once a wildcard follows each, and where a further one would.

    For example, the offsets [0, 3, 5] of two documents give [0, 4, 7].
    """
    return offsets + np.arange(len(offsets))


def lay_out(codes: Array, table: Array, offsets: Array) -> Array:
    """Return the padded letters of the documents `codes[offsets[i]:offsets[i + 1]]`. A letter is `table[code]`."""
    letters = allocate(len(codes) + len(offsets) - 2 + 2 * PADDING, table.dtype)
    letters[:PADDING] = letters[-PADDING:] = 0
    _translate(codes, table, _rule_of(table), offsets, letters[PADDING:])
    return letters


def _rule_of(table: Array) -> int:
    """Return the rule that a table follows.

    With a rule nothing is looked up, so the compiler takes many letters at once.
    """
    if table.dtype != np.uint8 or table[256:].any():
        return _NO_RULE
    spelled = table[:256].tobytes()
    if spelled == _TABLE_OF_BASES:
        return _BASES
    return _SUCCESSORS if spelled == bytes(range(1, 256))[: len(table)] else _NO_RULE


def word_of(letters: Array, mirrored: bool = False, complemented: bool = False, digested: bool = True) -> Word:
    """Make a word from padded letters, with the digests of its grams if it is to be `digested`.

    The partner word of a mirrored one is the word backwards. In DNA, letter k has the complement 5 - k.
    """

    def digest(side: Array) -> Array:
        return _digested(side) if digested else np.empty(0, np.uint8)

    size = len(letters) - 2 * PADDING
    digests = digest(letters)
    if not mirrored:
        return Word(letters, letters, digests, digests, size, False)
    partners = allocate(len(letters), letters.dtype)
    _reverse(letters, complemented, partners)
    return Word(letters, partners, digests, digest(partners), size, True)


def with_reverse_complement(letters: Array, first: int) -> Array:
    """Return the letters of DNA, a wildcard, and the reverse complement of the letters from `first` on."""
    forward = letters[: -PADDING + 1]
    tail = letters[PADDING + first : -PADDING]
    both = allocate(len(forward) + len(tail) + PADDING, letters.dtype)
    both[: len(forward)] = forward
    both[-PADDING:] = 0
    _reverse(tail, True, both[len(forward) :])
    return both


def _digested(letters: Array) -> Array:
    digests = allocate(len(letters), np.uint8)
    digests[-GRAM:] = 0
    _digest(letters, digests)
    return digests


@kernel
def _base(code: Any) -> Any:
    """Return 1 to 4 for the code of A, C, G, and T or U, in either case. Return 0 for any other code."""
    lower = np.uint8(code | 32) if code < 256 else np.uint8(0)
    base = np.uint8(1) if lower == 97 else np.uint8(0)
    base = np.uint8(2) if lower == 99 else base
    base = np.uint8(3) if lower == 103 else base
    return np.uint8(4) if np.uint8(lower | 1) == 117 else base


@entry
def _translate(codes: Array, table: Array, rule: int, offsets: Array, letters: Array) -> None:
    """Write each document's letters into `letters`, with a wildcard after each document."""
    for document in range(len(offsets) - 1):
        size = offsets[document + 1] - offsets[document]
        excess = 0 if rule == _NO_RULE else -size % (2 * LANES)  # fills whole vectors; the next document overwrites it
        source = codes[offsets[document] :][: size + excess]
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
    """Write letters backwards into `partners`, and if asked their complements."""
    last = len(letters) - 1
    for i in range(len(letters)):
        letter = letters[np.uint64(last - i)]
        partners[i] = 5 - letter if complemented and letter else letter


@entry
def _digest(letters: Array, digests: Array) -> None:
    """Write a digest for each gram. A gram with a wildcard gets the wildcard as its digest, and no other gram does."""
    for i in range(len(letters) - GRAM):
        a, b, c, d, e, f = letters[i], letters[i + 1], letters[i + 2], letters[i + 3], letters[i + 4], letters[i + 5]
        # Odd weights, so that one changed letter changes the sum.
        digest = np.uint8(a + 5 * b + 19 * c + 67 * d + 111 * e + 201 * f)
        digests[i] = max(digest, np.uint8(1)) if min(a, b, c, d, e, f) else 0


@kernel
def at(padded: Array, position: int) -> Any:
    """Return an element of a padded array.

    An unsigned index spares the test for a negative one, here and in all kernels.
    """
    return padded[np.uint64(PADDING + position)]


@kernel
def common_prefix(ours: Array, position: int, theirs: Array, partner: int, limit: int) -> int:
    """Return how many letters agree from two places on, up to `limit`."""
    length = 0
    while length < limit:
        agreed = trailing_zeros(~matches(ours, position + length, theirs, partner + length))
        reached = min(length + agreed, limit)
        length = length + LANES
        if reached < length:  # one test for a difference and the limit, which a short limit makes predictable
            return reached
    return max(limit, 0)


@kernel
def common_suffix(ours: Array, position: int, theirs: Array, partner: int, limit: int) -> int:
    """Return how many letters agree just before two places, up to `limit`."""
    length = 0
    while length < limit:
        agreed = leading_zeros(~matches(ours, position - length - LANES, theirs, partner - length - LANES))
        reached = min(length + agreed, limit)
        length = length + LANES
        if reached < length:
            return reached
    return max(limit, 0)


@kernel
def document_of(starts: Array, position: int) -> int:
    """Return the number of the document that holds a position."""
    low, high = 0, len(starts) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if starts[middle] <= position:
            low = middle
        else:
            high = middle
    return low
