"""What every task of a run needs to know, and the files by which tasks talk."""

import os
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from gapsql.documents.reading import STDIN, File
from gapsql.errors import ArgumentError, GapsqlError
from gapsql.runtime.arrays import Array, allocate
from gapsql.runtime.visibility import input_problem, work_folder_problem

# Bytes of memory that a task needs for each byte of a part, and for each byte of the buckets that it matches.
PART_FACTOR, WIDE_PART_FACTOR, BUCKET_FACTOR = 26, 52, 12  # a part is wide in words, or with its windows' sources
MAX_PART_BYTES = 1 << 24  # larger parts only miss the cache more


class Rules(NamedTuple):
    """What goes."""

    min_length: int
    keep_first: bool
    unit: str
    drop_over: float | None
    against: bool  # the earlier files alone count, and not the written ones

    @property
    def cuts_inside(self) -> bool:
        return self.unit in ("lines", "sentences") or (self.unit == "letters" and self.drop_over is None)

    @property
    def drops_equal(self) -> bool:
        return self.unit != "letters"

    @property
    def is_judged_in_turn(self) -> bool:
        """Whether a record's fate depends on the fates of those before it."""
        return self.drop_over is not None and self.keep_first and not self.against


@dataclass(frozen=True)
class WorkFolder:
    work: Path
    rules: Rules
    budget: int  # bytes of memory for one task
    share_bytes: int  # of the input, so that each slot gets several parts
    threads: int  # for one task
    logs: bool
    writes: bool
    output: Path | None = None  # the folder that holds `work`, if the user has named one
    on_cluster: bool = False
    alphabet: str = "text"
    has_tokens: bool = False
    parts: int = 0
    earlier_parts: int = 0  # those of the files that are not written, which come first

    @property
    def traces(self) -> bool:
        """Whether each duplicate window's first occurrence is needed."""
        return self.logs or self.rules.is_judged_in_turn

    def part_bytes(self, alphabet: str) -> int:
        factor = WIDE_PART_FACTOR if alphabet == "words" or self.traces else PART_FACTOR
        return min(self.budget // factor, self.share_bytes, MAX_PART_BYTES)

    @property
    def bucket_bytes(self) -> int:
        return self.budget // BUCKET_FACTOR

    def is_source(self, part: int) -> bool:
        return not self.rules.against or part < self.earlier_parts

    def check_visible(self) -> None:
        """On a cluster's worker, refuse to go on if the work folder cannot be used from there."""
        if not self.on_cluster:
            return
        if self.output:
            problem = work_folder_problem(self.work, self.output, "the output folder")
        else:
            problem = work_folder_problem(self.work, self.work.parent, "the temporary folder")
        if problem:
            advice = "With $output, name a folder that every worker can write to, under the same path."
            raise ArgumentError("{} " + advice, problem)

    def unseen_input(self, file: File) -> str | None:
        """On a cluster's worker, return a message if an input cannot be seen from there."""
        problem = input_problem(file.path, file.source, file.source == STDIN) if self.on_cluster else None
        return problem and f"{file}: {problem}."

    def scratch(self) -> Path:
        return self.work / uuid.uuid4().hex

    @contextmanager
    def creating(self, name: str) -> Iterator[BinaryIO]:
        """Write a work file, which appears whole. A name must stand for the same content throughout a run."""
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
                file.write(np.ascontiguousarray(values).view(np.uint8).data)

    def write_arrays(self, name: str, *arrays: Array) -> None:
        self.write_sections(name, *((np.array([0, len(array)]), array) for array in arrays))

    def read_arrays(self, name: str, *dtypes: DTypeLike) -> list[Array]:
        return self.read_sections(name, 0, 1, dtypes)

    def remove(self, pattern: str) -> None:
        for path in self.work.glob(pattern):
            path.unlink()

    def read_sections(self, name: str, first: int, stop: int, dtypes: Sequence[DTypeLike]) -> list[Array]:
        with open(self.work / name, "rb", buffering=0) as file:
            ranges = zip(_places(file, first, len(dtypes)), _places(file, stop, len(dtypes)), dtypes, strict=True)
            return [_read(file, begin, end - begin).view(dtype) for begin, end, dtype in ranges]

    def section_bytes(self, name: str, first: int, stop: int, arrays: int) -> int:
        with open(self.work / name, "rb", buffering=0) as file:
            return sum(_places(file, stop, arrays)) - sum(_places(file, first, arrays))


def _places(file: BinaryIO, section: int, arrays: int) -> list[int]:
    return list(_read(file, 8 * arrays * section, 8 * arrays).view(np.int64).tolist())


def _read(file: BinaryIO, place: int, size: int) -> Array:
    data, done = allocate(size, np.uint8), 0
    file.seek(place)
    while done < size:
        if not (count := file.readinto(data[done:])):  # type: ignore[attr-defined]
            raise GapsqlError(f"The work file {file.name} is cut short. Run the same command again.")
        done += count
    return data
