"""Split text into words, and tell which of them are the same word."""

import unicodedata
from functools import cache

import numpy as np
import pyarrow as pa

from gapsql.jit import entry
from gapsql.runtime.arrays import Array, allocate

from . import utf8
from .buffers import pack, unpack

# The roles that a character can have in a word.
OTHER = 0  # it is in no word
LETTER = 1  # a letter or digit, which begins or continues a word
MARK = 2  # an accent or a joiner, which continues any word
APOSTROPHE = 3  # it continues a word between two letters
ALONE = 4  # a letter of a script without spaces, which is a word by itself

# How the Unicode names begin in scripts that are written without spaces.
UNSPACED = (
    *("CJK ", "IDEOGRAPHIC ", "HIRAGANA", "KATAKANA", "HALFWIDTH KATAKANA", "HENTAIGANA ", "BOPOMOFO ", "YI "),
    *("THAI ", "LAO ", "KHMER ", "MYANMAR ", "TIBETAN ", "TAI ", "NEW TAI LUE ", "JAVANESE ", "BALINESE "),
)
JOINERS = "\u00ad\u200c\u200d\u2060"  # the soft hyphen, and invisible characters that shape a word


@cache
def _role(character: str) -> int:
    """Return the role that a character has in a word, from its Unicode category and name."""
    category = unicodedata.category(character)
    if category[0] == "M" or character in JOINERS:
        return MARK
    if category[0] not in "LN":
        return APOSTROPHE if character in "'\u2019" else OTHER
    if category == "Nd":  # in every script, digits join to a number
        return LETTER
    name = unicodedata.name(character, "CJK ")  # the only letters without a name are ideographs
    return ALONE if name.startswith(UNSPACED) else LETTER


def split(codes: Array, offsets: Array) -> tuple[Array, Array, Array]:
    """Find the words in the code points of some documents, which begin at `offsets`.

    Return each word's first character, the character after its last, and the documents' offsets in words.
    The one document `it's ok` gives [0, 5], [4, 7] and [0, 2].
    """
    present = utf8.distinct(codes)
    roles = np.zeros(present.max(initial=0) + 1, np.uint8)
    roles[present] = [_role(chr(code)) for code in present]
    firsts = allocate(len(codes), np.int64)
    stops = allocate(len(codes), np.int64)
    word_offsets = np.zeros_like(offsets)
    _split(codes, roles, offsets, firsts, stops, word_offsets)
    word_count = word_offsets[-1]
    return firsts[:word_count], stops[:word_count], word_offsets


def identify(data: Array, begins: Array, ends: Array) -> tuple[Array, Array, list[str]]:
    """Number the words `data[begins[i]:ends[i]]`, first by spelling and then without regard to case.

    Return each word's code, each code's letter (from 1), and each letter's word in its folded form.
    `The cat the` gives the codes 0, 1, 2, the letters 1, 2, 1, and the words `the` and `cat`.
    """
    # As strings without a copy, the data are a gap, a word, a gap, a word and so on.
    edges = np.zeros(2 * len(begins) + 1, np.int64)
    edges[1::2] = begins
    edges[2::2] = ends
    gaps_and_words = pack(data, edges)
    spellings = gaps_and_words.take(np.arange(1, len(gaps_and_words), 2)).dictionary_encode()
    letter_of_word: dict[str, int] = {}
    table = []
    for spelling in spellings.dictionary.to_pylist():
        table.append(letter_of_word.setdefault(_folded(spelling), len(letter_of_word) + 1))
    codes = spellings.indices.to_numpy().view(np.uint32)
    return codes, np.array(table, np.uint32), list(letter_of_word)


def count(texts: pa.Array) -> Array:
    """Return the number of words in each text."""
    data, offsets = unpack(texts)
    codes, begins = utf8.decode(data)
    _, _, word_offsets = split(codes, np.searchsorted(begins, offsets))
    return np.diff(word_offsets)


def _folded(word: str) -> str:
    """Return the form in which words are compared: in one case, decomposed, plain apostrophes, no soft hyphens."""
    if word.isascii():
        return word.lower()
    folded = unicodedata.normalize("NFD", unicodedata.normalize("NFD", word).casefold())
    return folded.replace("\u2019", "'").replace("\u00ad", "")


@entry
def _split(codes: Array, roles: Array, offsets: Array, firsts: Array, stops: Array, word_offsets: Array) -> None:
    """Fill in `firsts`, `stops` and `word_offsets`, which `split` returns. `roles` holds each code point's role."""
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
