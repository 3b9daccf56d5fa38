"""Tell blanks, letters and punctuation apart in UTF-8. `data` is some texts end to end, and ranges count its bytes."""

from functools import cache

import numpy as np

from gapsql.deduplication.parts import CONTINUATION, TOP_TWO_BITS
from gapsql.documents.letters.utf8 import CODE_POINTS, character_at
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

# A character's roles, as bits.
BLANK = 1
IN_WORD = 2
MAY_END = 4  # a stop that ends a sentence only before a blank
ALWAYS_ENDS = 8  # a stop that ends a sentence wherever it stands
CLOSER = 16  # may follow a stop, and still belongs to the sentence
COMMA = 32  # says that the sentence goes on
LOWER_CASE = 64
_PUNCTUATION = {MAY_END: ".!?…", ALWAYS_ENDS: "。！？।", CLOSER: "\"')]}’”»」』）", COMMA: ",;(\\，、；"}


@cache
def roles_by_code() -> Array:
    """Return the roles of every character, by its code point."""
    characters = np.arange(CODE_POINTS, dtype="<u4").view("<U1")
    roles = np.zeros(CODE_POINTS, np.uint8)
    roles[np.strings.isspace(characters)] |= BLANK
    in_word = np.flatnonzero(np.strings.isalnum(characters))
    roles[in_word] |= IN_WORD
    roles[in_word[np.strings.islower(characters[in_word])]] |= LOWER_CASE
    for role, members in _PUNCTUATION.items():
        roles[list(map(ord, members))] |= role
    return roles


def are_blank(data: Array, begins: Array, ends: Array, in_words: bool) -> Array:
    """Flag the ranges that hold only blanks. With `in_words`, all that is no part of a word counts as blank."""
    flags = np.empty(len(begins), np.bool_)
    _flag_blank(data, np.ascontiguousarray(begins), np.ascontiguousarray(ends), in_words, roles_by_code(), flags)
    return flags


def count_inside_words(data: Array, begins: Array, ends: Array, text_begins: Array, text_ends: Array) -> int:
    """Count the ranges that begin or end between two letters of a word. Each comes with the range of its text."""
    return _count_inside_words(data, begins, ends, text_begins, text_ends, roles_by_code())


@kernel
def previous_character(data: Array, position: int) -> int:
    """Return where the character before a position begins."""
    position -= 1
    while data[position] & TOP_TWO_BITS == CONTINUATION:
        position -= 1
    return position


@kernel
def skip(data: Array, position: int, stop: int, roles: Array, skipped_roles: int) -> int:
    """Return the first position from `position` on whose character has none of the skipped roles, or else `stop`."""
    while position < stop:
        code, size = character_at(data, position)
        if not roles[code] & skipped_roles:
            break
        position += size
    return position


@kernel
def _counts(role: int, in_words: bool) -> bool:
    """Return whether a character is part of a word if `in_words`, and otherwise whether it is no blank."""
    return bool(role & IN_WORD) if in_words else not role & BLANK


@kernel
def trimmed(data: Array, begin: int, end: int, roles: Array, in_words: bool) -> tuple[int, int]:
    """Return a range without the blanks at its ends. With `in_words`, all that is no part of a word counts as blank."""
    while begin < end:
        code, size = character_at(data, begin)
        if _counts(roles[code], in_words):
            break
        begin += size
    while begin < end:
        last = previous_character(data, end)
        if _counts(roles[character_at(data, last)[0]], in_words):
            break
        end = last
    return begin, end


@entry
def _flag_blank(data: Array, begins: Array, ends: Array, in_words: bool, roles: Array, flags: Array) -> None:
    for i in range(len(begins)):
        begin, end = trimmed(data, begins[i], ends[i], roles, in_words)
        flags[i] = begin >= end


@kernel
def _splits_a_word(data: Array, position: int, text_begin: int, text_end: int, roles: Array) -> bool:
    """Return whether the characters on both sides of a position are letters or digits of one text."""
    if position == text_begin or position == text_end:
        return False
    code_before, _ = character_at(data, previous_character(data, position))
    code_after, _ = character_at(data, position)
    return bool(roles[code_before] & roles[code_after] & IN_WORD)


@entry
def _count_inside_words(
    data: Array, begins: Array, ends: Array, text_begins: Array, text_ends: Array, roles: Array
) -> int:
    """Count the ranges of which either end splits a word."""
    count = 0
    for i in range(len(begins)):
        begins_inside = _splits_a_word(data, begins[i], text_begins[i], text_ends[i], roles)
        if begins_inside or _splits_a_word(data, ends[i], text_begins[i], text_ends[i], roles):
            count += 1
    return count
