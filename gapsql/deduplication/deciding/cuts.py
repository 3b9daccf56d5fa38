"""Turn a shard's marks into spans, and decide what goes of each record."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from gapsql.deduplication import parts
from gapsql.deduplication.matching import equal_records, first_copies
from gapsql.deduplication.parts import PLACE_BITS, Part
from gapsql.deduplication.records import BAD, CUTTABLE
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.documents.letters import utf8
from gapsql.engine.across import spans
from gapsql.runtime.arrays import Array

from . import units

# From 0 with the end excluded, in the bytes of the record's text and in its characters.
CUT = np.dtype([(name, np.int64) for name in ("record", "begin", "end", "first_character", "end_character")])


class Tasks(NamedTuple):
    """How many tasks have written marks, and how many equal records."""

    marks: int
    equal: int


class Fates(NamedTuple):
    dropped: Array  # for each record
    cuts: Array  # of the records that stay


def fates_of(site: WorkFolder, shard: str) -> Fates:
    return Fates(*site.read_arrays(f"fates-{shard}", np.bool_, CUT))


def marks_of(site: WorkFolder, part: Part, tasks: Tasks) -> Array:
    if site.rules.is_judged_in_turn:
        return site.read_arrays(f"judged-{part.number}", np.int64, np.bool_)[0]
    return first_copies.marks_of(site, part.number, tasks.marks)


def cut_shard(site: WorkFolder, own: list[Part], tasks: Tasks) -> Counter[str]:
    """Returns the counts of what was read and what goes."""
    records, rules, in_words = parts.records_of(site, own[0].shard), site.rules, site.alphabet == "words"
    begins, ends = spans_of(site, own, tasks)
    data, offsets = parts.data_of(site, own[0].shard, 0, own[-1].end), parts.offsets_of(records)
    character_offsets = utf8.characters_before(data, offsets)
    characters, counts = np.diff(character_offsets), Counter(spans=len(begins))

    def as_cuts(begins: Array, ends: Array) -> Array:
        cuts = np.empty(len(begins), CUT)
        cuts["record"] = owners = np.searchsorted(offsets, begins, "right") - 1
        cuts["begin"], cuts["end"] = begins - offsets[owners], ends - offsets[owners]
        edges = utf8.characters_before(data, np.column_stack([begins, ends]).ravel()).reshape(-1, 2)
        cuts["first_character"], cuts["end_character"] = edges.T - character_offsets[owners]
        return cuts

    def removed(cuts: Array) -> Array:
        return np.bincount(cuts["record"], cuts["end_character"] - cuts["first_character"], len(records))

    dropped = np.zeros(len(records), bool)
    if rules.is_judged_in_turn:
        dropped |= site.read_arrays(f"judged-{own[0].number}", np.int64, np.bool_)[1]
    elif rules.drop_over is not None:
        dropped |= removed(as_cuts(begins, ends)) / np.maximum(characters, 1) > rules.drop_over
    if rules.drops_equal:
        dropped[equal_records.of_shard(site, own[0].number, tasks.equal)["place"] & (1 << PLACE_BITS) - 1] = True
    if rules.unit in ("lines", "sentences"):
        begins, ends = units.covered(data, offsets, begins, ends, rules.unit, in_words)
    cuts = as_cuts(begins, ends)
    if rules.drops_equal or (in_words and rules.cuts_inside):  # blanks alone, or no word, would be left
        dropped[
            np.searchsorted(offsets, units.covered(data, offsets, begins, ends, "records", in_words)[0], "right") - 1
        ] = True
    elif rules.cuts_inside:
        dropped |= (removed(cuts) == characters) & (characters > 0)
    cuts = cuts[~dropped[cuts["record"]] & (records["state"][cuts["record"]] == CUTTABLE) & rules.cuts_inside]
    is_bad = records["state"] == BAD
    site.write_arrays(f"fates-{own[0].shard}", dropped | is_bad, cuts)

    if rules.unit == "letters" and not (in_words or site.has_tokens):
        firsts, lasts = offsets[cuts["record"]], offsets[cuts["record"] + 1]
        counts["cuts_in_words"] = units.count_inside_words(
            data, firsts + cuts["begin"], firsts + cuts["end"], firsts, lasts
        )
    counts.update(
        records=int((~is_bad).sum()), letters=int(characters.sum()), cuts=len(cuts), dropped=int(dropped.sum())
    )
    counts.update(
        shortened=len(np.unique(cuts["record"])), letters_removed=int(removed(cuts).sum() + characters[dropped].sum())
    )
    return counts


def spans_of(site: WorkFolder, own: list[Part], tasks: Tasks) -> tuple[Array, Array]:
    """In the bytes of the shard's texts. Those of two pieces of one text are joined where their letters touch."""
    found = []
    for part in own:
        joined, word = spans.join(marks_of(site, part, tasks), site.rules.min_length), parts.load(site, part)
        starts, stops = joined["start"].astype(np.int64), joined["stop"].astype(np.int64)
        in_bytes = np.stack(word.byte_ranges(starts, stops)) + part.begin
        found.append(np.concatenate([np.stack([starts, stops]) + part.letters_before, in_bytes]))
    starts, stops, begins, ends = np.concatenate(found, axis=1)
    apart = starts[1:] > stops[:-1]
    return begins[np.append(True, apart)[: len(begins)]], ends[np.append(apart, True)[: len(ends)]]
