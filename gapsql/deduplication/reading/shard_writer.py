"""Gather records into shards that fit in memory. A long record has a shard of its own."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.deduplication import parts, shards
from gapsql.deduplication.parts import Part
from gapsql.deduplication.records import RECORD, RECORD_BYTES, RecordBatch
from gapsql.deduplication.settings import RunSettings
from gapsql.deduplication.shards import ShardSlice
from gapsql.runtime.arrays import Array

# The writing stage reads back at once all that a shard's records take in their file, with their other columns.
# That may be at most so many times the limit on a shard's size.
RAW_FACTOR = 4


class _Waiting(NamedTuple):
    """Some records that will be in the next shard."""

    records: Array
    data: Array
    names: pa.Array | None  # if the run writes a log


class ShardWriter:
    """Gathers batches of records, and writes a shard whenever the next record would not fit."""

    def __init__(self, settings: RunSettings, name_prefix: str) -> None:
        self.settings = settings
        self.name_prefix = name_prefix
        self.shards: list[list[Part]] = []  # the parts of each shard that has been written
        self.slices: dict[int, list[ShardSlice]] = {}  # where each file's records are, by its number
        self._waiting: list[_Waiting] = []
        self._waiting_weight = 0
        self._alphabet = "text"

    def add(self, batch: RecordBatch, alphabet: str) -> None:
        """Take a batch, which may be divided among several shards. A record's weight is the room that it needs."""
        records = batch.records
        max_weight = self.settings.part_bytes(alphabet)
        offsets = shards.text_offsets(records)
        bytes_in_file = records["end"] - records["gap"]
        weights = np.maximum(records["bytes"], bytes_in_file // RAW_FACTOR) + RECORD_BYTES
        running_weights = np.cumsum(weights)
        names = batch.names() if self.settings.writes_log else None
        first = 0
        while first < len(records):
            weight_before = int(running_weights[first - 1]) if first else 0
            room = max_weight - self._waiting_weight
            stop = int(np.searchsorted(running_weights, weight_before + room, "right"))
            if stop <= first and self._waiting:
                self.flush()
                continue
            stop = max(stop, first + 1)  # a record that is too heavy for an empty shard goes in all the same
            data = batch.data[offsets[first] : offsets[stop]]
            self._waiting.append(_Waiting(records[first:stop], data, None if names is None else names[first:stop]))
            self._waiting_weight += int(running_weights[stop - 1]) - weight_before
            self._alphabet = alphabet
            first = stop

    def flush(self) -> None:
        """Write the waiting records as one shard, if there are any."""
        batches = self._waiting
        if not batches:
            return
        self._waiting = []
        self._waiting_weight = 0
        shard = f"{self.name_prefix}-{len(self.shards)}"
        # NumPy joins bytes faster than it joins structured items. The text of a single batch is not copied.
        records = np.concatenate([batch.records.view(np.uint8) for batch in batches]).view(RECORD)
        data = batches[0].data if len(batches) == 1 else np.concatenate([batch.data for batch in batches])
        shards.write(self.settings.work_folder, shard, records, data)
        if self.settings.writes_log:
            names = pa.concat_arrays([batch.names for batch in batches])
            shards.write_names(self.settings.work_folder, shard, names, records["file"])
        later_file_starts = np.flatnonzero(np.diff(records["file"])) + 1
        for first, stop in pairwise([0, *later_file_starts.tolist(), len(records)]):
            self.slices.setdefault(int(records["file"][first]), []).append(ShardSlice(shard, first, stop))
        self.shards.append(parts.divide(self.settings, shard, data, len(records), self._alphabet))
