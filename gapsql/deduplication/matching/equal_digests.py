"""Find the equal ones among more digests than fit in memory. They stand for items such as records.

Each shard deals its digests into buckets, and each task takes some buckets of all shards. `kind` names the work files.
An item's *place* has the number of its shard's first part in the high bits, and its own number in the shard in the low.
"""

import numpy as np

from gapsql.deduplication.parts import POSITION_BITS
from gapsql.deduplication.settings import RunSettings
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.engine.across.digests import BITS
from gapsql.engine.base import order
from gapsql.jit import entry
from gapsql.runtime.arrays import Array, allocate

BUCKET_BITS = 12  # the highest bits of a digest's first number are the number of its bucket

DIGEST = np.dtype([("high", np.int64), ("low", np.int64), ("place", np.int64)])

# The place of an item that is a duplicate, and the place of the first item that it equals.
DUPLICATE = np.dtype([("place", np.int64), ("first", np.int64)])


def store(work_folder: WorkFolder, kind: str, shard_number: int, digests: Array) -> Array:
    """Store the digests of a shard's items, and return the bytes in each bucket. A digest of 0 is left out."""
    edges = np.zeros((1 << BUCKET_BITS) + 2, np.int64)
    dealt = allocate(len(digests), DIGEST)
    _deal(np.ascontiguousarray(digests).reshape(-1), shard_number << POSITION_BITS, BITS - BUCKET_BITS, edges, dealt)
    bucket_edges = edges[:-1]
    work_folder.write_sections(f"digests-{kind}-{shard_number}", (bucket_edges, dealt[: bucket_edges[-1]]))
    return np.diff(bucket_edges) * DIGEST.itemsize


def match(
    settings: RunSettings, kind: str, task: int, first_bucket: int, stop_bucket: int, shard_numbers: list[int]
) -> None:
    """Store the duplicates that the cleaned files have in a range of buckets, with a section for each part."""
    work_folder = settings.work_folder
    by_shard = [
        work_folder.read_sections(f"digests-{kind}-{number}", first_bucket, stop_bucket, [DIGEST])[0]
        for number in shard_numbers
    ]
    digests = order.joined(by_shard, DIGEST)
    del by_shard  # so that the digests are not held twice
    firsts = allocate(len(digests), np.int64)
    _find_firsts(digests, np.zeros(2 << len(digests).bit_length(), np.int32), firsts)

    places = digests["place"]
    first_own_place = settings.earlier_part_count << POSITION_BITS
    is_duplicate = firsts != np.arange(len(digests))
    if settings.rules.against:
        is_duplicate &= places[firsts] < first_own_place
    elif not settings.rules.keep_first:
        is_duplicate[firsts[is_duplicate]] = True
    is_duplicate &= places >= first_own_place

    duplicates = np.empty(np.count_nonzero(is_duplicate), DUPLICATE)
    duplicates["place"] = places[is_duplicate]
    duplicates["first"] = places[firsts[is_duplicate]]
    part_edges = np.searchsorted(duplicates["place"] >> POSITION_BITS, np.arange(settings.part_count + 1))
    work_folder.write_sections(f"equal-{kind}-{task}", (part_edges, duplicates))


def of_shard(work_folder: WorkFolder, kind: str, shard_number: int, task_count: int) -> Array:
    """Return a shard's duplicates in any order, from the files of all `match` tasks."""
    by_task = [work_folder.read_section(f"equal-{kind}-{task}", shard_number, DUPLICATE) for task in range(task_count)]
    return order.joined(by_task, DUPLICATE)


@entry
def _deal(digests: Array, first_place: int, shift: int, edges: Array, dealt: Array) -> None:
    """Sort the digests stably into buckets, and leave each bucket's beginning in `edges`. This is a counting sort."""
    for i in range(len(dealt)):
        if digests[2 * i] or digests[2 * i + 1]:
            edges[(digests[2 * i] >> shift) + 2] += 1
    for bucket in range(1, len(edges)):
        edges[bucket] += edges[bucket - 1]
    for i in range(len(dealt)):
        if digests[2 * i] or digests[2 * i + 1]:
            slot = (digests[2 * i] >> shift) + 1
            row = dealt[edges[slot]]
            row["high"] = digests[2 * i]
            row["low"] = digests[2 * i + 1]
            row["place"] = first_place + i
            edges[slot] += 1


@entry
def _find_firsts(digests: Array, slots: Array, firsts: Array) -> None:
    """Write for each digest the index of the first that equals it. `slots` is a hash table of indices plus one."""
    mask = len(slots) - 1
    for i in range(len(digests)):
        high = digests[i]["high"]
        low = digests[i]["low"]
        slot = low & mask
        while slots[slot] and not (digests[slots[slot] - 1]["high"] == high and digests[slots[slot] - 1]["low"] == low):
            slot = (slot + 1) & mask
        if not slots[slot]:
            slots[slot] = i + 1
        firsts[i] = slots[slot] - 1
