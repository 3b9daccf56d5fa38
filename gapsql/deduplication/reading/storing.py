"""Store the texts of some files in shards that fit in memory. A long record has a shard of its own."""

import os
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.deduplication import parts
from gapsql.deduplication.parts import Part
from gapsql.deduplication.records import RECORD, RECORD_BYTES, RecordBatch
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.deduplication.writing import columnar
from gapsql.documents.letters.buffers import pack
from gapsql.documents.reader import Reader
from gapsql.documents.reading import SEQUENCE_FORMATS, File, NotDocuments, ReadOptions, Unreadable
from gapsql.errors import Message
from gapsql.runtime.summary import Summary

from . import texts
from .verbatim import Walk

RAW_SHARE = 4  # a shard's records lie in at most so many times its size of their file, which is read back at once


class FileRead(NamedTuple):
    alphabet: str | None  # None if it has no text
    encoding: str | None
    has_tokens: bool
    has_bad_records: bool
    closing: str  # to be written after its last record
    stamp: tuple[int, int]


@dataclass
class GroupRead:
    files: dict[int, FileRead] = field(default_factory=dict)  # by number; one that is skipped has none
    shards: list[list[Part]] = field(default_factory=list)
    log: Summary = field(default_factory=Summary)


def stamp_of(file: File) -> tuple[int, int]:
    """It changes when the file does."""
    return (status := os.stat(file.path)).st_size, status.st_mtime_ns


def read_group(site: WorkFolder, files: list[tuple[int, File]], options: ReadOptions, rewritten: bool) -> GroupRead:
    read = GroupRead()
    # A second attempt at this task may read something else, or fail halfway. So each has shard names of its own.
    writer = _ShardWriter(site, f"{files[0][0]}-{uuid.uuid4().hex}", read.shards)
    for number, file in files:
        if unseen := site.unseen_input(file):
            read.log.failures.append(unseen)
            continue
        walk = Walk(Reader(file, options))
        try:
            stamp, size = stamp_of(file), 0
            for batch in _checked_batches(site, walk, rewritten):
                batch.records["file"], size = number, size + len(batch.data)
                writer.add(batch, walk.reader.decision.alphabet)
        except Unreadable as error:
            if isinstance(error, NotDocuments) and not file.named:
                read.log.skipped[error.counted_as] += 1
            else:
                read.log.failures.append(error.message)
            continue
        reader = walk.reader
        companions = ["has other lists as long as its token ids, such as a mask. They are not cut with them."]
        notes = reader.notes + companions * (walk.has_token_companions and rewritten and site.rules.cuts_inside)
        read.log.notes += [Message("{}: {}", file, note) for note in notes]
        read.log.skipped += reader.skipped
        alphabet, is_bad = reader.decision.alphabet if size else None, bool(reader.skipped["bad record"])
        read.files[number] = FileRead(
            alphabet, reader.decoder.encoding.name, walk.has_tokens, is_bad, walk.closing, stamp
        )
    writer.flush()
    return read


def _checked_batches(site: WorkFolder, walk: Walk, rewritten: bool) -> Iterator[RecordBatch]:
    """A generator, so that a fault in storing a batch is not taken for one of the file."""
    with (reader := walk.reader).opened():
        decision, cuts = reader.decision, rewritten and site.rules.cuts_inside
        if reader.options.text_column and reader.file.named and decision.format == "text" and not reader.options.format:
            raise Unreadable(f"is no table with a column {reader.options.text_column!r}. Leave --text-column out.")
        if cuts and decision.structure:
            raise Unreadable(
                f"is {decision.structure}, which a cut would corrupt. Take its texts out as JSON Lines, or pass "
                "--cut records to drop only whole files, or --format text to cut it all the same."
            )
        if rewritten and site.writes and decision.format == "parquet":
            columnar.check_parquet(reader.source.raw)
        for batch in texts.batches(walk, site.logs):
            is_sequence = decision.format in SEQUENCE_FORMATS or decision.alphabet in ("dna", "protein")
            if cuts and len(batch.data) and (is_sequence or walk.has_chats):
                whole = "chats" if walk.has_chats else "sequences"
                raise Unreadable(f"holds {whole}, which a cut would corrupt. Pass --cut records, or --drop-over 0.5.")
            if walk.has_tokens and (walk.has_strings or decision.alphabet != "text"):
                raise Unreadable("has token ids, which go neither with --alphabet nor with texts in the same column.")
            if walk.has_tokens and site.rules.unit in ("lines", "sentences"):
                raise Unreadable(f"has token ids, which have no {site.rules.unit}. Pass --cut letters or records.")
            yield batch


class _ShardWriter:
    def __init__(self, site: WorkFolder, group: str, shards: list[list[Part]]) -> None:
        self.site, self.group, self.shards = site, group, shards
        self.held, self.size, self.alphabet = list[RecordBatch](), 0, "text"

    def add(self, batch: RecordBatch, alphabet: str) -> None:
        records, limit = batch.records, self.site.part_bytes(alphabet)
        offsets = np.concatenate([[0], np.cumsum(records["bytes"], dtype=np.int64)])
        weights = np.maximum(records["bytes"], (records["end"] - records["gap"]) // RAW_SHARE) + RECORD_BYTES
        ends, first = np.cumsum(weights), 0
        while first < len(records):
            before = int(ends[first - 1]) if first else 0
            stop = int(np.searchsorted(ends, before + limit - self.size, "right"))
            if stop <= first and self.held:
                self.flush()
                continue
            stop = max(stop, first + 1)
            self.held.append(
                RecordBatch(records[first:stop], batch.data[offsets[first] : offsets[stop]], batch.names[first:stop])
            )
            self.size, self.alphabet, first = self.size + int(ends[stop - 1]) - before, alphabet, stop

    def flush(self) -> None:
        if not self.held:
            return
        name, held, self.held, self.size = f"{self.group}-{len(self.shards)}", self.held, [], 0
        records = np.concatenate([batch.records.view(np.uint8) for batch in held]).view(RECORD)
        data = held[0].data if len(held) == 1 else np.concatenate([batch.data for batch in held])
        self.site.write_arrays(f"records-{name}", records)
        with self.site.creating(f"texts-{name}") as file:
            file.write(data.data)
        if self.site.logs:
            names = [name.encode() for batch in held for name in batch.names]
            self.site.write_arrays(
                f"names-{name}", np.cumsum([0, *map(len, names)]), np.frombuffer(b"".join(names), "u1")
            )
        self.shards.append(parts.of_shard(self.site, name, data, len(records), self.alphabet))


def names_of(site: WorkFolder, shard: str) -> pa.Array:
    offsets, data = site.read_arrays(f"names-{shard}", np.int64, np.uint8)
    return pack(data, offsets)
