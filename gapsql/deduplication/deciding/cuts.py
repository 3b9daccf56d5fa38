"""Decide what is removed from each record of a shard.

A cut is what is removed from a text: a span, or whole sentences, lines or paragraphs. A record is dropped if a rule
says so, or if nothing of worth would be left of it.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from gapsql.deduplication.matching import equal_records
from gapsql.deduplication.parts import POSITION_MASK, Part
from gapsql.deduplication.records import BAD, CHAT, CUT, CUTTABLE, Reason
from gapsql.deduplication.settings import RunSettings
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.documents.letters import extents, words
from gapsql.documents.letters.buffers import pack
from gapsql.runtime.arrays import Array

from . import characters, drop_over, passages, units
from .shard_text import ShardText
from .spans import Spans, matches_of, spans_of

Ranges = tuple[Array, Array]  # the begins and the ends of rising ranges of a shard's bytes


class Fates(NamedTuple):
    """What becomes of the records of one shard."""

    reasons: Array  # for each record, the `Reason` why it is dropped
    cuts: Array  # of CUT, in the records that stay

    @property
    def dropped(self) -> Array:
        """A flag for each record, which is also set for a bad record."""
        return np.asarray(self.reasons != Reason.NONE)


def decide_shard(settings: RunSettings, shard_parts: list[Part], earlier_parts: list[Part]) -> Counter[str]:
    """Store the fates of a shard's records. Return the counts of what was read and what is removed."""
    rules = settings.rules
    shard = ShardText(settings.work_folder, shard_parts)
    spans = spans_of(settings, shard)
    removable = _unit_ranges(settings, shard, spans, earlier_parts) if rules.cuts_units else (spans.begins, spans.ends)
    cuts = shard.as_cuts(*removable)
    reasons = _reasons(settings, shard, spans, cuts)
    may_be_cut = (reasons == Reason.NONE) & (shard.records["state"] == CUTTABLE) & rules.cuts_inside
    fates = Fates(reasons, cuts[may_be_cut[cuts["record"]]])
    settings.work_folder.write_arrays(f"fates-{shard.name}", *fates)

    counts = _counts(settings, shard, fates)
    counts["spans"] += len(spans.begins) if settings.finds_spans else len(cuts)
    if rules.against:
        counts["leaks"] = _count_leaks(settings, shard, spans, fates)
    return counts


def read_fates(work_folder: WorkFolder, shard: str) -> Fates:
    """Return the fates that `decide_shard` has stored for a shard."""
    return Fates(*work_folder.read_arrays(f"fates-{shard}", np.uint8, CUT))


def _unit_ranges(settings: RunSettings, shard: ShardText, spans: Spans, earlier_parts: list[Part]) -> Ranges:
    """Return the ranges of the sentences, lines or paragraphs that go."""
    rules = settings.rules
    if rules.any_overlap:
        has_span = np.zeros(len(shard.records), bool)
        has_span[shard.records_at(spans.begins)] = True
        found = units.split(shard.data, shard.offsets, has_span, rules.unit, settings.alphabet == "words")
        firsts, lasts = units.neighbours(found, units.touched_by(found, spans.begins, spans.ends))
        return units.cut_ranges(shard.data, shard.offsets, found, firsts, lasts)

    own = passages.read(settings, shard)
    goes = passages.repeated_units(own, passages.duplicates_of(settings, shard.number))
    if rules.against and len(spans.begins):  # a unit may also be a part of a longer one there
        goes |= units.inside_one_of(own.units, *matches_of(settings, shard, earlier_parts))
    firsts, lasts = units.neighbours(own.units, goes)
    letters_before = np.append(0, np.cumsum(own.lengths, dtype=np.int64))
    is_long_enough = letters_before[lasts + 1] - letters_before[firsts] >= rules.min_length
    return units.cut_ranges(shard.data, shard.offsets, own.units, firsts[is_long_enough], lasts[is_long_enough])


def _reasons(settings: RunSettings, shard: ShardText, spans: Spans, cuts: Array) -> Array:
    """Return for each record why it is dropped. Of several reasons, the one that is set last counts."""
    rules = settings.rules
    records = shard.records
    reasons = np.zeros(len(records), np.uint8)
    if rules.any_overlap and rules.unit == "records":
        reasons[cuts["record"]] = Reason.ANY_OVERLAP
    else:
        reasons[_emptied(settings, shard, cuts)] = Reason.ANY_OVERLAP if rules.any_overlap else Reason.COPY

    if rules.decides_in_order:
        reasons[drop_over.read_verdicts(settings.work_folder, shard.number).dropped] = Reason.DROP_OVER
    elif rules.drop_over is not None:
        shares = shard.characters_in(shard.as_cuts(spans.begins, spans.ends)) / np.maximum(shard.lengths, 1)
        reasons[shares > rules.drop_over] = Reason.DROP_OVER

    equal = equal_records.of_shard(settings, shard.number)
    reasons[equal["place"] & POSITION_MASK] = Reason.KEY if rules.keys else Reason.EQUAL
    reasons[records["is_filtered"]] = Reason.WHERE
    reasons[records["state"] == BAD] = Reason.BAD
    return reasons


def _emptied(settings: RunSettings, shard: ShardText, cuts: Array) -> Array:
    """Flag the records that are dropped because some cuts would leave nothing of them, or only blanks."""
    rules = settings.rules
    in_words = settings.alphabet == "words"
    is_emptied = np.zeros(len(shard.records), bool)
    if rules.unit == "letters" and not rules.cuts_inside:
        return is_emptied
    if rules.unit == "letters" and not in_words:
        return np.asarray((shard.characters_in(cuts) == shard.lengths) & (shard.lengths > 0))

    is_emptied[cuts["record"]] = True
    begins, ends = _between(shard, *shard.ranges_of(cuts))
    is_left = ~characters.are_blank(shard.data, begins, ends, in_words)
    is_emptied[shard.records_at(begins[is_left])] = False
    if rules.unit == "records":  # a key, a chat's tool calls and a read's mate may make a record with an old text new
        is_more_than_text = np.isin(shard.records["file"], settings.paired_files) | bool(rules.keys)
        if not rules.against:
            is_more_than_text |= shard.records["state"] == CHAT
        is_emptied &= ~is_more_than_text
    return is_emptied


def _between(shard: ShardText, begins: Array, ends: Array) -> Ranges:
    """Return what some ranges leave of a shard's texts, as ranges that each lie within one text and may be empty."""
    left_begins = np.sort(np.concatenate([shard.offsets[:-1], ends]), kind="stable")
    left_ends = np.sort(np.concatenate([shard.offsets[1:], begins]), kind="stable")
    return left_begins, left_ends


def _counts(settings: RunSettings, shard: ShardText, fates: Fates) -> Counter[str]:
    """Count what was read and what is removed. An equal record was not searched, and counts as one span."""
    cuts = fates.cuts
    is_dropped = fates.dropped & (fates.reasons != Reason.BAD)
    is_equal = fates.reasons == Reason.EQUAL
    counts = Counter(
        records=int((fates.reasons != Reason.BAD).sum()),
        letters=int(shard.lengths.sum()),
        spans=int((is_equal & (shard.lengths >= settings.rules.min_length)).sum()) if settings.rules.keep_first else 0,
        cuts=len(cuts),
        shortened=int(np.count_nonzero(np.diff(cuts["record"], prepend=-1))),
        dropped=int(is_dropped.sum()),
        filtered=int((fates.reasons == Reason.WHERE).sum()),
        letters_removed=int(shard.characters_in(cuts).sum() + shard.lengths[is_dropped].sum()),
    )
    if settings.rules.unit == "letters" and settings.alphabet != "words" and not settings.has_tokens:
        text_ranges = shard.offsets[cuts["record"]], shard.offsets[cuts["record"] + 1]
        counts["cuts_in_words"] = characters.count_inside_words(shard.data, *shard.ranges_of(cuts), *text_ranges)
    return counts


def _count_leaks(settings: RunSettings, shard: ShardText, spans: Spans, fates: Fates) -> int:
    """Count the pieces of spans that stay in the output, and still have `min_length` letters."""
    cut_begins, cut_ends = shard.ranges_of(fates.cuts)
    edges = np.unique(np.concatenate([spans.begins, spans.ends, cut_begins, cut_ends]))
    begins, ends = edges[:-1], edges[1:]

    def lie_in(range_begins: Array, range_ends: Array) -> Array:
        return np.asarray(np.searchsorted(range_begins, begins, "right") > np.searchsorted(range_ends, begins, "right"))

    stays = lie_in(spans.begins, spans.ends) & ~lie_in(cut_begins, cut_ends) & ~fates.dropped[shard.records_at(begins)]
    if settings.alphabet == "words":
        lengths = words.count(pack(*extents.gathered(shard.data, begins[stays], ends[stays])))
    else:
        first_characters, end_characters = shard.characters_between(begins[stays], ends[stays])
        lengths = end_characters - first_characters
    return int(np.count_nonzero(lengths >= settings.rules.min_length))
