"""Decide for one record after another whether `drop_over` drops it, counting only text that the output has.

For example, let record 1 be dropped, and let records 2 and 3 repeat a passage that first occurs in record 1. In
record 2 that passage is no duplicate, since the output does not have it yet. In record 3 it is one, if record 2 stays.

Equal windows are known by the place of their first copy. The first copies in a dropped record are *absent* from the
output, until a later record that stays has them too. Only these windows are remembered: as ranges of places, with a
bit for each window that says whether it is back.
"""

from typing import NamedTuple

import numpy as np

from gapsql.deduplication import parts
from gapsql.deduplication.matching import first_copies
from gapsql.deduplication.matching.first_copies import UNMARKED
from gapsql.deduplication.parts import POSITION_BITS, Part
from gapsql.deduplication.settings import RunSettings
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.engine.across import spans
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

# What a pass over a part does with each of its texts. A record of several parts needs two passes.
MEASURE = 0  # only add to the tally
KEEP = 1
DROP = 2
DECIDE = 3  # measure the text, and then keep or drop it

# The items of a tally, which is an array that measures one record.
COVERED = 0  # how many characters lie in the duplicate windows so far
LETTER_REACHED = 1  # the letter after the last of those windows, or -1
CHARACTER_REACHED = 2  # the character after it

NOT_ABSENT = -1  # in place of a bit's number
_NO_WORDS = np.empty(0, np.int32)


class Verdicts(NamedTuple):
    """What `decide_in_order` has found for one part."""

    marks: Array  # without the windows that the output has nowhere else
    dropped: Array  # a flag for each record


class _AbsentWindows(NamedTuple):
    """The windows whose first copy lies in a dropped record. The arrays have spare room at their ends."""

    starts: Array  # of the ranges of places, rising
    stops: Array
    first_bits: Array  # the number of each range's first bit in `is_back`, and then the number of bits
    is_back: Array  # a bit for each window, eight in a byte: a record that stays has the window too
    range_count: Array  # of one item, so that kernels can change it


class _PartWindows(NamedTuple):
    """The windows of one part, as the kernels need them."""

    first_places: Array  # for each position, the place of its window's first copy, or UNMARKED
    starts: Array  # the position of each text, and then the number of positions
    part_place: int  # the place of position 0
    record_place: int  # the place at which the record begins, if the part is a later piece of one; or else -1
    length: int  # of a window, in letters
    first_characters: Array  # of each word in its text, from 1; empty if the letters are characters
    last_characters: Array
    letters_before: int  # in the record, if the part is a later piece of one
    characters_before: int


def decide_in_order(settings: RunSettings, own_shards: list[list[Part]]) -> None:
    """Go through the shards of the files that are cleaned, and store the `Verdicts` of each of their parts."""
    absent = _AbsentWindows(
        starts=np.zeros(1, np.int64),
        stops=np.zeros(1, np.int64),
        first_bits=np.zeros(1, np.int64),
        is_back=np.zeros(1, np.uint8),
        range_count=np.zeros(1, np.int64),
    )
    max_share = np.array([settings.rules.drop_over], np.float64)  # a kernel takes a float only inside an array
    for shard_parts in own_shards:
        action = DECIDE
        if len(shard_parts) > 1:
            action = _measure_long_record(settings, shard_parts, absent, max_share)
        for part in shard_parts:
            windows, text_lengths = _load(settings, part, shard_parts[0])
            absent = _with_room(absent, windows.first_places)
            dropped = np.zeros(len(text_lengths), np.bool_)
            _pass_over_part(absent, windows, action, text_lengths, max_share, _new_tally(), dropped)
            settings.work_folder.write_arrays(f"verdicts-{part.number}", _as_marks(windows.first_places), dropped)


def read_verdicts(work_folder: WorkFolder, part_number: int) -> Verdicts:
    """Return what `decide_in_order` has stored for a part."""
    return Verdicts(*work_folder.read_arrays(f"verdicts-{part_number}", np.int64, np.bool_))


def _new_tally() -> Array:
    """Return the tally of a record of which nothing has been measured."""
    tally = np.zeros(3, np.int64)
    tally[LETTER_REACHED] = -1
    return tally


def _measure_long_record(settings: RunSettings, pieces: list[Part], absent: _AbsentWindows, max_share: Array) -> int:
    """Measure a record that is divided into several parts, and return DROP or KEEP."""
    tally = _new_tally()
    for part in pieces:
        windows, text_lengths = _load(settings, part, pieces[0])
        _pass_over_part(absent, windows, MEASURE, text_lengths, max_share, tally, np.zeros(1, np.bool_))
    record_length = pieces[-1].characters_before + text_lengths[0]
    return DROP if tally[COVERED] / record_length > max_share[0] else KEEP


def _load(settings: RunSettings, part: Part, first_part: Part) -> tuple[_PartWindows, Array]:
    """Return a part's windows, and the length of each of its texts in characters. `first_part` begins its shard."""
    part_text = parts.load(settings, part)
    first_characters = last_characters = _NO_WORDS
    if settings.alphabet == "words" and part_text.letters.characters_at:
        first_characters, last_characters = part_text.letters.characters_at
    windows = _PartWindows(
        first_places=first_copies.first_places_of(settings, part.number, int(part_text.starts[-1])),
        starts=part_text.starts,
        part_place=part.number << POSITION_BITS,
        record_place=-1 if part == first_part else first_part.number << POSITION_BITS,
        length=settings.rules.min_length,
        first_characters=first_characters,
        last_characters=last_characters,
        letters_before=part.letters_before,
        characters_before=part.characters_before,
    )
    return windows, np.diff(part_text.character_offsets)


def _as_marks(first_places: Array) -> Array:
    """Return a bit for each position, which is set if the window there has a first copy."""
    marks = spans.no_marks(len(first_places))
    packed = np.packbits(first_places != UNMARKED, bitorder="little")
    marks.view(np.uint8)[: len(packed)] = packed
    return marks


def _with_room(absent: _AbsentWindows, first_places: Array) -> _AbsentWindows:
    """Return the absent windows in arrays that have room for all that one more part can add."""
    range_count = int(absent.range_count[0])
    # A dropped record has a mark beside each of its ranges, so each new range has an edge between marked and unmarked.
    mark_edges = int(np.count_nonzero(np.diff(first_places == UNMARKED)))
    most_ranges = range_count + mark_edges + 2
    most_bits = int(absent.first_bits[range_count]) + len(first_places)
    return absent._replace(
        starts=_grown(absent.starts, most_ranges),
        stops=_grown(absent.stops, most_ranges),
        first_bits=_grown(absent.first_bits, most_ranges),
        is_back=_grown(absent.is_back, most_bits // 8 + 1),
    )


def _grown(values: Array, size: int) -> Array:
    """Return an array of at least `size` items. One that has to grow at least doubles, so growing stays linear."""
    if size <= len(values):
        return values
    return np.append(values, np.zeros(size, values.dtype))


@kernel
def _range_after(absent: _AbsentWindows, place: int) -> int:
    """Return the first absent range that holds a place or lies after it, by binary search."""
    low, high = 0, absent.range_count[0]
    while low < high:
        middle = (low + high) >> 1
        if absent.stops[middle] <= place:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _absent_bit(absent: _AbsentWindows, place: int, guess: int) -> tuple[int, int]:
    """Return the number of the bit for the window at a place, or NOT_ABSENT if the output has that window.

    `guess` is the range to try before searching. The second result is the guess for the next place.
    """
    count = absent.range_count[0]
    if (guess < count and absent.stops[guess] <= place) or (guess and absent.stops[guess - 1] > place):
        guess = _range_after(absent, place)
    if guess == count or place < absent.starts[guess]:
        return NOT_ABSENT, guess
    bit = absent.first_bits[guess] + place - absent.starts[guess]
    if (absent.is_back[bit >> 3] >> (bit & 7)) & 1:
        return NOT_ABSENT, guess
    return bit, guess


@kernel
def _measure(absent: _AbsentWindows, windows: _PartWindows, text: int, tally: Array) -> None:
    """Add to a tally the characters of one text that lie in windows which the output has in earlier records."""
    start = windows.starts[text]
    record_place = windows.part_place + start if windows.record_place < 0 else windows.record_place
    guess = 0
    for position in range(start, windows.starts[text + 1]):
        first_place = windows.first_places[position]
        if first_place == UNMARKED or first_place >= record_place:
            continue
        bit, guess = _absent_bit(absent, first_place, guess)
        if bit != NOT_ABSENT:
            continue
        # The window's characters in the text, from 0.
        begin = position - start
        end = begin + windows.length
        if len(windows.first_characters):
            word = position - text  # without the wildcards before it
            begin = windows.first_characters[word] - 1
            end = windows.last_characters[word + windows.length - 1] + 0  # adding widens it to 64 bits
        letter = windows.letters_before + position - start
        touches_previous = letter <= tally[LETTER_REACHED]
        counted_from = tally[CHARACTER_REACHED] if touches_previous else windows.characters_before + begin
        tally[COVERED] += windows.characters_before + end - counted_from
        tally[LETTER_REACHED] = letter + windows.length
        tally[CHARACTER_REACHED] = windows.characters_before + end


@kernel
def _keep(absent: _AbsentWindows, windows: _PartWindows, text: int) -> None:
    """Bring back the absent windows that a text has. They lose their marks, since the output first has them here."""
    guess = 0
    for position in range(windows.starts[text], windows.starts[text + 1]):
        if windows.first_places[position] != UNMARKED:
            bit, guess = _absent_bit(absent, windows.first_places[position], guess)
            if bit != NOT_ABSENT:
                absent.is_back[bit >> 3] |= 1 << (bit & 7)
                windows.first_places[position] = UNMARKED


@kernel
def _drop(absent: _AbsentWindows, windows: _PartWindows, text: int) -> None:
    """Remember the windows that first occur in a text as absent."""
    for position in range(windows.starts[text], windows.starts[text + 1] - windows.length):
        if windows.first_places[position] == UNMARKED:
            count = absent.range_count[0]
            place = windows.part_place + position
            if not count or absent.stops[count - 1] != place:  # begin a new range
                absent.starts[count] = place
                absent.first_bits[count + 1] = absent.first_bits[count]
                count += 1
                absent.range_count[0] = count
            absent.stops[count - 1] = place + 1
            absent.first_bits[count] += 1


@entry
def _pass_over_part(
    absent: _AbsentWindows,
    windows: _PartWindows,
    action: int,
    text_lengths: Array,
    max_share: Array,
    tally: Array,
    dropped: Array,
) -> None:
    """Apply MEASURE, KEEP, DROP or DECIDE to each text of a part, and flag the texts that are `dropped`."""
    for text in range(len(text_lengths)):
        if action == DECIDE:
            tally[COVERED] = 0
            tally[LETTER_REACHED] = -1
        if action == DECIDE or action == MEASURE:
            _measure(absent, windows, text, tally)
        if action == DECIDE:
            dropped[text] = tally[COVERED] > 0 and tally[COVERED] / text_lengths[text] > max_share[0]
        else:
            dropped[text] = action == DROP
        if dropped[text]:
            _drop(absent, windows, text)
        elif action != MEASURE:
            _keep(absent, windows, text)
