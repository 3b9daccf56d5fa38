"""The records of one shard with their texts, in memory."""

import numpy as np

from gapsql.deduplication import shards
from gapsql.deduplication.parts import Part
from gapsql.deduplication.records import CUT
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.documents.letters import extents, utf8
from gapsql.runtime.arrays import Array


class ShardText:
    """The records of one shard. Their texts lie end to end in `data`, and all ranges count its bytes."""

    def __init__(self, work_folder: WorkFolder, shard_parts: list[Part]) -> None:
        self.parts = shard_parts
        self.name = shard_parts[0].shard
        self.number = shard_parts[0].number
        self.records = shards.read_records(work_folder, self.name)
        self.data = shards.read_texts(work_folder, self.name, 0, shard_parts[-1].end)
        self.offsets = shards.text_offsets(self.records)  # of each text in `data`, and then the total size
        self.is_ascii = utf8.is_ascii(self.data)
        self.character_offsets = self.characters_before(self.offsets)
        self.lengths = np.diff(self.character_offsets)  # of each text, in characters

    def characters_before(self, offsets: Array) -> Array:
        """Return how many characters begin before each of some rising bytes."""
        return offsets if self.is_ascii else utf8.characters_before(self.data, offsets)

    def characters_between(self, begins: Array, ends: Array) -> tuple[Array, Array]:
        """Turn rising ranges of bytes into ranges of characters."""
        edges = self.characters_before(np.column_stack([begins, ends]).ravel())
        return edges[0::2], edges[1::2]

    def records_at(self, offsets: Array) -> Array:
        """Return the number of the record whose text holds each of these bytes."""
        return extents.containing(self.offsets, offsets)

    def as_cuts(self, begins: Array, ends: Array) -> Array:
        """Turn rising ranges into an array of CUT, which counts from the beginning of each text."""
        record_numbers = self.records_at(begins)
        first_characters, end_characters = self.characters_between(begins, ends)
        cuts = np.empty(len(begins), CUT)
        cuts["record"] = record_numbers
        cuts["begin"] = begins - self.offsets[record_numbers]
        cuts["end"] = ends - self.offsets[record_numbers]
        cuts["first_character"] = first_characters - self.character_offsets[record_numbers]
        cuts["end_character"] = end_characters - self.character_offsets[record_numbers]
        return cuts

    def ranges_of(self, cuts: Array) -> tuple[Array, Array]:
        """Turn an array of CUT back into ranges."""
        text_begins = self.offsets[cuts["record"]]
        return text_begins + cuts["begin"], text_begins + cuts["end"]

    def characters_in(self, cuts: Array) -> Array:
        """Return how many characters some cuts remove from each record."""
        return np.bincount(cuts["record"], cuts["end_character"] - cuts["first_character"], len(self.records))
