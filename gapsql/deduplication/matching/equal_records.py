"""Find the records whose text equals another's, by 128 bits of their SHA-256."""

import hashlib
from itertools import pairwise

import numpy as np

from gapsql.deduplication import parts
from gapsql.deduplication.parts import PLACE_BITS, Part
from gapsql.deduplication.records import NO_TEXT
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.engine.base import order
from gapsql.runtime.arrays import Array

BITS = 12  # of a bucket's number

# A record's place is the number of its shard's first part, over its number in the shard.
DIGEST = np.dtype([("high", np.uint64), ("low", np.uint64), ("place", np.int64)])
EQUAL = np.dtype([("place", np.int64), ("first", np.int64)])


def digest_shard(site: WorkFolder, first_part: Part) -> Array:
    """Returns the bytes that each bucket got."""
    offsets = parts.offsets_of(records := parts.records_of(site, first_part.shard))
    data, with_text = parts.data_of(site, first_part.shard, 0, offsets[-1]).data, records["state"] < NO_TEXT
    hashes = b"".join(hashlib.sha256(data[begin:end]).digest()[:16] for begin, end in pairwise(offsets.tolist()))
    digests = np.empty(len(records), DIGEST)
    digests["high"], digests["low"] = np.frombuffer(hashes, np.uint64).reshape(-1, 2).T
    digests["place"] = first_part.number << PLACE_BITS | np.arange(len(records))
    digests = digests[with_text][np.argsort(digests["high"][with_text], kind="stable")]
    edges = np.searchsorted(digests["high"] >> np.uint64(64 - BITS), np.arange((1 << BITS) + 1, dtype=np.uint64))
    site.write_sections(f"digests-{first_part.number}", (edges, digests))
    return np.diff(edges) * DIGEST.itemsize


def match_digests(site: WorkFolder, task: int, first: int, stop: int, first_parts: list[int]) -> None:
    digests = order.joined(
        [site.read_sections(f"digests-{part}", first, stop, [DIGEST])[0] for part in first_parts], DIGEST
    )
    digests = digests[np.lexsort((digests["low"], digests["high"]))]
    begins = np.flatnonzero(np.append(True, (np.diff(digests["high"]) != 0) | (np.diff(digests["low"]) != 0)))
    counts, found = np.diff(begins, append=len(digests)), np.empty(len(digests), EQUAL)
    found["place"], found["first"] = digests["place"], np.repeat(digests["place"][begins], counts)
    goes = found["place"] != found["first"]
    if site.rules.against:
        goes &= found["first"] >> PLACE_BITS < site.earlier_parts
    elif not site.rules.keep_first:
        goes = np.repeat(counts > 1, counts)
    found = found[goes][np.argsort(found["place"][goes])]
    site.write_sections(
        f"equal-{task}", (np.searchsorted(found["place"] >> PLACE_BITS, np.arange(site.parts + 1)), found)
    )


def of_shard(site: WorkFolder, first_part: int, tasks: int) -> Array:
    found = [site.read_sections(f"equal-{task}", first_part, first_part + 1, [EQUAL])[0] for task in range(tasks)]
    return order.joined(found, EQUAL)
