"""Stage 2: write out a shard's windows, so that equal ones from all shards meet in one bucket.

Each stretch of windows goes with its own text, its excerpt, since a fingerprint alone could be wrong.
A window that came before in the same shard is marked at once and stays behind, so a footer costs one excerpt a shard.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..engine.across import buckets, minimizers, spans
from ..engine.across.matching import matching
from ..engine.base.memory import Array, release_unused
from ..letters.alphabets import Letters
from ..letters.buffers import pack
from . import shards
from .site import Site

BITS = 12  # of a bucket's number; tasks take as many consecutive buckets as fit
GRAM_SHARE = 0.4  # shorter grams than in memory give fewer excerpts, and so less to write

# `start` is the excerpt's position in its shard's word.
EXCERPT = np.dtype([("name", np.uint32), ("shard", np.int32), ("start", np.int32), ("bytes", np.int32)])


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


def spill_shard(site: Site, shard: int, name: str) -> Array:
    """Returns the bytes that each bucket got."""
    release_unused()
    _, letters = shards.load(site, name)
    naming = minimizers.naming(site.min_length, letters.weights(), GRAM_SHARE)
    parts = buckets.of_word(letters.flat(), naming, site.threads)
    later, marks = (spans.no_marks(int(letters.starts[-1])) for _ in range(2))
    if site.is_source(shard):
        for links in spans.all_links(matching(letters.flat(), site.min_length), parts, site.threads):
            spans.mark(links["start"], links["count"], later)
            if not site.keep_first:
                spans.mark(links["source"], links["count"], marks)
        parts = [spans.unmarked(part, later) for part in parts]
    site.write_sections(f"own-marks-{shard}", (np.array([0, len(marks)]), marks | later))
    origins = np.zeros(len(letters.starts) - 1, EXCERPT)
    origins["shard"], origins["start"] = shard, letters.starts[:-1]
    return write(site, f"spill-{shard}", letters, parts, origins)


def write(site: Site, name: str, letters: Letters, parts: list[Array], origins: Array) -> Array:
    """`origins` says where each document of `letters` begins in its shard. Returns the bytes of each bucket."""
    stretches, edges = buckets.deal(parts, BITS)
    documents = letters.documents_at(starts := stretches["start"].astype(np.int64))
    data, offsets = letters.cut_out(starts - documents, stretches["count"] + (site.min_length - 1))
    heads = np.empty(len(stretches), EXCERPT)
    heads["name"], heads["shard"], heads["bytes"] = stretches["name"], origins["shard"][documents], np.diff(offsets)
    heads["start"] = starts + (origins["start"] - letters.starts[:-1])[documents]
    site.write_sections(name, (edges, heads), (offsets[edges], data))
    sizes: Array = np.diff(edges * EXCERPT.itemsize + offsets[edges])
    return sizes


def read(site: Site, names: Iterable[str], first: int, stop: int, limit: int) -> Iterator[Excerpts]:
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
