"""Stage 1: copy the texts of some files into shards that fit in memory."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..catalogue.duplicates import count_short
from ..engine.base.memory import Array
from ..letters.alphabets import Letters, encode
from ..letters.buffers import one_text, pack
from ..readers.fields import cell_at, is_chat, keys_of
from ..readers.model import SEQUENCE_FORMATS, File, NotDocuments, Unreadable, worded_for_against
from ..readers.reader import Reader
from ..runtime.summary import Summary
from .site import Site
from .verbatim import Seen, Walk

# A piece is a record's text, or a part of a long one. Parts overlap, so that each window lies in exactly one.
PIECE = np.dtype([(name, np.int64) for name in ("file", "record", "characters_before", "letters_before", "bytes")])
PIECE_OVERHEAD = 32  # bytes counted for each, so that a shard of empty texts is bounded too


class FileRead(NamedTuple):
    alphabet: str | None  # None if it has no text
    records: int
    characters: int
    has_bad_records: bool
    stamp: tuple[int, int]


@dataclass
class GroupRead:
    files: dict[int, FileRead] = field(default_factory=dict)  # by place in the group; one that is skipped has none
    shards: int = 0
    short: int = 0  # texts to check against that hold no window
    log: Summary = field(default_factory=Summary)


def stamp_of(file: File) -> tuple[int, int]:
    """It changes when the file does."""
    return (status := os.stat(file.path)).st_size, status.st_mtime_ns


def read_group(site: Site, group: int, files: list[File], rewritten: bool) -> GroupRead:
    site.check_visible()
    writer, read = _ShardWriter(site, group), GroupRead()
    options = site.options if rewritten else site.against_options
    for number, file in enumerate(files):
        try:
            read.files[number] = _read_file(site, number, Reader(file, options), rewritten, writer, read.log)
        except Unreadable as error:
            if isinstance(error, NotDocuments) and not file.named:
                read.log.skipped[error.counted_as] += 1
            else:
                read.log.failures.append(str(error))
    writer.flush()
    read.shards = writer.shards
    if not rewritten:
        alphabet = next((facts.alphabet for facts in read.files.values() if facts.alphabet), "text")
        for number in range(read.shards):
            pieces, letters = load(replace(site, alphabet=alphabet), shard_name(group, number))
            read.short += count_short(np.diff(letters.offsets)[pieces["letters_before"] == 0], site.min_length)
        for messages in (read.log.notes, read.log.failures):
            messages[:] = map(worded_for_against, messages)
    return read


def _read_file(
    site: Site, number: int, reader: Reader, rewritten: bool, writer: "_ShardWriter", log: Summary
) -> FileRead:
    walk, records, characters = Walk(reader), 0, 0
    with reader.opened():
        stamp, alphabet = stamp_of(reader.file), reader.decision.alphabet
        for seen in walk:
            records += 1
            if not seen.text:
                continue
            if rewritten and site.drop_over is None and (whole := _must_stay_whole(reader, seen)):
                raise Unreadable(
                    f"holds {whole}, which a cut would corrupt. Pass --drop-over 0.5, say, to drop whole records."
                )
            characters += len(seen.text)
            for piece, *before in _pieces(seen.text, alphabet, site.min_length, site.shard_bytes):
                writer.add(piece, number, seen.record.start, *before)
    log.notes += [f"{reader.file}: {note}" for note in reader.notes]
    log.skipped += reader.skipped
    return FileRead(alphabet if characters else None, records, characters, bool(reader.skipped["bad record"]), stamp)


def _must_stay_whole(reader: Reader, seen: Seen) -> str | None:
    decision, cells = reader.decision, seen.record.content
    if decision.format in SEQUENCE_FORMATS or decision.alphabet in ("dna", "protein"):
        return "sequences"
    if decision.fields and is_chat(decision.fields.text, cell_at(cells, keys_of(cells, decision.fields.text) or ())):
        return "chats"
    return None


def _pieces(text: str, alphabet: str, length: int, size: int) -> Iterator[tuple[str, int, int]]:
    """Each with the characters and the letters before it. The next begins `length - 1` letters before one ends."""
    begin = letters = 0
    size = max(size if text.isascii() else size // 3, 2 * length)
    while len(text) - begin > size:
        end, step = begin + size, size - length + 1
        following = begin + step
        if alphabet == "words":
            words = encode(one_text(_storable(text[begin:end])), alphabet).characters_at
            assert words is not None
            firsts, lasts = words
            if (step := len(firsts) - length - 1) < 1:  # the last two words may go on past the end, so they are left
                size *= 2
                continue
            end, following = begin + int(lasts[-3]), begin + int(firsts[step]) - 1
        yield text[begin:end], begin, letters
        begin, letters = following, letters + step
    yield text[begin:], begin, letters


def _storable(text: str) -> str:
    """Half a surrogate pair becomes one other character, so that positions stay."""
    return re.sub("[\ud800-\udfff]", "\ufffd", text)


class _ShardWriter:
    def __init__(self, site: Site, group: int) -> None:
        self.site, self.group, self.shards = site, group, 0
        self.texts: list[bytes] = []
        self.pieces: list[tuple[int, ...]] = []
        self.size = 0

    def add(self, text: str, *place: int) -> None:
        try:
            data = text.encode()
        except UnicodeEncodeError:
            data = _storable(text).encode()
        if self.size + len(data) > self.site.shard_bytes:
            self.flush()
        self.texts.append(data)
        self.pieces.append((*place, len(data)))
        self.size += len(data) + PIECE_OVERHEAD

    def flush(self) -> None:
        if self.pieces:
            arrays = np.array(self.pieces, PIECE), np.frombuffer(b"".join(self.texts), np.uint8)
            whole = ((np.array([0, len(array)]), array) for array in arrays)
            self.site.write_sections(shard_name(self.group, self.shards), *whole)
            self.texts, self.pieces, self.size, self.shards = [], [], 0, self.shards + 1


def shard_name(group: int, number: int) -> str:
    return f"texts-{group}-{number}"


def load(site: Site, name: str) -> tuple[Array, Letters]:
    pieces, data = site.read_sections(name, 0, 1, (PIECE, np.uint8))
    return pieces, encode(pack(data, np.concatenate([[0], np.cumsum(pieces["bytes"])])), site.alphabet)
