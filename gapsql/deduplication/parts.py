"""A part is what one task searches as a word: a shard, or a piece of one long record.

The pieces of a record overlap, so that each window lies in exactly one. A place in the whole collection is its part's
number over its position in the part's word.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gapsql.documents.letters import extents, utf8
from gapsql.documents.letters.alphabets import Letters, encode
from gapsql.documents.letters.buffers import pack
from gapsql.engine.base.word import document_starts
from gapsql.runtime.arrays import Array, allocate

from .records import RECORD
from .work_folder import WorkFolder

PLACE_BITS = 32
UNSURE_WORDS = 2  # at the end of a piece, which may go on past it


class Part(NamedTuple):
    shard: str
    begin: int  # in the bytes of the shard's texts
    end: int
    letters_before: int = 0  # in its record
    characters_before: int = 0
    number: int = 0  # in the whole collection


def of_shard(site: WorkFolder, shard: str, data: Array, records: int, alphabet: str) -> list[Part]:
    length, size, found = site.rules.min_length, site.part_bytes(alphabet), list[Part]()
    begin = letters_before = characters_before = 0
    while records == 1 and len(data) - begin > size + 4:
        end = begin + size
        while data[end] & 0xC0 == 0x80:
            end += 1
        word = PartText(data[begin:end], np.array([0, end - begin]), alphabet)
        sure = int(word.starts[-1]) - 1 - UNSURE_WORDS
        if 2 * (step := sure - length + 1) < max(sure, 2):
            size *= 2
            continue
        (following,), (stop,) = word.byte_ranges(np.array([step]), np.array([sure]))
        found.append(Part(shard, begin, begin + int(stop), letters_before, characters_before))
        characters_before += int(utf8.characters_before(word.data, np.array([following]))[0])
        begin, letters_before = begin + int(following), letters_before + step
    return [*found, Part(shard, begin, len(data), letters_before, characters_before)]


class PartText:
    """Texts as one word of letters, with a wildcard after each. It is encoded only if its letters are needed."""

    def __init__(self, data: Array, offsets: Array, alphabet: str) -> None:
        self.data, self.offsets, self.alphabet = data, offsets, alphabet

    @cached_property
    def letters(self) -> Letters:
        return encode(pack(self.data, self.offsets), self.alphabet)

    @cached_property
    def character_offsets(self) -> Array:
        return utf8.characters_before(self.data, self.offsets)

    @cached_property
    def starts(self) -> Array:
        return self.letters.starts if self.alphabet == "words" else document_starts(self.character_offsets)

    def texts_at(self, positions: Array) -> Array:
        return extents.containing(self.starts, positions)

    def byte_ranges(self, starts: Array, stops: Array) -> tuple[Array, Array]:
        """For stretches of the word whose starts rise, and whose stops do."""
        wildcards = self.texts_at(starts)
        if self.alphabet == "words":
            begins, ends = self.letters.bytes_at
            return begins[starts - wildcards], ends[stops - wildcards - 1]
        if self.character_offsets[-1] == len(self.data):
            return starts - wildcards, stops - wildcards
        return utf8.bytes_before(self.data, starts - wildcards), utf8.bytes_before(self.data, stops - wildcards)


def records_of(site: WorkFolder, shard: str) -> Array:
    return site.read_arrays(f"records-{shard}", RECORD)[0]


def offsets_of(records: Array) -> Array:
    return np.concatenate([[0], np.cumsum(records["bytes"], dtype=np.int64)])


def data_of(site: WorkFolder, shard: str, begin: int, end: int) -> Array:
    with open(site.work / f"texts-{shard}", "rb") as file:
        file.seek(begin)
        file.readinto(data := allocate(end - begin, np.uint8))  # type: ignore[arg-type]
    return data


def load(site: WorkFolder, part: Part) -> PartText:
    offsets = np.clip(offsets_of(records_of(site, part.shard)), part.begin, part.end) - part.begin
    return PartText(data_of(site, part.shard, part.begin, part.end), offsets, site.alphabet)
