"""Read a group of files, and store their texts in shards that fit in memory. A long record has a shard of its own."""

import os
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gapsql.deduplication import parquet_types, parts, shards
from gapsql.deduplication.parts import Part
from gapsql.deduplication.records import RECORD, RECORD_BYTES, RecordBatch
from gapsql.deduplication.settings import RunSettings
from gapsql.documents.reader import Reader
from gapsql.documents.reading import SEQUENCE_FORMATS, File, NotDocuments, ReadOptions, Unreadable
from gapsql.errors import Message, Text
from gapsql.runtime.summary import Summary

from . import texts
from .verbatim import VerbatimReader

# The writing stage reads back at once all that a shard's records take in their file, with their other columns.
# That may be at most so many times the limit on a shard's size.
RAW_FACTOR = 4


class FileFacts(NamedTuple):
    """What reading has found out about one file, and writing needs."""

    alphabet: str | None  # None if the file has no text
    encoding: str | None
    has_tokens: bool
    has_bad_records: bool
    closing: str  # to be written after the last record, where a JSON array is cut off
    stamp: tuple[int, int]  # as `stamp_of` gave it before the file was read


@dataclass
class StoredGroup:
    """The result of reading a group of files."""

    files: dict[int, FileFacts] = field(default_factory=dict)  # by number, without those that were skipped or failed
    shards: list[list[Part]] = field(default_factory=list)  # the parts of each shard, still without their numbers
    summary: Summary = field(default_factory=Summary)  # the notes, the failures, and what was skipped


def stamp_of(file: File) -> tuple[int, int]:
    """Return a file's size and time of modification, which show whether it has changed."""
    status = os.stat(file.path)
    return status.st_size, status.st_mtime_ns


def store_group(
    settings: RunSettings, numbered_files: list[tuple[int, File]], options: ReadOptions, is_cleaned: bool
) -> StoredGroup:
    """Read some files into shards. `is_cleaned` is False for files that are only searched, and not written again."""
    group = StoredGroup()
    # A second attempt at this task may read something else, or fail halfway. So each has shard names of its own.
    first_number, _ = numbered_files[0]
    writer = _ShardWriter(settings, f"{first_number}-{uuid.uuid4().hex}")
    for number, file in numbered_files:
        if problem := settings.unseen_input(file):
            group.summary.failures.append(problem)
            continue
        verbatim = VerbatimReader(Reader(file, options))
        try:
            group.files[number] = _store_file(settings, verbatim, number, is_cleaned, writer)
        except Unreadable as error:
            if isinstance(error, NotDocuments) and not file.named:
                group.summary.skipped[error.counted_as] += 1
            else:
                group.summary.failures.append(error.message)
            continue
        notes: list[Text] = list(verbatim.reader.notes)
        if verbatim.has_token_companions and is_cleaned and settings.rules.cuts_inside:
            notes.append("has other lists as long as its token ids, such as a mask. They are not cut with them.")
        group.summary.notes += [Message("{}: {}", file, note) for note in notes]
        group.summary.skipped += verbatim.reader.skipped
    writer.flush()
    group.shards = writer.shards
    return group


def _store_file(
    settings: RunSettings, verbatim: VerbatimReader, number: int, is_cleaned: bool, writer: "_ShardWriter"
) -> FileFacts:
    """Hand all records of one file to the writer, and return what was found out about the file."""
    reader = verbatim.reader
    stamp = stamp_of(reader.file)
    text_bytes = 0
    for batch in _checked_batches(settings, verbatim, is_cleaned):
        batch.records["file"] = number
        text_bytes += len(batch.data)
        writer.add(batch, reader.decision.alphabet)
    return FileFacts(
        alphabet=reader.decision.alphabet if text_bytes else None,
        encoding=reader.decoder.encoding.name,
        has_tokens=verbatim.has_tokens,
        has_bad_records=bool(reader.skipped["bad record"]),
        closing=verbatim.closing,
        stamp=stamp,
    )


def _checked_batches(settings: RunSettings, verbatim: VerbatimReader, is_cleaned: bool) -> Iterator[RecordBatch]:
    """Yield a file's records in batches, and refuse the file as soon as it is clear that dedup would damage it.

    An open reader reports every fault as one of its file. Since this is a generator, a fault in storing a batch is not.
    """
    reader = verbatim.reader
    with reader.opened():
        decision = reader.decision
        options = reader.options
        is_cut = is_cleaned and settings.rules.cuts_inside
        if options.text_column and reader.file.named and decision.format == "text" and not options.format:
            raise Unreadable(Message("is no table with a column {!r}. Leave $text_column out.", options.text_column))
        if is_cut and decision.structure:
            template = (
                "is {}, which a cut would corrupt. Take its texts out as JSON Lines, or pass "
                "$cut=records to drop only whole files, or $format=text to cut it all the same."
            )
            raise Unreadable(Message(template, decision.structure))
        if is_cleaned and settings.writes_files and decision.format == "parquet":
            parquet_types.check_types_stay(reader.source.raw)

        for batch in texts.batches(verbatim, settings.writes_log):
            is_sequence = decision.format in SEQUENCE_FORMATS or decision.alphabet in ("dna", "protein")
            if is_cut and len(batch.data) and (is_sequence or verbatim.has_chats):
                template = "holds {}, which a cut would corrupt. Pass $cut=records, or $drop_over=0.5."
                raise Unreadable(Message(template, "chats" if verbatim.has_chats else "sequences"))
            if verbatim.has_tokens:
                _check_token_ids(verbatim.has_strings, decision.alphabet, settings.rules.unit)
            yield batch


def _check_token_ids(has_strings_too: bool, alphabet: str, unit: str) -> None:
    """Refuse a file of token ids that also has texts, or for which an alphabet or a unit of text was chosen."""
    if has_strings_too or alphabet != "text":
        raise Unreadable(Message("has token ids, which go neither with $alphabet nor with texts in the same column."))
    if unit in ("lines", "sentences"):
        raise Unreadable(Message("has token ids, which have no {}. Pass $cut=letters or records.", unit))


class _ShardWriter:
    """Gathers batches of records, and writes a shard whenever the next record would not fit."""

    def __init__(self, settings: RunSettings, name_prefix: str) -> None:
        self.settings = settings
        self.name_prefix = name_prefix
        self.shards: list[list[Part]] = []  # the parts of each shard that has been written
        self._waiting: list[RecordBatch] = []
        self._waiting_weight = 0
        self._alphabet = "text"

    def add(self, batch: RecordBatch, alphabet: str) -> None:
        """Take a batch, which may be divided among several shards. A record's weight is the room that it needs."""
        records = batch.records
        max_weight = self.settings.part_bytes(alphabet)
        offsets = shards.text_offsets(records)
        bytes_in_file = records["end"] - records["gap"]
        weights = np.maximum(records["bytes"], bytes_in_file // RAW_FACTOR) + RECORD_BYTES
        running_weights = np.cumsum(weights)
        first = 0
        while first < len(records):
            weight_before = int(running_weights[first - 1]) if first else 0
            room = max_weight - self._waiting_weight
            stop = int(np.searchsorted(running_weights, weight_before + room, "right"))
            if stop <= first and self._waiting:
                self.flush()
                continue
            stop = max(stop, first + 1)  # a record that is too heavy for an empty shard goes in all the same
            data = batch.data[offsets[first] : offsets[stop]]
            self._waiting.append(RecordBatch(records[first:stop], data, batch.names[first:stop]))
            self._waiting_weight += int(running_weights[stop - 1]) - weight_before
            self._alphabet = alphabet
            first = stop

    def flush(self) -> None:
        """Write the waiting records as one shard, if there are any."""
        batches = self._waiting
        if not batches:
            return
        self._waiting = []
        self._waiting_weight = 0
        shard = f"{self.name_prefix}-{len(self.shards)}"
        # NumPy joins bytes faster than it joins structured items. The text of a single batch is not copied.
        records = np.concatenate([batch.records.view(np.uint8) for batch in batches]).view(RECORD)
        data = batches[0].data if len(batches) == 1 else np.concatenate([batch.data for batch in batches])
        shards.write(self.settings.work_folder, shard, records, data)
        if self.settings.writes_log:
            names = [name.encode() for batch in batches for name in batch.names]
            shards.write_names(self.settings.work_folder, shard, names)
        self.shards.append(parts.divide(self.settings, shard, data, len(records), self._alphabet))
