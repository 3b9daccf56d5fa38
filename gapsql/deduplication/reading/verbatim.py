"""Read a file's records with the readers' parsers, and get each text exactly as the file has it, with its offsets."""

import json
from collections.abc import Iterator
from typing import Any

from gapsql.deduplication.records import BAD, CHAT, CUTTABLE, NO_TEXT, WHOLE, ParsedRecord
from gapsql.documents.formats.streams.decoding import UNDECODABLE
from gapsql.documents.formats.tables.fields import BadCell, Keys, as_json, cell_at, is_chat, keys_of, spelled
from gapsql.documents.formats.tables.json_layouts import READ_WHOLE, JsonShape
from gapsql.documents.reader import Reader
from gapsql.documents.reading import BINARY_FORMATS, TABLE_FORMATS, BadRecord, Record, Unreadable
from gapsql.documents.record_columns import cell_of
from gapsql.errors import Message

from . import csv_cells, json_offsets, tokens
from .record_offsets import RecordLocator, VerbatimRecord


class _DecodedText:
    """The characters of a file, which arrive in pieces as it is decoded, and are handed out as they are parsed."""

    def __init__(self) -> None:
        self.new_pieces: list[str] = []
        self._buffer = ""
        self._position = 0  # in the buffer, of the first character that has not been handed out
        self._parser_offset = 0  # of that character
        self._has_returns = False

    def take_to(self, parser_offset: int) -> str:
        """Hand out the characters up to one of the parser's offsets, which count a CRLF as one character."""
        if self.new_pieces:
            self._buffer = self.rest()
            self._position = 0
            self.new_pieces.clear()
            self._has_returns = "\r" in self._buffer
        begin = self._position
        end = begin + parser_offset - self._parser_offset
        # Each CRLF in the range moves its end by one, which may bring in further CRLFs.
        counted_to = begin
        while self._has_returns and (pair_count := self._buffer.count("\r\n", counted_to, end + 1)):
            counted_to = end
            end += pair_count
        self._position = end
        self._parser_offset = parser_offset
        return self._buffer[begin:end]

    def rest(self) -> str:
        """Return the characters that have arrived and have not been handed out."""
        return self._buffer[self._position :] + "".join(self.new_pieces)


class VerbatimReader:
    """Reads the records of a `Reader`'s file for dedup. Make it before the reader is opened.

    Afterwards its attributes say what the file has turned out to hold.
    """

    def __init__(self, reader: Reader, columns: tuple[str, ...] = ()) -> None:
        self.reader = reader
        self.columns = columns  # the records' own columns that are wanted
        self.has_chats = False
        self.has_strings = False
        self.has_tokens = False
        self.has_token_companions = False  # other lists as long as the token ids, such as a mask
        self.closing = ""  # what a JSON array that is cut off lacks at its end
        self._decoded = _DecodedText()
        self._rest = ""  # what follows the last sound record
        self._rest_has_bad_record = False
        reader.on_verbatim = self._decoded.new_pieces.append

    def records(self, with_names: bool) -> Iterator[ParsedRecord]:
        """Return the file's records in order, including the bad ones and those without a text."""
        decision = self.reader.decision
        shape = decision.layout.shape if decision.layout else None
        if decision.format in (*BINARY_FORMATS, "wet"):  # their writers go by the records' order, and need no offsets
            return (record.parsed for record in self._read(with_names, with_characters=False))
        if shape in READ_WHOLE:
            return self._in_pandas_table(list(self._read(with_names, with_characters=False)), shape)
        return self._with_offsets(self._read(with_names, with_characters=True), shape)

    def _read(self, with_names: bool, with_characters: bool) -> Iterator[VerbatimRecord]:
        """Yield the parser's records. Without `with_characters`, all the file's characters are left in `_rest`."""
        reader = self.reader
        bad_count = 0
        before = written = ""
        for record in reader.records():
            if with_characters:
                before = self._decoded.take_to(record.start)
                written = self._decoded.take_to(record.end)
            has_bad_before = reader.skipped["bad record"] > bad_count
            if not has_bad_before:
                _refuse_bad_bytes(before)
            try:
                parsed, keys = self._parse(record, written)
                if with_names:
                    parsed = parsed._replace(name=self._name_of(record))
                if self.columns:
                    parsed = parsed._replace(cells=self._cells_of(record))
            except BadCell as error:
                problem = Message("the record at {} {:,} {}", reader.unit, record.line, error.message)
                reader.skip(BadRecord(record.line, problem))
                parsed = ParsedRecord(None, BAD)
                keys = ()
            bad_count = reader.skipped["bad record"]
            yield VerbatimRecord(parsed, keys, before, has_bad_before, written)
        self._rest = self._decoded.rest()
        self._rest_has_bad_record = reader.skipped["bad record"] > bad_count

    def _parse(self, record: Record, written: str) -> tuple[ParsedRecord, Keys]:
        """Return a record's text and state, and the names that lead to the text. The file has it as `written`."""
        format = self.reader.decision.format
        if self.reader.options.skip_bad_records and UNDECODABLE in written:
            raise BadCell("has bytes that are no text.")
        if format in TABLE_FORMATS:
            return self._parse_row(record, written)
        text = written if format == "text" else record.content[1]
        if text is None:
            return ParsedRecord(None, NO_TEXT), ()
        return ParsedRecord(text, CUTTABLE if format in ("text", "wet") else WHOLE), ()

    def _parse_row(self, record: Record, written: str) -> tuple[ParsedRecord, Keys]:
        """Return the text and state of a table's row, and the names that lead to the text. Note what kind it is."""
        decision = self.reader.decision
        fields = decision.fields
        keys = keys_of(record.content, fields.text) if fields else None
        if not fields or not keys:
            return ParsedRecord(None, NO_TEXT), ()
        cell = cell_at(record.content, keys)

        if self.reader.options.text_column and tokens.are_ids(cell):
            other_lists = [other for other in record.content.values() if other is not cell and type(other) is list]
            if len(cell) > 1 and any(len(other) == len(cell) for other in other_lists):
                self.has_token_companions = True
            self.has_tokens = True
            return ParsedRecord(tokens.as_text(cell), CUTTABLE), keys

        text = spelled(cell, fields.text)
        if text is None:
            return ParsedRecord(None, NO_TEXT), ()
        self.has_strings = True
        if is_chat(fields.text, cell):
            self.has_chats = True
            return ParsedRecord(text, CHAT, chat=as_json(cell)), keys
        if decision.dialect and "\n" in text and "\r" in written:  # the parser may have changed the line ends
            begin, end = csv_cells.cell_extent(written, decision.dialect, keys[0])
            text = csv_cells.cell_text(written[begin:end], decision.dialect)
        return ParsedRecord(text, CUTTABLE if isinstance(cell, str | bytes) else WHOLE), keys

    def _cells_of(self, record: Record) -> dict[str, Any]:
        """Return a record's values in the wanted columns. Outside tables, they are in its meta."""
        is_table = self.reader.decision.format in TABLE_FORMATS
        own = record.content if is_table else json.loads(record.content[2] or "{}")
        return {column: cell_of(own, column) for column in self.columns}

    def _name_of(self, record: Record) -> str:
        """Return the name that `gapsql find` would give to a record's document."""
        decision = self.reader.decision
        name = None if decision.format in TABLE_FORMATS else record.content[0]
        name_column = decision.fields.name if decision.fields else None
        if name_column and (keys := keys_of(record.content, name_column)):
            name = (spelled(cell_at(record.content, keys), name_column) or "").strip()
        return self.reader.name_of(name).encode(errors="replace").decode()

    def _in_pandas_table(self, records: list[VerbatimRecord], shape: JsonShape) -> Iterator[ParsedRecord]:
        """Yield the records of a table in one of pandas' JSON layouts. Only their texts get offsets."""
        _refuse_bad_bytes(self._rest)
        table = json_offsets.PandasJson(json_offsets.as_raw(self._rest), shape)
        for number, record in enumerate(records):
            text_start, text_end = table.cell(number, record.keys) if record.parsed.state == CUTTABLE else (0, 0)
            yield record.parsed._replace(offsets=(0, 0, 0, text_start, text_end))

    def _with_offsets(self, records: Iterator[VerbatimRecord], shape: JsonShape | None) -> Iterator[ParsedRecord]:
        """Yield records that lie one after another in the file, with their offsets, and the bad ones among them."""
        locator = RecordLocator(self.reader, shape)
        for record in records:
            yield from locator.add(record)
        if self._rest_has_bad_record and locator.in_array:
            if shape is JsonShape.WRAPPED:
                raise Unreadable("ends in a bad record, and cannot be written again without it. Mend its end.")
            self.closing = "\n]\n"
        if not self._rest_has_bad_record:
            _refuse_bad_bytes(self._rest)
        yield from locator.finish(self._rest, self._rest_has_bad_record)


def _refuse_bad_bytes(characters: str) -> None:
    """Refuse a file that has undecodable bytes in a part that must be written again, such as a header."""
    if UNDECODABLE in characters:
        raise Unreadable(
            Message("has bytes that are no text, and no record can be left out for them. Check $encoding.")
        )
