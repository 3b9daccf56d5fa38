"""Find the whole lines, sentences or records that lie in duplicate spans.

`data` is the UTF-8 of some texts, end to end. All ranges count its bytes, and come in rising order.
"""

from functools import cache

import numpy as np

from gapsql.deduplication.parts import CONTINUATION, TOP_TWO_BITS
from gapsql.documents.letters.utf8 import CODE_POINTS, character_at
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate

UNITS = ("letters", "sentences", "lines", "records")
_SENTENCES = UNITS.index("sentences")
_LINES = UNITS.index("lines")

# A character's roles, as bits.
BLANK = 1
IN_WORD = 2
STOP = 4  # ends a sentence only before a blank
FULL_STOP = 8  # always ends a sentence
CLOSER = 16  # may follow a stop, and still belongs to the sentence
_PUNCTUATION = {STOP: ".!?…", FULL_STOP: "。！？।", CLOSER: "\"')]}’”»」』）"}

_SPACE = ord(" ")
_NEWLINE = ord("\n")

# The stop of an abbreviation ends no sentence. Kernels get the words spelled backwards, with a space after each.
_ABBREVIATIONS = ("e.g.", "i.e.", "cf.", "vs.", "Mr.", "Mrs.", "Ms.", "Dr.", "Prof.", "St.")
_REVERSED_ABBREVIATIONS = np.frombuffer("".join(f"{word[::-1]} " for word in _ABBREVIATIONS).encode(), np.uint8)


@cache
def _roles() -> Array:
    """Return the roles of every character, by its code point."""
    characters = np.arange(CODE_POINTS, dtype="<u4").view("<U1")
    roles = np.zeros(CODE_POINTS, np.uint8)
    roles[np.strings.isspace(characters)] |= BLANK
    roles[np.strings.isalnum(characters)] |= IN_WORD
    for role, members in _PUNCTUATION.items():
        roles[list(map(ord, members))] |= role
    return roles


def covered(data: Array, offsets: Array, begins: Array, ends: Array, unit: str, in_words: bool) -> tuple[Array, Array]:
    r"""Return the ranges of the units that a span touches, and that hold nothing but blanks outside the spans.

    The texts begin at `offsets`, and the spans reach from `begins` to `ends`. Neighbouring units of one text are
    joined. With `in_words`, all that is no part of a word counts as blank, as it does in the search.

    Here the span "e\ntwo\nth" covers only the second line:

    >>> data = np.frombuffer(b"one\ntwo\nthree", np.uint8)
    >>> covered(data, np.array([0, 13]), np.array([2]), np.array([10]), "lines", False)
    (array([4]), array([8]))
    """
    edges = allocate(4 * len(begins), np.int64)
    begins = np.ascontiguousarray(begins)
    ends = np.ascontiguousarray(ends)
    count = _covered(data, offsets, begins, ends, UNITS.index(unit), in_words, _roles(), _REVERSED_ABBREVIATIONS, edges)
    return edges[0:count:2], edges[1:count:2]


def count_inside_words(data: Array, begins: Array, ends: Array, text_begins: Array, text_ends: Array) -> int:
    """Count the ranges that begin or end between two letters of a word. Each comes with the range of its text."""
    return _count_inside_words(data, begins, ends, text_begins, text_ends, _roles())


@kernel
def _ends_in_abbreviation(data: Array, start: int, stop: int, roles: Array, abbreviations: Array) -> bool:
    """Return whether a range ends in one of the abbreviations, which are spelled backwards with a space after each."""
    agreed = 0  # the bytes of the current abbreviation that match, or -1 after a mismatch
    for i in range(len(abbreviations)):
        if abbreviations[i] == _SPACE:
            if agreed > 0 and (stop - agreed == start or not roles[data[stop - agreed - 1]] & IN_WORD):
                return True
            agreed = 0
        elif agreed >= 0:
            if stop - agreed > start and data[stop - agreed - 1] == abbreviations[i]:
                agreed += 1
            else:
                agreed = -1
    return False


@kernel
def _skip(data: Array, position: int, stop: int, roles: Array, skipped_roles: int) -> int:
    """Return the first position from `position` on whose character has none of the skipped roles, or else `stop`."""
    while position < stop:
        code, size = character_at(data, position)
        if not roles[code] & skipped_roles:
            break
        position += size
    return position


@kernel
def _unit_end(data: Array, start: int, stop: int, unit: int, roles: Array, abbreviations: Array) -> int:
    """Return the end of the line, sentence or record that begins at `start`, in a text that ends at `stop`.

    A line includes its line end. A sentence includes the blanks after it, and also ends where its line does.
    """
    position = punctuation_end = blanks_end = start
    while position < stop and (unit == _LINES or unit == _SENTENCES):
        code, size = character_at(data, position)
        position += size
        if code == _NEWLINE:
            return position if unit == _LINES else _skip(data, position, stop, roles, BLANK)
        if unit == _SENTENCES and roles[code] & (STOP | FULL_STOP):
            if position > punctuation_end:  # so that a long row of stops is passed only once
                punctuation_end = _skip(data, position, stop, roles, STOP | FULL_STOP | CLOSER)
                blanks_end = _skip(data, punctuation_end, stop, roles, BLANK)
            if roles[code] & FULL_STOP:
                return blanks_end
            if blanks_end > punctuation_end and not _ends_in_abbreviation(data, start, position, roles, abbreviations):
                return blanks_end
    return stop


@kernel
def _is_blank(data: Array, position: int, stop: int, roles: Array, in_words: bool) -> bool:
    """Return whether a range holds only blanks. With `in_words`, return whether it holds no part of a word."""
    while position < stop:
        code, size = character_at(data, position)
        if in_words:
            if roles[code] & IN_WORD:
                return False
        elif not roles[code] & BLANK:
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
    abbreviations: Array,
    edges: Array,
) -> int:
    """Write the start and the end of each range of covered units into `edges`. Return how many edges there are."""
    span = 0  # the first span that does not end before the current unit
    count = 0
    for text in range(len(offsets) - 1):
        start, stop = offsets[text], offsets[text + 1]
        while start < stop and span < len(begins) and begins[span] < stop:
            end = _unit_end(data, start, stop, unit, roles, abbreviations)
            is_covered = begins[span] < end
            reached = start
            while span < len(begins) and begins[span] < end:
                is_covered = is_covered and _is_blank(data, reached, begins[span], roles, in_words)
                reached = ends[span]
                if reached > end:  # the span goes on into the next unit
                    break
                span += 1
            if is_covered and _is_blank(data, reached, end, roles, in_words):
                joins_previous = count > 0 and edges[count - 1] == start and start > offsets[text]
                if not joins_previous:
                    edges[count] = start
                    count += 2
                edges[count - 1] = end
            start = end
    return count


@kernel
def _splits_a_word(data: Array, position: int, text_begin: int, text_end: int, roles: Array) -> bool:
    """Return whether the characters on both sides of a position are letters or digits of one text."""
    if position == text_begin or position == text_end:
        return False
    before = position - 1
    while data[before] & TOP_TWO_BITS == CONTINUATION:
        before -= 1
    code_before, _ = character_at(data, before)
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
