"""Decide for one record after another whether `drop_over` drops it, counting only text that the output has.

Equal windows are known by their first occurrence. Those of a dropped record are absent from the output, until a later
record that stays has them too. Only these are remembered: as ranges of places, with a bit for each window.
"""

from typing import NamedTuple

import numpy as np

from gapsql.deduplication import parts
from gapsql.deduplication.matching import first_copies
from gapsql.deduplication.matching.first_copies import UNMARKED
from gapsql.deduplication.parts import PLACE_BITS, Part
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.engine.across import spans
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

MEASURE, KEEP, DROP, DECIDE = range(4)  # what a pass does with each record of a part

_NO_WORDS = np.empty(0, np.int32)


class _Absent(NamedTuple):
    starts: Array  # of the ranges, rising
    stops: Array
    first_bits: Array  # for each range, and then the number of bits
    is_back: Array  # the bits, eight in a byte
    ranges: Array  # their number, as its one item


class _Word(NamedTuple):
    firsts: Array
    starts: Array
    origin: int  # the place of its position 0
    own_start: int  # the place of its record's beginning, if it is a later piece of one; or else -1
    length: int  # of a window
    first_characters: Array  # of each word in its text, from 1; empty if the letters are characters
    last_characters: Array
    letters_before: int
    characters_before: int


def judge(site: WorkFolder, shards: list[list[Part]], tasks: int) -> None:
    """Writes which records are dropped, and each part's marks without the windows that the output has nowhere else."""
    absent = _Absent._make(np.zeros(1, np.uint8 if name == "is_back" else np.int64) for name in _Absent._fields)
    share = np.array([site.rules.drop_over], np.float64)  # a kernel takes no float by itself
    for own in shards:
        state, verdict = np.array([0, -1, 0]), DECIDE  # characters covered, and the letter and character reached
        if len(own) > 1:
            for part in own:
                word, characters = _loaded(site, part, own[0], tasks)
                _pass(absent, word, MEASURE, characters, share, state, np.zeros(1, np.bool_))
            verdict = DROP if state[0] / (own[-1].characters_before + characters[0]) > share[0] else KEEP
        for part in own:
            word, characters = _loaded(site, part, own[0], tasks)
            absent, dropped = _with_room(absent, word.firsts), np.zeros(len(characters), np.bool_)
            _pass(absent, word, verdict, characters, share, state, dropped)
            marks = spans.no_marks(len(word.firsts))
            packed = np.packbits(word.firsts != UNMARKED, bitorder="little")
            marks.view(np.uint8)[: len(packed)] = packed
            site.write_arrays(f"judged-{part.number}", marks, dropped)


def _loaded(site: WorkFolder, part: Part, first_part: Part, tasks: int) -> tuple[_Word, Array]:
    word = parts.load(site, part)
    firsts = first_copies.firsts_of(site, part.number, tasks, int(word.starts[-1]))
    maps = (word.letters.characters_at if site.alphabet == "words" else None) or (_NO_WORDS, _NO_WORDS)
    own_start = -1 if part == first_part else first_part.number << PLACE_BITS
    before = part.letters_before, part.characters_before
    found = [firsts, word.starts, part.number << PLACE_BITS, own_start, site.rules.min_length, *maps, *before]
    return _Word._make(found), np.diff(word.character_offsets)


def _with_room(absent: _Absent, firsts: Array) -> _Absent:
    def grown(values: Array, size: int) -> Array:
        return values if size <= len(values) else np.append(values, np.zeros(size, values.dtype))

    count = int(absent.ranges[0])
    ranges = (
        count + int(np.count_nonzero(np.diff(firsts == UNMARKED))) + 2
    )  # a dropped record has a mark beside each range
    bits = grown(absent.is_back, (int(absent.first_bits[count]) + len(firsts)) // 8 + 1)
    return _Absent._make([*(grown(values, ranges) for values in absent[:3]), bits, absent.ranges])


@kernel
def _range_after(absent: _Absent, place: int) -> int:
    """The first range that does not end before this place."""
    low, high = 0, absent.ranges[0]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if absent.stops[middle] <= place else (low, middle)
    return low


@kernel
def _bit_of(absent: _Absent, place: int, near: int) -> tuple[int, int]:
    """The bit of an absent window, or -1; and the range to try first for the next place."""
    count = absent.ranges[0]
    if (near < count and absent.stops[near] <= place) or (near and absent.stops[near - 1] > place):
        near = _range_after(absent, place)
    if near == count or place < absent.starts[near]:
        return -1, near
    bit = absent.first_bits[near] + place - absent.starts[near]
    return -1 if absent.is_back[bit >> 3] >> (bit & 7) & 1 else bit, near


@kernel
def _measure(absent: _Absent, word: _Word, text: int, own_start: int, state: Array) -> None:
    near, start = 0, word.starts[text]
    for position in range(start, word.starts[text + 1]):
        if word.firsts[position] == UNMARKED or word.firsts[position] >= own_start:
            continue
        bit, near = _bit_of(absent, word.firsts[position], near)
        if bit >= 0:
            continue
        letter = word.letters_before + position - start
        begin, end = position - start, position - start + word.length
        if len(word.first_characters):
            begin = word.first_characters[position - text] - 1
            end = word.last_characters[position - text + word.length - 1] + 0
        state[0] += word.characters_before + end - (state[2] if letter <= state[1] else word.characters_before + begin)
        state[1], state[2] = letter + word.length, word.characters_before + end


@kernel
def _keep(absent: _Absent, word: _Word, text: int) -> None:
    near = 0
    for position in range(word.starts[text], word.starts[text + 1]):
        if word.firsts[position] != UNMARKED:
            bit, near = _bit_of(absent, word.firsts[position], near)
            if bit >= 0:
                absent.is_back[bit >> 3] |= 1 << (bit & 7)
                word.firsts[position] = UNMARKED


@kernel
def _drop(absent: _Absent, word: _Word, text: int) -> None:
    for position in range(word.starts[text], word.starts[text + 1] - word.length):
        if word.firsts[position] == UNMARKED:
            count, place = absent.ranges[0], word.origin + position
            if not count or absent.stops[count - 1] != place:
                absent.starts[count], absent.first_bits[count + 1] = place, absent.first_bits[count]
                count = absent.ranges[0] = count + 1
            absent.stops[count - 1] = place + 1
            absent.first_bits[count] += 1


@entry
def _pass(
    absent: _Absent, word: _Word, verdict: int, characters: Array, share: Array, state: Array, dropped: Array
) -> None:
    for text in range(len(characters)):
        if verdict == DECIDE:
            state[0], state[1] = 0, -1
        if verdict == DECIDE or verdict == MEASURE:
            _measure(
                absent, word, text, word.origin + word.starts[text] if word.own_start < 0 else word.own_start, state
            )
        dropped[text] = verdict == DROP or (
            verdict == DECIDE and state[0] > 0 and state[0] / characters[text] > share[0]
        )
        if dropped[text]:
            _drop(absent, word, text)
        elif verdict != MEASURE:
            _keep(absent, word, text)
