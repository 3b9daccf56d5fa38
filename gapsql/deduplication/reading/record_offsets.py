"""Work out where the records that a parser has read lie in their file, in bytes of UTF-8.

Each record gets the five offsets of `records.RECORD`. They are chosen so that the file stays sound without any of
its records:

- In JSON Lines, a record has its whole line, with its indent and its line end.
- In a JSON array, each record but the first has a *gap* before it, which holds its comma.
- A bad record, which the parser has skipped, gets offsets too, so that it can be left out.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gapsql.deduplication.records import BAD, CUTTABLE, ParsedRecord
from gapsql.documents.formats.decision import Decision
from gapsql.documents.formats.tables.fields import Keys
from gapsql.documents.formats.tables.json_layouts import JsonShape
from gapsql.documents.reader import Reader

from . import csv_cells, json_offsets

_LINE_END = re.compile(r"[ \t]*(\r\n|\n|\r)?")
_WITHIN_SEPARATORS = re.compile(r"\s*,?\s*(.*?)\s*,?\s*", re.DOTALL)


class VerbatimRecord(NamedTuple):
    """A record, with the characters that its file has for it and before it."""

    parsed: ParsedRecord  # still without its offsets
    keys: Keys  # the names that lead to its text
    before: str  # what stands between the previous record and this one; for the first, all from the file's beginning
    has_bad_before: bool  # `before` holds a record that the parser has skipped
    written: str  # the record itself


def utf8_size(text: str) -> int:
    """Return the size of a text in UTF-8, where half a surrogate pair takes three bytes."""
    return len(text) if text.isascii() else len(text.encode(errors="surrogatepass"))


class RecordLocator:
    """Gives offsets to the records of one file. Call `add` for each record, and then `finish`.

    A record is held back until the next call, since its line end lies in what follows it.
    """

    def __init__(self, reader: Reader, shape: JsonShape | None) -> None:
        self.reader = reader
        self.in_array = shape in (JsonShape.ARRAY, JsonShape.WRAPPED)
        self.in_json_lines = shape is JsonShape.VALUES
        self._offset = 0  # the end of the last record, sound or bad
        self._held: ParsedRecord | None = None
        self._is_first = True  # no record, sound or bad, has come yet

    def add(self, record: VerbatimRecord) -> Iterator[ParsedRecord]:
        """Take the next record. Yield the one before it, and any bad record between the two."""
        written_start = self._offset + utf8_size(record.before)
        yield from self._pass_over(record.before, record.has_bad_before, is_last=False)
        indent = len(record.before) - len(record.before.rstrip(" \t")) if self.in_json_lines else 0
        start = max(written_start - indent, self._offset)
        gap = self._offset if self.in_array and not self._is_first else start
        end = written_start + utf8_size(record.written)
        text_start, text_end = _text_extent(record, self.reader.decision)
        offsets = (gap, start, end, written_start + text_start, written_start + text_end)
        self._held = record.parsed._replace(offsets=offsets)
        self._offset = end
        self._is_first = False

    def finish(self, rest: str, has_bad_record: bool) -> Iterator[ParsedRecord]:
        """Take what follows the last sound record. Yield that record, and any bad record after it."""
        return self._pass_over(rest, has_bad_record, is_last=True)

    def _pass_over(self, between: str, has_bad_record: bool, is_last: bool) -> Iterator[ParsedRecord]:
        """Yield the held record, which may take its line end from the text after it, and a bad record in that text."""
        line_end_size = 0
        if self._held:
            if self.in_json_lines:
                line_end_size = _LINE_END.match(between).end()  # type: ignore[union-attr]
            gap, start, end, text_start, text_end = self._held.offsets
            yield self._held._replace(offsets=(gap, start, end + line_end_size, text_start, text_end))
        if has_bad_record:
            begin = _opening_length(between, self.reader.decision) if self._is_first else line_end_size
            yield self._bad_record(between, begin, is_last)
        else:
            self._offset += line_end_size

    def _bad_record(self, between: str, begin: int, is_last: bool) -> ParsedRecord:
        """Return one bad record for all that the parser has skipped in a text, from the character `begin` on."""
        end = len(between)
        if self.in_array:
            begin, end = _WITHIN_SEPARATORS.fullmatch(between, begin).span(1)  # type: ignore[union-attr]
        start = self._offset + utf8_size(between[:begin])
        gap = self._offset if self.in_array and not self._is_first else start
        self._offset += utf8_size(between if is_last else between[:end])
        self._is_first = False
        return ParsedRecord(None, BAD, (gap, start, self._offset, 0, 0))


def _opening_length(beginning: str, decision: Decision) -> int:
    """Return how many characters of a file's beginning stand before any record, such as those of a header."""
    if decision.format == "gff3":
        return beginning.find("\n>") + 1
    length = 0
    for _ in range(decision.start.offset):  # which counts a CRLF as one character
        length += 2 if beginning.startswith("\r\n", length) else 1
    return length


def _text_extent(record: VerbatimRecord, decision: Decision) -> tuple[int, int]:
    """Return the range of bytes in which a record spells its text, counted from the record's beginning."""
    written = record.written
    if record.parsed.state != CUTTABLE:
        return 0, 0
    if decision.dialect:
        begin, end = csv_cells.cell_extent(written, decision.dialect, record.keys[0])
        return utf8_size(written[:begin]), utf8_size(written[:end])
    if decision.layout and written.startswith("{"):
        return json_offsets.value_at(json_offsets.as_raw(written), 0, 0, record.keys)
    return 0, utf8_size(written)
