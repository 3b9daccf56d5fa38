"""Parse JSON as a stream of values: one after another, as in JSON Lines, or in an array."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from gapsql.documents.formats.streams.compression import CHUNK
from gapsql.documents.reading import BadRecord, Item, Place, Record, Unreadable, check_size, utf8_size

_SPACE = re.compile(r"[ \t\n\r\ufeff\x1a\x1e]*")
_NEXT_RECORD = re.compile(r'\n[{"]')
_STRAY_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f]")  # any control character but the line break
_LONGEST_TOKEN = 16  # an error this near the end of the buffer may only mean that there is more to read


class Float(float):
    """Remembers its spelling, in case it is a name or a text: `1.10` is not `1.1`."""

    def __init__(self, spelling: str) -> None:
        self.spelling = spelling

    def __str__(self) -> str:
        return self.spelling


_STRICT, _LENIENT = (json.JSONDecoder(parse_float=Float, strict=strict) for strict in (True, False))


class BrokenJson(Exception):
    """The value at the stream's place is no JSON."""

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
    def __init__(self, pieces: Iterable[str], start: Place) -> None:
        self.pieces, (self.offset, self.line) = iter(pieces), start
        self.buffer, self.position = "", 0

    def _advance(self, position: int) -> None:
        self.line += self.buffer.count("\n", self.position, position)
        self.offset += position - self.position
        self.position = position

    def _grow(self) -> bool:
        """At least double what is unread, so that trying a long value again and again stays linear."""
        parts = [self.buffer[self.position :]]
        size = before = utf8_size(parts[0])
        for piece in self.pieces:
            parts.append(piece)
            size += utf8_size(piece)
            check_size(size - CHUNK, "the value", self.line)
            if size > 2 * before:
                break
        self.buffer, self.position = "".join(parts), 0
        return size > before

    def peek(self) -> str:
        """The next character that is not a space; none at the end."""
        while True:
            self._advance(_SPACE.match(self.buffer, self.position).end())  # type: ignore[union-attr]
            if self.position < len(self.buffer) or not self._grow():
                return self.buffer[self.position : self.position + 1]

    def skip(self, character: str) -> bool:
        if found := self.peek() == character:
            self._advance(self.position + 1)
        return found

    def value(self) -> Any:
        decoder = _STRICT
        while True:
            try:
                value, end = decoder.raw_decode(self.buffer, self.position)
            except json.JSONDecodeError as error:
                # A stray NUL or tab in a string does no harm. A line break there is a record that was cut.
                if decoder is _STRICT and _STRAY_CONTROL.match(self.buffer, error.pos):
                    decoder = _LENIENT
                    continue
                unfinished = error.pos > len(self.buffer) - _LONGEST_TOKEN or _is_open_string(self.buffer, error.pos)
                if not (unfinished and self._grow()):
                    raise BrokenJson(error.msg.removesuffix(" at").removesuffix(" starting"), unfinished) from None
            except (RecursionError, ValueError):
                raise BrokenJson("it is nested too deeply, or has too long a number") from None
            else:
                self._advance(end)
                return value

    def enter(self, path: Iterable[str]) -> None:
        """Move on to the value at this path in the sound object that begins here."""
        for key in path:
            self.skip("{")
            while self._key() != key:
                self.value()
                self.skip(",")

    def _key(self) -> Any:
        self.peek()
        key = self.value()
        self.skip(":")
        self.peek()
        return key

    def skip_to_next_record(self) -> None:
        while not (found := _NEXT_RECORD.search(self.buffer, self.position)):
            self._advance(max(len(self.buffer) - 1, self.position))
            if not self._grow():
                return self._advance(len(self.buffer))
        self._advance(found.start() + 1)


def _record(stream: Stream) -> Item:
    start, line = stream.offset, stream.line
    value = stream.value()
    if not isinstance(value, dict):
        if not isinstance(value, str | None):
            return BadRecord(line, f"line {line:,} has a {type(value).__name__.lower()} where an object belongs.")
        value = {"text": value}
    return Record(value, start, stream.offset, line)


def _problem(line: int, cause: object) -> str:
    return f"the JSON at line {line:,} is broken or cut short ({cause}). Mend it, or fetch it again."


def read_values(pieces: Iterable[str], start: Place) -> Iterator[Item]:
    stream = Stream(pieces, start)
    while stream.peek():
        try:
            yield _record(stream)
        except BrokenJson as cause:
            yield BadRecord(stream.line, _problem(stream.line, cause))
            stream.skip_to_next_record()


def read_array(wrapped: bool, pieces: Iterable[str], start: Place) -> Iterator[Item]:
    """From after the opening bracket. What follows a wrapped array is the rest of its wrapper."""
    stream = Stream(pieces, start)
    try:
        while not stream.skip("]"):
            yield _record(stream)
            if not stream.skip(",") and stream.peek() != "]":
                raise BrokenJson("expected ',' or ']'", not stream.peek())
        if not wrapped and stream.peek():
            raise BrokenJson("there is more after the array")
    except BrokenJson as cause:
        # In an array there is no telling where the next record begins. Only a cut at the end loses no other.
        if not cause.at_the_end:
            raise Unreadable(_problem(stream.line, cause)) from None
        yield BadRecord(stream.line, _problem(stream.line, cause))
