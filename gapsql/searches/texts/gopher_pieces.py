"""Split texts into the pieces that the Gopher filter counts: paragraphs, lines and words.

Words are split much as spaCy splits English. A *chunk* is what lies between two blanks. It loses, in this order:

1. Up to four closing marks at its end. A row of full stops is one mark.
2. An English ending, such as `n't` or `'ll`. A straight apostrophe at its start is an opening mark, unless it
   begins the whole text.
3. Up to three opening marks at its start.

Each of those is a word. What is left is split around dashes, slashes and the like, and at any other white space.
So `(well-known) isn't...` has the words `(`, `well`, `-`, `known`, `)`, `is`, `n't` and `...`.
"""

from typing import NamedTuple

import numpy as np

from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate

from .characters import Characters

MAX_CLOSING_MARKS = 4
MAX_OPENING_MARKS = 3

# The roles that a character can have, one bit each.
BLANK, WHITE_SPACE, OPENING, CLOSING, APOSTROPHE, JOINER, LETTER, DIGIT = (1 << bit for bit in range(8))
_PATTERNS = {
    BLANK: r"[ \t\n\f\r]",
    WHITE_SPACE: r"[\pZ\t-\r\x1c-\x1f\x85]",  # all that Python's `str.split` splits at
    OPENING: r"""[(\[{<"'“‘«*_#$=,:;!?`]""",
    CLOSING: r"""[.,:;!?)\]}>"'”’»*_%…`。，！？]""",
    APOSTROPHE: r"['’]",
    JOINER: r"[-—–/=:<>]",
    LETTER: r"\pL",
    DIGIT: r"[0-9]",
}
_LINE_FEED, _FULL_STOP, _HYPHEN = b"\n.-"
_D, _E, _L, _M, _N, _R, _S, _T, _V = b"delmnrstv"


class Pieces(NamedTuple):
    """The pieces of a batch of texts, laid end to end without what parted them.

    Piece i is `codes[offsets[i]:offsets[i + 1]]`, and text j has the pieces from `firsts[j]` up to `firsts[j + 1]`.
    """

    codes: Array
    offsets: Array
    firsts: Array


class _Text(NamedTuple):
    """One text while it is split into words."""

    codes: Array
    roles: Array  # of each code
    begins_word: Array  # for each character


def roles_of(texts: Characters) -> Array:
    """Return the roles of each code."""
    roles = np.zeros(len(texts.code_points), np.uint8)
    for role, pattern in _PATTERNS.items():
        roles[texts.matches(pattern)] |= role
    return roles


def paragraphs(texts: Characters, roles: Array) -> Pieces:
    """Strip the white space around each text, and split it at every two or more line feeds."""
    pieces = _room_for_pieces(texts)
    _split_at_line_feeds(texts, roles, True, 2, pieces)
    return pieces


def lines(texts: Characters, roles: Array) -> Pieces:
    """Split each text at every one or more line feeds. Only its first and its last line can be empty."""
    pieces = _room_for_pieces(texts)
    _split_at_line_feeds(texts, roles, False, 1, pieces)
    return pieces


def words(texts: Characters, roles: Array) -> Pieces:
    """Split each text into words."""
    pieces = _room_for_pieces(texts)
    _split_into_words(texts, roles, np.zeros(len(texts.codes), np.bool_), pieces)
    return pieces


def _room_for_pieces(texts: Characters) -> Pieces:
    """Return arrays for the most pieces that some texts can have. Pages that are never written cost nothing."""
    offsets = allocate(len(texts.codes) + len(texts.offsets), np.int64)
    offsets[0] = 0
    return Pieces(allocate(len(texts.codes), texts.codes.dtype), offsets, np.zeros_like(texts.offsets))


@kernel
def _stripped(codes: Array, roles: Array, start: int, stop: int) -> tuple[int, int]:
    """Return a range of codes without the white space at its ends."""
    while start < stop and roles[codes[start]] & WHITE_SPACE:
        start += 1
    while start < stop and roles[codes[stop - 1]] & WHITE_SPACE:
        stop -= 1
    return start, stop


@entry
def _split_at_line_feeds(texts: Characters, roles: Array, strips: bool, min_feeds: int, pieces: Pieces) -> None:
    """Fill in `pieces` with what lies between the rows of at least `min_feeds` line feeds."""
    count = 0  # of the pieces
    size = 0  # of their codes
    for text in range(len(texts.offsets) - 1):
        start, stop = texts.offsets[text], texts.offsets[text + 1]
        if strips:
            start, stop = _stripped(texts.codes, roles, start, stop)
        codes = texts.codes[start:stop]
        feeds = 0  # in a row, up to this character
        for i in range(len(codes)):
            pieces.codes[np.uint64(size)] = codes[i]
            size += 1
            feeds = feeds + 1 if codes[i] == _LINE_FEED else 0
            if feeds == min_feeds:
                size -= min_feeds
                count += 1
                pieces.offsets[count] = size
            elif feeds > min_feeds:
                size -= 1
        count += 1
        pieces.offsets[count] = size
        pieces.firsts[text + 1] = count


@kernel
def _is(text: _Text, position: int, roles: int) -> bool:
    """Tell whether a character has any of some roles."""
    return bool(text.roles[text.codes[np.uint64(position)]] & roles)


@kernel
def _split_off_closing_marks(text: _Text, start: int, stop: int) -> int:
    """Make words of the closing marks at the end of a range, and return where the rest stops."""
    marks = 0
    while marks < MAX_CLOSING_MARKS and start < stop and _is(text, stop - 1, CLOSING):
        stop -= 1
        while start < stop and text.codes[stop] == _FULL_STOP and text.codes[stop - 1] == _FULL_STOP:
            stop -= 1
        text.begins_word[stop] = True
        marks += 1
    return stop


@kernel
def _length_of_ending(text: _Text, start: int, stop: int) -> int:
    """Return the length of the `'s`, `'m`, `'d`, `n't`, `'re`, `'ve` or `'ll` that ends a range, or else 0."""
    if stop - start >= 2 and _is(text, stop - 2, APOSTROPHE):
        last = text.codes[stop - 1]
        if last in (_S, _M, _D):
            return 2
        if last == _T and stop - start >= 3 and text.codes[stop - 3] == _N:
            return 3
    if stop - start >= 3 and _is(text, stop - 3, APOSTROPHE):
        first, last = text.codes[stop - 2], text.codes[stop - 1]
        if (first in (_R, _V) and last == _E) or (first == _L and last == _L):
            return 3
    return 0


@kernel
def _split_off_opening_marks(text: _Text, start: int, stop: int) -> int:
    """Make words of the opening marks at the start of a range, and of the rest. Return where the rest starts."""
    last_start = min(start + MAX_OPENING_MARKS, stop)
    while start < last_start and _is(text, start, OPENING):
        text.begins_word[start] = True
        start += 1
    if start < stop:
        text.begins_word[start] = True
    return start


@kernel
def _split_around_joiners(text: _Text, start: int, stop: int) -> None:
    """Make a word of each joiner, or pair of hyphens, that follows a letter or digit and precedes a letter.

    One letter does not serve two joiners, so `a-b-c` has the words `a`, `-` and `b-c`.
    """
    position = start + 1
    while position < stop - 1:
        if _is(text, position, JOINER) and _is(text, position - 1, LETTER | DIGIT):
            is_pair = text.codes[position] == _HYPHEN and text.codes[position + 1] == _HYPHEN
            after = position + 2 if is_pair else position + 1
            if after < stop and _is(text, after, LETTER):
                text.begins_word[position] = True
                text.begins_word[after] = True
                position = after + 1
        position += 1


@kernel
def _split_chunk(text: _Text, start: int, stop: int, has_joiner: bool) -> None:
    """Mark the beginnings of the words in a chunk."""
    stop = _split_off_closing_marks(text, start, stop)
    ending = stop - _length_of_ending(text, start, stop)
    if ending > 0:
        _split_off_opening_marks(text, ending, stop)
    start = _split_off_opening_marks(text, start, ending)
    if has_joiner:
        _split_around_joiners(text, start, ending)


@kernel
def _mark_words(text: _Text) -> None:
    """Mark the beginnings of the words in each chunk of a text."""
    start = 0
    while start < len(text.codes):
        stop = start
        has_joiner = False
        while stop < len(text.codes) and not _is(text, stop, BLANK):
            has_joiner |= _is(text, stop, JOINER)
            stop += 1
        _split_chunk(text, start, stop, has_joiner)
        start = stop + 1


@entry
def _split_into_words(texts: Characters, roles: Array, begins_word: Array, pieces: Pieces) -> None:
    """Fill in `pieces` with the words. `begins_word` is false for each character at first."""
    count = 0  # of the words
    size = 0  # of their codes
    for number in range(len(texts.offsets) - 1):
        start, stop = texts.offsets[number], texts.offsets[number + 1]
        text = _Text(texts.codes[start:stop], roles, begins_word[start:stop])
        _mark_words(text)
        follows_space = True
        for i in range(len(text.codes)):
            # Writing for every character spares branches that are hard to predict.
            is_kept = not _is(text, i, WHITE_SPACE)
            pieces.offsets[np.uint64(count)] = size
            pieces.codes[np.uint64(size)] = text.codes[i]
            count += is_kept & (follows_space | text.begins_word[i])
            size += is_kept
            follows_space = not is_kept
        pieces.firsts[number + 1] = count
    pieces.offsets[count] = size
