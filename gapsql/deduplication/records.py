"""What is kept of each record between reading and writing: its text, its offsets in its file, and its cuts."""

from collections.abc import Callable, Iterable, Iterator
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.documents import record_columns
from gapsql.documents.letters.buffers import strings
from gapsql.documents.scans.escapes import REPLACEMENT_CHARACTER
from gapsql.runtime.arrays import Array

# The offsets count the bytes of the file, unpacked and in UTF-8.
RECORD = np.dtype(
    [
        ("gap", np.int64),  # the offset of the separator before the record, such as an array's comma
        ("start", np.int64),  # the offsets of the record
        ("end", np.int64),
        ("text_start", np.int64),  # the offsets of the text as the file spells it, with any quotes
        ("text_end", np.int64),
        ("digest", np.int64, 2),  # equal records have the same. It is 0 for a record that equals no other
        ("bytes", np.int32),  # the size of the text in UTF-8
        ("file", np.int32),  # the file's number in the run
        ("state", np.int8),  # one of the five below
        ("is_filtered", np.bool_),  # the user's condition does not hold for it
    ]
)

CUTTABLE = 0
WHOLE = 1  # the text cannot be cut, as a sequence or a number cannot
CHAT = 2  # the text is only what is said in a chat. It cannot be cut either
NO_TEXT = 3
BAD = 4  # the record is broken, and is left out of the output


class Reason(IntEnum):
    """Why a record is dropped or a text is cut. The log has these names in lower case."""

    NONE = 0  # it stays
    BAD = 1
    WHERE = 2  # the user's condition does not hold
    KEY = 3  # another record has the same key
    EQUAL = 4  # another record has the same text
    DROP_OVER = 5
    ANY_OVERLAP = 6
    COPY = 7  # it consists of duplicate text


# A range that is removed from a record's text. It counts from 0, and its end is excluded.
CUT = np.dtype(
    [
        ("record", np.int64),  # the record's number
        ("begin", np.int64),  # in the bytes of the text
        ("end", np.int64),
        ("first_character", np.int64),  # in the characters of the text
        ("end_character", np.int64),
    ]
)

BATCH_BYTES = 1 << 20
RECORD_BYTES = 200  # counted for each record, so that a batch or a shard of empty texts is bounded too

_SURROGATES = range(0xD800, 0xE000)


class ParsedRecord(NamedTuple):
    """One record, as a parser has read it."""

    text: str | None
    state: int
    offsets: tuple[int, int, int, int, int] = (0, 0, 0, 0, 0)  # the first five fields of RECORD
    name: str = ""
    chat: str | None = None  # all messages of a chat, as JSON
    cells: dict[str, Any] | None = None  # its values in the wanted columns


class RecordBatch(NamedTuple):
    """Consecutive records of one file, with their texts."""

    records: Array  # of RECORD
    data: Array  # the texts' UTF-8, end to end
    names: Callable[[], pa.Array]  # makes them on demand
    column: Callable[[str, pa.DataType | None], pa.Array]  # makes one of the records' own columns, as `Scanned` does
    chats: list[str | None] | None = None  # for each record, as `ParsedRecord` has it; None if there is no chat


class Outcome(NamedTuple):
    """What becomes of some consecutive records of one file."""

    records: Array  # of RECORD
    dropped: Array  # a flag for each record
    cuts: Array  # of CUT, where record 0 is the first of `records`


def batched(parsed_records: Iterable[ParsedRecord], is_csv: bool) -> Iterator[RecordBatch]:
    """Gather records into batches of about BATCH_BYTES. The cells of CSV are strings, whatever their columns' types."""
    waiting: list[ParsedRecord] = []
    texts: list[bytes] = []
    size = 0
    for record in parsed_records:
        texts.append(_as_utf8(record.text or ""))
        waiting.append(record._replace(text=None))
        size += len(texts[-1]) + len(record.chat or "") + RECORD_BYTES
        if size >= BATCH_BYTES:
            # Let go of the record and the lists before yielding, so that a long text is not held twice.
            del record
            batch = _as_batch(waiting, texts, is_csv)
            waiting = []
            texts = []
            size = 0
            yield batch
    if waiting:
        yield _as_batch(waiting, texts, is_csv)


def _as_batch(parsed_records: list[ParsedRecord], texts: list[bytes], is_csv: bool) -> RecordBatch:
    """Pack records and their encoded texts into arrays. What only storing knows, such as the file, is left at 0."""
    records = np.zeros(len(texts), RECORD)
    offsets = np.array([record.offsets for record in parsed_records])
    records["gap"], records["start"], records["end"], records["text_start"], records["text_end"] = offsets.T
    records["bytes"] = list(map(len, texts))
    records["state"] = [record.state for record in parsed_records]

    def names() -> pa.Array:
        return strings([record.name for record in parsed_records], large=True)

    def column(name: str, dtype: pa.DataType | None) -> pa.Array:
        values = [record.cells[name] if record.cells else None for record in parsed_records]
        return record_columns.from_parser(values, dtype, is_csv)

    chats = [record.chat for record in parsed_records]
    return RecordBatch(records, np.frombuffer(b"".join(texts), np.uint8), names, column, chats if any(chats) else None)


def _as_utf8(text: str) -> bytes:
    """Encode a text, with the replacement character for each half of a surrogate pair."""
    try:
        return text.encode()
    except UnicodeEncodeError:
        return text.translate(dict.fromkeys(_SURROGATES, REPLACEMENT_CHARACTER)).encode()
