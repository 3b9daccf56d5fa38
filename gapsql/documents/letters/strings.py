"""The scalar SQL functions on strings, computed for whole columns.

Each takes time that is linear in its input, and gives NULL for NULL.
"""

import numpy as np
import pyarrow as pa

from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

from . import utf8
from .buffers import pack, unpack

CLASSES = ("ordinary", "semiperiodic", "periodic")

# The IUPAC codes, and the complement of each. All other characters are their own complements.
_BASES = b"ACGTURYKMBVDH"
_PARTNERS = b"TGCAAYRMKVBHD"
_COMPLEMENT = np.frombuffer(bytes.maketrans(_BASES + _BASES.lower(), _PARTNERS + _PARTNERS.lower()), np.uint8)


def smallest_period(texts: pa.Array) -> pa.Array:
    """Return for each text the least shift at which it matches itself. For `abaab` that is 3."""
    periods, _ = _periods_and_prefix_classes(texts)
    return pa.array(periods, mask=~_valid(texts))


def copy_class(texts: pa.Array) -> pa.Array:
    """Return the name of each text's class, as `class_numbers` defines it."""
    numbers = pa.array(class_numbers(texts), mask=~_valid(texts))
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
    return pack(_COMPLEMENT[data], offsets, _valid(texts))


def canonical_unit(texts: pa.Array, both_strands: pa.Array) -> pa.Array:
    """Return each text's least rotation. Where `both_strands` is true, those of its reverse complement count too.

    `TG` gives `GT`, or on both strands `AC`.
    """
    import pyarrow.compute as pc

    forward = _least_rotation(texts)
    if not pc.any(both_strands).as_py():
        return forward
    backward = _least_rotation(reverse_complement(texts))
    takes_backward = pc.and_(both_strands.fill_null(False), pc.less(backward, forward))
    return pc.if_else(takes_backward, backward, forward)


def motifs(units: pa.Array) -> pa.Array:
    """Return each unit of DNA in the one spelling that all its rotations, on both strands, share. U counts as T."""
    import pyarrow.compute as pc

    encoded = units.dictionary_encode()
    distinct = pc.replace_substring(encoded.dictionary, "U", "T")
    return canonical_unit(distinct, pa.repeat(True, len(distinct))).take(encoded.indices)


def _reversed(texts: pa.Array) -> pa.Array:
    import pyarrow.compute as pc

    return pc.utf8_reverse(texts)


def _valid(texts: pa.Array) -> Array:
    return np.asarray(texts.is_valid())


def _periods_and_prefix_classes(texts: pa.Array) -> tuple[Array, Array]:
    """Return each text's smallest period, and the class that it would have if only its prefixes counted."""
    data, byte_offsets = unpack(texts)
    codes, begins = utf8.decode(data)
    offsets = np.searchsorted(begins, byte_offsets)
    borders = np.zeros(np.diff(offsets).max(initial=0) + 1, np.uint32)
    periods = np.zeros(len(texts), np.int32)
    classes = np.zeros(len(texts), np.int8)
    _borders(codes, offsets, borders, periods, classes)
    return periods, classes


def _least_rotation(texts: pa.Array) -> pa.Array:
    """Return the rotation of each text that comes first in the order of code points. `cab` gives `abc`."""
    data, byte_offsets = unpack(texts)
    codes, begins = utf8.decode(data)
    rotated = np.empty_like(data)
    _rotate(data, codes, begins, np.searchsorted(begins, byte_offsets), rotated)
    return pack(rotated, byte_offsets, _valid(texts))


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


@entry
def _rotate(data: Array, codes: Array, begins: Array, offsets: Array, rotated: Array) -> None:
    """Write the bytes of each text's least rotation. `offsets` count characters, which begin at the bytes `begins`."""
    for text in range(len(offsets) - 1):
        first, stop = offsets[text], offsets[text + 1]
        source = begins[first + _least_start(codes[first:stop])]
        for target in range(begins[first], begins[stop]):
            rotated[target] = data[source]
            source = source + 1 if source + 1 < begins[stop] else begins[first]
