"""Write out the chosen stretches with their own text, their excerpts, so that equal windows meet in one bucket.

Windows are compared letter by letter, since a fingerprint alone could be wrong.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.deduplication import parts
from gapsql.deduplication.parts import Part, PartText
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.documents.letters import extents
from gapsql.documents.letters.buffers import pack
from gapsql.engine.across import buckets
from gapsql.engine.across.minimizers import STRETCH
from gapsql.engine.base import order
from gapsql.runtime.arrays import Array, release_unused

from . import candidates

# `start` is the excerpt's position in its part's word.
EXCERPT = np.dtype([("name", np.uint32), ("part", np.int32), ("start", np.int32), ("bytes", np.int32)])


class Excerpts(NamedTuple):
    """Those of one name are in the order of the collection."""

    heads: Array
    data: Array

    @classmethod
    def joined(cls, parts: list["Excerpts"]) -> "Excerpts":
        heads = np.concatenate([part.heads.view(np.int32) for part in parts] or [np.empty(0, np.int32)])
        return cls(heads.view(EXCERPT), np.concatenate([part.data for part in parts] or [np.empty(0, np.uint8)]))

    def offsets(self) -> Array:
        return np.concatenate([[0], np.cumsum(self.heads["bytes"], dtype=np.int64)])

    def texts(self) -> pa.Array:
        return pack(self.data, self.offsets())


def file_name(round_number: int, part: int) -> str:
    """Name a part's excerpts of one round. No name is used again, since a task of an earlier round may still run."""
    return f"spill-{round_number}-{part}"


def spill_part(site: WorkFolder, round_number: int, part: Part, tasks: range) -> Array:
    """The stretches that these tasks have chosen. Returns the bytes that each bucket got."""
    release_unused()
    chosen = (site.read_sections(f"chosen-{task}", part.number, part.number + 1, [STRETCH])[0] for task in tasks)
    stretches, word = order.joined(list(chosen), STRETCH), parts.load(site, part)
    origins = np.zeros(len(word.offsets) - 1, EXCERPT)
    origins["part"], origins["start"] = part.number, word.starts[:-1]
    name = file_name(round_number, part.number)
    return write(site, name, word, stretches.take(np.argsort(stretches["start"])), origins)


def write(site: WorkFolder, name: str, word: PartText, stretches: Array, origins: Array) -> Array:
    """The stretches are in order of position. `origins` says where each text of the word begins in its part."""
    starts = stretches["start"].astype(np.int64)
    begins, ends = word.byte_ranges(starts, starts + stretches["count"] + (site.rules.min_length - 1))
    numbered = order.joined([stretches], STRETCH)
    numbered["count"] = np.arange(len(stretches))
    dealt, edges = buckets.deal([numbered], candidates.BITS)
    members, texts = dealt["count"], word.texts_at(dealt["start"].astype(np.int64))
    data, offsets = extents.gathered(word.data, begins[members], ends[members])
    heads = np.empty(len(dealt), EXCERPT)
    heads["name"], heads["part"], heads["bytes"] = dealt["name"], origins["part"][texts], np.diff(offsets)
    heads["start"] = dealt["start"] + (origins["start"] - word.starts[:-1])[texts]
    site.write_sections(name, (edges, heads), (offsets[edges], data))
    sizes: Array = np.diff(edges * EXCERPT.itemsize + offsets[edges])
    return sizes


def read(site: WorkFolder, names: Iterable[str], first: int, stop: int, limit: int) -> Iterator[Excerpts]:
    """The excerpts in a range of buckets, in lots of about `limit` bytes."""
    waiting, size = [], 0
    for name in names:
        found = Excerpts(*site.read_sections(name, first, stop, (EXCERPT, np.uint8)))
        parts = [found]
        if len(found.data) > limit:
            cuts = np.searchsorted(offsets := found.offsets(), np.arange(limit, len(found.data), limit))
            parts = list(map(Excerpts, np.split(found.heads, cuts), np.split(found.data, offsets[cuts])))
        for part in parts:
            waiting.append(part)
            if (size := size + part.heads.nbytes + len(part.data)) >= limit:
                lot, waiting, size = Excerpts.joined(waiting), [], 0
                yield lot
    if size:
        lot, waiting = Excerpts.joined(waiting), []
        yield lot


def ranges(sizes: Array, limit: int) -> Iterator[tuple[int, int]]:
    """Consecutive buckets that hold up to `limit` bytes together. A larger bucket is alone."""
    first = total = 0
    for bucket, size in enumerate(sizes.tolist()):
        if total and total + size > limit:
            yield first, bucket
            first, total = bucket, 0
        total += size
    if total:
        yield first, len(sizes)
