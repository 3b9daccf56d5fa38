"""Find the records and their texts in plain JSON Lines or CSV, without Python for each record.

A scan takes only what is regular and sound. At anything else it stops, and the readers' own parsers take over.
"""

import numpy as np

from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate

from .escapes import BACKSLASH, QUOTE, hex_digit

NEWLINE, RETURN, SPACE, TAB, COMMA, COLON = b"\n\r \t,:"
OPEN_OBJECT, CLOSE_OBJECT, OPEN_ARRAY, CLOSE_ARRAY = b"{}[]"
MAX_DEPTH = 60  # the kinds of the open brackets are bits of one integer
IRREGULAR, UNFINISHED = -1, -2

_ESCAPED = np.zeros(256, np.bool_)
_ESCAPED[list(b'"\\/bfnrt')] = True
_WORDS = np.frombuffer(b"null,true,false,NaN,Infinity,-Infinity,", np.uint8)


def json_lines(raw: Array, key: str) -> tuple[Array, int]:
    """`raw` is whole lines. Returns a row for each record, and how many bytes were regular, or IRREGULAR.

    A row is the line's start and end, and the start and end of its text's spelling, which are equal if it has none.
    """
    rows = allocate(4 * (len(raw) // 6 + 1), np.int64)
    count, done = _json_lines(raw, np.frombuffer(key.encode(errors="replace"), np.uint8), _ESCAPED, _WORDS, rows)
    return rows[:count].reshape(-1, 4), done


def csv_rows(raw: Array, delimiter: str, has_quotes: bool, column: int, width: int) -> tuple[Array, int]:
    """As `json_lines`. A row that goes on past the end is left for the next call."""
    rows = allocate(4 * (len(raw) // 2 + 1), np.int64)
    count, done = _csv_rows(raw, ord(delimiter), QUOTE if has_quotes else -1, column, width, rows)
    return rows[:count].reshape(-1, 4), done


@kernel
def _after_blanks(raw: Array, position: int) -> int:
    while raw[position] == SPACE or raw[position] == TAB or (raw[position] == RETURN and raw[position + 1] == NEWLINE):
        position += 1
    return position


@kernel
def _after_string(raw: Array, position: int, escaped: Array) -> int:
    position += 1
    while True:
        letter = raw[np.uint64(position)]
        position += 1
        if letter == QUOTE:
            return position
        if letter < SPACE:
            return IRREGULAR
        if letter == BACKSLASH:
            if raw[position] == 117:  # u
                for digit in range(position + 1, position + 5):
                    if hex_digit(raw[digit] + 0) < 0:
                        return IRREGULAR
            elif not escaped[raw[position]]:
                return IRREGULAR
            position += 1


@kernel
def _after_digits(raw: Array, position: int) -> int:
    start = position
    while 48 <= raw[position] <= 57:
        position += 1
    return position if position > start else IRREGULAR


@kernel
def _after_scalar(raw: Array, position: int, words: Array) -> int:
    """A number or one of the words, each of which ends in a comma there."""
    agreed = 0
    for i in range(len(words)):
        if words[i] == COMMA:
            if agreed > 0:
                return position + agreed
            agreed = 0
        elif agreed >= 0:
            agreed = agreed + 1 if raw[position + agreed] == words[i] else -1
    position += raw[position] == 45  # -
    position = position + 1 if raw[position] == 48 else _after_digits(raw, position)
    if position >= 0 and raw[position] == 46:  # .
        position = _after_digits(raw, position + 1)
    if position >= 0 and raw[position] | 32 == 101:  # e
        position = _after_digits(raw, position + 1 + (raw[position + 1] == 43 or raw[position + 1] == 45))
    return position


@kernel
def _is_key(raw: Array, start: int, end: int, key: Array) -> int:
    """1 or 0, or IRREGULAR for a name with an escape, which might spell the key."""
    same = end - start == len(key)
    for i in range(end - start):
        if raw[start + i] == BACKSLASH:
            return IRREGULAR
        same = same and raw[start + i] == key[i]
    return 1 if same else 0


@kernel
def _after_object(raw: Array, position: int, key: Array, escaped: Array, words: Array) -> tuple[int, int, int]:
    """Also returns where the key's string is spelled. An object without the key is irregular."""
    depth = objects = 0
    text_start = text_end = -1
    while True:  # at a value, or at the name before it
        is_text = 0
        if objects & 1:
            end = _after_string(raw, position, escaped) if raw[position] == QUOTE else IRREGULAR
            is_text = _is_key(raw, position + 1, end - 1, key) if depth == 1 and end >= 0 else 0
            if end < 0 or is_text < 0 or raw[_after_blanks(raw, end)] != COLON:
                return IRREGULAR, 0, 0
            position = _after_blanks(raw, _after_blanks(raw, end) + 1)
        letter, start = raw[position], position
        if is_text and letter != QUOTE and letter != 110:  # n, of null
            return IRREGULAR, 0, 0
        if letter == OPEN_OBJECT or letter == OPEN_ARRAY:
            position = _after_blanks(raw, position + 1)
            if raw[position] != letter + 2:  # its own closing bracket
                depth, objects = depth + 1, objects << 1 | (letter == OPEN_OBJECT)
                if depth > MAX_DEPTH:
                    return IRREGULAR, 0, 0
                continue
            position += 1
        else:
            position = _after_string(raw, position, escaped) if letter == QUOTE else _after_scalar(raw, position, words)
            if position < 0:
                return IRREGULAR, 0, 0
        if is_text:
            text_start, text_end = start, position if letter == QUOTE else start
        position = _after_blanks(raw, position)
        while depth and raw[position] == (CLOSE_OBJECT if objects & 1 else CLOSE_ARRAY):
            depth, objects, position = depth - 1, objects >> 1, _after_blanks(raw, position + 1)
        if not depth:
            return position if text_start >= 0 else IRREGULAR, text_start, text_end
        if raw[position] != COMMA:
            return IRREGULAR, 0, 0
        position = _after_blanks(raw, position + 1)


@kernel
def _append(rows: Array, count: int, start: int, end: int, text_start: int, text_end: int) -> int:
    rows[count], rows[count + 1], rows[count + 2], rows[count + 3] = start, end, text_start, text_end
    return count + 4


@entry
def _json_lines(raw: Array, key: Array, escaped: Array, words: Array, rows: Array) -> tuple[int, int]:
    count = start = 0
    while start < len(raw):
        position = _after_blanks(raw, start)
        if raw[position] != NEWLINE:
            if raw[position] != OPEN_OBJECT:
                return count, IRREGULAR
            position, text_start, text_end = _after_object(raw, position, key, escaped, words)
            if position < 0 or raw[position] != NEWLINE:
                return count, IRREGULAR
            count = _append(rows, count, start, position + 1, text_start, text_end)
        start = position + 1
    return count, start


@kernel
def _after_cell(raw: Array, position: int, delimiter: int, quote: int) -> int:
    if raw[position] != quote:
        while raw[position] != delimiter and raw[position] != NEWLINE and raw[position] != RETURN and raw[position]:
            position += 1
        return position
    while True:
        position += 1
        if position == len(raw):
            return UNFINISHED
        if not raw[np.uint64(position)]:
            return IRREGULAR
        if raw[np.uint64(position)] == quote:
            position += 1
            if raw[position] != quote:
                return position


@entry
def _csv_rows(raw: Array, delimiter: int, quote: int, column: int, width: int, rows: Array) -> tuple[int, int]:
    count = start = 0
    while start < len(raw):
        position, text_start, text_end, is_filled = start, 0, 0, False
        for cell in range(width):
            end = _after_cell(raw, position, delimiter, quote)
            if end < 0:
                return count, start if end == UNFINISHED else IRREGULAR
            first = raw[position + (raw[position] == quote)]
            is_filled = is_filled or 48 <= first <= 57 or 97 <= first | 32 <= 122 or first >= 0xE4  # surely no blank
            if cell == column:
                text_start, text_end = position, position if end - position == 2 and raw[position] == quote else end
            position = end + (cell == width - 1 and raw[end] == RETURN)
            if raw[position] != (NEWLINE if cell == width - 1 else delimiter):
                return count, IRREGULAR
            position += 1
        if not is_filled:  # the parser says whether it is a row at all
            return count, IRREGULAR
        count, start = _append(rows, count, start, position, text_start, text_end), position
    return count, start
