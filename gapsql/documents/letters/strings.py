"""The scalar SQL functions, on whole columns. Each is linear in its input, and keeps NULL."""

import numpy as np
import pyarrow as pa

from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

from . import utf8
from .buffers import pack, unpack

CLASSES = ("ordinary", "semiperiodic", "periodic")

_BASES, _PARTNERS = "ACGTURYKMBVDH", "TGCAAYRMKVBHD"
_COMPLEMENT = np.frombuffer(
    bytes.maketrans((_BASES + _BASES.lower()).encode(), (_PARTNERS + _PARTNERS.lower()).encode()), np.uint8
)


def smallest_period(texts: pa.Array) -> pa.Array:
    return pa.array(_periods(texts)[0], mask=~_valid(texts))


def copy_class(texts: pa.Array) -> pa.Array:
    return pa.array(CLASSES).take(pa.array(class_numbers(texts), mask=~_valid(texts)))


def class_numbers(texts: pa.Array) -> Array:
    """The paper's section 3. A suffix is periodic exactly if it is as a prefix of the reverse."""
    return np.asarray(np.maximum(_periods(texts)[1], _periods(_reversed(texts))[1]))


def reverse_complement(texts: pa.Array) -> pa.Array:
    data, offsets = unpack(_reversed(texts))
    return pack(_COMPLEMENT[data], offsets, _valid(texts))


def canonical_unit(texts: pa.Array, both_strands: pa.Array) -> pa.Array:
    import pyarrow.compute as pc

    least = _least_rotation(texts)
    if not pc.any(both_strands).as_py():
        return least
    other = _least_rotation(reverse_complement(texts))
    return pc.if_else(pc.and_(both_strands.fill_null(False), pc.less(other, least)), other, least)


def motifs(units: pa.Array) -> pa.Array:
    """One spelling for all rotations and both strands of a unit of DNA."""
    import pyarrow.compute as pc

    named = units.dictionary_encode()
    distinct = pc.replace_substring(named.dictionary, "U", "T")
    return canonical_unit(distinct, pa.repeat(True, len(distinct))).take(named.indices)


def _reversed(texts: pa.Array) -> pa.Array:
    import pyarrow.compute as pc

    return pc.utf8_reverse(texts)


def _valid(texts: pa.Array) -> Array:
    return np.asarray(texts.is_valid())


def _periods(texts: pa.Array) -> tuple[Array, Array]:
    data, offsets = unpack(texts)
    codes, begins = utf8.decode(data)
    offsets = np.searchsorted(begins, offsets)
    periods, classes = np.zeros(len(texts), np.int32), np.zeros(len(texts), np.int8)
    _borders(codes, offsets, np.zeros(np.diff(offsets).max(initial=0) + 1, np.uint32), periods, classes)
    return periods, classes


def _least_rotation(texts: pa.Array) -> pa.Array:
    data, offsets = unpack(texts)
    codes, begins = utf8.decode(data)
    rotated = np.empty_like(data)
    _rotate(data, codes, begins, np.searchsorted(begins, offsets), rotated)
    return pack(rotated, offsets, _valid(texts))


@entry
def _borders(codes: Array, offsets: Array, borders: Array, periods: Array, classes: Array) -> None:
    """Morris and Pratt's longest borders give the smallest period of every prefix."""
    for text in range(len(offsets) - 1):
        word, border = codes[offsets[text] : offsets[text + 1]], 0
        for length in range(2, len(word) + 1):
            while border and word[border] != word[length - 1]:
                border = borders[border] + 0
            border += word[border] == word[length - 1]
            borders[length] = border
            if 2 * border >= length and 2 * length >= len(word):
                classes[text] = 1 + (length == len(word))
        periods[text] = len(word) - border


@kernel
def _least_start(word: Array) -> int:
    """Compare two rotations; where they first differ, no start up to there in the greater can be least."""
    one, other, agreed, size = 0, 1, 0, len(word)
    while max(one, other, agreed) < size:
        ours, theirs = word[(one + agreed) % size], word[(other + agreed) % size]
        if ours == theirs:
            agreed += 1
            continue
        if ours > theirs:
            one += agreed + 1
        else:
            other += agreed + 1
        other += one == other
        agreed = 0
    return min(one, other)


@entry
def least_rotation_start(word: Array) -> int:
    """Return where the rotation of a word begins that comes first in the alphabet's order."""
    return _least_start(word)


@entry
def _rotate(data: Array, codes: Array, begins: Array, offsets: Array, rotated: Array) -> None:
    for text in range(len(offsets) - 1):
        first, stop = offsets[text], offsets[text + 1]
        source = begins[first + _least_start(codes[first:stop])]
        for target in range(begins[first], begins[stop]):
            rotated[target] = data[source]
            source = source + 1 if source + 1 < begins[stop] else begins[first]
