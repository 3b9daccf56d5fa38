"""Find the records whose text equals another's, by 128 bits of their SHA-256.

A record's *place* has the number of its shard's first part in the high bits, and its number in the shard in the low.
"""

import hashlib
from itertools import pairwise

import numpy as np

from gapsql.deduplication import shards
from gapsql.deduplication.parts import POSITION_BITS, Part
from gapsql.deduplication.records import NO_TEXT
from gapsql.deduplication.settings import RunSettings
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.engine.base import order
from gapsql.runtime.arrays import Array

BUCKET_BITS = 12  # a digest's highest bits are the number of its bucket
HASH_BYTES = 16

DIGEST = np.dtype([("high", np.uint64), ("low", np.uint64), ("place", np.int64)])

# The place of a record that is dropped, and the place of the first record with the same text.
EQUAL_RECORD = np.dtype([("place", np.int64), ("first", np.int64)])


def digest_shard(settings: RunSettings, first_part: Part) -> Array:
    """Store a digest of each text in the shard that begins with `first_part`. Return the bytes in each bucket."""
    records = shards.read_records(settings.work_folder, first_part.shard)
    offsets = shards.text_offsets(records)
    data = shards.read_texts(settings.work_folder, first_part.shard, 0, offsets[-1]).data
    hashes = b"".join(
        hashlib.sha256(data[begin:end]).digest()[:HASH_BYTES] for begin, end in pairwise(offsets.tolist())
    )

    digests = np.empty(len(records), DIGEST)
    digests["high"], digests["low"] = np.frombuffer(hashes, np.uint64).reshape(-1, 2).T
    digests["place"] = (first_part.number << POSITION_BITS) | np.arange(len(records))
    digests = digests[records["state"] < NO_TEXT]
    digests = digests[np.argsort(digests["high"], kind="stable")]

    bucket_numbers = digests["high"] >> np.uint64(64 - BUCKET_BITS)
    bucket_edges = np.searchsorted(bucket_numbers, np.arange((1 << BUCKET_BITS) + 1, dtype=np.uint64))
    settings.work_folder.write_sections(f"digests-{first_part.number}", (bucket_edges, digests))
    return np.diff(bucket_edges) * DIGEST.itemsize


def match_digests(
    settings: RunSettings, task: int, first_bucket: int, stop_bucket: int, first_parts: list[int]
) -> None:
    """Find the equal digests in a range of buckets, and store the records to drop, with a section for each part.

    `first_parts` has the number of each shard's first part.
    """
    digests = _read_digests(settings.work_folder, first_bucket, stop_bucket, first_parts)
    digests = digests[np.lexsort((digests["low"], digests["high"]))]  # stable, so each text's first record leads
    differs_from_previous = (np.diff(digests["high"]) != 0) | (np.diff(digests["low"]) != 0)
    group_starts = np.flatnonzero(np.append(True, differs_from_previous))
    group_sizes = np.diff(group_starts, append=len(digests))

    equal = np.empty(len(digests), EQUAL_RECORD)
    equal["place"] = digests["place"]
    equal["first"] = np.repeat(digests["place"][group_starts], group_sizes)
    is_dropped = equal["place"] != equal["first"]
    if settings.rules.against:
        is_dropped &= (equal["first"] >> POSITION_BITS) < settings.earlier_part_count
    elif not settings.rules.keep_first:
        is_dropped = np.repeat(group_sizes > 1, group_sizes)

    equal = equal[is_dropped]
    equal = equal[np.argsort(equal["place"])]
    part_edges = np.searchsorted(equal["place"] >> POSITION_BITS, np.arange(settings.part_count + 1))
    settings.work_folder.write_sections(f"equal-{task}", (part_edges, equal))


def _read_digests(work_folder: WorkFolder, first_bucket: int, stop_bucket: int, first_parts: list[int]) -> Array:
    """Return the digests of all shards in a range of buckets, shard after shard."""
    by_shard = [
        work_folder.read_sections(f"digests-{number}", first_bucket, stop_bucket, [DIGEST])[0] for number in first_parts
    ]
    return order.joined(by_shard, DIGEST)


def of_shard(work_folder: WorkFolder, first_part_number: int, task_count: int) -> Array:
    """Return a shard's records that are dropped as equal, from the files of all `match_digests` tasks."""
    by_task = [work_folder.read_section(f"equal-{task}", first_part_number, EQUAL_RECORD) for task in range(task_count)]
    return order.joined(by_task, EQUAL_RECORD)
