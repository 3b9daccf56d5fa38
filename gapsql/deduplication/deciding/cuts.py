"""Turn a shard's marks into spans, and decide what is removed from each of its records.

A mark says that a window is a duplicate, and a span is a longest range of letters that marked windows cover. A cut is
what is removed: a span, or the whole lines or sentences in it. A record is dropped if nothing of worth would be left.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from gapsql.deduplication import parts, shards
from gapsql.deduplication.matching import equal_records, first_copies
from gapsql.deduplication.parts import POSITION_MASK, Part
from gapsql.deduplication.records import BAD, CUT, CUTTABLE
from gapsql.deduplication.settings import RunSettings
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.documents.letters import utf8
from gapsql.engine.across import spans
from gapsql.runtime.arrays import Array

from . import drop_over, units


class TaskCounts(NamedTuple):
    """How many tasks of the matching stage have written a work file of each kind."""

    marks: int
    equal_records: int


class Fates(NamedTuple):
    """What becomes of the records of one shard."""

    dropped: Array  # a flag for each record, which is also set for a bad record
    cuts: Array  # of CUT, in the records that stay


class ShardText:
    """The records of one shard with their texts, in memory."""

    def __init__(self, work_folder: WorkFolder, shard_parts: list[Part]) -> None:
        self.name = shard_parts[0].shard
        self.records = shards.read_records(work_folder, self.name)
        self.data = shards.read_texts(work_folder, self.name, 0, shard_parts[-1].end)
        self.offsets = shards.text_offsets(self.records)  # of each text in `data`, and then the total size
        self.character_offsets = utf8.characters_before(self.data, self.offsets)
        self.lengths = np.diff(self.character_offsets)  # of each text, in characters

    def records_at(self, offsets: Array) -> Array:
        """Return the number of the record whose text holds each of these bytes of `data`."""
        return np.searchsorted(self.offsets, offsets, "right") - 1

    def as_cuts(self, begins: Array, ends: Array) -> Array:
        """Turn rising ranges of `data` into an array of CUT, which counts from the beginning of each text."""
        record_numbers = self.records_at(begins)
        byte_edges = np.column_stack([begins, ends]).ravel()
        character_edges = utf8.characters_before(self.data, byte_edges).reshape(-1, 2)
        cuts = np.empty(len(begins), CUT)
        cuts["record"] = record_numbers
        cuts["begin"] = begins - self.offsets[record_numbers]
        cuts["end"] = ends - self.offsets[record_numbers]
        cuts["first_character"], cuts["end_character"] = character_edges.T - self.character_offsets[record_numbers]
        return cuts

    def characters_in(self, cuts: Array) -> Array:
        """Return how many characters some cuts remove from each record."""
        return np.bincount(cuts["record"], cuts["end_character"] - cuts["first_character"], len(self.records))


def decide_shard(settings: RunSettings, shard_parts: list[Part], task_counts: TaskCounts) -> Counter[str]:
    """Store the fates of a shard's records. Return the counts of what was read and what is removed."""
    rules = settings.rules
    in_words = settings.alphabet == "words"
    begins, ends = spans_of(settings, shard_parts, task_counts)
    span_count = len(begins)
    shard = ShardText(settings.work_folder, shard_parts)
    first_part_number = shard_parts[0].number

    dropped = np.zeros(len(shard.records), bool)
    if rules.decides_in_order:
        dropped |= drop_over.read_verdicts(settings.work_folder, first_part_number).dropped
    elif rules.drop_over is not None:
        duplicate_shares = shard.characters_in(shard.as_cuts(begins, ends)) / np.maximum(shard.lengths, 1)
        dropped |= duplicate_shares > rules.drop_over
    if rules.drops_equal:
        equal = equal_records.of_shard(settings.work_folder, first_part_number, task_counts.equal_records)
        dropped[equal["place"] & POSITION_MASK] = True

    if rules.unit in ("lines", "sentences"):
        begins, ends = units.covered(shard.data, shard.offsets, begins, ends, rules.unit, in_words)
    cuts = shard.as_cuts(begins, ends)

    if rules.drops_equal or (in_words and rules.cuts_inside):  # drop a record if only blanks, or no word, would be left
        emptied_begins, _ = units.covered(shard.data, shard.offsets, begins, ends, "records", in_words)
        dropped[shard.records_at(emptied_begins)] = True
    elif rules.cuts_inside:  # drop a record if nothing at all would be left
        dropped |= (shard.characters_in(cuts) == shard.lengths) & (shard.lengths > 0)

    may_be_cut = ~dropped & (shard.records["state"] == CUTTABLE) & rules.cuts_inside
    cuts = cuts[may_be_cut[cuts["record"]]]
    is_bad = shard.records["state"] == BAD
    settings.work_folder.write_arrays(f"fates-{shard.name}", dropped | is_bad, cuts)

    counts = Counter(
        records=int((~is_bad).sum()),
        letters=int(shard.lengths.sum()),
        spans=span_count,
        cuts=len(cuts),
        shortened=len(np.unique(cuts["record"])),
        dropped=int(dropped.sum()),
        letters_removed=int(shard.characters_in(cuts).sum() + shard.lengths[dropped].sum()),
    )
    if rules.unit == "letters" and not in_words and not settings.has_tokens:
        counts["cuts_in_words"] = _count_cuts_in_words(shard, cuts)
    return counts


def _count_cuts_in_words(shard: ShardText, cuts: Array) -> int:
    """Count the cuts that begin or end between two letters of a word."""
    text_begins = shard.offsets[cuts["record"]]
    text_ends = shard.offsets[cuts["record"] + 1]
    begins = text_begins + cuts["begin"]
    ends = text_begins + cuts["end"]
    return units.count_inside_words(shard.data, begins, ends, text_begins, text_ends)


def read_fates(work_folder: WorkFolder, shard: str) -> Fates:
    """Return the fates that `decide_shard` has stored for a shard."""
    return Fates(*work_folder.read_arrays(f"fates-{shard}", np.bool_, CUT))


def marks_of(settings: RunSettings, part: Part, task_counts: TaskCounts) -> Array:
    """Return the marks that count in a part, with a bit for each position.

    If records are decided in order, a window whose earlier copies were all dropped has lost its mark.
    """
    if settings.rules.decides_in_order:
        return drop_over.read_verdicts(settings.work_folder, part.number).marks
    return first_copies.marks_of(settings, part.number, task_counts.marks)


def spans_of(settings: RunSettings, shard_parts: list[Part], task_counts: TaskCounts) -> tuple[Array, Array]:
    """Return where the spans of a shard begin and end, in the bytes of its texts.

    The spans of two pieces of one long text are joined where their letters touch or overlap.
    """
    by_part = [_spans_of_part(settings, part, task_counts) for part in shard_parts]
    starts, stops, begins, ends = np.concatenate(by_part, axis=1)
    has_gap_after = starts[1:] > stops[:-1]
    opens_span = np.ones(len(begins), bool)
    opens_span[1:] = has_gap_after
    closes_span = np.ones(len(ends), bool)
    closes_span[:-1] = has_gap_after
    return begins[opens_span], ends[closes_span]


def _spans_of_part(settings: RunSettings, part: Part, task_counts: TaskCounts) -> Array:
    """Return an array with a column for each span of a part, which is the piece of a shard that one task has searched.

    The four rows are the spans' starts and stops in the shard's letters, and their begins and ends in its bytes.
    Where each letter has two bytes, a span of the shard's first three letters has the column 0, 3, 0, 6.
    """
    found = spans.join(marks_of(settings, part, task_counts), settings.rules.min_length)
    starts = found["start"].astype(np.int64)
    stops = found["stop"].astype(np.int64)
    in_bytes = np.stack(parts.load(settings, part).byte_ranges(starts, stops)) + part.begin
    in_letters = np.stack([starts, stops]) + part.letters_before
    return np.concatenate([in_letters, in_bytes])
