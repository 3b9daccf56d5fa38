"""Write the chosen stretches to disk with their text, so that equal windows of different parts meet in one bucket.

An *excerpt* is the text that a stretch of windows covers. It is needed because windows are compared letter by letter,
since a hash alone could be wrong.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.deduplication import parts
from gapsql.deduplication.parts import Part, PartText
from gapsql.deduplication.settings import RunSettings
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.documents.letters import extents
from gapsql.documents.letters.buffers import pack
from gapsql.engine.across import buckets
from gapsql.engine.across.minimizers import STRETCH
from gapsql.engine.base import order
from gapsql.runtime.arrays import Array, offsets_of, release_unused

from . import candidates

# The header of an excerpt: the name of its windows, its part's number, its position in that part, and its size.
EXCERPT = np.dtype([("name", np.uint32), ("part", np.int32), ("start", np.int32), ("bytes", np.int32)])

_FILE_DTYPES = (EXCERPT, np.uint8)  # a file of excerpts has these two arrays, with a section for each bucket


class Excerpts(NamedTuple):
    """Some excerpts. Those of one name are in the order of the collection."""

    headers: Array  # of EXCERPT
    data: Array  # the excerpts' UTF-8, end to end

    @classmethod
    def joined(cls, batches: list["Excerpts"]) -> "Excerpts":
        """Return the excerpts of one or more batches, one batch after another."""
        # NumPy joins plain integers faster than it joins structured items.
        headers = np.concatenate([batch.headers.view(np.int32) for batch in batches]).view(EXCERPT)
        return cls(headers, np.concatenate([batch.data for batch in batches]))

    def offsets(self) -> Array:
        """Return the byte of `data` at which each excerpt begins, and then the total size."""
        return offsets_of(self.headers["bytes"])

    def texts(self) -> pa.Array:
        """Return the excerpts as an Arrow array of strings."""
        return pack(self.data, self.offsets())

    def split(self, limit: int) -> list["Excerpts"]:
        """Divide the excerpts into batches with about `limit` bytes of text each."""
        if len(self.data) <= limit:
            return [self]
        offsets = self.offsets()
        edges = np.searchsorted(offsets, np.arange(limit, len(self.data), limit))
        return list(map(Excerpts, np.split(self.headers, edges), np.split(self.data, offsets[edges])))


def file_name(round_number: int, part_number: int) -> str:
    """Name a part's excerpts of one round. No name is used again, since a task of an earlier round may still run."""
    return f"spill-{round_number}-{part_number}"


def spill_part(settings: RunSettings, round_number: int, part: Part, choosing_tasks: range) -> Array:
    """Write the excerpts of the stretches that some tasks have chosen in a part. Return the bytes in each bucket."""
    release_unused()
    stretches = _chosen_stretches(settings.work_folder, part, choosing_tasks)
    part_text = parts.load(settings, part)
    origins = np.zeros(len(part_text.offsets) - 1, EXCERPT)
    origins["part"] = part.number
    origins["start"] = part_text.starts[:-1]
    return write(settings, file_name(round_number, part.number), part_text, stretches, origins)


def _chosen_stretches(work_folder: WorkFolder, part: Part, choosing_tasks: range) -> Array:
    """Return the stretches that some tasks have chosen in a part, in order of position."""
    by_task = [work_folder.read_section(f"chosen-{task}", part.number, STRETCH) for task in choosing_tasks]
    stretches = order.joined(by_task, STRETCH)
    del by_task  # so that no more than two copies are held while sorting
    return stretches.take(np.argsort(stretches["start"]))


def write(settings: RunSettings, name: str, part_text: PartText, stretches: Array, origins: Array) -> Array:
    """Write the excerpts of some stretches of `part_text` to a work file. Return the bytes in each bucket.

    The stretches are in order of position. `part_text` is a part, or is itself made of excerpts. So `origins` has a
    header for each of its texts, which says in which part and at which position that text begins.
    """
    starts = stretches["start"].astype(np.int64)
    begins, ends = part_text.byte_ranges(starts, starts + stretches["count"] + (settings.rules.min_length - 1))

    # Sort a copy of the stretches into buckets. Its `count` field carries each stretch's index through the sort.
    numbered = order.joined([stretches], STRETCH)
    numbered["count"] = np.arange(len(stretches))
    dealt, bucket_edges = buckets.deal([numbered], candidates.BUCKET_BITS)
    indices = dealt["count"]
    text_numbers = part_text.texts_at(dealt["start"].astype(np.int64))
    data, offsets = extents.gathered(part_text.data, begins[indices], ends[indices])

    shift_of_text = origins["start"] - part_text.starts[:-1]  # from a position in `part_text` to one in the part
    headers = np.empty(len(dealt), EXCERPT)
    headers["name"] = dealt["name"]
    headers["part"] = origins["part"][text_numbers]
    headers["start"] = dealt["start"] + shift_of_text[text_numbers]
    headers["bytes"] = np.diff(offsets)
    settings.work_folder.write_sections(name, (bucket_edges, headers), (offsets[bucket_edges], data))
    bucket_sizes: Array = np.diff(bucket_edges * EXCERPT.itemsize + offsets[bucket_edges])
    return bucket_sizes


def stored_bytes(work_folder: WorkFolder, names: Iterable[str], bucket_range: tuple[int, int]) -> int:
    """Return the size of the excerpts that some work files have in a range of buckets."""
    return sum(work_folder.section_bytes(name, *bucket_range, len(_FILE_DTYPES)) for name in names)


def read(
    work_folder: WorkFolder, names: Iterable[str], bucket_range: tuple[int, int], limit: int
) -> Iterator[Excerpts]:
    """Yield the excerpts that some work files have in a range of buckets, in batches of about `limit` bytes."""
    waiting: list[Excerpts] = []
    size = 0
    for name in names:
        stored = Excerpts(*work_folder.read_sections(name, *bucket_range, _FILE_DTYPES))
        for excerpts in stored.split(limit):
            waiting.append(excerpts)
            size += excerpts.headers.nbytes + len(excerpts.data)
            if size >= limit:
                batch = Excerpts.joined(waiting)
                waiting.clear()  # before yielding, so that the batch is not held twice
                size = 0
                yield batch
    if size:
        batch = Excerpts.joined(waiting)
        waiting.clear()
        yield batch


def ranges_up_to(sizes: Array, limit: int) -> Iterator[tuple[int, int]]:
    """Yield ranges of consecutive items whose sizes add up to at most `limit`. A larger item is alone in its range.

    >>> list(ranges_up_to(np.array([3, 2, 9, 1, 1]), 5))
    [(0, 2), (2, 3), (3, 5)]
    """
    first = 0
    total = 0
    for index, size in enumerate(sizes.tolist()):
        if total and total + size > limit:
            yield first, index
            first = index
            total = 0
        total += size
    if total:
        yield first, len(sizes)
