"""Walk a file's records with the readers' parsers, for each text as the file has it, and for where it lies."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gapsql.deduplication.records import BAD, CUTTABLE, NO_TEXT, WHOLE, ParsedRecord
from gapsql.documents.formats.streams.decoding import UNDECODABLE
from gapsql.documents.formats.tables.delimited import Dialect, Quoting, parser
from gapsql.documents.formats.tables.fields import BadCell, Keys, cell_at, is_chat, keys_of, spelled
from gapsql.documents.formats.tables.json_layouts import READ_WHOLE, JsonShape
from gapsql.documents.reader import Reader
from gapsql.documents.reading import BINARY_FORMATS, TABLE_FORMATS, BadRecord, Record, Unreadable

from . import json_offsets, tokens

_LINE_END = re.compile(r"[ \t]*(\r\n|\n|\r)?")
_BETWEEN_SEPARATORS = re.compile(r"(?s)\s*,?\s*(.*?)\s*,?\s*")


class Seen(NamedTuple):
    row: ParsedRecord  # still without its places
    keys: Keys  # the way to its text
    gap: str  # what stands between the record before and this one; for the first, all from the file's beginning
    gap_is_bad: bool  # it holds a record that the parser has skipped
    written: str  # the record itself


def size_of(text: str) -> int:
    return len(text) if text.isascii() else len(text.encode(errors="surrogatepass"))


class Walk:
    """Make it before the reader is opened. Afterwards it says what the file has turned out to hold."""

    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self.has_chats = self.has_tokens = self.has_strings = self.has_token_companions = False
        self.closing = ""  # what a cut-off array lacks
        self._rest, self._rest_is_bad = "", False
        self._pieces: list[str] = []
        self._buffer, self._position, self._offset, self._has_returns = "", 0, 0, False
        reader.on_verbatim = self._pieces.append

    def rows(self, named: bool) -> Iterator[ParsedRecord]:
        decision = self.reader.decision
        shape = decision.layout.shape if decision.layout else None
        if decision.format in (*BINARY_FORMATS, "wet"):  # their writers go by the records' order
            return (seen.row for seen in self._seen(named, in_place=False))
        if shape in READ_WHOLE:
            return self._of_table(list(self._seen(named, in_place=False)), shape)
        return self._placed(self._seen(named, in_place=True), shape)

    def _seen(self, named: bool, in_place: bool) -> Iterator[Seen]:
        reader, skipped, gap, written = self.reader, 0, "", ""
        for record in reader.records():
            if in_place:
                gap, written = self._take_to(record.start), self._take_to(record.end)
            gap_is_bad = reader.skipped["bad record"] > skipped
            try:
                row, keys = self._row(record, written)
                row = row._replace(name=self._name(record)) if named else row
            except BadCell as error:
                reader.skip(BadRecord(record.line, f"the record at {reader.unit} {record.line:,} {error}"))
                row, keys = ParsedRecord(None, BAD), ()
            skipped = reader.skipped["bad record"]
            yield Seen(row, keys, gap, gap_is_bad, written)
        self._rest = self._buffer[self._position :] + "".join(self._pieces)
        self._rest_is_bad = reader.skipped["bad record"] > skipped

    def _take_to(self, offset: int) -> str:
        """The parsers' offsets count a CRLF as one character."""
        if self._pieces:
            self._buffer, self._position = self._buffer[self._position :] + "".join(self._pieces), 0
            self._pieces.clear()
            self._has_returns = "\r" in self._buffer
        begin = counted = self._position
        end = begin + offset - self._offset
        while self._has_returns and (pairs := self._buffer.count("\r\n", counted, end + 1)):
            counted, end = end, end + pairs
        self._position, self._offset = end, offset
        return self._buffer[begin:end]

    def _row(self, record: Record, written: str) -> tuple[ParsedRecord, Keys]:
        decision = self.reader.decision
        if self.reader.options.skip_bad_records and UNDECODABLE in written:
            raise BadCell("has bytes that are no text.")
        if decision.format not in TABLE_FORMATS:
            text = written if decision.format == "text" else record.content[1]
            return ParsedRecord(
                text, NO_TEXT if text is None else CUTTABLE if decision.format in ("text", "wet") else WHOLE
            ), ()
        if not (decision.fields and (keys := keys_of(record.content, decision.fields.text))):
            return ParsedRecord(None, NO_TEXT), ()
        if tokens.are_ids(cell := cell_at(record.content, keys)) and self.reader.options.text_column:
            others = (other for other in record.content.values() if other is not cell and type(other) is list)
            self.has_token_companions |= any(len(other) == len(cell) > 1 for other in others)
            self.has_tokens = True
            return ParsedRecord(tokens.as_text(cell), CUTTABLE), keys
        if (text := spelled(cell, decision.fields.text)) is None:
            return ParsedRecord(None, NO_TEXT), ()
        self.has_chats, self.has_strings = self.has_chats or is_chat(decision.fields.text, cell), True
        if decision.dialect and "\n" in text and "\r" in written:
            text = cell_text(written[slice(*cell_extent(written, decision.dialect, keys[0]))], decision.dialect)
        return ParsedRecord(text, CUTTABLE if isinstance(cell, str | bytes) else WHOLE), keys

    def _name(self, record: Record) -> str:
        """As `find` names it."""
        decision = self.reader.decision
        name = None if decision.format in TABLE_FORMATS else record.content[0]
        if decision.fields and decision.fields.name and (keys := keys_of(record.content, decision.fields.name)):
            name = (spelled(cell_at(record.content, keys), decision.fields.name) or "").strip()
        return self.reader.name_of(name).encode(errors="replace").decode()

    def _of_table(self, every: list[Seen], shape: JsonShape) -> Iterator[ParsedRecord]:
        table = json_offsets.PandasJson(json_offsets.as_raw(self._rest), shape)
        for number, seen in enumerate(every):
            cell = table.cell(number, seen.keys) if seen.row.state == CUTTABLE else (0, 0)
            yield seen.row._replace(places=(0, 0, 0, *cell))

    def _placed(self, every: Iterator[Seen], shape: JsonShape | None) -> Iterator[ParsedRecord]:
        """In an array a record has a gap of its own, with its comma. In JSON Lines it has its whole line."""
        in_array, place, held = shape in (JsonShape.ARRAY, JsonShape.WRAPPED), 0, list[ParsedRecord]()
        is_first = True

        def passing(gap: str, is_bad: bool, is_last: bool) -> Iterator[ParsedRecord]:
            """The record before, which may take its line end from this gap, and a bad record in the gap."""
            nonlocal place, is_first
            taken = _LINE_END.match(gap).end() if held and shape is JsonShape.VALUES else 0  # type: ignore[union-attr]
            yield from (row._replace(places=(*row.places[:2], place + taken, *row.places[3:])) for row in held)
            before, begin = place, self._opening(gap) if is_first else taken
            if is_bad:
                begin, end = _BETWEEN_SEPARATORS.fullmatch(gap, begin).span(1) if in_array else (begin, len(gap))  # type: ignore[union-attr]
                start, place = before + size_of(gap[:begin]), before + size_of(gap if is_last else gap[:end])
                yield ParsedRecord(None, BAD, (before if in_array and not is_first else start, start, place, 0, 0))
                is_first = False
            elif not in_array:
                place += taken

        for seen in every:
            start = place + size_of(seen.gap)
            yield from passing(seen.gap, seen.gap_is_bad, False)
            indent = len(seen.gap) - len(seen.gap.rstrip(" \t")) if shape is JsonShape.VALUES else 0
            own_start = max(start - indent, place)
            text_start, text_end = self._text_extent(seen)
            gap, place = place if in_array and not is_first else own_start, start + size_of(seen.written)
            held, is_first = (
                [seen.row._replace(places=(gap, own_start, place, start + text_start, start + text_end))],
                False,
            )
        if self._rest_is_bad and in_array:
            if shape is JsonShape.WRAPPED:
                raise Unreadable("ends in a bad record, and cannot be written again without it. Mend its end.")
            self.closing = "\n]\n"
        yield from passing(self._rest, self._rest_is_bad, True)

    def _opening(self, text: str) -> int:
        """How much stands before the place of the first record, such as a header."""
        if self.reader.decision.format == "gff3":
            return text.find("\n>") + 1
        end = 0
        for _ in range(self.reader.decision.start.offset):
            end += 1 + text.startswith("\r\n", end)
        return end

    def _text_extent(self, seen: Seen) -> tuple[int, int]:
        decision, written = self.reader.decision, seen.written
        if seen.row.state != CUTTABLE:
            return 0, 0
        if decision.dialect:
            begin, end = cell_extent(written, decision.dialect, seen.keys[0])
            return size_of(written[:begin]), size_of(written[:end])
        if decision.layout and written.startswith("{"):
            return json_offsets.value_at(json_offsets.as_raw(written), 0, 0, seen.keys)
        return 0, size_of(written)


def cell_extent(row: str, dialect: Dialect, column: str) -> tuple[int, int]:
    """Where a column's cell is written in a sound row, with its quotes."""
    quoted = {Quoting.DOUBLED: r'"(?:[^"]++|"")*+"|', Quoting.BACKSLASH: r'"(?:[^"\\]++|\\.|"")*+"|', Quoting.NONE: ""}
    cell = re.compile(rf"(?s){' *' * dialect.padded}({quoted[dialect.quoting]}[^{re.escape(dialect.delimiter)}\r\n]*)")
    begin, end = 0, -1
    for _ in range(dialect.columns.index(column) + 1):
        begin, end = cell.match(row, end + 1).span(1)  # type: ignore[union-attr]
    return begin, end


def cell_text(cell: str, dialect: Dialect) -> str:
    return "".join(next(parser([cell], dialect)))
