"""Divide shards into parts, and load them. A part is what one task searches: a shard, or a piece of one long record.

The pieces of a record overlap, so that each window lies in exactly one of them. With windows of 3 letters, "abcdefgh"
could be divided into "abcde" and "defgh".

A part's texts are searched as one sequence of letters, with a wildcard after each text. A *position* counts the
letters and wildcards of that sequence. A *place* is one integer, with a part's number in its high bits and a position
in its low bits. So places rise in the order of the collection.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gapsql.documents.letters import extents, utf8
from gapsql.documents.letters.alphabets import Letters, encode
from gapsql.documents.letters.buffers import pack
from gapsql.engine.base.word import document_starts
from gapsql.runtime.arrays import Array

from . import shards
from .settings import RunSettings

POSITION_BITS = 32  # of a place
POSITION_MASK = (1 << POSITION_BITS) - 1

UNSURE_LETTERS = 2  # at the end of a piece. If letters are words, the text after the piece may change them
MAX_CHARACTER_BYTES = 4

# A byte of UTF-8 continues a character if its two highest bits are 10.
TOP_TWO_BITS = 0xC0
CONTINUATION = 0x80


class Part(NamedTuple):
    """A range of one shard's texts."""

    shard: str  # the shard's name
    begin: int  # in the bytes of the shard's texts
    end: int
    letters_before: int = 0  # in its record, if the part is a later piece of one
    characters_before: int = 0
    number: int = 0  # in the whole collection
    shard_number: int = 0  # the number of its shard's first part


class PartText:
    """Texts as one sequence of letters, with a wildcard after each. They are encoded only if the letters are needed."""

    def __init__(self, data: Array, offsets: Array, alphabet: str) -> None:
        self.data = data  # the texts' UTF-8, end to end
        self.offsets = offsets  # the byte at which each text begins, and then their total size
        self.alphabet = alphabet

    @cached_property
    def letters(self) -> Letters:
        """The texts, encoded in their alphabet."""
        return encode(pack(self.data, self.offsets), self.alphabet)

    @cached_property
    def character_offsets(self) -> Array:
        """The number of characters before each text, and then their total number."""
        return utf8.characters_before(self.data, self.offsets)

    @cached_property
    def starts(self) -> Array:
        """The position at which each text begins, and then the number of positions."""
        if self.alphabet == "words":
            return self.letters.starts
        return document_starts(self.character_offsets)

    def texts_at(self, positions: Array) -> Array:
        """Return the number of the text that holds each position."""
        return extents.containing(self.starts, positions)

    def byte_ranges(self, starts: Array, stops: Array) -> tuple[Array, Array]:
        """Turn ranges of positions into ranges of `data`. The starts must rise, and so must the stops.

        For example, in the texts "ab" and "éz", the positions 3 to 5 are "éz", and the bytes 2 to 5.
        """
        wildcards_before = self.texts_at(starts)
        first_letters = starts - wildcards_before
        end_letters = stops - wildcards_before
        if self.alphabet == "words":
            begins, ends = self.letters.bytes_at
            return begins[first_letters], ends[end_letters - 1]
        is_ascii = self.character_offsets[-1] == len(self.data)
        if is_ascii:
            return first_letters, end_letters
        return utf8.bytes_before(self.data, first_letters), utf8.bytes_before(self.data, end_letters)


def divide(settings: RunSettings, shard: str, data: Array, record_count: int, alphabet: str) -> list[Part]:
    """Return the parts of a shard whose texts are `data`. Only a shard of one long record has more than one."""
    if record_count != 1:
        return [Part(shard, 0, len(data))]
    piece_bytes = settings.part_bytes(alphabet)
    pieces = []
    begin = letters_before = characters_before = 0
    while len(data) - begin > piece_bytes + MAX_CHARACTER_BYTES:
        end = begin + piece_bytes
        while data[end] & TOP_TWO_BITS == CONTINUATION:
            end += 1
        part_text = PartText(data[begin:end], np.array([0, end - begin]), alphabet)
        letter_count = int(part_text.starts[-1]) - 1  # without the wildcard
        sure_letters = letter_count - UNSURE_LETTERS
        window_count = sure_letters - settings.rules.min_length + 1
        if 2 * window_count < max(sure_letters, 2):  # most of the piece would be overlap
            piece_bytes *= 2
            continue
        # The piece ends with its last sure letter. The next piece begins with the first window that this one lacks.
        overlap_begins, overlap_ends = part_text.byte_ranges(np.array([window_count]), np.array([sure_letters]))
        pieces.append(Part(shard, begin, begin + int(overlap_ends[0]), letters_before, characters_before))
        begin += int(overlap_begins[0])
        letters_before += window_count
        characters_before += int(utf8.characters_before(part_text.data, np.array([overlap_begins[0]]))[0])
    pieces.append(Part(shard, begin, len(data), letters_before, characters_before))
    return pieces


def load(settings: RunSettings, part: Part) -> PartText:
    """Read a part's texts from the work folder."""
    shard_offsets = shards.text_offsets(shards.read_records(settings.work_folder, part.shard))
    data = shards.read_texts(settings.work_folder, part.shard, part.begin, part.end)
    return within(settings, part, shard_offsets, data)


def within(settings: RunSettings, part: Part, shard_offsets: Array, data: Array) -> PartText:
    """Return a part's texts, given where the texts of its shard begin, and its own bytes."""
    return PartText(data, np.clip(shard_offsets, part.begin, part.end) - part.begin, settings.alphabet)
