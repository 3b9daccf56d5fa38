"""Split text into words, and tell which of them are the same word."""

import unicodedata
from functools import cache

import numpy as np
import pyarrow as pa

from gapsql.jit import entry
from gapsql.runtime.arrays import Array, allocate

from . import utf8
from .buffers import pack, unpack

OTHER, LETTER, MARK, APOSTROPHE, ALONE = range(5)

# How the Unicode names begin in scripts that are written without spaces.
UNSPACED = (
    *("CJK ", "IDEOGRAPHIC ", "HIRAGANA", "KATAKANA", "HALFWIDTH KATAKANA", "HENTAIGANA ", "BOPOMOFO ", "YI "),
    *("THAI ", "LAO ", "KHMER ", "MYANMAR ", "TIBETAN ", "TAI ", "NEW TAI LUE ", "JAVANESE ", "BALINESE "),
)
JOINERS = "\u00ad\u200c\u200d\u2060"  # the soft hyphen, and invisible characters that shape a word


@cache
def _role(character: str) -> int:
    category = unicodedata.category(character)
    if category[0] == "M" or character in JOINERS:
        return MARK
    if category[0] not in "LN":
        return APOSTROPHE if character in "'\u2019" else OTHER
    # The only letters without a name are ideographs.
    return ALONE if category != "Nd" and unicodedata.name(character, "CJK ").startswith(UNSPACED) else LETTER


def split(codes: Array, offsets: Array) -> tuple[Array, Array, Array]:
    """Each word's first character and the one after its last, and each document's first word."""
    present = utf8.distinct(codes)
    roles = np.zeros(present.max(initial=0) + 1, np.uint8)
    roles[present] = [_role(chr(code)) for code in present]
    firsts, stops = allocate(len(codes), np.int64), allocate(len(codes), np.int64)
    word_offsets = np.zeros_like(offsets)
    _split(codes, roles, offsets, firsts, stops, word_offsets)
    return firsts[: word_offsets[-1]], stops[: word_offsets[-1]], word_offsets


def identify(data: Array, begins: Array, ends: Array) -> tuple[Array, Array, list[str]]:
    """A code for each word's spelling, for each code a number from 1 that ignores case, and each number's word."""
    edges = np.zeros(2 * len(begins) + 1, np.int64)
    edges[1::2], edges[2::2] = begins, ends
    spellings = pack(data, edges).take(np.arange(1, len(edges) - 1, 2)).dictionary_encode()
    numbers: dict[str, int] = {}
    table = [numbers.setdefault(_folded(word), len(numbers) + 1) for word in spellings.dictionary.to_pylist()]
    return spellings.indices.to_numpy().view(np.uint32), np.array(table, np.uint32), list(numbers)


def count(texts: pa.Array) -> Array:
    """The number of words in each text."""
    data, offsets = unpack(texts)
    codes, begins = utf8.decode(data)
    return np.diff(split(codes, np.searchsorted(begins, offsets))[2])


def _folded(word: str) -> str:
    if word.isascii():
        return word.lower()
    folded = unicodedata.normalize("NFD", unicodedata.normalize("NFD", word).casefold())
    return folded.replace("\u2019", "'").replace("\u00ad", "")


@entry
def _split(codes: Array, roles: Array, offsets: Array, firsts: Array, stops: Array, word_offsets: Array) -> None:
    words = 0
    for document in range(len(offsets) - 1):
        position, stop = offsets[document], offsets[document + 1]
        while position < stop:
            opening = roles[codes[position]]
            position += 1
            if opening != LETTER and opening != ALONE:
                continue
            firsts[words] = position - 1
            while position < stop:
                role = roles[codes[position]]
                if role == APOSTROPHE and position + 1 < stop and roles[codes[position + 1]] == LETTER:
                    role = LETTER
                if role != MARK and not (role == LETTER and opening == LETTER):
                    break
                position += 1
            stops[words] = position
            words += 1
        word_offsets[document + 1] = words
