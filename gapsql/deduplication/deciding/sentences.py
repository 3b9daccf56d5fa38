"""Find where a sentence ends.

It ends at a stop, and at a line end unless the line seems to be wrapped. Where in doubt, the sentence goes on: two
sentences that are taken for one are at worst not cut, while half a sentence that is cut damages the text.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from gapsql.documents.letters.utf8 import character_at
from gapsql.jit import kernel
from gapsql.runtime.arrays import Array

from .characters import (
    ALWAYS_ENDS,
    BLANK,
    CLOSER,
    COMMA,
    IN_WORD,
    LOWER_CASE,
    MAY_END,
    previous_character,
    roles_by_code,
    skip,
    trimmed,
)

ABBREVIATIONS = ("cf.", "vs.", "Mr.", "Mrs.", "Ms.", "Dr.", "Prof.", "St.")  # end no sentence
LINKING_WORDS = (  # seldom end a heading or a list's item, so a line that ends in one goes on
    *("a", "an", "the", "and", "or", "but", "of", "to", "for", "with", "by", "from", "as", "at", "than", "that"),
    *("in", "on", "into", "is", "are", "was", "were", "be", "not", "if", "when", "which"),
)

# Prose is wrapped at 64 to 120 columns. A line that comes near that is full, whatever its last word is.
FULL_LINE = 60
WIDEST_WRAPPED_LINE = 120
FIRST_WIDE_CHARACTER = 0x2E80  # from here on, the scripts of East Asia take two columns

SPACE = ord(" ")
NEWLINE = ord("\n")
DOT = ord(".")


class Grammar(NamedTuple):
    """What kernels need to find sentences. The words are spelled backwards, with a space after each."""

    roles: Array
    abbreviations: Array
    linking_words: Array


@cache
def grammar() -> Grammar:
    def backwards(words: tuple[str, ...]) -> Array:
        return np.frombuffer("".join(f"{word[::-1]} " for word in words).encode(), np.uint8)

    return Grammar(roles_by_code(), backwards(ABBREVIATIONS), backwards(LINKING_WORDS))


@kernel
def _ends_in_one_of(data: Array, start: int, stop: int, roles: Array, words: Array) -> bool:
    """Return whether a range ends in one of some words, which are spelled backwards with a space after each."""
    agreed = 0  # the bytes of the current word that match, or -1 after a mismatch
    for i in range(len(words)):
        if words[i] == SPACE:
            if agreed > 0 and (stop - agreed == start or not roles[data[stop - agreed - 1]] & IN_WORD):
                return True
            agreed = 0
        elif agreed >= 0:
            if stop - agreed > start and data[stop - agreed - 1] == words[i]:
                agreed += 1
            else:
                agreed = -1
    return False


@kernel
def _ends_in_abbreviation(data: Array, start: int, stop: int, grammar: Grammar) -> bool:
    """Return whether a range ends in one of `ABBREVIATIONS`, or in a letter between two dots, as `U.S.` does."""
    if stop - start >= 3 and data[stop - 1] == DOT and data[stop - 3] == DOT:
        lower_case = data[stop - 2] | 0x20  # ASCII's two cases differ in this bit
        if ord("a") <= lower_case <= ord("z"):
            return True
    return _ends_in_one_of(data, start, stop, grammar.roles, grammar.abbreviations)


@kernel
def _is_lower_case_next(data: Array, position: int, text_end: int, roles: Array) -> bool:
    """Return whether a letter in lower case comes next at a position, after any blanks."""
    first = skip(data, position, text_end, roles, BLANK)
    return first < text_end and bool(roles[character_at(data, first)[0]] & LOWER_CASE)


@kernel
def _width_of_line(data: Array, position: int, text_end: int) -> int:
    """Return the columns that the line at a position takes. Counting stops soon after WIDEST_WRAPPED_LINE."""
    width = 0
    while position < text_end and data[position] != NEWLINE and width <= WIDEST_WRAPPED_LINE:
        code, size = character_at(data, position)
        width += 1 if code < FIRST_WIDE_CHARACTER else 2
        position += size
    return width


@kernel
def _is_wrapped(data: Array, text_begin: int, line_end: int, text_end: int, grammar: Grammar) -> bool:
    """Return whether the sentence goes on after the line feed at `line_end`."""
    roles = grammar.roles
    following = line_end + 1
    while following < text_end and data[following] != NEWLINE and roles[character_at(data, following)[0]] & BLANK:
        following += character_at(data, following)[1]
    if following == text_end or data[following] == NEWLINE:
        return False
    next_role = roles[character_at(data, following)[0]]
    if next_role & LOWER_CASE:
        return True

    line_begin = line_end
    while line_begin > text_begin and data[line_begin - 1] != NEWLINE:
        line_begin -= 1
    begin, end = trimmed(data, line_begin, line_end, roles, False)
    if begin == end:
        return False
    last_role = roles[character_at(data, previous_character(data, end))[0]]
    if last_role & COMMA or (last_role & LOWER_CASE and not next_role & IN_WORD):  # as before a quote or an option
        return True
    is_full = FULL_LINE <= _width_of_line(data, line_begin, text_end) <= WIDEST_WRAPPED_LINE
    if is_full and _width_of_line(data, line_end + 1, text_end) <= WIDEST_WRAPPED_LINE:
        return True
    has_linking_word = _ends_in_one_of(data, begin, end, roles, grammar.linking_words)
    return has_linking_word or _ends_in_abbreviation(data, begin, end, grammar)


@kernel
def sentence_end(data: Array, start: int, text_begin: int, text_end: int, grammar: Grammar) -> int:
    """Return the end of the sentence that begins at `start`, without the blanks after it.

    A stop before a letter in lower case, as in `Lee et al. found`, ends no sentence. The exception is a sentence that
    itself begins in lower case, since the whole text may then have no capitals.
    """
    roles = grammar.roles
    position = punctuation_end = start
    begins_in_lower_case = _is_lower_case_next(data, start, text_end, roles)
    may_end_here = False
    while position < text_end:
        code, size = character_at(data, position)
        position += size
        if code == NEWLINE:
            if not _is_wrapped(data, text_begin, position - 1, text_end, grammar):
                return position - 1
        elif roles[code] & (MAY_END | ALWAYS_ENDS):
            if position > punctuation_end:  # so that a long row of stops is passed only once
                punctuation_end = skip(data, position, text_end, roles, MAY_END | ALWAYS_ENDS | CLOSER)
                if punctuation_end == text_end:
                    return text_end
                is_before_blank = bool(roles[character_at(data, punctuation_end)[0]] & BLANK)
                is_before_lower_case = _is_lower_case_next(data, punctuation_end, text_end, roles)
                may_end_here = is_before_blank and (begins_in_lower_case or not is_before_lower_case)
            if roles[code] & ALWAYS_ENDS:
                return punctuation_end
            if may_end_here and not _ends_in_abbreviation(data, start, position, grammar):
                return punctuation_end
    return text_end
