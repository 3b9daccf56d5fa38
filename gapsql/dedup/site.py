"""What every task of a run needs to know, and the files by which tasks talk."""

import os
import socket
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import DTypeLike

from ..engine.base.memory import Array
from ..errors import GapsqlError
from ..readers.model import Options

# Bytes of memory that a task needs for each byte of a shard, and for each byte of the buckets that it matches.
SHARD_FACTOR, BUCKET_FACTOR = 48, 6
MAX_SHARD_BYTES = 1 << 24  # larger shards only miss the cache more


@dataclass(frozen=True)
class Site:
    work: Path
    output: Path
    options: Options
    against_options: Options
    min_length: int
    keep_first: bool
    drop_over: float | None
    budget: int  # bytes of memory for one task
    threads: int
    alphabet: str = "text"
    shards: int = 0
    against: int | None = None  # how many of the shards, from the first on, the others are held against

    @property
    def shard_bytes(self) -> int:
        return min(self.budget // SHARD_FACTOR, MAX_SHARD_BYTES)

    @property
    def bucket_bytes(self) -> int:
        return self.budget // BUCKET_FACTOR

    def is_source(self, shard: int) -> bool:
        return self.against is None or shard < self.against

    def check_visible(self) -> None:
        if not self.work.is_dir():
            raise GapsqlError(
                f"The worker on {socket.gethostname()} cannot see {self.output}. "
                "Workers need the input and the output on a shared file system, under the same paths."
            )

    def scratch(self) -> Path:
        return self.work / uuid.uuid4().hex

    @contextmanager
    def creating(self, name: str) -> Iterator[BinaryIO]:
        with (scratch := self.scratch()).open("wb") as file:
            yield file
        os.replace(scratch, self.work / name)

    def write_sections(self, name: str, *arrays: tuple[Array, Array]) -> None:
        """Each array comes with the edges of its sections. All have equally many, and any range can be read alone."""
        place, index = 8 * sum(len(edges) for edges, _ in arrays), []
        for edges, values in arrays:
            index.append(place + edges.astype(np.int64) * values.itemsize)
            place += values.nbytes
        with self.creating(name) as file:
            file.write(np.column_stack(index).data)
            for _, values in arrays:
                file.write(values.view(np.uint8).data)

    def read_sections(self, name: str, first: int, stop: int, dtypes: Sequence[DTypeLike]) -> list[Array]:
        with open(self.work / name, "rb", buffering=0) as file:
            ranges = zip(_places(file, first, len(dtypes)), _places(file, stop, len(dtypes)), dtypes, strict=True)
            return [np.frombuffer(_read(file, begin, end - begin), dtype) for begin, end, dtype in ranges]

    def section_bytes(self, name: str, first: int, stop: int, arrays: int) -> int:
        with open(self.work / name, "rb", buffering=0) as file:
            return sum(_places(file, stop, arrays)) - sum(_places(file, first, arrays))


def _places(file: BinaryIO, section: int, arrays: int) -> list[int]:
    return list(memoryview(_read(file, 8 * arrays * section, 8 * arrays)).cast("q"))


def _read(file: BinaryIO, place: int, size: int) -> bytes:
    file.seek(place)
    if len(data := file.read(size)) < size:
        raise GapsqlError(f"The work file {file.name} is cut short. Run the same command again.")
    return data
