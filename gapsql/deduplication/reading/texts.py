"""Read a file's texts as it has them, with their offsets: by a quick scan if possible, and else by its parser."""

from collections.abc import Generator, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa

from gapsql.deduplication.records import CUTTABLE, NO_TEXT, RECORD, RecordBatch, batched
from gapsql.documents.formats.decision import Decision
from gapsql.documents.formats.tables import arrow_records
from gapsql.documents.formats.tables.delimited import Quoting
from gapsql.documents.formats.tables.fields import keys_of
from gapsql.documents.formats.tables.json_layouts import JsonShape
from gapsql.documents.letters.buffers import is_text, pack, plain, unpack
from gapsql.documents.reader import Reader
from gapsql.documents.reading import BINARY_FORMATS, check_size

from . import escapes, scanning
from .arrow_columns import column_at, text_keys
from .escapes import Syntax
from .verbatim import VerbatimReader

Scan = Generator[RecordBatch, None, bool]  # returns whether it came to the file's end


def batches(verbatim: VerbatimReader, with_names: bool) -> Iterator[RecordBatch]:
    """Yield all records of a file, in batches. Call this while the file's reader is opened.

    A scan gives no names. Where it stops early, the parser reads the file again, and the scanned records are skipped.
    """
    reader, done = verbatim.reader, 0
    if not with_names and (scan := _scan(reader)):
        try:
            while True:
                done += len((batch := next(scan)).records)
                yield batch
        except StopIteration as stop:
            if stop.value:
                return
    yield from batched(islice(verbatim.records(with_names), done, None), with_names)


def syntax_of(decision: Decision) -> Syntax:
    """Return how a file spells its texts."""
    if decision.dialect:
        return {Quoting.DOUBLED: Syntax.DOUBLED, Quoting.BACKSLASH: Syntax.BACKSLASH}.get(
            decision.dialect.quoting, Syntax.PLAIN
        )
    return Syntax.JSON if decision.layout else Syntax.PLAIN


def _scan(reader: Reader) -> Scan | None:
    """Return the quick scan that suits a file's format and encoding, or None if there is none."""
    decision = reader.decision
    if not decision.columns or decision.columns.unseen:
        return None
    column, dialect = decision.columns.fields.text, decision.dialect
    if decision.format in BINARY_FORMATS:
        return _of_columns(reader)
    if decision.encoding.name not in (None, "utf-8") or decision.encoding.marked:
        return None
    if decision.layout and decision.layout.shape is JsonShape.VALUES:
        return _of_lines(reader, lambda raw: scanning.json_lines(raw, column))
    if dialect and dialect.quoting is not Quoting.BACKSLASH and dialect.delimiter.isascii() and not dialect.padded:
        place = dialect.columns.index((keys_of(dict.fromkeys(dialect.columns), column) or ("",))[0])
        shape = dialect.delimiter, dialect.quoting is Quoting.DOUBLED, place, len(dialect.columns)
        return _of_lines(reader, lambda raw: scanning.csv_rows(raw, *shape))
    return None


def _of_lines(reader: Reader, scan: Any) -> Scan:
    """Apply one of the scans of `scanning` to blocks of whole lines, from the end of the file's header on."""
    origin = _header_bytes(reader.source.head(), reader.decision.start.offset)
    held, size, wanted, skipped = list[bytes](), 0, 0, origin
    for chunk in chain(reader.source.chunks(), [b""]):
        held.append(chunk[skipped:])
        size, skipped = size + len(held[-1]), 0
        check_size(size, "a line")
        if chunk and (size < wanted or b"\n" not in held[-1]):
            continue
        block = b"".join([*held, b"\n" * (not chunk)])
        raw = np.frombuffer(block, np.uint8, block.rfind(b"\n") + 1)
        if not chunk and block == b"\n":
            return True
        if not _is_utf8(raw):
            return False
        rows, done = scan(raw)
        data, sizes = escapes.texts(raw, rows[:, 2], rows[:, 3], syntax_of(reader.decision))
        records = np.zeros(len(rows), RECORD)
        for name, column in zip(
            ("gap", "start", "end", "text_start", "text_end"), rows.T[[0, 0, 1, 2, 3]], strict=True
        ):
            records[name] = np.minimum(column, size) + origin
        records["bytes"], records["state"] = sizes, np.where(rows[:, 2] < rows[:, 3], CUTTABLE, NO_TEXT)
        yield RecordBatch(records, data, [])
        if done < 0 or not chunk:
            return bool(done == len(raw))
        held, size, origin = [block[done:]], len(block) - done, origin + done
        wanted = 2 * size  # so that trying a long row again and again stays linear
    return True


def _header_bytes(head: bytes, characters: int) -> int:
    """Return the size of a header, given the file's first bytes and the header's length with each CRLF as one."""
    text, end = head[: 8 * characters].decode(errors="ignore"), 0
    for _ in range(characters):
        end += 1 + text.startswith("\r\n", end)
    return len(text[:end].encode())


def _is_utf8(raw: Any) -> bool:
    """Return whether an array of bytes is valid UTF-8."""
    try:
        pack(raw, np.array([0, len(raw)])).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _of_columns(reader: Reader) -> Scan:
    """Take the texts of Parquet or Arrow straight from their column, unless it lies in a map or holds no strings."""
    reader.source.raw.seek(0)
    parts = arrow_records.batches(reader.decision.format, reader.source.raw)
    keys = text_keys((empty := next(parts)).schema, reader.decision)
    if not keys or not is_text(plain(column_at(empty, keys)).type):
        return False
    for part in parts:
        data, offsets = unpack(column := plain(column_at(part, keys)))
        records = np.zeros(len(column), RECORD)
        records["bytes"], records["state"] = np.diff(offsets), np.where(column.is_valid(), CUTTABLE, NO_TEXT)
        yield RecordBatch(records, data, [])
    return True
