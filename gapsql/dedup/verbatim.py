"""Walk a file's records with their text as the file has it: with its own line ends, and not normalised."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..readers.decoding import UNDECODABLE
from ..readers.delimited import Dialect, Quoting, parser
from ..readers.fields import BadCell, keys_of
from ..readers.json_layouts import READ_WHOLE
from ..readers.model import BINARY_FORMATS, TABLE_FORMATS, BadRecord, Record
from ..readers.reader import Reader


class Seen(NamedTuple):
    record: Record
    text: str | None
    gap: str  # what stands between the record before and this one; for the first, all from the file's beginning
    gap_is_bad: bool  # it holds a record that is skipped
    written: str  # the record itself


class Walk:
    """Iterate while the reader is opened. Afterwards, `rest` is what follows the last record."""

    def __init__(self, reader: Reader) -> None:
        self.reader, self.rest, self.rest_is_bad = reader, "", False
        self._pieces: list[str] = []
        self._buffer, self._position, self._offset, self._has_returns = "", 0, 0, False
        reader.on_verbatim = self._pieces.append

    def __iter__(self) -> Iterator[Seen]:
        reader, decision, skipped = self.reader, self.reader.decision, 0
        is_text = decision.format not in BINARY_FORMATS and not (
            decision.layout and decision.layout.shape in READ_WHOLE
        )
        gap = ""
        for record in reader.records():
            written = ""
            if is_text:
                gap += self._take_to(record.start)
                written = self._take_to(record.end)
            try:
                text = self._text_of(record, written)
            except BadCell as error:
                reader.skip(BadRecord(record.line, f"the record at {reader.unit} {record.line:,} {error}"))
                gap += written
                continue
            yield Seen(record, text, gap, reader.skipped["bad record"] > skipped, written)
            gap, skipped = "", reader.skipped["bad record"]
        self.rest = gap + self._buffer[self._position :] + "".join(self._pieces)
        self.rest_is_bad = reader.skipped["bad record"] > skipped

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

    def _text_of(self, record: Record, written: str) -> str | None:
        decision = self.reader.decision
        if self.reader.options.skip_bad_records and UNDECODABLE in written:
            raise BadCell("has bytes that are no text.")
        if decision.format not in TABLE_FORMATS:
            return written if decision.format == "text" else record.content[1]
        text = decision.fields.text_of(record.content) if decision.fields else None
        if text and decision.dialect and decision.fields and "\n" in text and "\r" in written:
            begin, end = cell_extent(written, decision.dialect, decision.fields.text)
            return next(parser([written[begin:end]], decision.dialect))[0]
        return text


def cell_extent(row: str, dialect: Dialect, column: str) -> tuple[int, int]:
    """Where a column's cell is written in a sound row, with its quotes."""
    quoted = {Quoting.DOUBLED: r'"(?:[^"]++|"")*+"|', Quoting.BACKSLASH: r'"(?:[^"\\]++|\\.|"")*+"|', Quoting.NONE: ""}
    cell, begin, end = re.compile(rf"(?s){quoted[dialect.quoting]}[^{re.escape(dialect.delimiter)}\r\n]*"), 0, -1
    (name,) = keys_of(dict.fromkeys(dialect.columns), column) or ()
    for _ in range(dialect.columns.index(name) + 1):
        begin, end = cell.match(row, end + 1).span()  # type: ignore[union-attr]
    return begin, end
