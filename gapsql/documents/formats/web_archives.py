"""Parse WET files: the text of web pages as WARC records, whose lengths count bytes.

A WARC record has a head of named fields, an empty line, and a body whose size the field Content-Length gives.
"""

import base64
import hashlib
import json
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gapsql.documents.reading import BadRecord, Item, NotDocuments, Note, Record, Truncated, Unreadable, check_size

SIGNATURE = re.compile(rb"WARC/\d\.\d+\r?\n")
MAX_HEAD_BYTES = 1 << 20
_TAIL_BYTES = 8  # read beyond a body, so that the line ends after it are at hand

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
        """Return whether a record is the next segment of this one."""
        return (
            record.type == "continuation"
            and _number_in(record.fields, _SEGMENT_NUMBER) == len(self.segments) + 1
            and record.fields.get("warc-segment-origin-id") == self.first.fields.get("warc-record-id")
        )

    def as_written(self) -> list[bytes]:
        """Return the bytes of each segment, as the file has them."""
        return [segment.head + segment.body + segment.tail for segment in self.segments]

    def written_with(self, body: bytes) -> bytes:
        """Return the bytes of one unsegmented record that has this body, with a new length and new digests."""

        def renewed(field: re.Match[bytes]) -> bytes:
            """Return a field of the old head as the new head has it."""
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
    """Return a field's value on one line, with one blank in place of each line break and its indentation."""
    if b"\n" in value:
        value = b" ".join(line.strip() for line in value.split(b"\n"))
    return value.strip().decode(errors="replace")


def _number_in(fields: dict[str, str], name: str) -> int | None:
    """Return the value of a field as a number, or None if the field is missing or is no number."""
    value = fields.get(name, "")
    return int(value) if re.fullmatch("[0-9]{1,18}", value) else None


def _digest(old_digest: str, body: bytes) -> str:
    """Return a body's digest by the algorithm of an old one such as "sha1:3I42…", and like it in hex or in base 32."""
    algorithm, _, old_value = old_digest.partition(":")
    try:
        digest = hashlib.new(algorithm.lower().replace("-", ""), body).digest()
    except ValueError:
        raise Unreadable(f"has a digest by {algorithm!r}, which gapsql cannot compute anew.") from None
    if len(old_value) == 2 * len(digest) and re.fullmatch("[0-9a-fA-F]*", old_value):
        value = digest.hex().upper() if old_value.isupper() else digest.hex()
    else:
        value = base64.b32encode(digest).decode()
        if not old_value.endswith("="):
            value = value.rstrip("=")
    return f"{algorithm}:{value}"


def _records(chunks: Iterable[bytes]) -> Iterator[WebRecord]:
    """Parse the bytes of a WARC file into its records, with each segment as a record of its own."""
    chunks = iter(chunks)
    buffer = b""
    position = 0  # of the next record in the buffer
    number = 1

    def read_ahead(wanted: int) -> bool:
        """Fill the buffer until it has this many bytes from the position on. Return False if the file has fewer."""
        nonlocal buffer, position
        available = len(buffer) - position
        if available < wanted:
            parts = [buffer[position:]]
            while available < wanted and (chunk := next(chunks, None)):
                parts.append(chunk)
                available += len(chunk)
            buffer = b"".join(parts)
            position = 0
        return available >= wanted

    while read_ahead(1):
        head_end = _HEAD_END.search(buffer, position)
        while not head_end and len(buffer) - position < MAX_HEAD_BYTES and read_ahead(len(buffer) - position + 1):
            head_end = _HEAD_END.search(buffer, position)
        head = buffer[position : head_end.end()] if head_end else b""
        fields = _fields_of(head)
        body_size = _number_in(fields, "content-length")
        if body_size is None or not SIGNATURE.match(head):
            raise Truncated(f"is truncated or damaged: its record {number:,} has no sound WARC header. Fetch it again.")

        size = len(head) + body_size
        check_size(size, f"its record {number:,}")
        if not read_ahead(size + _TAIL_BYTES) and len(buffer) - position < size:
            raise Truncated(f"is truncated: it ends inside its record {number:,}. Fetch it again.")
        body_end = position + size
        tail_end = _LINE_ENDS.match(buffer, body_end).end()  # type: ignore[union-attr]
        body = buffer[position + len(head) : body_end]
        yield WebRecord(head, body, buffer[body_end:tail_end], fields, number)
        position = tail_end
        number += 1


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
    """Yield a record for each page of a WET file. Refuse a WARC file that has whole responses."""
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
    """Return a page as a record: its address is the name, and the other fields of its head are the meta."""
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
