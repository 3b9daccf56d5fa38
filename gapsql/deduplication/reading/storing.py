"""Read a group of files, and store their texts in shards that fit in memory. A long record has a shard of its own."""

import os
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from gapsql.deduplication import parquet_types, shards
from gapsql.deduplication.parts import Part
from gapsql.deduplication.records import BAD, RecordBatch
from gapsql.deduplication.settings import RunSettings
from gapsql.deduplication.shards import ShardSlice
from gapsql.documents import source
from gapsql.documents.batch import Documents
from gapsql.documents.reader import Reader
from gapsql.documents.reading import SEQUENCE_FORMATS, File, ReadOptions, Unreadable
from gapsql.errors import Message, Text
from gapsql.runtime.arrays import Array
from gapsql.runtime.summary import Summary

from . import columns, identities, texts
from .shard_writer import ShardWriter
from .verbatim import VerbatimReader

FIRST_READS = 4  # of a file show whether it holds paired reads
READ_BEGINNING = 1000  # bytes


class FileFacts(NamedTuple):
    """What reading has found out about one file, and writing needs."""

    alphabet: str | None  # None if the file has no text
    encoding: str | None
    has_tokens: bool
    has_bad_records: bool
    closing: str  # to be written after the last record, where a JSON array is cut off
    stamp: tuple[int, int]  # as `stamp_of` gave it before the file was read
    format: str
    first_reads: list["Read"]  # of FASTA and FASTQ


class Read(NamedTuple):
    """Enough of a record to tell whether another is its mate."""

    name: str
    beginning: bytes  # of its sequence


# Takes documents whose `own_columns` are those of a `RecordFilter`, and flags the ones that stay.
Keeps = Callable[[Documents], Array]


class RecordFilter(Protocol):
    """A user's condition on records. It is sent to the workers."""

    @property
    def columns(self) -> Mapping[str, pa.DataType]:
        """The records' own columns that it needs, with their types."""

    def opened(self) -> AbstractContextManager[Keeps]:
        """Prepare to test records on one thread."""


@dataclass
class StoredGroup:
    """The result of reading a group of files."""

    files: dict[int, FileFacts] = field(default_factory=dict)  # by number, without those that were skipped or failed
    shards: list[list[Part]] = field(default_factory=list)  # the parts of each shard, still without their numbers
    slices: dict[int, list[ShardSlice]] = field(default_factory=dict)  # where each file's records are, by its number
    summary: Summary = field(default_factory=Summary)  # the notes, the failures, and what was skipped


def stamp_of(file: File) -> tuple[int, int]:
    """Return a file's size and time of modification, which show whether it has changed."""
    status = os.stat(file.path)
    return status.st_size, status.st_mtime_ns


def store_group(
    settings: RunSettings,
    numbered_files: list[tuple[int, File]],
    options: ReadOptions,
    is_cleaned: bool,
    record_filter: RecordFilter | None,
) -> StoredGroup:
    """Read some files into shards. `is_cleaned` is False for files that are only searched, and not written again."""
    # A second attempt at this task may read something else, or fail halfway. So each has shard names of its own.
    first_number, _ = numbered_files[0]
    writer = ShardWriter(settings, f"{first_number}-{uuid.uuid4().hex}")
    wanted_columns = (*settings.rules.keys, *(record_filter.columns if record_filter else ()))
    with record_filter.opened() if record_filter else nullcontext() as keeps:
        storing = _Storing(settings, is_cleaned, writer, record_filter.columns if record_filter else {}, keeps)
        return _store_files(storing, numbered_files, options, wanted_columns)


class _Storing(NamedTuple):
    """What stays the same while one task stores its files."""

    settings: RunSettings
    is_cleaned: bool
    writer: ShardWriter
    filter_columns: Mapping[str, pa.DataType]
    keeps: Keeps | None


def _store_files(
    storing: _Storing, numbered_files: list[tuple[int, File]], options: ReadOptions, wanted_columns: tuple[str, ...]
) -> StoredGroup:
    settings = storing.settings
    group = StoredGroup()
    for number, file in numbered_files:
        if problem := settings.unseen_input(file):
            group.summary.failures.append(problem)
            continue
        verbatim = VerbatimReader(Reader(file, options), wanted_columns)
        try:
            group.files[number] = _store_file(storing, verbatim, number)
        except Unreadable as error:
            source.note_fault(error, group.summary, is_expected=file.named)
            continue
        notes: list[Text] = list(verbatim.reader.notes)
        if verbatim.has_token_companions and storing.is_cleaned and settings.rules.cuts_inside:
            notes.append("has other lists as long as its token ids, such as a mask. They are not cut with them.")
        group.summary.notes += [Message("{}: {}", file, note) for note in notes]
        group.summary.skipped += verbatim.reader.skipped
    storing.writer.flush()
    group.shards = storing.writer.shards
    group.slices = storing.writer.slices
    return group


def _store_file(storing: _Storing, verbatim: VerbatimReader, number: int) -> FileFacts:
    """Hand all records of one file to the writer, and return what was found out about the file."""
    settings = storing.settings
    reader = verbatim.reader
    stamp = stamp_of(reader.file)
    text_bytes = 0
    first_reads: list[Read] = []
    for batch in _checked_batches(settings, verbatim, storing.is_cleaned):
        batch.records["file"] = number
        if storing.keeps:
            batch.records["is_filtered"] = ~_kept(storing, verbatim, batch)
        if settings.rules.drops_equal:
            batch.records["digest"] = identities.digests_of(settings, reader, batch)
        if reader.decision.format in ("fasta", "fastq") and len(first_reads) < FIRST_READS:
            first_reads += _first_reads(batch, FIRST_READS - len(first_reads))
        text_bytes += len(batch.data)
        storing.writer.add(batch, reader.decision.alphabet)
    return FileFacts(
        alphabet=reader.decision.alphabet if text_bytes else None,
        encoding=reader.decoder.encoding.name,
        has_tokens=verbatim.has_tokens,
        has_bad_records=bool(reader.skipped["bad record"]),
        closing=verbatim.closing,
        stamp=stamp,
        format=reader.decision.format,
        first_reads=first_reads,
    )


def _kept(storing: _Storing, verbatim: VerbatimReader, batch: RecordBatch) -> Array:
    """Flag the records of a batch for which the user's condition holds. Bad records are not shown to it."""
    assert storing.keeps
    reader = verbatim.reader
    is_sound = batch.records["state"] != BAD
    texts = columns.texts_of(batch)
    documents = Documents(np.arange(len(texts)), texts, reader.decision.alphabet)
    own_columns = [columns.values_of(reader, batch, name, dtype) for name, dtype in storing.filter_columns.items()]
    documents.own_columns = tuple(own_columns)
    is_kept = np.ones(len(texts), bool)
    with reader.blaming():
        is_kept[is_sound] = storing.keeps(documents if is_sound.all() else documents[is_sound])
    return is_kept


def _first_reads(batch: RecordBatch, count: int) -> list[Read]:
    """Return up to so many reads from the beginning of a batch."""
    names = batch.names()[:count].to_pylist()
    offsets = shards.text_offsets(batch.records[:count])
    beginnings = (batch.data[begin:end][:READ_BEGINNING].tobytes() for begin, end in pairwise(offsets))
    return list(map(Read, names, beginnings))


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

        with_names = settings.writes_log or bool(verbatim.columns) or decision.format in SEQUENCE_FORMATS
        for batch in texts.batches(verbatim, with_names):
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
    if unit not in ("letters", "records"):
        raise Unreadable(Message("has token ids, which have no {}. Pass $cut=letters or records.", unit))
