"""The one way from a file to its documents: `read` yields them in batches of columns.

A scan reads as much of the file as is regular. The forgiving parser reads the rest, one record at a time, and judges
the bad ones. Both give the same documents, which a property test checks.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from gapsql.errors import Message
from gapsql.runtime.arrays import Array
from gapsql.runtime.summary import Summary

from . import file_batch, normalising, record_columns
from .file_batch import DOCUMENT_OVERHEAD, FileBatch
from .formats.sequences import residues
from .formats.streams.compression import CHUNK
from .formats.tables import arrow_records
from .formats.tables.fields import folded
from .letters.buffers import byte_counts, one_text, strings, unpack, validity, wrap
from .reader import HINTING_LENGTH, Reader
from .reading import (
    BINARY_FORMATS,
    MAX_RECORD_BYTES,
    SEQUENCE_FORMATS,
    Document,
    FileChanged,
    NotDocuments,
    Record,
    Unreadable,
    Wanted,
)
from .scans import arrow_columns, choice, fasta, sequences
from .scans.blocks import Irregular, Scanned
from .side_files import partition_columns

SCANNED_BYTES = 1 << 14  # a smaller file of lines is parsed sooner than a scan is set up


def read(reader: Reader, wanted: Wanted, threads: int = 1) -> Iterator[FileBatch]:
    """Yield the documents of a reader's file, or raise `Unreadable`. Afterwards the reader has its notes."""
    with reader.opened():
        if reader.section:
            batches = _parsed(reader, wanted)
        elif reader.decision.format in BINARY_FORMATS:
            needed = None if wanted.metas else _needed_columns(reader, wanted)
            rows = arrow_records.batches(reader.decision.format, reader.source.raw, columns=needed)
            batches = read_arrow(reader, rows, wanted)
        else:
            batches = _scanned_or_parsed(reader, wanted, threads)
            if wanted.as_is and reader.decision.dialect:
                batches = map(partial(_with_texts_as_they_are, reader, wanted), batches)
        # A loop would hold each batch while the next is read, and either may be a chromosome.
        yield from map(partial(_with_partitions, reader, wanted), filter(len, batches))


def read_noted(reader: Reader, wanted: Wanted, summary: Summary, threads: int = 1) -> Iterator[FileBatch]:
    """Yield a file's documents, and record its notes or its fault in a summary."""
    try:
        yield from read(reader, wanted, threads)
    except Unreadable as error:
        note_fault(error, summary, is_expected=reader.file.named)
        return
    note_reading(reader, summary)


def note_fault(error: Unreadable, summary: Summary, is_expected: bool) -> None:
    """Record a failure. A file of another sort is merely skipped, unless it was expected to hold documents."""
    if isinstance(error, NotDocuments) and not is_expected:
        summary.skipped[error.counted_as] += 1
    else:
        summary.failures.append(error.message)


def note_reading(reader: Reader, summary: Summary) -> None:
    """Add a reader's notes, each after the name of the file, and its counts of skipped records to a summary."""
    summary.notes += [Message("{}: {}", reader.file, note) for note in reader.notes]
    if not reader.documents_read:
        summary.notes.append(f"{reader.file}: holds no documents.")
    if reader.skipped:
        summary.skipped += reader.skipped


def read_arrow(reader: Reader, batches: Iterable[pa.RecordBatch], wanted: Wanted) -> Iterator[FileBatch]:
    """Yield the documents in the rows of Parquet, Arrow or a data frame."""
    for rows in batches:
        if not len(rows):
            continue
        try:
            yield _finished(reader, wanted, arrow_columns.scanned(reader, rows, wanted.metas))
        except Irregular:
            yield from _parsed_arrow(reader, rows, wanted)


def _needed_columns(reader: Reader, wanted: Wanted) -> list[str] | None:
    """Return the columns at the top of an Arrow table that hold the texts, the names and the wanted columns."""
    fields = reader.decision.fields
    if not fields:
        return None
    schema = next(arrow_records.batches(reader.decision.format, reader.source.raw)).schema
    if len(set(schema.names)) < len(schema.names):
        return None
    asked = [folded(name) + "." for name in (*fields, *(name for name, _ in wanted.columns))]
    return [name for name in schema.names if any(one.startswith(folded(name) + ".") for one in asked)]


def _scanned_or_parsed(reader: Reader, wanted: Wanted, threads: int) -> Iterator[FileBatch]:
    """Yield the documents of a file of text: by its scan as far as that goes, and from there on by its parser."""
    try:
        yield from map(partial(_finished, reader, wanted), _scan(reader, wanted, threads))
        if reader.number:
            return
    except FileChanged:
        raise
    except (Irregular, Unreadable):  # the parser says what is wrong, if anything is
        pass
    yield from _parsed(reader, wanted)


def _scan(reader: Reader, wanted: Wanted, threads: int) -> Iterator[Scanned]:
    """Return the scan that suits a file, or raise `Irregular`."""
    decision = reader.decision
    if decision.format in SEQUENCE_FORMATS and wanted.metas and partition_columns(reader.file.source):
        raise Irregular
    if decision.format == "fasta" and decision.encoding.name in (None, "utf-8"):
        return fasta.scan(reader, file_batch.BATCH_SIZE, threads)
    if reader.file.size < SCANNED_BYTES:
        raise Irregular
    return choice.scan_of_lines(reader)


def _finished(reader: Reader, wanted: Wanted, scanned: Scanned) -> FileBatch:
    """Make documents of scanned records, as `Reader.documents` does one at a time."""
    count = len(scanned.texts)
    is_sequence = reader.decision.format in SEQUENCE_FORMATS  # then the texts are ASCII, without CR
    if scanned.texts.nbytes > MAX_RECORD_BYTES and byte_counts(scanned.texts).max() > MAX_RECORD_BYTES:
        raise Irregular
    numbers = np.arange(reader.number + 1, reader.number + 1 + count)
    batch = FileBatch(
        source=reader.file.source,
        alphabet=reader.decision.alphabet,
        numbers=numbers,
        names=names_of(reader, scanned, numbers),
        texts=scanned.texts,
        metas=scanned.metas() if wanted.metas else None,
    )
    has_text = validity(scanned.texts) if scanned.texts.null_count else None
    if has_text is not None:
        batch = batch.filtered(has_text)
    batch.columns = tuple(scanned.column(name, dtype, has_text) for name, dtype in wanted.columns)
    if not (wanted.as_is or is_sequence):
        batch.texts, has_moved = normalising.normalised_texts(batch.texts)
        reader.has_moved_positions |= has_moved
    if reader.decision.alphabet_is_guessed:
        _check_alphabets(reader, batch)
    reader.note_scanned(count, batch.numbers)
    return batch


def names_of(reader: Reader, scanned: Scanned, numbers: Array) -> pa.Array:
    """Return the names of records that have these numbers. One without a name is called as in `a.csv:7`."""
    names = scanned.names()
    if names is not None and reader.decision.format not in SEQUENCE_FORMATS:
        names = normalising.normalised_names(names)
    is_unnamed = np.ones(len(numbers), bool) if names is None else byte_counts(names) == 0
    if names is not None and not is_unnamed.any():
        return names
    import pyarrow.compute as pc

    prefix = normalising.normalised_texts(one_text(f"{reader.file.name}:"))[0][0]
    defaults = pc.binary_join_element_wise(prefix, wrap(numbers).cast(pa.large_string()), one_text("")[0])
    return defaults if names is None else pc.if_else(is_unnamed, defaults, names)


def _check_alphabets(reader: Reader, batch: FileBatch) -> None:
    """Let the reader compare with the file's alphabet each document that is not plainly of it."""
    data, offsets = unpack(batch.texts)
    is_doubtful = np.diff(offsets) >= HINTING_LENGTH
    if reader.decision.alphabet == "dna":
        is_doubtful &= ~sequences.are_plain(data, offsets)
    for row in np.flatnonzero(is_doubtful).tolist():
        letters = data[offsets[row] : offsets[row + 1]]
        if reader.decision.format in SEQUENCE_FORMATS:  # a chromosome is not copied
            excerpt, length = residues.excerpt(letters).tobytes().decode(), len(letters)
        else:
            text = letters.tobytes().decode()
            excerpt, length = residues.excerpt(text), len(text)
        if length >= HINTING_LENGTH:
            reader.check_alphabet(batch.names[row].as_py(), excerpt, length)


def _parsed(reader: Reader, wanted: Wanted, records: Iterable[Record] | None = None) -> Iterator[FileBatch]:
    """Yield the documents that the parser gives, in batches of about CHUNK characters."""
    documents: list[Document] = []
    size = 0
    for document in reader.documents(wanted, records):
        documents.append(document)
        size += len(document.text) + len(document.meta or "") + DOCUMENT_OVERHEAD
        del document  # it may be a chromosome
        if size >= CHUNK:
            size = 0
            yield _moved_to_columns(reader, wanted, documents)
    if documents:
        yield _moved_to_columns(reader, wanted, documents)


def _moved_to_columns(reader: Reader, wanted: Wanted, documents: list[Document]) -> FileBatch:
    """Return documents as a batch, and leave their list empty, so that no text is held twice."""
    columns = []
    for number, (_, dtype) in enumerate(wanted.columns):
        values = [document.cells[number] for document in documents]
        columns.append(record_columns.from_parser(values, dtype, is_csv=bool(reader.decision.dialect)))
    batch = FileBatch(
        source=reader.file.source,
        alphabet=reader.decision.alphabet,
        numbers=np.array([document.number for document in documents]),
        names=strings([document.name for document in documents], large=True),
        texts=strings([document.text for document in documents], large=True),
        metas=strings([document.meta for document in documents], large=True) if wanted.metas else None,
        columns=tuple(columns),
    )
    documents.clear()
    return batch


def _parsed_arrow(reader: Reader, rows: pa.RecordBatch, wanted: Wanted) -> Iterator[FileBatch]:
    """Yield the documents of rows that need Python, such as chats. Their own columns keep their types."""
    rows_before = reader.number

    def counted_records() -> Iterator[Record]:
        for record in arrow_records.records([rows], rows_before):
            reader.number += 1
            yield record

    for batch in _parsed(reader, wanted._replace(columns=()), counted_records()):
        places = batch.numbers - rows_before - 1
        columns = (arrow_columns.own_column(rows, name, dtype).take(places) for name, dtype in wanted.columns)
        yield replace(batch, columns=tuple(columns))


def _with_texts_as_they_are(reader: Reader, wanted: Wanted, batch: FileBatch) -> FileBatch:
    """Give a CSV's column of texts its own line ends, if it is wanted, so that the positions fit it."""
    fields = reader.decision.fields
    columns = list(batch.columns)
    for number, (name, dtype) in enumerate(wanted.columns):
        if fields and folded(name) == folded(fields.text):
            columns[number] = record_columns.from_cells(batch.texts, dtype)
    return replace(batch, columns=tuple(columns))


def _with_partitions(reader: Reader, wanted: Wanted, batch: FileBatch) -> FileBatch:
    """Fill in the wanted columns that only the folders above the file have, as in `lang=en/part-0.parquet`."""
    if not wanted.columns:
        return batch
    partitions = partition_columns(reader.file.source)
    columns = list(batch.columns)
    for number, (name, dtype) in enumerate(wanted.columns):
        value = record_columns.cell_of(partitions, name)
        if value is None or folded(name) in map(folded, reader.decision.column_names):
            continue
        of_folder = record_columns.from_cells(strings([value] * len(batch)), dtype)
        columns[number] = record_columns.filled(columns[number], of_folder, dtype)  # a late record may have its own
    return replace(batch, columns=tuple(columns))
