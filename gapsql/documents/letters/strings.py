"""The scalar SQL functions on strings, computed for whole columns.

Each takes time that is linear in its input, and gives NULL for NULL.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

from . import utf8
from .buffers import bits, pack, unpack, validity

CLASSES = ("ordinary", "semiperiodic", "periodic")

# The IUPAC codes, and the complement of each. All other characters are their own complements.
_BASES = b"ACGTURYKMBVDH"
_PARTNERS = b"TGCAAYRMKVBHD"
_COMPLEMENT = np.frombuffer(bytes.maketrans(_BASES + _BASES.lower(), _PARTNERS + _PARTNERS.lower()), np.uint8)
_U_AS_T = np.frombuffer(bytes.maketrans(b"U", b"T"), np.uint8)


class _Decoded(NamedTuple):
    """Some texts end to end, as bytes and as code points."""

    data: Array
    codes: Array
    begins: Array  # the byte at which each character begins, followed by the end of the last one
    offsets: Array  # the character at which each text begins, followed by the end of the last one


def smallest_period(texts: pa.Array) -> pa.Array:
    """Return for each text the least shift at which it matches itself. For `abaab` that is 3."""
    periods, _ = _periods_and_prefix_classes(texts)
    return pa.array(periods, mask=~validity(texts))


def copy_class(texts: pa.Array) -> pa.Array:
    """Return the name of each text's class, as `class_numbers` defines it."""
    numbers = pa.array(class_numbers(texts), mask=~validity(texts))
    return pa.array(CLASSES).take(numbers)


def class_numbers(texts: pa.Array) -> Array:
    """Return for each text the index of its class in `CLASSES`. The classes are those of the paper's section 3.

    A text is periodic if it is at least twice as long as its smallest period, as `ababa` is. Otherwise it is
    semiperiodic if a prefix or a suffix with at least half of its length is periodic, as in `ababc`.
    """
    _, by_prefix = _periods_and_prefix_classes(texts)
    _, by_suffix = _periods_and_prefix_classes(_reversed(texts))  # a suffix is a prefix of the reverse
    return np.asarray(np.maximum(by_prefix, by_suffix))


def reverse_complement(texts: pa.Array) -> pa.Array:
    """Return each text as the other strand of DNA reads it. `AACg` gives `cGTT`."""
    data, offsets = unpack(_reversed(texts))
    return pack(_COMPLEMENT[data], offsets, validity(texts))


def canonical_unit(texts: pa.Array, both_strands: pa.Array) -> pa.Array:
    """Return each text's least rotation. Where `both_strands` is true, those of its reverse complement count too.

    `TG` gives `GT`, or on both strands `AC`.
    """
    data, offsets = unpack(texts)
    is_on_both = bits(both_strands, 1) & validity(both_strands)
    return pack(_least_rotations(data, offsets, is_on_both), offsets, validity(texts))


def motifs(units: pa.Array) -> pa.Array:
    """Return each unit of DNA in the one spelling that all its rotations, on both strands, share. U counts as T."""
    data, offsets = unpack(units)
    rotated = _least_rotations(_U_AS_T[data], offsets, np.ones(len(units), np.bool_))
    return pack(rotated, offsets.astype(np.int32), validity(units))


def _reversed(texts: pa.Array) -> pa.Array:
    import pyarrow.compute as pc

    return pc.utf8_reverse(texts)


def _decoded(data: Array, byte_offsets: Array) -> _Decoded:
    """Decode texts that lie end to end in UTF-8."""
    codes, begins = utf8.decode(data)
    is_ascii = len(codes) == len(data)
    offsets = byte_offsets if is_ascii else np.searchsorted(begins, byte_offsets)
    return _Decoded(data, codes, begins, offsets)


def _periods_and_prefix_classes(texts: pa.Array) -> tuple[Array, Array]:
    """Return each text's smallest period, and the class that it would have if only its prefixes counted."""
    decoded = _decoded(*unpack(texts))
    borders = np.zeros(np.diff(decoded.offsets).max(initial=0) + 1, np.uint32)
    periods = np.zeros(len(texts), np.int32)
    classes = np.zeros(len(texts), np.int8)
    _borders(decoded.codes, decoded.offsets, borders, periods, classes)
    return periods, classes


def _least_rotations(data: Array, byte_offsets: Array, both_strands: Array) -> Array:
    """Return the bytes of each text's rotation that comes first in the order of code points. `cab` gives `abc`.

    Where `both_strands` is true, the rotations of the text's reverse complement count too.
    """
    decoded = _decoded(data, byte_offsets)
    scratch = np.empty_like(decoded.codes)
    rotated = np.empty_like(data)
    _rotate(decoded, both_strands, _COMPLEMENT, scratch, rotated)
    return rotated


@entry
def _borders(codes: Array, offsets: Array, borders: Array, periods: Array, classes: Array) -> None:
    """Fill in each text's smallest period and its class by prefixes, with the method of Morris and Pratt.

    A border is a proper prefix that is also a suffix. A word's smallest period is its length less its longest
    border: `abaab` has the border `ab`, and the period 3. `borders` is room for the longest border of each prefix.
    """
    for text in range(len(offsets) - 1):
        word = codes[offsets[text] : offsets[text + 1]]
        border = 0
        for length in range(2, len(word) + 1):
            while border and word[border] != word[length - 1]:
                border = borders[border] + 0  # adding 0 makes it a signed integer
            border += word[border] == word[length - 1]
            borders[length] = border
            if 2 * border >= length and 2 * length >= len(word):  # a periodic prefix, of at least half the word
                classes[text] = 1 + (length == len(word))
        periods[text] = len(word) - border


@kernel
def _least_start(word: Array) -> int:
    """Return where a word's least rotation begins, in linear time.

    The rotations at two candidate starts are compared. Where they first differ, the greater one loses, and so does
    every start inside its part that agreed.
    """
    one, other = 0, 1
    agreed = 0
    size = len(word)
    while max(one, other, agreed) < size:
        one_letter = word[(one + agreed) % size]
        other_letter = word[(other + agreed) % size]
        if one_letter == other_letter:
            agreed += 1
            continue
        if one_letter > other_letter:
            one += agreed + 1
        else:
            other += agreed + 1
        other += one == other  # the candidates must differ
        agreed = 0
    return min(one, other)


@entry
def least_rotation_start(word: Array) -> int:
    """Return where the rotation of a word begins that comes first in the alphabet's order."""
    return _least_start(word)


@kernel
def _comes_first(word: Array, start: int, other: Array, other_start: int) -> bool:
    """Return whether a rotation of one word comes before a rotation of another word of the same length."""
    size = len(word)
    for step in range(size):
        letter = word[(start + step) % size]
        other_letter = other[(other_start + step) % size]
        if letter != other_letter:
            return bool(letter < other_letter)
    return False


@kernel
def _write_other_strand(word: Array, complement: Array, other: Array) -> None:
    """Write the code points of a word's reverse complement into `other`."""
    size = len(word)
    for place in range(size):
        code = word[size - 1 - place]
        other[place] = complement[code] if code < len(complement) else code


@kernel
def _write_rotation(
    texts: _Decoded, text: int, start: int, is_other_strand: bool, complement: Array, rotated: Array
) -> None:
    """Write the bytes of one text into `rotated`, from its character `start` on and then from its beginning.

    With `is_other_strand`, the text's reverse complement is written in that way.
    """
    first, stop = texts.offsets[text], texts.offsets[text + 1]
    size = stop - first
    target = texts.begins[first]
    for step in range(size):
        place = (start + step) % size
        character = stop - 1 - place if is_other_strand else first + place
        for source in range(texts.begins[character], texts.begins[character + 1]):
            byte = texts.data[source]
            rotated[target] = complement[byte] if is_other_strand else byte
            target += 1


@entry
def _rotate(texts: _Decoded, both_strands: Array, complement: Array, scratch: Array, rotated: Array) -> None:
    """Write the bytes of each text's least rotation into `rotated`. `scratch` is room for the longest text."""
    for text in range(len(texts.offsets) - 1):
        word = texts.codes[texts.offsets[text] : texts.offsets[text + 1]]
        start = _least_start(word)
        is_other_strand = False
        if both_strands[text]:
            other = scratch[: len(word)]
            _write_other_strand(word, complement, other)
            other_start = _least_start(other)
            if _comes_first(other, other_start, word, start):
                start = other_start
                is_other_strand = True
        _write_rotation(texts, text, start, is_other_strand, complement, rotated)
