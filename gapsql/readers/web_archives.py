"""Parse WET files: the text of web pages as WARC records, whose lengths count bytes."""

import base64
import hashlib
import json
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .model import BadRecord, Item, NotDocuments, Record, Unreadable, check_size

SIGNATURE = re.compile(rb"WARC/\d\.\d+\r?\n")
MAX_HEAD_BYTES = 1 << 20

_HEAD_END = re.compile(rb"\r?\n\r?\n")
_LINE_ENDS = re.compile(rb"[\r\n]*")
_FIELD = re.compile(rb"(?m)^([\w-]+):[ \t]*(.*?)[ \t]*\r?$")


class WebRecord(NamedTuple):
    head: bytes
    body: bytes
    tail: bytes  # the line ends after it
    fields: dict[str, str]  # by their names in lower case

    @property
    def is_document(self) -> bool:
        return self.fields.get("warc-type") == "conversion"

    @property
    def text(self) -> str | None:
        try:
            return self.body.decode()
        except UnicodeDecodeError:
            return None

    def with_body(self, body: bytes) -> "WebRecord":
        def renewed(field: re.Match[bytes]) -> bytes:
            name, value = field[1].lower(), field[2]
            if name == b"content-length":
                value = b"%d" % len(body)
            elif name in (b"warc-block-digest", b"warc-payload-digest"):
                value = _digest(value.decode("latin-1"), body).encode()
            return self.head[field.start() : field.start(2)] + value + self.head[field.end(2) : field.end()]

        return self._replace(head=_FIELD.sub(renewed, self.head), body=body)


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


def records(chunks: Iterable[bytes]) -> Iterator[WebRecord]:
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
        fields = {name.decode().lower(): value.decode(errors="replace") for name, value in _FIELD.findall(head)}
        if not (SIGNATURE.match(head) and re.fullmatch("[0-9]{1,18}", length := fields.get("content-length", ""))):
            raise Unreadable(
                f"is truncated or damaged: its record {number:,} has no sound WARC header. Fetch it again."
            )
        check_size(size := len(head) + int(length), f"its record {number:,}")
        if not grow(size + 8) and len(buffer) - position < size:
            raise Unreadable(f"is truncated: it ends inside its record {number:,}. Fetch it again.")
        stop = _LINE_ENDS.match(buffer, position + size).end()  # type: ignore[union-attr]
        yield WebRecord(head, buffer[position + len(head) : position + size], buffer[position + size : stop], fields)
        position, number = stop, number + 1


def read(chunks: Iterable[bytes]) -> Iterator[Item]:
    for number, record in enumerate(records(chunks), 1):
        if record.fields.get("warc-type") in ("request", "response"):
            raise NotDocuments(
                "is a WARC file of whole responses. Take the crawl's WET file, which has their text.", "web archive"
            )
        if not record.is_document:
            continue
        if (text := record.text) is None:
            yield BadRecord(number, f"its record {number:,} has bytes that are not UTF-8.")
            continue
        others = {
            name: value for name, value in record.fields.items() if name not in ("warc-target-uri", "content-length")
        }
        name = record.fields.get("warc-target-uri", "").strip("<>")
        yield Record((name, text, json.dumps(others, ensure_ascii=False, sort_keys=True)), number - 1, number, number)
