"""Write a file again in its own format, encoding and compression. All but the changed texts stays as it was written."""

import codecs
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from ..readers.archives import is_bgzf
from ..readers.decision import Decision
from ..readers.delimited import Dialect, Quoting
from ..readers.fields import cell_at, keys_of
from ..readers.json_layouts import READ_WHOLE, Shape, rows_of
from ..readers.json_records import Stream
from ..readers.model import BINARY_FORMATS, Place
from ..readers.reader import Reader
from ..runtime.compression import compressing
from . import columnar
from .verbatim import Seen, Walk, cell_extent


class Fate(NamedTuple):
    seen: Seen
    dropped: bool = False
    new_text: str | None = None


def write(walk: Walk, fates: Iterator[Fate], target: Path) -> bool:
    """Returns whether there is a file. A file that is one record goes with that record."""
    reader, decision = walk.reader, walk.reader.decision
    if decision.format in BINARY_FORMATS:
        kept = ((fate.seen.record.start, fate.new_text) for fate in fates if not fate.dropped)
        columnar.write(reader.file, decision, kept, target)
        return True
    if (
        decision.format == "text"
        or decision.wrapped
        or (decision.layout and decision.layout.shape is Shape.LONE_OBJECT)
    ):
        fates = iter(only := list(fates))
        if all(fate.dropped for fate in only):
            return False
    is_whole = decision.layout is not None and decision.layout.shape in READ_WHOLE
    compression = "bgzf" if is_bgzf(reader.source.magic) else reader.source.compression
    with target.open("wb") as file, compressing(file, compression) as sink:
        encode = _encoder(reader)
        sink.write(encode("\ufeff" * decision.encoding.marked))
        for text in _whole_json(walk, fates) if is_whole else _records(walk, fates):
            sink.write(encode(text))
    return True


def _encoder(reader: Reader) -> Callable[[str], bytes]:
    """The encoding may be settled only late in the file. Until then all is ASCII."""
    encoders: dict[str, codecs.IncrementalEncoder] = {}

    def encode(text: str) -> bytes:
        if (name := reader.decoder.encoding.name or "utf-8") not in encoders:
            encoders[name] = codecs.getincrementalencoder(name)("surrogatepass")
        return encoders[name].encode(text)

    return encode


def _records(walk: Walk, fates: Iterator[Fate]) -> Iterator[str]:
    """A record leaves together with the gap before it, so that an array's commas stay right."""
    decision = walk.reader.decision
    shape = decision.layout.shape if decision.layout else None
    separator = {None: "", Shape.ARRAY: ",\n", Shape.WRAPPED: ",\n"}.get(shape, "\n")
    begun = any_kept = False
    for seen, dropped, new_text in fates:
        if not begun:
            yield _opening(seen.gap, decision) if seen.gap_is_bad else seen.gap
        elif any_kept and not dropped:
            yield separator if seen.gap_is_bad else seen.gap
        if not dropped:
            yield seen.written if new_text is None else _with_text(seen, new_text, decision)
        begun, any_kept = True, any_kept or not dropped
    if walk.rest_is_bad and shape is not Shape.WRAPPED:
        yield "" if begun else _opening(walk.rest, decision)
        yield "]\n" if shape is Shape.ARRAY else separator * any_kept
    elif any_kept or not walk.rest.isspace():
        yield walk.rest


def _opening(text: str, decision: Decision) -> str:
    """What stands before the place of the first record, such as a header."""
    end = counted = 0
    while counted < decision.start.offset:
        end, counted = end + 1 + text.startswith("\r\n", end), counted + 1
    return text[:end]


def _with_text(seen: Seen, text: str, decision: Decision) -> str:
    written = seen.written
    if not decision.fields:
        return text
    if decision.dialect:
        begin, end = cell_extent(written, decision.dialect, decision.fields.text)
        return written[:begin] + _cell(text, written.startswith('"', begin), decision.dialect) + written[end:]
    (stream := Stream([written], Place())).peek()
    if written.startswith("{"):
        stream.enter(keys_of(seen.record.content, decision.fields.text) or ())
    begin, _, end = stream.offset, stream.value(), stream.offset
    return written[:begin] + json.dumps(text, ensure_ascii="\\u" in written[begin:end]) + written[end:]


def _cell(text: str, was_quoted: bool, dialect: Dialect) -> str:
    if dialect.quoting is Quoting.BACKSLASH and (was_quoted or text.startswith('"')):
        return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
    if dialect.quoting is Quoting.DOUBLED and (was_quoted or text.startswith('"')):
        return '"' + text.replace('"', '""') + '"'
    return text


def _whole_json(walk: Walk, fates: Iterator[Fate]) -> Iterator[str]:
    """pandas' layouts keep a record's cells apart, so the file is parsed and written as a whole."""
    kept = {fate.seen.record.start: fate.new_text for fate in fates if not fate.dropped}
    decision, table = walk.reader.decision, json.loads(walk.rest, strict=False)
    assert decision.layout and decision.fields
    shape, rows = decision.layout.shape, {}
    for number, (label, cells) in enumerate(rows_of(shape, table)):
        if number in kept:
            rows[label] = cells
        if kept.get(number) is not None and (keys := keys_of(cells, decision.fields.text)):
            cell_at(cells, keys[:-1])[keys[-1]] = kept[number]
    if shape is Shape.BY_LABEL:
        table = rows
    elif shape is Shape.SPLIT:
        table["data"] = [list(cells.values()) for cells in rows.values()]
        table |= {"index": [table["index"][label] for label in rows]} if "index" in table else {}
    else:
        for name, column in table.items():
            cells = {label: row[name] for label, row in rows.items()}
            table[name] = cells if isinstance(column, dict) else list(cells.values())
    yield json.dumps(table, ensure_ascii="\\u" in walk.rest)
