"""What is kept of each record between reading and writing: its text, and where both lie in the file."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gapsql.runtime.arrays import Array

# Places count the bytes of the file, unpacked and in UTF-8. `gap` is where the separator before the record begins.
PLACES = ("gap", "start", "end", "text_start", "text_end")
RECORD = np.dtype([*((name, np.int64) for name in PLACES), ("bytes", np.int32), ("file", np.int32), ("state", np.int8)])

# A record's state. A whole one has a text that is not spelled in one piece, and so cannot be cut.
CUTTABLE, WHOLE, NO_TEXT, BAD = range(4)

BATCH_BYTES = 1 << 20
RECORD_BYTES = 200  # counted for each, so that a batch or a shard of empty texts is bounded too


class ParsedRecord(NamedTuple):
    text: str | None
    state: int
    places: tuple[int, int, int, int, int] = (0, 0, 0, 0, 0)
    name: str = ""


class RecordBatch(NamedTuple):
    records: Array
    data: Array  # the texts' UTF-8
    names: list[str]  # only if there is a log


def batched(rows: Iterable[ParsedRecord], named: bool) -> Iterator[RecordBatch]:
    held, texts, size = list[ParsedRecord](), list[bytes](), 0
    for row in rows:
        texts.append(_encoded(row.text or ""))
        held.append(row._replace(text=None))
        if (size := size + len(texts[-1]) + RECORD_BYTES) >= BATCH_BYTES:
            del row  # a long text is not held twice
            batch, held, texts, size = _batch(held, texts, named), [], [], 0
            yield batch
    if held:
        yield _batch(held, texts, named)


def _batch(rows: list[ParsedRecord], texts: list[bytes], named: bool) -> RecordBatch:
    records = np.array([(*row.places, len(text), 0, row.state) for row, text in zip(rows, texts, strict=True)], RECORD)
    return RecordBatch(records, np.frombuffer(b"".join(texts), np.uint8), [row.name for row in rows] if named else [])


def _encoded(text: str) -> bytes:
    """Half a surrogate pair becomes U+FFFD, which is as long."""
    try:
        return text.encode()
    except UnicodeEncodeError:
        return text.translate(dict.fromkeys(range(0xD800, 0xE000), 0xFFFD)).encode()


class Outcome(NamedTuple):
    """What becomes of some consecutive records of one file."""

    records: Array
    dropped: Array
    cuts: Array  # as `cutting.CUT`, by the records' numbers here
