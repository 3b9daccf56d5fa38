"""Write and read the work files of a shard, which holds consecutive records: their offsets, texts and names."""

import numpy as np
import pyarrow as pa

from gapsql.documents.letters.buffers import pack
from gapsql.runtime.arrays import Array, allocate

from .records import RECORD
from .work_folder import WorkFolder


def write(work_folder: WorkFolder, shard: str, records: Array, data: Array) -> None:
    """Store a shard's records, and the UTF-8 of their texts."""
    work_folder.write_arrays(f"records-{shard}", records)
    with work_folder.creating(f"texts-{shard}") as file:
        file.write(data.data)


def write_names(work_folder: WorkFolder, shard: str, names: list[bytes]) -> None:
    """Store the names of a shard's records, which only the log needs."""
    offsets = np.cumsum([0, *map(len, names)])
    work_folder.write_arrays(f"names-{shard}", offsets, np.frombuffer(b"".join(names), np.uint8))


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


def read_names(work_folder: WorkFolder, shard: str) -> pa.Array:
    """Return the names of a shard's records."""
    offsets, data = work_folder.read_arrays(f"names-{shard}", np.int64, np.uint8)
    return pack(data, offsets)


def text_offsets(records: Array) -> Array:
    """Return the byte at which each record's text begins when the texts lie end to end, and then their total size."""
    return np.concatenate([[0], np.cumsum(records["bytes"], dtype=np.int64)])
