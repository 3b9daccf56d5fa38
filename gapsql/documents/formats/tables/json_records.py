"""Parse JSON as a stream of values: one after another, as in JSON Lines, or in an array."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from gapsql.documents.formats.streams.compression import CHUNK
from gapsql.documents.reading import BadRecord, Item, Place, Record, Unreadable, check_size, utf8_size

# White space, and what else may stand between values: a byte order mark, DOS's end of file, a record separator.
_SPACE = re.compile(r"[ \t\n\r\ufeff\x1a\x1e]*")
_NEXT_RECORD = re.compile(r'\n[{"]')  # a line that begins with an object or a string
_STRAY_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f]")  # any control character but the line break
_LONGEST_TOKEN = 16  # an error this near the end of the buffer may only mean that there is more to read


class Float(float):
    """A number that remembers how it was written, in case it is a name or a text: `1.10` is not `1.1`."""

    def __init__(self, spelling: str) -> None:
        self.spelling = spelling

    def __str__(self) -> str:
        return self.spelling


_STRICT = json.JSONDecoder(parse_float=Float)
_LENIENT = json.JSONDecoder(parse_float=Float, strict=False)  # allows control characters in strings


class BrokenJson(Exception):
    """A value that is not valid JSON. `at_the_end` says that the text ends inside the value."""

    def __init__(self, cause: str, at_the_end: bool = False) -> None:
        super().__init__(cause)
        self.at_the_end = at_the_end


def _is_open_string(text: str, position: int) -> bool:
    """Return whether a JSON string begins at a position, and the text ends before its closing quote."""
    if not text.startswith('"', position):
        return False
    try:
        _LENIENT.raw_decode(text, position)
    except json.JSONDecodeError as error:
        return error.pos == position  # any other fault is reported where it lies, inside the string
    return False


class Stream:
    """A cursor in JSON text that comes in pieces. It holds little more of the text than the value that it is at.

    `offset` and `line` are the cursor's place in the file.

    >>> stream = Stream(['[{"a"', ': 1}, 2]'], Place())
    >>> stream.skip("["), stream.value(), stream.peek(), stream.offset
    (True, {'a': 1}, ',', 9)
    """

    def __init__(self, pieces: Iterable[str], start: Place) -> None:
        self.offset, self.line = start
        self.pieces = iter(pieces)
        self.buffer = ""
        self.position = 0  # of the cursor in the buffer

    def _advance(self, position: int) -> None:
        """Move the cursor forward to a position in the buffer."""
        self.line += self.buffer.count("\n", self.position, position)
        self.offset += position - self.position
        self.position = position

    def _grow(self) -> bool:
        """Drop the text before the cursor from the buffer, and add more text. Return False if there is no more.

        The unread text is at least doubled. So a long value takes linear time, though it is parsed anew each time.
        """
        unread = self.buffer[self.position :]
        unread_size = utf8_size(unread)
        parts = [unread]
        size = unread_size
        for piece in self.pieces:
            parts.append(piece)
            size += utf8_size(piece)
            check_size(size - CHUNK, "the value", self.line)  # the last piece may reach beyond the value
            if size > 2 * unread_size:
                break
        self.buffer = "".join(parts)
        self.position = 0
        return size > unread_size

    def peek(self) -> str:
        """Move past white space, and return the next character without taking it. Return "" at the end."""
        while True:
            self._advance(_SPACE.match(self.buffer, self.position).end())  # type: ignore[union-attr]
            if self.position < len(self.buffer) or not self._grow():
                return self.buffer[self.position : self.position + 1]

    def skip(self, character: str) -> bool:
        """Move past white space, and past the next character if it is the given one. Return whether it was."""
        if self.peek() != character:
            return False
        self._advance(self.position + 1)
        return True

    def value(self) -> Any:
        """Parse the value that begins right at the cursor, and move past it. Call `peek` first to pass white space.

        If the value is broken, raise `BrokenJson` and leave the cursor where it is.
        """
        decoder = _STRICT
        while True:
            try:
                value, end = decoder.raw_decode(self.buffer, self.position)
            except json.JSONDecodeError as error:
                # A stray NUL or tab in a string does no harm. A line break there is a record that was cut.
                if decoder is _STRICT and _STRAY_CONTROL.match(self.buffer, error.pos):
                    decoder = _LENIENT
                    continue
                is_near_the_end = error.pos > len(self.buffer) - _LONGEST_TOKEN
                is_unfinished = is_near_the_end or _is_open_string(self.buffer, error.pos)
                if is_unfinished and self._grow():
                    continue
                cause = error.msg.removesuffix(" at").removesuffix(" starting")  # no position will follow
                raise BrokenJson(cause, at_the_end=is_unfinished) from None
            except (RecursionError, ValueError):
                raise BrokenJson("it is nested too deeply, or has too long a number") from None
            else:
                self._advance(end)
                return value

    def enter(self, path: Iterable[str]) -> None:
        """Move into the object at the cursor, up to the value to which the keys in `path` lead. It must exist."""
        for key in path:
            self.skip("{")
            while self._key() != key:
                self.value()
                self.skip(",")

    def _key(self) -> Any:
        """Take the next key of an object, and move on to its value."""
        self.peek()
        key = self.value()
        self.skip(":")
        self.peek()
        return key

    def skip_to_next_record(self) -> None:
        """Move to the next line that begins with an object or a string, or else to the end."""
        while not (found := _NEXT_RECORD.search(self.buffer, self.position)):
            self._advance(max(len(self.buffer) - 1, self.position))  # the last character may be the line break
            if not self._grow():
                self._advance(len(self.buffer))
                return
        self._advance(found.start() + 1)


def _record(stream: Stream) -> Item:
    """Take the value at the cursor as a record. A bare string or null counts as a record with only a text."""
    start, line = stream.offset, stream.line
    value = stream.value()
    if not isinstance(value, dict):
        if not isinstance(value, str | None):
            return BadRecord(line, f"line {line:,} has a {type(value).__name__.lower()} where an object belongs.")
        value = {"text": value}
    return Record(value, start, stream.offset, line)


def _problem(line: int, cause: object) -> str:
    """Return the message for broken JSON."""
    return f"the JSON at line {line:,} is broken or cut short ({cause}). Mend it, or fetch it again."


def read_values(pieces: Iterable[str], start: Place) -> Iterator[Item]:
    """Yield a record for each value, as in JSON Lines. After a broken value, reading goes on at a later line."""
    stream = Stream(pieces, start)
    while stream.peek():
        try:
            yield _record(stream)
        except BrokenJson as cause:
            yield BadRecord(stream.line, _problem(stream.line, cause))
            stream.skip_to_next_record()


def read_array(wrapped: bool, pieces: Iterable[str], start: Place) -> Iterator[Item]:
    """Yield a record for each item of an array. The pieces of text begin after the array's opening bracket.

    `wrapped` says that the array lies inside an object, whose rest is ignored. Nothing may follow any other array.
    """
    stream = Stream(pieces, start)
    try:
        while not stream.skip("]"):
            yield _record(stream)
            if not stream.skip(",") and stream.peek() != "]":
                raise BrokenJson("expected ',' or ']'", at_the_end=not stream.peek())
        if not wrapped and stream.peek():
            raise BrokenJson("there is more after the array")
    except BrokenJson as cause:
        # In an array there is no telling where the next record begins. Only a cut at the end loses no other.
        if not cause.at_the_end:
            raise Unreadable(_problem(stream.line, cause)) from None
        yield BadRecord(stream.line, _problem(stream.line, cause))
