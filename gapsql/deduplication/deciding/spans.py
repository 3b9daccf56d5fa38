"""Turn a shard's marks into ranges of its bytes.

A mark says that a window is a duplicate, and a span is a longest range of letters that marked windows cover.
A *match* is a longest range of them that came before in one piece. So a span consists of one match or of several.
"""

from typing import NamedTuple

import numpy as np

from gapsql.deduplication import parts
from gapsql.deduplication.matching import first_copies
from gapsql.deduplication.matching.first_copies import UNMARKED
from gapsql.deduplication.parts import POSITION_BITS, Part, PartText
from gapsql.deduplication.settings import RunSettings
from gapsql.engine.across import spans
from gapsql.runtime.arrays import Array

from . import drop_over
from .shard_text import ShardText


class Spans(NamedTuple):
    """The spans of a shard, in order."""

    begins: Array
    ends: Array
    first_places: Array  # where the first window of each first occurs. It is all 0 unless that was asked for


def spans_of(settings: RunSettings, shard: ShardText, with_first_places: bool = False) -> Spans:
    """Return a shard's spans. Those of two pieces of one long text are joined where their letters touch or overlap."""
    if not settings.finds_spans:
        return Spans(*np.empty((3, 0), np.int64))
    by_part = [_spans_of_part(settings, shard, part, with_first_places) for part in shard.parts]
    starts, stops, begins, ends, first_places = np.concatenate(by_part, axis=1)
    opens, closes = _edges_of_groups(starts[1:] <= stops[:-1], len(starts))
    return Spans(begins[opens], ends[closes], first_places[opens])


def _spans_of_part(settings: RunSettings, shard: ShardText, part: Part, with_first_places: bool) -> Array:
    """Return an array with a column for each span of a part, which is the piece of a shard that one task has searched.

    The five rows are the spans' starts and stops in the shard's letters, their begins and ends in its bytes, and their
    first places. Where each letter has two bytes, a span of the shard's first three letters begins 0, 3, 0, 6.
    """
    found = spans.join(_marks_of(settings, part), settings.rules.min_length)
    if not len(found):
        return np.empty((5, 0), np.int64)
    starts = found["start"].astype(np.int64)
    stops = found["stop"].astype(np.int64)
    part_text = _text_of(settings, shard, part)
    begins, ends = part_text.byte_ranges(starts, stops)
    first_places = np.zeros_like(starts)
    if with_first_places:
        first_places = first_copies.first_places_of(settings, part.number, int(part_text.starts[-1]))[starts]
    shift = part.letters_before
    return np.stack([starts + shift, stops + shift, begins + part.begin, ends + part.begin, first_places])


def _marks_of(settings: RunSettings, part: Part) -> Array:
    """Return the marks that count in a part, with a bit for each position.

    If records are decided in order, a window whose earlier copies were all dropped has lost its mark.
    """
    if settings.rules.decides_in_order:
        return drop_over.read_verdicts(settings.work_folder, part.number).marks
    return first_copies.marks_of(settings, part.number)


def matches_of(settings: RunSettings, shard: ShardText, sources: list[Part]) -> tuple[Array, Array]:
    """Return where a shard's matches of the parts `sources` begin and end.

    In a match, the windows' first occurrences follow each other.
    """
    # How to turn a place in a later piece of a long text into one that counts on from the text's first piece.
    shifts = np.array([((one.shard_number - one.number) << POSITION_BITS) + one.letters_before for one in sources])
    by_part = [_matches_of_part(settings, shard, part, shifts) for part in shard.parts]
    starts, stops, begins, ends, distances = np.concatenate(by_part, axis=1)
    opens, closes = _edges_of_groups((starts[1:] == stops[:-1]) & (distances[1:] == distances[:-1]), len(starts))
    return begins[opens], ends[closes]


def _matches_of_part(settings: RunSettings, shard: ShardText, part: Part, shifts: Array) -> Array:
    """Return an array with a column for each match of a part.

    The five rows are the matches' first windows in the shard's letters, the windows after their last, their begins and
    ends in the shard's bytes, and the distances to their first occurrences.
    """
    part_text = _text_of(settings, shard, part)
    first_places = first_copies.first_places_of(settings, part.number, int(part_text.starts[-1]))
    positions = np.flatnonzero(first_places != UNMARKED)
    places = first_places[positions]
    distances = places + shifts[places >> POSITION_BITS] - positions - part.letters_before
    opens, closes = _edges_of_groups((np.diff(positions) == 1) & (np.diff(distances) == 0), len(positions))
    starts = positions[opens]
    lasts = positions[closes]
    begins, ends = part_text.byte_ranges(starts, lasts + settings.rules.min_length)
    shift = part.letters_before
    return np.stack([starts + shift, lasts + 1 + shift, begins + part.begin, ends + part.begin, distances[opens]])


def _text_of(settings: RunSettings, shard: ShardText, part: Part) -> PartText:
    return parts.within(settings, part, shard.offsets, shard.data[part.begin : part.end])


def _edges_of_groups(joins_next: Array, count: int) -> tuple[Array, Array]:
    """Flag the first and the last item of each group, given whether each item is in one group with the next."""
    return np.append(True, ~joins_next)[:count], np.append(~joins_next, True)[:count]
