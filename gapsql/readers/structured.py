"""The rows of JSON Lines, a JSON array and Parquet."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

import pyarrow as pa

from .archives import CHUNK
from .columns import Row
from .model import State, Unreadable, check_size, utf8_size

_SPACE = re.compile(r"[ \t\n\ufeff]*")
_LONGEST_TOKEN = 16  # an error this near the end of the buffer may only mean that there is more to read


class _Float(float):
    """Remembers its spelling, in case it is a name or a text: `1.10` is not `1.1`."""

    def __init__(self, spelling: str) -> None:
        self.spelling = spelling

    def __str__(self) -> str:
        return self.spelling


class _JsonStream:
    def __init__(self, pieces: Iterable[str], offset: int) -> None:
        self.pieces, self.offset = iter(pieces), offset
        self.buffer, self.position, self.line = "", 0, 1
        self.decoder = json.JSONDecoder(parse_float=_Float)

    def advance(self, position: int) -> None:
        self.line += self.buffer.count("\n", self.position, position)
        self.offset += position - self.position
        self.position = position

    def grow(self) -> bool:
        """At least double what is unread, so that trying a long value again and again stays linear."""
        parts = [self.buffer[self.position :]]
        size = before = utf8_size(parts[0])
        for piece in self.pieces:
            parts.append(piece)
            size += utf8_size(piece)
            check_size(size - CHUNK, f"the value at line {self.line:,}")
            if size > 2 * before:
                break
        self.buffer, self.position = "".join(parts), 0
        return size > before

    def peek(self) -> str:
        """The next character that is not a space; none at the end."""
        while True:
            self.advance(_SPACE.match(self.buffer, self.position).end())  # type: ignore[union-attr]
            if self.position < len(self.buffer) or not self.grow():
                return self.buffer[self.position : self.position + 1]

    def skip(self, character: str) -> bool:
        if found := self.peek() == character:
            self.advance(self.position + 1)
        return found

    def value(self) -> Any:
        while True:
            try:
                value, end = self.decoder.raw_decode(self.buffer, self.position)
            except json.JSONDecodeError as error:
                unfinished = error.msg.startswith("Unterminated") or error.pos > len(self.buffer) - _LONGEST_TOKEN
                if not (unfinished and self.grow()):
                    raise self.broken(error.msg.removesuffix(" at").removesuffix(" starting")) from None
            except (RecursionError, ValueError):
                raise self.broken("it is nested too deeply, or has too long a number") from None
            else:
                self.advance(end)
                return value

    def broken(self, cause: str) -> Unreadable:
        return Unreadable(
            f"the JSON at line {self.line:,} is broken or cut short ({cause}). Mend it, or fetch it again."
        )


def read_json_rows(pieces: Iterable[str], state: State) -> Iterator[Row]:
    stream = _JsonStream(pieces, state.offset)
    if not state.number:
        state.in_array = stream.skip("[")
    closing = "]" if state.in_array else ""
    while stream.peek() != closing:
        offset, place = stream.offset, f"line {stream.line:,}"
        value = stream.value()
        if not isinstance(value, dict | str | None):
            raise Unreadable(f"{place} has a {type(value).__name__} where an object belongs.")
        yield Row(value if isinstance(value, dict) else {"text": value}, offset, place)
        if state.in_array and not stream.skip(",") and stream.peek() != closing:
            raise stream.broken("expected ',' or ']'")
    if state.in_array and stream.skip("]") and stream.peek():
        raise stream.broken("there is more after the array")


def read_parquet_rows(raw: BinaryIO, state: State) -> Iterator[Row]:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(raw, buffer_size=CHUNK, pre_buffer=False)
        state.header, number = file.schema_arrow.names, 0
        for index in range(file.num_row_groups):
            group = file.metadata.row_group(index)
            if number + group.num_rows <= state.offset:
                number += group.num_rows
                continue
            rows = max(1, min(1024, CHUNK * group.num_rows // max(group.total_byte_size, 1)))
            for batch in file.iter_batches(rows, row_groups=[index], use_threads=False):
                passed = min(max(state.offset - number, 0), len(batch))
                number += passed
                for cells in _with_plain_times(batch[passed:]).to_pylist():
                    yield Row(cells, number, f"row {number + 1:,}")
                    number += 1
    except (pa.ArrowException, OSError, ValueError) as error:
        raise Unreadable(f"is truncated or damaged Parquet ({error}). Fetch it again.") from None


def _with_plain_times(batch: pa.RecordBatch) -> pa.RecordBatch:
    """Python's own types cannot hold nanoseconds."""
    columns = [column.cast(pa.string()) if pa.types.is_temporal(column.type) else column for column in batch.columns]
    return pa.RecordBatch.from_arrays(columns, batch.schema.names)
