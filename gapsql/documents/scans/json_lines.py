"""Find the records and their texts in plain JSON Lines or CSV, without Python for each record.

A scan takes only what is regular and sound. At anything else it stops, and the readers' own parsers take over.
`raw` is whole lines of the file. Its last byte is a line end, which is what stops most of the kernels' loops.
"""

import numpy as np

from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate

from .escapes import BACKSLASH, LETTER_A, LETTER_U, LOWER_CASE_BIT, NINE, QUOTE, ZERO, hex_digit

NEWLINE, RETURN, SPACE, TAB = b"\n\r \t"
COMMA, COLON, MINUS, PLUS, POINT = b",:-+."
OPEN_OBJECT, CLOSE_OBJECT, OPEN_ARRAY, CLOSE_ARRAY = b"{}[]"
LETTER_E, LETTER_N, LETTER_Z = b"enz"
TO_CLOSING_BRACKET = 2  # in ASCII, } comes two after {, and ] two after [
PAST_ALL_BLANKS = 0xE4  # in UTF-8, no blank begins with this byte or a greater one
NO_QUOTE = -1  # equals no byte

MAX_DEPTH = 60  # the kinds of the open brackets are bits of one integer

# Kernels return these in place of a position.
IRREGULAR = -1
UNFINISHED = -2  # a cell in quotes goes on past the end of `raw`

ROW_WIDTH = 4  # of the result: a record's start and end, and the start and end of its text's spelling
SHORTEST_JSON_LINE = 6  # bytes, at least
SHORTEST_CSV_ROW = 2

_IS_SHORT_ESCAPE = np.zeros(256, np.bool_)  # whether a byte and the backslash before it are an escape of JSON
_IS_SHORT_ESCAPE[list(b'"\\/bfnrt')] = True
_KEYWORDS = np.frombuffer(b"null,true,false,NaN,Infinity,-Infinity,", np.uint8)


def json_lines(raw: Array, key: str) -> tuple[Array, int]:
    r"""Scan JSON Lines whose texts have the name `key`. Return a row for each record, and the bytes that were scanned.

    A row is the line's start and end, and the start and end of its text's spelling, which are equal if it has none.
    At a line that is irregular the scan stops, and returns IRREGULAR in place of the number of bytes.

    >>> rows, scanned = json_lines(np.frombuffer(b'{"text": "hi"}\n', np.uint8), "text")
    >>> rows.tolist(), scanned
    ([[0, 15, 9, 13]], 15)
    """
    rows = allocate(ROW_WIDTH * (len(raw) // SHORTEST_JSON_LINE + 1), np.int64)
    key_bytes = np.frombuffer(key.encode(errors="replace"), np.uint8)
    count, scanned = _json_lines(raw, key_bytes, _IS_SHORT_ESCAPE, _KEYWORDS, rows)
    return rows[:count].reshape(-1, ROW_WIDTH), scanned


def csv_rows(raw: Array, delimiter: str, has_quotes: bool, column: int, width: int) -> tuple[Array, int]:
    """Scan CSV that has `width` columns, with its texts in the one at index `column`. Return what `json_lines` does.

    A row that goes on past the end of `raw` is not counted as scanned, and so is left for the next call.
    """
    rows = allocate(ROW_WIDTH * (len(raw) // SHORTEST_CSV_ROW + 1), np.int64)
    count, scanned = _csv_rows(raw, ord(delimiter), QUOTE if has_quotes else NO_QUOTE, column, width, rows)
    return rows[:count].reshape(-1, ROW_WIDTH), scanned


@kernel
def _append_row(rows: Array, count: int, start: int, end: int, text_start: int, text_end: int) -> int:
    """Add a record's four offsets after the first `count` items of `rows`, and return the new count."""
    rows[count] = start
    rows[count + 1] = end
    rows[count + 2] = text_start
    rows[count + 3] = text_end
    return count + ROW_WIDTH


@kernel
def _after_blanks(raw: Array, position: int) -> int:
    """Return the position after any spaces and tabs, and after the CR of a CRLF."""
    while raw[position] == SPACE or raw[position] == TAB or (raw[position] == RETURN and raw[position + 1] == NEWLINE):
        position += 1
    return position


@kernel
def _after_string(raw: Array, position: int, is_short_escape: Array) -> int:
    """Return the position after the JSON string whose opening quote is at `position`, or IRREGULAR."""
    position += 1
    while True:
        letter = raw[np.uint64(position)]
        position += 1
        if letter == QUOTE:
            return position
        if letter < SPACE:
            return IRREGULAR
        if letter == BACKSLASH:
            if raw[position] == LETTER_U:
                for digit in range(position + 1, position + 5):
                    if hex_digit(raw[digit] + 0) < 0:  # adding widens the byte to 64 bits
                        return IRREGULAR
            elif not is_short_escape[raw[position]]:
                return IRREGULAR
            position += 1


@kernel
def _after_digits(raw: Array, position: int) -> int:
    """Return the position after one or more digits, or IRREGULAR."""
    start = position
    while ZERO <= raw[position] <= NINE:
        position += 1
    return position if position > start else IRREGULAR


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
def _is_key(raw: Array, start: int, end: int, key: Array) -> int:
    """Return 1 if a range holds `key`, and 0 if not. A name with an escape might spell the key, and is IRREGULAR."""
    is_same = end - start == len(key)
    for i in range(end - start):
        if raw[start + i] == BACKSLASH:
            return IRREGULAR
        is_same = is_same and raw[start + i] == key[i]
    return 1 if is_same else 0


@kernel
def _after_name(raw: Array, position: int, key: Array, depth: int, is_short_escape: Array) -> tuple[int, int]:
    """Pass a member's name and colon. Return the position of its value, or IRREGULAR, and 1 if the value is the text.

    Only a member of the outermost object, at depth 1, can be the text.
    """
    if raw[position] != QUOTE:
        return IRREGULAR, 0
    end = _after_string(raw, position, is_short_escape)
    if end < 0:
        return IRREGULAR, 0
    is_text = _is_key(raw, position + 1, end - 1, key) if depth == 1 else 0
    colon = _after_blanks(raw, end)
    if is_text < 0 or raw[colon] != COLON:
        return IRREGULAR, 0
    return _after_blanks(raw, colon + 1), is_text


@kernel
def _after_object(
    raw: Array, position: int, key: Array, is_short_escape: Array, keywords: Array
) -> tuple[int, int, int]:
    """Return the position after a JSON object and any blanks, or IRREGULAR, and the range of the string named `key`.

    That range is empty if the value is null. An object without the key, or with another kind of value, is irregular.
    """
    depth = 0
    open_objects = 0  # a bit for each open bracket, the innermost lowest: 1 for an object, and 0 for an array
    text_start = text_end = -1
    while True:  # each turn passes one value, with its name if it has one, or enters it
        is_text = 0
        if open_objects & 1:
            position, is_text = _after_name(raw, position, key, depth, is_short_escape)
            if position < 0:
                return IRREGULAR, 0, 0
        start = position
        letter = raw[position]
        if is_text and letter != QUOTE and letter != LETTER_N:
            return IRREGULAR, 0, 0

        if letter == OPEN_OBJECT or letter == OPEN_ARRAY:
            position = _after_blanks(raw, position + 1)
            if raw[position] != letter + TO_CLOSING_BRACKET:  # it is not empty, so enter it
                depth += 1
                open_objects = (open_objects << 1) | (letter == OPEN_OBJECT)
                if depth > MAX_DEPTH:
                    return IRREGULAR, 0, 0
                continue
            position += 1
        elif letter == QUOTE:
            position = _after_string(raw, position, is_short_escape)
        else:
            position = _after_scalar(raw, position, keywords)
        if position < 0:
            return IRREGULAR, 0, 0
        if is_text:
            text_start = start
            text_end = position if letter == QUOTE else start

        position = _after_blanks(raw, position)
        while depth and raw[position] == (CLOSE_OBJECT if open_objects & 1 else CLOSE_ARRAY):
            depth -= 1
            open_objects >>= 1
            position = _after_blanks(raw, position + 1)
        if not depth:
            if text_start < 0:
                return IRREGULAR, 0, 0
            return position, text_start, text_end
        if raw[position] != COMMA:
            return IRREGULAR, 0, 0
        position = _after_blanks(raw, position + 1)


@entry
def _json_lines(raw: Array, key: Array, is_short_escape: Array, keywords: Array, rows: Array) -> tuple[int, int]:
    """Fill `rows` for the lines that are not blank. Return its number of items, and the bytes scanned or IRREGULAR."""
    count = 0
    start = 0
    while start < len(raw):
        position = _after_blanks(raw, start)
        if raw[position] != NEWLINE:
            if raw[position] != OPEN_OBJECT:
                return count, IRREGULAR
            position, text_start, text_end = _after_object(raw, position, key, is_short_escape, keywords)
            if position < 0 or raw[position] != NEWLINE:
                return count, IRREGULAR
            count = _append_row(rows, count, start, position + 1, text_start, text_end)
        start = position + 1
    return count, start


@kernel
def _after_cell(raw: Array, position: int, delimiter: int, quote: int) -> int:
    """Return the position after a cell of CSV, or UNFINISHED, or IRREGULAR. A cell never reaches past a NUL."""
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
            if raw[position] != quote:  # the quote is not doubled, so it closes the cell
                return position


@kernel
def _is_surely_no_blank(byte: int) -> bool:
    """Return whether a character that begins with this byte is a digit, an ASCII letter, or past all blanks."""
    return ZERO <= byte <= NINE or LETTER_A <= (byte | LOWER_CASE_BIT) <= LETTER_Z or byte >= PAST_ALL_BLANKS


@entry
def _csv_rows(raw: Array, delimiter: int, quote: int, column: int, width: int, rows: Array) -> tuple[int, int]:
    """Fill `rows` for the rows of CSV. Return its number of items, and the bytes scanned or IRREGULAR."""
    count = 0
    start = 0
    while start < len(raw):
        position = start
        text_start = text_end = 0
        has_content = False
        for cell in range(width):
            end = _after_cell(raw, position, delimiter, quote)
            if end == UNFINISHED:
                return count, start
            if end == IRREGULAR:
                return count, IRREGULAR
            is_quoted = raw[position] == quote
            first_byte = raw[position + 1] if is_quoted else raw[position]
            has_content = has_content or _is_surely_no_blank(first_byte)
            if cell == column:
                is_only_quotes = is_quoted and end - position == 2
                text_start = position
                text_end = position if is_only_quotes else end
            is_last = cell == width - 1
            position = end + 1 if is_last and raw[end] == RETURN else end
            if raw[position] != (NEWLINE if is_last else delimiter):
                return count, IRREGULAR
            position += 1
        if not has_content:  # the parser says whether it is a row at all
            return count, IRREGULAR
        count = _append_row(rows, count, start, position, text_start, text_end)
        start = position
    return count, start
