"""Find the records that equal another, by the digests that reading has given them."""

import numpy as np

from gapsql.deduplication import shards
from gapsql.deduplication.parts import POSITION_MASK, Part
from gapsql.deduplication.settings import RunSettings
from gapsql.runtime.arrays import Array

from . import equal_digests
from .mates import Mates

KIND = "records"


def store_digests(settings: RunSettings, first_part: Part, all_mates: list[Mates]) -> Array:
    """Store the digests of the shard that begins with `first_part`, and return the bytes in each bucket.

    A read of one of `all_mates` gets the digest of its whole pair.
    """
    records = shards.read_records(settings.work_folder, first_part.shard)
    digests = records["digest"].copy()
    for mates in all_mates:
        mates.replace_digests(settings, first_part.shard, digests)
    digests[records["is_filtered"]] = 0
    return equal_digests.store(settings.work_folder, KIND, first_part.number, digests)


def of_shard(settings: RunSettings, shard_number: int) -> Array:
    """Return the records of a shard that are dropped as equal, as an array of DUPLICATE."""
    return equal_digests.of_shard(settings.work_folder, KIND, shard_number, settings.task_counts.equal_records)


def left_out(settings: RunSettings, part: Part, records: Array) -> Array:
    """Flag the records of a part's shard whose texts are not searched, since they go anyway and are no first copies.

    A record that merely has the text of another still counts as a copy if all copies are to go.
    """
    is_left_out = np.array(records["is_filtered"])
    if settings.rules.keep_first or settings.rules.keys:
        is_left_out[of_shard(settings, part.shard_number)["place"] & POSITION_MASK] = True
    return is_left_out
