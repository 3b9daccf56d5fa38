"""Make the rows of the log: one for each cut and each dropped record, which says where its first copy is.

A *place* is one integer, with a part's number in its high bits. Its low bits are a position in that part, or, for a
record that equals an earlier one, the earlier record's number in the shard that begins with that part.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.deduplication import parts, shards
from gapsql.deduplication.deciding import cuts
from gapsql.deduplication.deciding.cuts import Fates, ShardText, TaskCounts
from gapsql.deduplication.matching import equal_records, first_copies
from gapsql.deduplication.matching.first_copies import UNMARKED
from gapsql.deduplication.parts import POSITION_BITS, POSITION_MASK, Part
from gapsql.deduplication.reading import tokens
from gapsql.deduplication.records import BAD, CUT
from gapsql.deduplication.settings import RunSettings
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.documents.letters import extents, utf8
from gapsql.documents.letters.buffers import pack
from gapsql.documents.reading import File
from gapsql.runtime.arrays import Array

SCHEMA = pa.schema(
    {
        "source": pa.string(),
        "name": pa.string(),
        "start_pos": pa.int32(),
        "end_pos": pa.int32(),
        "text": pa.large_string(),
        "dropped": pa.bool_(),
        "first_source": pa.string(),
        "first_name": pa.string(),
        "first_start_pos": pa.int32(),
    }
)
_FILE_COLUMNS = ("source", "first_source")  # which hold the numbers of files in the work folder

_PAST_ALL_CHARACTERS = 1 << 62


class _Locations(NamedTuple):
    """Some places, in the user's terms."""

    file_numbers: Array
    names: pa.Array  # of the records
    characters: Array  # in the records' texts, from 1


def log_shard(settings: RunSettings, shard_parts: list[Part], task_counts: TaskCounts, all_parts: list[Part]) -> None:
    """Store the log's rows for one shard. Files stand by their numbers until `read_tables` names them."""
    work_folder = settings.work_folder
    shard = ShardText(work_folder, shard_parts)
    fates = cuts.read_fates(work_folder, shard.name)
    removed = _removed_ranges(shard, fates)
    record_numbers = removed["record"]
    text_begins = shard.offsets[record_numbers]
    texts = pack(*extents.gathered(shard.data, text_begins + removed["begin"], text_begins + removed["end"]))
    if settings.has_tokens:
        texts = pa.array(map(tokens.spelled, texts.to_pylist()), pa.large_string())

    first_places, characters_after = _first_places(settings, shard_parts, task_counts, shard, removed)
    # The first copy of a record that is dropped as equal is a whole record, and no window.
    equal = equal_records.of_shard(work_folder, shard_parts[0].number, task_counts.equal_records)
    equal_rows = np.searchsorted(record_numbers, equal["place"] & POSITION_MASK)
    first_places[equal_rows] = equal["first"]
    is_equal = np.zeros(len(removed), bool)
    is_equal[equal_rows] = True
    first = _locate(settings, all_parts, first_places, is_equal)

    table = pa.table(
        {
            "source": shard.records["file"][record_numbers],
            "name": shards.read_names(work_folder, shard.name).take(record_numbers),
            "start_pos": removed["first_character"] + 1,
            "end_pos": removed["end_character"],
            "text": texts,
            "dropped": fates.dropped[record_numbers],
            "first_source": first.file_numbers,
            "first_name": first.names,
            "first_start_pos": np.where(is_equal, 1, first.characters + characters_after),
        }
    )
    with work_folder.creating(f"log-{shard_parts[0].number}") as file, pa.ipc.new_stream(file, table.schema) as writer:
        writer.write_table(table)


def _removed_ranges(shard: ShardText, fates: Fates) -> Array:
    """Return a shard's cuts, and the whole text of each dropped record that is not bad, as CUT and in order."""
    is_dropped = fates.dropped & (shard.records["state"] != BAD)
    whole_texts = np.zeros(int(is_dropped.sum()), CUT)
    whole_texts["record"] = np.flatnonzero(is_dropped)
    whole_texts["end"] = shard.records["bytes"][is_dropped]
    whole_texts["end_character"] = shard.lengths[is_dropped]
    return np.sort(np.concatenate([fates.cuts, whole_texts]), order=["record", "begin"])


def _first_places(
    settings: RunSettings, shard_parts: list[Part], task_counts: TaskCounts, shard: ShardText, removed: Array
) -> tuple[Array, Array]:
    """Say where the first copy of each removed range begins: as a place, and a number of characters after it.

    An *anchor* is a character from which on the text is a copy of the text at some place. A range that begins inside a
    span takes the last anchor up to its beginning. Any other, such as a line with blanks before a span, takes the next.
    """
    by_part = [_anchors(settings, part, task_counts) for part in shard_parts]
    anchors, places = np.concatenate(by_part, axis=1)
    del by_part  # so that the anchors are not held twice
    anchors = np.append(anchors, _PAST_ALL_CHARACTERS)  # so that there always is a next anchor
    places = np.append(places, 0)
    first_characters = shard.character_offsets[removed["record"]] + removed["first_character"]
    first_bytes = shard.offsets[removed["record"]] + removed["begin"]
    previous = np.searchsorted(anchors, first_characters, "right") - 1
    begins_in_span = (previous >= 0) & _lie_in_spans(first_bytes, *cuts.spans_of(settings, shard_parts, task_counts))
    chosen = np.where(begins_in_span, previous, previous + 1)
    return places[chosen], np.where(begins_in_span, first_characters - anchors[chosen], 0)


def _lie_in_spans(offsets: Array, span_begins: Array, span_ends: Array) -> Array:
    """Flag the offsets that lie in one of the spans."""
    last_begun = np.searchsorted(span_begins, offsets, "right") - 1
    reached = np.append(span_ends, 0)[last_begun]  # the index -1, before the first span, gives 0
    return np.asarray(reached > offsets)


def _anchors(settings: RunSettings, part: Part, task_counts: TaskCounts) -> Array:
    """Return two rows: the characters of the shard at which a part begins to copy some place, and those places."""
    part_text = parts.load(settings, part)
    position_count = int(part_text.starts[-1])
    first_places = first_copies.first_places_of(settings, part.number, task_counts.marks, position_count)
    marks = cuts.marks_of(settings, part, task_counts)
    is_marked = np.unpackbits(marks.view(np.uint8), count=position_count, bitorder="little")
    first_places[is_marked == 0] = UNMARKED
    is_anchor = first_places != UNMARKED
    # A window that only carries on the copy before it needs no anchor. But every word does, since the characters
    # between the words of two copies need not agree.
    if settings.alphabet != "words":
        is_anchor[1:] &= (first_places[1:] != first_places[:-1] + 1) | (first_places[:-1] == UNMARKED)
    positions = np.flatnonzero(is_anchor)
    byte_offsets, _ = part_text.byte_ranges(positions, positions + 1)
    characters = part.characters_before + utf8.characters_before(part_text.data, byte_offsets)
    return np.stack([characters, first_places[positions]])


def _locate(settings: RunSettings, all_parts: list[Part], places: Array, is_record: Array) -> _Locations:
    """Look up the file, record and character of each place. `is_record` flags the places of whole records."""
    work_folder = settings.work_folder
    file_numbers = np.zeros(len(places), np.int64)
    characters = np.zeros(len(places), np.int64)
    names_by_part = [pa.array([], pa.large_string())]  # so that there is something to concatenate

    # The places are taken part by part, so that each part's work files are read once.
    order = np.argsort(places >> POSITION_BITS, kind="stable")
    part_numbers, group_starts = np.unique(places[order] >> POSITION_BITS, return_index=True)
    for part_number, (first, stop) in zip(part_numbers.tolist(), pairwise([*group_starts, len(places)]), strict=True):
        part = all_parts[part_number]
        members = order[first:stop]
        low_bits = places[members] & POSITION_MASK
        positions = np.where(is_record[members], 0, low_bits)
        text_numbers, characters_in_text = _texts_and_characters(settings, part_number, positions)
        record_numbers = np.where(is_record[members], low_bits, text_numbers)
        file_numbers[members] = shards.read_records(work_folder, part.shard)["file"][record_numbers]
        characters[members] = part.characters_before + characters_in_text
        names_by_part.append(shards.read_names(work_folder, part.shard).take(record_numbers))
    names = pa.concat_arrays(names_by_part).take(np.argsort(order))
    return _Locations(file_numbers, names, characters)


def _texts_and_characters(settings: RunSettings, part_number: int, positions: Array) -> tuple[Array, Array]:
    """Return, for positions in a part, the number of the text that holds each, and the character there, from 1."""
    (text_starts,) = settings.work_folder.read_arrays(f"starts-{part_number}", np.int64)
    text_numbers = np.searchsorted(text_starts, positions, "right") - 1
    if settings.alphabet != "words":
        return text_numbers, positions - text_starts[text_numbers] + 1
    (first_characters,) = settings.work_folder.read_arrays(f"words-{part_number}", np.int32)
    word_numbers = positions - text_numbers  # without the wildcard after each text
    return text_numbers, np.append(first_characters, 0)[word_numbers]  # a part may have no word at all


def read_tables(work_folder: WorkFolder, first_parts: list[int], files: list[File]) -> Iterator[pa.Table]:
    """Yield the log's rows for the shards that begin with these parts, in order. There is at least one table."""
    sources = pa.array([file.source for file in files], pa.string())
    yield SCHEMA.empty_table()
    for part_number in first_parts:
        with open(work_folder.path / f"log-{part_number}", "rb") as file:
            table = pa.ipc.open_stream(file).read_all()
        columns = [sources.take(table[name]) if name in _FILE_COLUMNS else table[name] for name in SCHEMA.names]
        yield pa.table(columns, SCHEMA.names).cast(SCHEMA)
