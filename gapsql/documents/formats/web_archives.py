"""Parse WET files: the text of web pages as WARC records, whose lengths count bytes."""

import base64
import hashlib
import json
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gapsql.documents.reading import BadRecord, Item, NotDocuments, Note, Record, Truncated, Unreadable, check_size

SIGNATURE = re.compile(rb"WARC/\d\.\d+\r?\n")
MAX_HEAD_BYTES = 1 << 20

_ARC_SIGNATURE = re.compile(rb"filedesc://[^\n]* \d+\r?\n")
_HEAD_END = re.compile(rb"\r?\n\r?\n")
_LINE_ENDS = re.compile(rb"[\r\n]*")
# A field with its line end. Its value may be folded: it goes on in each next line that begins with a blank or a tab.
_FIELD = re.compile(rb"(?m)^(?P<name>[!-9;-~]+)[ \t]*:[ \t]*(?P<value>.*(?:\n[ \t].*)*)\n")
_SEGMENT_NUMBER = "warc-segment-number"
_TOTAL_LENGTH = "warc-segment-total-length"  # only the last segment has it
_TYPES_WITHOUT_PAGES = ("warcinfo", "metadata")
_FIELDS_NOT_IN_META = ("warc-target-uri", "content-length", _SEGMENT_NUMBER)


class WebRecord(NamedTuple):
    """One WARC record as the file has it. It may be only a segment of a page."""

    head: bytes
    body: bytes
    tail: bytes  # the line ends after it
    fields: dict[str, str]  # by their names in lower case
    number: int  # in the file, from 1

    @property
    def type(self) -> str:
        return self.fields.get("warc-type", "").lower()


class LogicalRecord(NamedTuple):
    """A WARC record with the `continuation` records that directly follow it. Nearly all have only one segment."""

    segments: list[WebRecord]

    @property
    def first(self) -> WebRecord:
        return self.segments[0]

    @property
    def body(self) -> bytes:
        return b"".join(segment.body for segment in self.segments)

    @property
    def is_document(self) -> bool:
        """Whether this is the text of a page. A continuation without its beginning may be, and so counts as one."""
        return self.first.type in ("conversion", "continuation")

    @property
    def is_whole(self) -> bool:
        """Whether no segment is missing."""
        if self.first.type == "continuation":
            return False
        if len(self.segments) == 1 and _SEGMENT_NUMBER not in self.first.fields:
            return True
        length = sum(len(segment.body) for segment in self.segments)
        return _number_in(self.segments[-1].fields, _TOTAL_LENGTH) == length

    @property
    def text(self) -> str | None:
        """The page's text, or None if a segment is missing or the bytes are not UTF-8."""
        if not self.is_whole:
            return None
        try:
            return self.body.decode()
        except UnicodeDecodeError:
            return None

    def is_continued_by(self, record: WebRecord) -> bool:
        return (
            record.type == "continuation"
            and _number_in(record.fields, _SEGMENT_NUMBER) == len(self.segments) + 1
            and record.fields.get("warc-segment-origin-id") == self.first.fields.get("warc-record-id")
        )

    def as_written(self) -> list[bytes]:
        """The bytes of each segment, as the file has them."""
        return [segment.head + segment.body + segment.tail for segment in self.segments]

    def written_with(self, body: bytes) -> bytes:
        """The bytes of one unsegmented record that has this body, with a new length and new digests."""

        def renewed(field: re.Match[bytes]) -> bytes:
            name = field["name"].decode().lower()
            if name == _SEGMENT_NUMBER:
                return b""
            if name == "content-length":
                value = str(len(body))
            elif name in ("warc-block-digest", "warc-payload-digest"):
                value = _digest(_unfolded(field["value"]), body)
            else:
                return field[0]
            label = field[0][: field.start("value") - field.start()]
            line_end = b"\r\n" if field[0].endswith(b"\r\n") else b"\n"
            return label + value.encode() + line_end

        return _FIELD.sub(renewed, self.first.head) + body + self.segments[-1].tail


def refuse_arc(head: bytes) -> None:
    """Refuse a file that begins as ARC does, the forerunner of WARC."""
    if _ARC_SIGNATURE.match(head):
        raise NotDocuments(
            "is an ARC file of whole responses. Extract the text of its pages, and save it as JSON Lines.",
            "web archive",
        )


def _fields_of(head: bytes) -> dict[str, str]:
    """Parse a record's header. The different values of a repeated field are joined by commas."""
    fields: dict[str, str] = {}
    for written_name, written_value in _FIELD.findall(head):
        name = written_name.decode().lower()
        value = _unfolded(written_value)
        if fields.setdefault(name, value) != value:
            fields[name] += f", {value}"
    return fields


def _unfolded(value: bytes) -> str:
    """A field's value on one line, with one blank in place of each line break and its indentation."""
    if b"\n" in value:
        value = b" ".join(line.strip() for line in value.split(b"\n"))
    return value.strip().decode(errors="replace")


def _number_in(fields: dict[str, str], name: str) -> int | None:
    value = fields.get(name, "")
    return int(value) if re.fullmatch("[0-9]{1,18}", value) else None


def _digest(old: str, body: bytes) -> str:
    """By the same algorithm as the old one, and in the same spelling."""
    label, _, value = old.partition(":")
    try:
        digest = hashlib.new(label.lower().replace("-", ""), body).digest()
    except ValueError:
        raise Unreadable(f"has a digest by {label!r}, which gapsql cannot compute anew.") from None
    if len(value) == 2 * len(digest) and re.fullmatch("[0-9a-fA-F]*", value):
        return f"{label}:{digest.hex().upper() if value.isupper() else digest.hex()}"
    spelled = base64.b32encode(digest).decode()
    return f"{label}:{spelled if value.endswith('=') else spelled.rstrip('=')}"


def _records(chunks: Iterable[bytes]) -> Iterator[WebRecord]:
    chunks, buffer, position, number = iter(chunks), b"", 0, 1

    def grow(size: int) -> bool:
        """Whether there are so many bytes from the position on."""
        nonlocal buffer, position
        if (have := len(buffer) - position) < size:
            parts = [buffer[position:]]
            while have < size and (chunk := next(chunks, None)):
                parts.append(chunk)
                have += len(chunk)
            buffer, position = b"".join(parts), 0
        return have >= size

    while grow(1):
        while not (end := _HEAD_END.search(buffer, position)) and len(buffer) - position < MAX_HEAD_BYTES:
            if not grow(len(buffer) - position + 1):
                break
        head = buffer[position : end.end()] if end else b""
        fields = _fields_of(head)
        length = _number_in(fields, "content-length")
        if length is None or not SIGNATURE.match(head):
            raise Truncated(f"is truncated or damaged: its record {number:,} has no sound WARC header. Fetch it again.")
        check_size(size := len(head) + length, f"its record {number:,}")
        if not grow(size + 8) and len(buffer) - position < size:
            raise Truncated(f"is truncated: it ends inside its record {number:,}. Fetch it again.")
        stop = _LINE_ENDS.match(buffer, position + size).end()  # type: ignore[union-attr]
        body = buffer[position + len(head) : position + size]
        yield WebRecord(head, body, buffer[position + size : stop], fields, number)
        position, number = stop, number + 1


def logical_records(chunks: Iterable[bytes]) -> Iterator[LogicalRecord]:
    """Parse a WARC file, and put the segments of each record together."""
    unfinished: LogicalRecord | None = None
    size = 0
    for record in _records(chunks):
        if unfinished and not unfinished.is_continued_by(record):
            yield unfinished
            unfinished = None
        if unfinished is None:
            unfinished = LogicalRecord([])
            size = 0
        unfinished.segments.append(record)
        size += len(record.body)
        check_size(size, f"its record {unfinished.first.number:,}")
        if _SEGMENT_NUMBER not in record.fields or _TOTAL_LENGTH in record.fields:
            yield unfinished
            unfinished = None
    if unfinished:
        yield unfinished


def read(chunks: Iterable[bytes]) -> Iterator[Item]:
    for record in logical_records(chunks):
        first = record.first
        if first.type in ("request", "response"):
            raise NotDocuments(
                "is a WARC file of whole responses. Take the crawl's WET file, which has their text.", "web archive"
            )
        if record.is_document:
            yield _page(record)
        elif first.type not in _TYPES_WITHOUT_PAGES:
            yield Note(
                "other WARC types",
                f"its record {first.number:,} has the type {first.type!r}. Only the type 'conversion' is read.",
            )


def _page(record: LogicalRecord) -> Record | BadRecord:
    number = record.first.number
    if not record.is_whole:
        return BadRecord(
            number,
            f"its record {number:,} is a segment of a page that is not whole. "
            "Put all segments in one file, one after another. The last must give their WARC-Segment-Total-Length.",
        )
    text = record.text
    if text is None:
        return BadRecord(number, f"its record {number:,} has bytes that are not UTF-8.")
    fields = record.first.fields
    others = {name: value for name, value in fields.items() if name not in _FIELDS_NOT_IN_META}
    name = fields.get("warc-target-uri", "").strip("<>")
    meta = json.dumps(others, ensure_ascii=False, sort_keys=True)
    return Record((name, text, meta), number - 1, record.segments[-1].number, number)
