"""Divide texts into sentences, lines or paragraphs, and turn the units that go into ranges to cut.

`data` is the UTF-8 of some texts, end to end. All ranges count its bytes, and come in rising order.
A unit's *core* is the unit without the blanks at its ends. Only cores are compared. A blank line is no unit.
"""

import numpy as np

from gapsql.deduplication.settings import UNITS
from gapsql.documents.letters.utf8 import character_at
from gapsql.documents.scans.blocks import next_special
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate

from . import sentences
from .characters import BLANK, previous_character, skip, trimmed
from .sentences import NEWLINE, Grammar, sentence_end

UNIT = np.dtype(
    [
        ("text", np.int64),  # the number of its text
        ("begin", np.int64),  # with its indent
        ("core_begin", np.int64),
        ("core_end", np.int64),
        ("end", np.int64),  # with its line end, and for a sentence or a paragraph, with the blank lines after it
    ]
)

USUAL_UNIT_BYTES = 16  # or more; a guess for the room that units need
_SENTENCES = UNITS.index("sentences")
_LINES = UNITS.index("lines")
_NO_ROOM = -1


def split(data: Array, offsets: Array, is_wanted: Array, unit: str, in_words: bool) -> Array:
    r"""Return the units of the wanted texts, which begin at `offsets`, as an array of UNIT.

    With `in_words`, all that is no part of a word counts as blank.

    >>> split(np.frombuffer(b"one\n\n two\n", np.uint8), np.array([0, 10]), np.array([True]), "lines", False).tolist()
    [(0, 0, 0, 3, 4), (0, 5, 6, 9, 10)]
    """
    room = len(data) // USUAL_UNIT_BYTES + len(offsets)
    while True:
        units = allocate(room, UNIT)
        count = _split(data, offsets, is_wanted, UNITS.index(unit), in_words, sentences.grammar(), units)
        if count != _NO_ROOM:
            return units[:count]
        room *= 4


def touched_by(units: Array, begins: Array, ends: Array) -> Array:
    """Flag the units whose cores share a byte with one of some ranges, which lie apart."""
    following = np.searchsorted(ends, units["core_begin"], "right")  # the first range that ends after a core begins
    return np.asarray(np.append(begins, np.iinfo(np.int64).max)[following] < units["core_end"])


def inside_one_of(units: Array, begins: Array, ends: Array) -> Array:
    """Flag the units whose cores lie wholly inside one of some ranges. These may overlap, but their ends rise too."""
    last_begun = np.searchsorted(begins, units["core_begin"], "right") - 1
    return np.asarray(np.append(ends, 0)[last_begun] >= units["core_end"])  # the index -1 gives 0


def neighbours(units: Array, goes: Array) -> tuple[Array, Array]:
    """Return the first and the last unit of each longest sequence of units that go, within one text."""
    joins_next = goes[:-1] & goes[1:] & (units["text"][:-1] == units["text"][1:])
    firsts = np.flatnonzero(goes & np.append(True, ~joins_next))
    lasts = np.flatnonzero(goes & np.append(~joins_next, True))
    return firsts, lasts


def cut_ranges(data: Array, offsets: Array, units: Array, firsts: Array, lasts: Array) -> tuple[Array, Array]:
    r"""Return what to remove for sequences of units, with the blanks that belong to them.

    Sentences at the end of a line leave that line end, and take the blanks before them. So cutting `Two.` from
    "One. Two.\nThree." does not join the lines.
    """
    begins = units["begin"][firsts]
    ends = units["end"][lasts]
    _keep_line_ends(data, offsets[units["text"][firsts]], sentences.grammar().roles, begins, ends)
    return begins, ends


@kernel
def _line_end(data: Array, position: int, text_end: int) -> int:
    """Return the position after the next line feed, or else the end of the text."""
    return min(next_special(data[:text_end], position, NEWLINE, NEWLINE, 0) + 1, text_end)


@kernel
def _after_blanks(data: Array, position: int, text_end: int, roles: Array) -> int:
    """Return where the blanks at a position end. The indent of a new line is left to what follows it."""
    blanks_end = skip(data, position, text_end, roles, BLANK)
    line_begin = blanks_end
    while line_begin > position and data[line_begin - 1] != NEWLINE:
        line_begin -= 1
    return line_begin if position < line_begin and blanks_end < text_end else blanks_end


@kernel
def _paragraph_end(data: Array, position: int, text_end: int, roles: Array) -> int:
    """Return the end of the paragraph that begins at a position, with the blank lines after it."""
    while position < text_end:
        line_end = _line_end(data, position, text_end)
        position = _after_blanks(data, line_end - 1, text_end, roles) if data[line_end - 1] == NEWLINE else line_end
        if position > line_end:
            break
    return position


@entry
def _split(
    data: Array, offsets: Array, is_wanted: Array, unit: int, in_words: bool, grammar: Grammar, units: Array
) -> int:
    """Fill in the units, and return their number, or `_NO_ROOM`."""
    roles = grammar.roles
    count = 0
    for text in range(len(is_wanted)):
        begin, text_end = offsets[text], offsets[text + 1]
        while is_wanted[text] and begin < text_end:
            if unit == _LINES:
                end = _line_end(data, begin, text_end)
            elif unit == _SENTENCES:
                end = _after_blanks(data, sentence_end(data, begin, offsets[text], text_end, grammar), text_end, roles)
            else:
                end = _paragraph_end(data, begin, text_end, roles)
            core_begin, core_end = trimmed(data, begin, end, roles, in_words)
            if core_begin < core_end:
                if count == len(units):
                    return _NO_ROOM
                found = units[count]
                found["text"] = text
                found["begin"] = begin
                found["core_begin"] = core_begin
                found["core_end"] = core_end
                found["end"] = end
                count += 1
            begin = end
    return count


@kernel
def _before_blanks(data: Array, position: int, limit: int, roles: Array) -> tuple[int, bool]:
    """Return where the blanks before a position begin, but not before `limit`, and whether they hold a line feed."""
    has_line_feed = False
    while position > limit:
        previous = previous_character(data, position)
        if not roles[character_at(data, previous)[0]] & BLANK:
            break
        has_line_feed = has_line_feed or data[previous] == NEWLINE
        position = previous
    return position, has_line_feed


@entry
def _keep_line_ends(data: Array, text_begins: Array, roles: Array, begins: Array, ends: Array) -> None:
    """Move each range that begins within a line and ends in a line end, so that it has the blanks before it instead."""
    for i in range(len(begins)):
        earlier_begin, begins_a_line = _before_blanks(data, begins[i], text_begins[i], roles)
        earlier_end, ends_a_line = _before_blanks(data, ends[i], begins[i], roles)
        if ends_a_line and not begins_a_line and earlier_begin > text_begins[i]:
            begins[i] = earlier_begin
            ends[i] = earlier_end
