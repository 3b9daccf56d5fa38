"""Check the syntax of JSON Lines, and find the value of each member of each line's object.

`raw` is whole lines of a file. `keys` lists the members that are known so far, each as the file spells its name.
"""

from typing import NamedTuple

import numpy as np

from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

from .blocks import IRREGULAR, NEWLINE, RETURN, SPACE, TAB, next_special
from .escapes import BACKSLASH, LETTER_U, LOWER_CASE_BIT, NINE, QUOTE, ZERO, hex_digit, whole_escape_size

COMMA, COLON, MINUS, PLUS, POINT = b",:-+."
OPEN_OBJECT, CLOSE_OBJECT, OPEN_ARRAY, CLOSE_ARRAY = b"{}[]"
LETTER_E = ord("e")
TO_CLOSING_BRACKET = 2  # in ASCII, } comes two after {, and ] two after [

MAX_DEPTH = 60  # the kinds of the open brackets are bits of one integer
MAX_DIGITS = 600  # in a row; Python may refuse a longer integer
NEW_KEY = -3  # is returned in place of a position


class Tables(NamedTuple):
    """The constant arrays of the kernels."""

    is_short_escape: Array  # for each byte, whether it makes an escape with a backslash before it
    keywords: Array  # each ends in a comma


TABLES = Tables(
    is_short_escape=np.isin(np.arange(256), list(b'"\\/bfnrt')),
    keywords=np.frombuffer(b"null,true,false,NaN,Infinity,-Infinity,", np.uint8),
)


class KnownKeys(NamedTuple):
    """The names of members, with their quotes. Name i is data[offsets[i] : offsets[i + 1]]."""

    data: Array
    offsets: Array


@kernel
def _after_blanks(raw: Array, position: int) -> int:
    """Return the position after any spaces and tabs, and after the CR of a CRLF."""
    while raw[position] == SPACE or raw[position] == TAB or (raw[position] == RETURN and raw[position + 1] == NEWLINE):
        position += 1
    return position


@kernel
def _after_escape(raw: Array, position: int, is_short_escape: Array) -> int:
    """Return the position after the escape whose backslash is at `position`, or IRREGULAR."""
    if raw[position + 1] != LETTER_U:
        return position + 2 if is_short_escape[raw[position + 1]] else IRREGULAR
    for digit in range(position + 2, position + 6):
        if hex_digit(raw[digit] + 0) < 0:  # adding widens the byte to 64 bits
            return IRREGULAR
    size = whole_escape_size(raw, position)
    return position + size if size else IRREGULAR


@kernel
def _after_string(raw: Array, position: int, is_short_escape: Array) -> int:
    """Return the position after the JSON string whose opening quote is at `position`, or IRREGULAR."""
    position += 1
    while position >= 0:
        position = next_special(raw, position, QUOTE, BACKSLASH, SPACE)
        if raw[position] == QUOTE:
            return position + 1
        position = _after_escape(raw, position, is_short_escape) if raw[position] == BACKSLASH else IRREGULAR
    return IRREGULAR


@kernel
def _after_digits(raw: Array, position: int) -> int:
    """Return the position after one or more digits, or IRREGULAR."""
    start = position
    while ZERO <= raw[position] <= NINE:
        position += 1
    return position if 0 < position - start <= MAX_DIGITS else IRREGULAR


@kernel
def _after_number(raw: Array, position: int) -> int:
    """Return the position after a JSON number, or IRREGULAR."""
    if raw[position] == MINUS:
        position += 1
    position = position + 1 if raw[position] == ZERO else _after_digits(raw, position)
    if position >= 0 and raw[position] == POINT:
        position = _after_digits(raw, position + 1)
    if position >= 0 and (raw[position] | LOWER_CASE_BIT) == LETTER_E:
        position += 1
        if raw[position] == PLUS or raw[position] == MINUS:
            position += 1
        position = _after_digits(raw, position)
    return position


@kernel
def _after_scalar(raw: Array, position: int, keywords: Array) -> int:
    """Return the position after a number or a keyword, or IRREGULAR. In `keywords`, each ends in a comma."""
    agreed = 0  # the bytes of the current keyword that match, or -1 after a mismatch
    for i in range(len(keywords)):
        if keywords[i] == COMMA:
            if agreed > 0:
                return position + agreed
            agreed = 0
        elif agreed >= 0:
            agreed = agreed + 1 if raw[position + agreed] == keywords[i] else -1
    return _after_number(raw, position)


@kernel
def _after_colon(raw: Array, position: int) -> int:
    """Return the position after a colon and the blanks around it, or IRREGULAR."""
    position = _after_blanks(raw, position)
    return _after_blanks(raw, position + 1) if raw[position] == COLON else IRREGULAR


@kernel
def _after_value(raw: Array, position: int, tables: Tables) -> int:
    """Return the position after any JSON value, or IRREGULAR."""
    depth = 0
    open_objects = 0  # a bit for each open bracket, the innermost lowest: 1 for an object, and 0 for an array
    while True:  # each turn passes one value, with its name if it has one, or enters it
        if open_objects & 1:
            position = _after_string(raw, position, tables.is_short_escape) if raw[position] == QUOTE else IRREGULAR
            if position >= 0:
                position = _after_colon(raw, position)
            if position < 0:
                return IRREGULAR
        letter = raw[position]
        if letter == OPEN_OBJECT or letter == OPEN_ARRAY:
            position = _after_blanks(raw, position + 1)
            if raw[position] != letter + TO_CLOSING_BRACKET:  # it is not empty, so enter it
                depth += 1
                open_objects = (open_objects << 1) | (letter == OPEN_OBJECT)
                if depth > MAX_DEPTH:
                    return IRREGULAR
                continue
            position += 1
        elif letter == QUOTE:
            position = _after_string(raw, position, tables.is_short_escape)
        else:
            position = _after_scalar(raw, position, tables.keywords)
        if position < 0:
            return IRREGULAR

        while depth:  # leave the brackets that close here
            position = _after_blanks(raw, position)
            if raw[position] != (CLOSE_OBJECT if open_objects & 1 else CLOSE_ARRAY):
                break
            depth -= 1
            open_objects >>= 1
            position += 1
        if not depth:
            return position
        if raw[position] != COMMA:
            return IRREGULAR
        position = _after_blanks(raw, position + 1)


@kernel
def _key_number(raw: Array, start: int, end: int, keys: KnownKeys, likely: int) -> int:
    """Return the number of the key that a range holds, or NEW_KEY. The search begins at the `likely` number."""
    count = len(keys.offsets) - 1
    for tried in range(likely, likely + count):
        number = tried if tried < count else tried - count
        offset = keys.offsets[number]
        if keys.offsets[number + 1] - offset == end - start:
            agreed = 0
            while start + agreed < end and raw[start + agreed] == keys.data[offset + agreed]:
                agreed += 1
            if start + agreed == end:
                return number
    return NEW_KEY


@kernel
def _after_object(
    raw: Array, position: int, keys: KnownKeys, tables: Tables, rows: Array, first: int
) -> tuple[int, int, int]:
    """Pass the object that begins at a position, and write the range of each key's value to `rows` from `first` on.

    Return the position after the object, or IRREGULAR. At an unknown key, return NEW_KEY and the key's range.
    """
    position = _after_blanks(raw, position + 1)
    if raw[position] == CLOSE_OBJECT:
        return position + 1, 0, 0
    number = -1
    while raw[position] == QUOTE:
        key_end = _after_string(raw, position, tables.is_short_escape)
        start = _after_colon(raw, key_end) if key_end >= 0 else IRREGULAR
        end = _after_value(raw, start, tables) if start >= 0 else IRREGULAR
        if end < 0:
            break
        number = _key_number(raw, position, key_end, keys, number + 1)
        if number == NEW_KEY:
            return NEW_KEY, position, key_end
        rows[first + 2 * number] = start
        rows[first + 2 * number + 1] = end
        position = _after_blanks(raw, end)
        if raw[position] == CLOSE_OBJECT:
            return position + 1, 0, 0
        if raw[position] != COMMA:
            break
        position = _after_blanks(raw, position + 1)
    return IRREGULAR, 0, 0


@entry
def find_values(raw: Array, keys: KnownKeys, tables: Tables, rows: Array) -> tuple[int, int, int]:
    """Fill a row for each line that is not blank: the line's range, and then the range of each key's value.

    `rows` begins as zeros, so a missing member has an empty range. Return the number of rows, or IRREGULAR.
    At an unknown key, return NEW_KEY and the key's range.
    """
    width = 2 * len(keys.offsets)
    count = 0
    start = 0
    while start < len(raw):
        position = _after_blanks(raw, start)
        if raw[position] != NEWLINE:
            if raw[position] != OPEN_OBJECT:
                return IRREGULAR, 0, 0
            position, key_start, key_end = _after_object(raw, position, keys, tables, rows, count * width + 2)
            if position < 0:
                return position, key_start, key_end
            position = _after_blanks(raw, position)
            if raw[position] != NEWLINE:
                return IRREGULAR, 0, 0
            rows[count * width] = start
            rows[count * width + 1] = position + 1
            count += 1
        start = position + 1
    return count, 0, 0
