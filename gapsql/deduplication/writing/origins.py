"""Find where the first copy of each removed range is, for the log.

A *place* is one integer, with a part's number in its high bits. Its low bits are a position in that part, or the number
of a record or a passage in the shard that begins with that part.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.deduplication import shards
from gapsql.deduplication.deciding import passages
from gapsql.deduplication.deciding.shard_text import ShardText
from gapsql.deduplication.deciding.spans import spans_of
from gapsql.deduplication.matching import equal_records
from gapsql.deduplication.parts import POSITION_BITS, POSITION_MASK, Part
from gapsql.deduplication.settings import RunSettings
from gapsql.runtime.arrays import Array

NOWHERE = -1  # in the place of a part's number

# Takes a part and the low bits of places in it. Returns their records, and their characters in those, from 1.
Locate = Callable[[Part, Array], tuple[Array, Array]]


class Origins(NamedTuple):
    """The first copies of some ranges, in the user's terms. All are NULL for a range that has none."""

    file_numbers: pa.Array
    names: pa.Array  # of the records
    characters: pa.Array  # in the records' texts, from 1


def origins_of(settings: RunSettings, shard: ShardText, removed: Array, all_parts: list[Part]) -> Origins:
    """Return the first copy of each of a shard's removed ranges, which are an array of CUT.

    That is the record which its record equals, or else the first copy of its first duplicate passage or span.
    """
    part_numbers = np.full(len(removed), NOWHERE)
    record_numbers = np.zeros(len(removed), np.int64)
    characters = np.zeros(len(removed), np.int32)

    def fill(rows: Array, places: Array, locate: Locate) -> None:
        is_open = part_numbers[rows] == NOWHERE
        rows, places = rows[is_open], places[is_open]
        part_numbers[rows] = places >> POSITION_BITS
        for part_number, members in _grouped(part_numbers[rows]):
            located = locate(all_parts[part_number], places[members] & POSITION_MASK)
            record_numbers[rows[members]], characters[rows[members]] = located

    equal = equal_records.of_shard(settings, shard.number)
    fill(np.searchsorted(removed["record"], equal["place"] & POSITION_MASK), equal["first"], _locate_records)
    begins, ends = shard.ranges_of(removed)
    if settings.rules.compares_units:
        fill(*_first_passages(settings, shard, begins, ends), partial(_locate_passages, settings))
    spans = spans_of(settings, shard, with_first_places=True)
    rows, first_spans = _first_overlapping(begins, ends, spans.begins, spans.ends)
    fill(rows, spans.first_places[first_spans], partial(_locate_positions, settings))

    file_numbers, names = _files_and_names(settings, all_parts, part_numbers, record_numbers)
    has_none = part_numbers == NOWHERE
    return Origins(pa.array(file_numbers, mask=has_none), names, pa.array(characters, mask=has_none))


def _first_overlapping(begins: Array, ends: Array, other_begins: Array, other_ends: Array) -> tuple[Array, Array]:
    """Return the numbers of the ranges that overlap one of some others, and for each the first such other range."""
    following = np.searchsorted(other_ends, begins, "right")
    overlapping = np.flatnonzero(np.append(other_begins, np.iinfo(np.int64).max)[following] < ends)
    return overlapping, following[overlapping]


def _first_passages(settings: RunSettings, shard: ShardText, begins: Array, ends: Array) -> tuple[Array, Array]:
    """Return the numbers of the ranges that hold a duplicate passage, and the first place of the first one in each."""
    own = passages.read(settings, shard)
    duplicates = passages.duplicates_of(settings, shard.number)
    duplicates = duplicates[np.argsort(duplicates["place"])]  # so that they are in order of their first units
    passage_begins = own.units["core_begin"][own.firsts[duplicates["place"] & POSITION_MASK]]
    rows, first_duplicates = _first_overlapping(begins, ends, passage_begins, passage_begins + 1)
    return rows, duplicates["first"][first_duplicates]


def _grouped(part_numbers: Array) -> Iterator[tuple[int, Array]]:
    """Yield each part's number with the indices at which it stands, so that the part's work files are read once."""
    order = np.argsort(part_numbers, kind="stable")
    group_starts = np.flatnonzero(np.diff(part_numbers[order], prepend=NOWHERE))  # without the ranges that have none
    for first, stop in pairwise([*group_starts.tolist(), len(order)]):
        yield int(part_numbers[order[first]]), order[first:stop]


def _locate_records(part: Part, numbers: Array) -> tuple[Array, Array]:
    return numbers, np.ones_like(numbers)


def _locate_passages(settings: RunSettings, part: Part, numbers: Array) -> tuple[Array, Array]:
    record_numbers, characters = passages.read_beginnings(settings.work_folder, part.number)
    return record_numbers[numbers], characters[numbers]


def _locate_positions(settings: RunSettings, part: Part, positions: Array) -> tuple[Array, Array]:
    (text_starts,) = settings.work_folder.read_arrays(f"starts-{part.number}", np.int64)
    text_numbers = np.searchsorted(text_starts, positions, "right") - 1
    if settings.alphabet != "words":
        return text_numbers, part.characters_before + positions - text_starts[text_numbers] + 1
    (first_characters,) = settings.work_folder.read_arrays(f"words-{part.number}", np.int32)
    word_numbers = positions - text_numbers  # without the wildcard after each text
    return text_numbers, part.characters_before + first_characters[word_numbers]


def _files_and_names(
    settings: RunSettings, all_parts: list[Part], part_numbers: Array, record_numbers: Array
) -> tuple[Array, pa.Array]:
    """Return the file's number and the name of records in the shards of some parts. The name is NULL for NOWHERE."""
    file_numbers = np.zeros(len(part_numbers), np.int32)
    name_numbers = np.zeros(len(part_numbers), np.int64)
    names_by_part = [pa.nulls(1, pa.large_string())]
    name_count = 1
    for part_number, members in _grouped(part_numbers):
        shard = all_parts[part_number].shard
        names, files = shards.read_names(settings.work_folder, shard)
        file_numbers[members] = files[record_numbers[members]]
        names_by_part.append(names.take(record_numbers[members]))
        name_numbers[members] = np.arange(name_count, name_count + len(members))
        name_count += len(members)
    return file_numbers, pa.concat_arrays(names_by_part).take(name_numbers)
