"""The folder in which the tasks of a run exchange files, and the format of those files.

Most work files hold one or more arrays, each divided into the same number of *sections*, such as one for each bucket.
Any range of sections can be read without the rest. The file begins with an index, which has a row for each edge
between sections and a column for each array. The index gives offsets in the file, and the arrays' bytes follow it.
"""

import os
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import DTypeLike

from gapsql.errors import GapsqlError
from gapsql.runtime.arrays import Array, allocate

INDEX_ENTRY_BYTES = np.dtype(np.int64).itemsize


@dataclass(frozen=True)
class WorkFolder:
    """A folder of work files. Each file appears whole, and its name must stand for one content throughout a run."""

    path: Path

    def scratch_path(self) -> Path:
        """Return a path in the folder that no other task uses."""
        return self.path / uuid.uuid4().hex

    @contextmanager
    def creating(self, name: str) -> Iterator[BinaryIO]:
        """Open a new work file for writing. The file gets its name only once it is complete."""
        scratch = self.scratch_path()
        with scratch.open("wb") as file:
            yield file
        os.replace(scratch, self.path / name)

    def remove(self, pattern: str) -> None:
        """Remove the work files whose names match a glob pattern."""
        for path in self.path.glob(pattern):
            path.unlink()

    def write_sections(self, name: str, *arrays: tuple[Array, Array]) -> None:
        """Write arrays that are divided into sections. Each is given as the edges of its sections, and its values.

        For example, the edges [0, 2, 2, 3] divide the values [7, 8, 9] into [7, 8], [] and [9].
        """
        array_offset = INDEX_ENTRY_BYTES * sum(len(edges) for edges, _ in arrays)
        index_columns = []
        for edges, values in arrays:
            index_columns.append(array_offset + edges.astype(np.int64) * values.itemsize)
            array_offset += values.nbytes
        with self.creating(name) as file:
            file.write(np.column_stack(index_columns).data)
            for _, values in arrays:
                file.write(np.ascontiguousarray(values).view(np.uint8).data)

    def read_sections(self, name: str, first: int, stop: int, dtypes: Sequence[DTypeLike]) -> list[Array]:
        """Read the sections from `first` up to `stop` of each array in a file. `dtypes` has a type for every array."""
        with open(self.path / name, "rb", buffering=0) as file:
            begins = _index_row(file, first, len(dtypes))
            ends = _index_row(file, stop, len(dtypes))
            ranges = zip(begins, ends, dtypes, strict=True)
            return [_read_bytes(file, begin, end - begin).view(dtype) for begin, end, dtype in ranges]

    def read_section(self, name: str, section: int, dtype: DTypeLike) -> Array:
        """Read one section of a file that holds a single array."""
        return self.read_sections(name, section, section + 1, [dtype])[0]

    def section_bytes(self, name: str, first: int, stop: int, array_count: int) -> int:
        """Return the size of the sections from `first` up to `stop`, summed over all arrays in a file."""
        with open(self.path / name, "rb", buffering=0) as file:
            return sum(_index_row(file, stop, array_count)) - sum(_index_row(file, first, array_count))

    def write_arrays(self, name: str, *arrays: Array) -> None:
        """Write arrays that will be read whole."""
        self.write_sections(name, *[(np.array([0, len(array)]), array) for array in arrays])

    def read_arrays(self, name: str, *dtypes: DTypeLike) -> list[Array]:
        """Read a file that `write_arrays` has written. `dtypes` has a type for every array."""
        return self.read_sections(name, 0, 1, dtypes)


def _index_row(file: BinaryIO, section: int, array_count: int) -> list[int]:
    """Return the offset at which a section begins, for each array in a work file."""
    row_bytes = INDEX_ENTRY_BYTES * array_count
    offsets: list[int] = _read_bytes(file, section * row_bytes, row_bytes).view(np.int64).tolist()
    return offsets


def _read_bytes(file: BinaryIO, offset: int, size: int) -> Array:
    """Read exactly `size` bytes of an unbuffered file, which may hand over fewer at a time."""
    data = allocate(size, np.uint8)
    file.seek(offset)
    done = 0
    while done < size:
        count = file.readinto(data[done:])  # type: ignore[attr-defined]
        if not count:
            raise GapsqlError(f"The work file {file.name} is cut short. Run the same command again.")
        done += count
    return data
