"""What is kept of each record between reading and writing: its text, its offsets in its file, and its cuts."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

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
        ("bytes", np.int32),  # the size of the text in UTF-8
        ("file", np.int32),  # the file's number in the run
        ("state", np.int8),  # one of the four below
    ]
)

CUTTABLE = 0
WHOLE = 1  # the text is not spelled in one piece, as in a chat, and so cannot be cut
NO_TEXT = 2
BAD = 3  # the record is broken, and is left out of the output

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


class RecordBatch(NamedTuple):
    """Consecutive records of one file, with their texts."""

    records: Array  # of RECORD
    data: Array  # the texts' UTF-8, end to end
    names: list[str]  # empty unless the run writes a log


class Outcome(NamedTuple):
    """What becomes of some consecutive records of one file."""

    records: Array  # of RECORD
    dropped: Array  # a flag for each record
    cuts: Array  # of CUT, where record 0 is the first of `records`


def batched(parsed_records: Iterable[ParsedRecord], with_names: bool) -> Iterator[RecordBatch]:
    """Gather records into batches of about BATCH_BYTES."""
    waiting: list[ParsedRecord] = []
    texts: list[bytes] = []
    size = 0
    for record in parsed_records:
        texts.append(_as_utf8(record.text or ""))
        waiting.append(record._replace(text=None))
        size += len(texts[-1]) + RECORD_BYTES
        if size >= BATCH_BYTES:
            # Let go of the record and the lists before yielding, so that a long text is not held twice.
            del record
            batch = _as_batch(waiting, texts, with_names)
            waiting = []
            texts = []
            size = 0
            yield batch
    if waiting:
        yield _as_batch(waiting, texts, with_names)


def _as_batch(parsed_records: list[ParsedRecord], texts: list[bytes], with_names: bool) -> RecordBatch:
    """Pack records and their encoded texts into arrays. The number of the file is left at 0."""
    rows = [(*record.offsets, len(text), 0, record.state) for record, text in zip(parsed_records, texts, strict=True)]
    data = np.frombuffer(b"".join(texts), np.uint8)
    names = [record.name for record in parsed_records] if with_names else []
    return RecordBatch(np.array(rows, RECORD), data, names)


def _as_utf8(text: str) -> bytes:
    """Encode a text, with the replacement character for each half of a surrogate pair."""
    try:
        return text.encode()
    except UnicodeEncodeError:
        return text.translate(dict.fromkeys(_SURROGATES, REPLACEMENT_CHARACTER)).encode()
