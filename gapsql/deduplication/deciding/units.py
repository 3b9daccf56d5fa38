"""From spans to the lines, sentences or records that lie in them. All ranges count bytes of UTF-8, and rise."""

from functools import cache

import numpy as np

from gapsql.documents.letters.utf8 import CODE_POINTS, character_at
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate

UNITS = ("letters", "sentences", "lines", "records")
_SENTENCES, _LINES = 1, 2

# What a character is, as bits.
BLANK, IN_WORD, STOP, FULL_STOP, CLOSER = 1, 2, 4, 8, 16
_ROLES = {STOP: ".!?…", FULL_STOP: "。！？।", CLOSER: "\"')]}’”»」』）"}  # a stop ends a sentence only before a blank
_ABBREVIATIONS = ("e.g.", "i.e.", "cf.", "vs.", "Mr.", "Mrs.", "Ms.", "Dr.", "Prof.", "St.")
_SHORTENED = np.frombuffer("".join(f"{word[::-1]} " for word in _ABBREVIATIONS).encode(), np.uint8)


@cache
def _roles() -> Array:
    characters = np.arange(CODE_POINTS, dtype="<u4").view("<U1")
    roles = (BLANK * np.strings.isspace(characters) | IN_WORD * np.strings.isalnum(characters)).astype(np.uint8)
    for role, members in _ROLES.items():
        roles[list(map(ord, members))] |= role
    return roles


def covered(data: Array, offsets: Array, begins: Array, ends: Array, unit: str, in_words: bool) -> tuple[Array, Array]:
    """The units that a span touches, and that hold nothing but blanks outside the spans. Neighbours are joined.

    `in_words`, all that is no part of a word counts as blank, as it does in the search.
    """
    cuts = allocate(4 * len(begins), np.int64)
    arguments = np.ascontiguousarray(begins), np.ascontiguousarray(ends), UNITS.index(unit), in_words
    count = _covered(data, offsets, *arguments, _roles(), _SHORTENED, cuts)
    return cuts[:count:2], cuts[1:count:2]


def count_inside_words(data: Array, begins: Array, ends: Array, firsts: Array, lasts: Array) -> int:
    """The cuts with an end between two letters of a word. Their texts lie from `firsts` to `lasts`."""
    return _count_inside_words(data, begins, ends, firsts, lasts, _roles())


@kernel
def _is_abbreviation(data: Array, start: int, stop: int, roles: Array, shortened: Array) -> bool:
    """Whether the text before `stop` ends in one of the words, which are spelled backwards with a blank after each."""
    agreed = 0
    for i in range(len(shortened)):
        if shortened[i] == 32:
            if agreed > 0 and (stop - agreed == start or not roles[data[stop - agreed - 1]] & IN_WORD):
                return True
            agreed = 0
        elif agreed >= 0:
            agreed = agreed + 1 if stop - agreed > start and data[stop - agreed - 1] == shortened[i] else -1
    return False


@kernel
def _after(data: Array, position: int, stop: int, roles: Array, wanted: int) -> int:
    while position < stop:
        code, size = character_at(data, position)
        if not roles[code] & wanted:
            break
        position += size
    return position


@kernel
def _unit_end(data: Array, start: int, stop: int, unit: int, roles: Array, shortened: Array) -> int:
    position = closed = end = start
    while position < stop and (unit == _LINES or unit == _SENTENCES):
        code, size = character_at(data, position)
        position += size
        if code == 10:
            return position if unit == _LINES else _after(data, position, stop, roles, BLANK)
        if unit == _SENTENCES and roles[code] & (STOP | FULL_STOP):
            if position > closed:  # or this stop lies in a row of them whose end is known
                closed = _after(data, position, stop, roles, STOP | FULL_STOP | CLOSER)
                end = _after(data, closed, stop, roles, BLANK)
            if roles[code] & FULL_STOP or (
                end > closed and not _is_abbreviation(data, start, position, roles, shortened)
            ):
                return end
    return stop


@kernel
def _is_blank(data: Array, position: int, stop: int, roles: Array, in_words: bool) -> bool:
    while position < stop:
        code, size = character_at(data, position)
        if roles[code] & IN_WORD if in_words else not roles[code] & BLANK:
            return False
        position += size
    return True


@entry
def _covered(
    data: Array,
    offsets: Array,
    begins: Array,
    ends: Array,
    unit: int,
    in_words: bool,
    roles: Array,
    shortened: Array,
    cuts: Array,
) -> int:
    span = count = 0
    for text in range(len(offsets) - 1):
        start, stop = offsets[text], offsets[text + 1]
        while start < stop and span < len(begins) and begins[span] < stop:
            end = _unit_end(data, start, stop, unit, roles, shortened)
            goes, reached = begins[span] < end, start
            while span < len(begins) and begins[span] < end:
                goes = goes and _is_blank(data, reached, begins[span], roles, in_words)
                reached = ends[span]
                if reached > end:
                    break
                span += 1
            if goes and _is_blank(data, reached, end, roles, in_words):
                if not (count and cuts[count - 1] == start and start > offsets[text]):
                    cuts[count], count = start, count + 2
                cuts[count - 1] = end
            start = end
    return count


@kernel
def _splits_a_word(data: Array, position: int, first: int, last: int, roles: Array) -> bool:
    if position == first or position == last:
        return False
    before = position - 1
    while data[before] & 0xC0 == 0x80:
        before -= 1
    return bool(roles[character_at(data, before)[0]] & roles[character_at(data, position)[0]] & IN_WORD)


@entry
def _count_inside_words(data: Array, begins: Array, ends: Array, firsts: Array, lasts: Array, roles: Array) -> int:
    count = 0
    for i in range(len(begins)):
        count += _splits_a_word(data, begins[i], firsts[i], lasts[i], roles) or _splits_a_word(
            data, ends[i], firsts[i], lasts[i], roles
        )
    return count
