"""Find the sentences, lines or paragraphs that came before as such.

A *passage* is a sequence of whole units of one text whose cores have `min_length` letters or more. A unit goes if it
lies in a passage that came before. So the first occurrence of a unit always stays, and no cut is shorter than
`min_length`.

It is enough to compare the shortest passage that begins with each unit, and the shortest that ends with it, since
these cover every longer one. With a `min_length` of 50, the units A, B and C of 60, 10 and 45 letters have the
passages A, AB and BC.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gapsql.deduplication.matching import equal_digests, equal_records
from gapsql.deduplication.parts import POSITION_MASK, Part
from gapsql.deduplication.settings import RunSettings
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.documents.letters import utf8, words
from gapsql.documents.letters.buffers import strings, unpack
from gapsql.documents.scans.blocks import NEWLINE, SPACE, next_special
from gapsql.engine.across import digests
from gapsql.jit import entry
from gapsql.runtime.arrays import Array, allocate, release_unused

from . import drop_over, units
from .shard_text import ShardText

KIND = "passages"
WORDS_CHUNK_BYTES = 1 << 20  # of text are split into words at once, since words take many times their room


class Passages(NamedTuple):
    """A shard's units, and the passages that are compared. Of two equal passages, the earlier one comes first."""

    units: Array  # of UNIT
    lengths: Array  # of each unit's core, in letters
    firsts: Array  # each passage's first unit
    stops: Array  # the unit after its last


def store_digests(settings: RunSettings, shard_parts: list[Part]) -> Array:
    """Store a shard's passages and their digests, and return the bytes in each bucket.

    The records that are known to be dropped take no part, so that no first copy lies in one of them.
    """
    release_unused()
    rules = settings.rules
    work_folder = settings.work_folder
    shard = ShardText(work_folder, shard_parts)
    is_left_out = equal_records.left_out(settings, shard_parts[0], shard.records)
    if rules.decides_in_order and shard.number >= settings.earlier_part_count:
        is_left_out |= drop_over.read_verdicts(work_folder, shard.number).dropped

    in_words = settings.alphabet == "words"
    found = units.split(shard.data, shard.offsets, ~is_left_out, rules.unit, in_words)
    unit_digests, lengths = _in_words(settings, shard, found) if in_words else _in_characters(settings, shard, found)
    firsts, stops = allocate(4 * len(found), np.int32).reshape(2, -1)
    count = _shortest_passages(found, lengths, rules.min_length, firsts, stops)
    passages = Passages(found, lengths, firsts[:count], stops[:count])

    if shard.number >= settings.earlier_part_count:
        work_folder.write_arrays(f"passages-{shard.number}", lengths, passages.firsts, passages.stops, is_left_out)
    if settings.writes_log:
        _store_beginnings(work_folder, shard, passages)
    passage_digests = digests.of_slices(unit_digests, passages.firsts, passages.stops, settings.bases.of_units)
    return equal_digests.store(work_folder, KIND, shard.number, passage_digests)


def read(settings: RunSettings, shard: ShardText) -> Passages:
    """Return the passages that `store_digests` has found. The units are found again, which saves their room on disk."""
    dtypes = np.int32, np.int32, np.int32, np.bool_
    lengths, firsts, stops, is_left_out = settings.work_folder.read_arrays(f"passages-{shard.number}", *dtypes)
    found = units.split(shard.data, shard.offsets, ~is_left_out, settings.rules.unit, settings.alphabet == "words")
    return Passages(found, lengths, firsts, stops)


def duplicates_of(settings: RunSettings, shard_number: int) -> Array:
    """Return a shard's passages that came before, as an array of DUPLICATE."""
    return equal_digests.of_shard(settings.work_folder, KIND, shard_number, settings.task_counts.equal_passages)


def repeated_units(passages: Passages, duplicates: Array) -> Array:
    """Flag the units that lie in one of the duplicate passages."""
    numbers = duplicates["place"] & POSITION_MASK
    size = len(passages.units) + 1
    changes = np.bincount(passages.firsts[numbers], minlength=size) - np.bincount(
        passages.stops[numbers], minlength=size
    )
    return np.asarray(np.cumsum(changes[:-1]) > 0)


def _store_beginnings(work_folder: WorkFolder, shard: ShardText, passages: Passages) -> None:
    """Store for the log in which record each passage lies, and at which character of it the passage begins."""
    texts = passages.units["text"]
    characters = shard.characters_before(passages.units["core_begin"]) - shard.character_offsets[texts] + 1
    beginnings = (values[passages.firsts].astype(np.int32) for values in (texts, characters))
    work_folder.write_arrays(f"beginnings-{shard.number}", *beginnings)


def read_beginnings(work_folder: WorkFolder, shard_number: int) -> list[Array]:
    """Return the record of each passage of a shard, and its first character there, from 1."""
    return work_folder.read_arrays(f"beginnings-{shard_number}", np.int32, np.int32)


def _in_characters(settings: RunSettings, shard: ShardText, found: Array) -> tuple[Array, Array]:
    """Return the digest of each unit's core, and its number of characters."""
    first_characters, end_characters = shard.characters_between(found["core_begin"], found["core_end"])
    unit_digests = digests.of_ranges(shard.data, found["core_begin"], found["core_end"], settings.bases.of_bytes)
    return unit_digests, (end_characters - first_characters).astype(np.int32)


def _in_words(settings: RunSettings, shard: ShardText, found: Array) -> tuple[Array, Array]:
    """Return the digest of each unit's words, and their number."""
    unit_digests = digests.of_no_items(len(found))
    lengths = np.zeros(len(found), np.int32)
    core_begins = np.ascontiguousarray(found["core_begin"])
    core_ends = np.append(found["core_end"], 0)  # the index -1, before the first unit, gives 0
    for begin, end in _chunks(shard.data):
        word_begins, word_digests = _words_of(settings, shard, begin, end)
        owners = np.searchsorted(core_begins, word_begins, "right") - 1
        is_in_unit = word_begins < core_ends[owners]  # and not in a record that is left out
        owners = owners[is_in_unit]
        digests.append(unit_digests, owners, word_digests[is_in_unit], settings.bases.of_words)
        np.add.at(lengths, owners, np.int32(1))
    return unit_digests, lengths


def _chunks(data: Array) -> Iterator[tuple[int, int]]:
    """Cut some texts at blanks into ranges of about WORDS_CHUNK_BYTES."""
    begin = 0
    while begin < len(data):
        end = _next_blank(data, min(begin + WORDS_CHUNK_BYTES, len(data)))
        yield begin, end
        begin = end


def _words_of(settings: RunSettings, shard: ShardText, begin: int, end: int) -> tuple[Array, Array]:
    """Return the byte at which each word in a range of a shard begins, and the digest of its folded form."""
    data = shard.data[begin:end]
    first_text, stop_text = np.searchsorted(shard.offsets, [begin, end])
    text_offsets = np.concatenate([[0], shard.offsets[first_text:stop_text] - begin, [len(data)]])
    code_points, bytes_before = utf8.decode(data)
    firsts, stops, _ = words.split(code_points, np.searchsorted(bytes_before, text_offsets))
    codes, letter_of_code, folded_words = words.identify(data, bytes_before[firsts], bytes_before[stops])
    spellings, offsets = unpack(strings(folded_words, large=True))
    by_letter = digests.of_ranges(spellings, offsets[:-1], offsets[1:], settings.bases.of_bytes)
    return begin + bytes_before[firsts], by_letter.take(letter_of_code[codes] - 1, axis=0)


@entry
def _next_blank(data: Array, position: int) -> int:
    return next_special(data, position, SPACE, NEWLINE, 0)


@entry
def _shortest_passages(found: Array, lengths: Array, min_length: int, firsts: Array, stops: Array) -> int:
    """Write the shortest passage that begins with each unit, and that which ends with it. Return their number.

    The window from `first` to `last` slides over the units. A passage that is both is written once.
    """
    count = 0
    first = 0
    total = 0  # the letters of the window, which are too few before each step
    previous_first = -1  # of the shortest passage that ends with the unit before, if its text has one
    for last in range(len(found)):
        if last and found[last]["text"] != found[last - 1]["text"]:
            first = last
            total = 0
            previous_first = -1
        total += lengths[last]
        if total < min_length and previous_first >= 0:
            firsts[count] = previous_first
            stops[count] = last + 1
            count += 1
        while total >= min_length:
            firsts[count] = first
            stops[count] = last + 1
            count += 1
            previous_first = first
            total -= lengths[first]
            first += 1
    return count
