"""Write and read the work files of a shard, which holds consecutive records: their offsets, texts and names."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.documents.letters.buffers import pack, unpack
from gapsql.runtime.arrays import Array, allocate, offsets_of

from .records import RECORD
from .work_folder import WorkFolder


class ShardSlice(NamedTuple):
    """Some consecutive records of a shard."""

    shard: str
    first: int
    stop: int


def write(work_folder: WorkFolder, shard: str, records: Array, data: Array) -> None:
    """Store a shard's records, and the UTF-8 of their texts."""
    work_folder.write_arrays(f"records-{shard}", records)
    with work_folder.creating(f"texts-{shard}") as file:
        file.write(data.data)


def write_names(work_folder: WorkFolder, shard: str, names: pa.Array, file_numbers: Array) -> None:
    """Store the names of a shard's records and the numbers of their files, which only the log needs."""
    data, offsets = unpack(names)
    work_folder.write_arrays(f"names-{shard}", offsets.astype(np.int64), data, file_numbers)


def read_records(work_folder: WorkFolder, shard: str) -> Array:
    """Return a shard's records, as an array of RECORD."""
    return work_folder.read_arrays(f"records-{shard}", RECORD)[0]


def read_texts(work_folder: WorkFolder, shard: str, begin: int, end: int) -> Array:
    """Return a range of the bytes of a shard's texts, which are stored end to end."""
    data = allocate(end - begin, np.uint8)
    with open(work_folder.path / f"texts-{shard}", "rb") as file:
        file.seek(begin)
        file.readinto(data)  # type: ignore[arg-type]
    return data


def read_names(work_folder: WorkFolder, shard: str) -> tuple[pa.Array, Array]:
    """Return the names of a shard's records, and the numbers of their files."""
    offsets, data, file_numbers = work_folder.read_arrays(f"names-{shard}", np.int64, np.uint8, np.int32)
    return pack(data, offsets), file_numbers


def text_offsets(records: Array) -> Array:
    """Return the byte at which each record's text begins when the texts lie end to end, and then their total size."""
    return offsets_of(records["bytes"])
