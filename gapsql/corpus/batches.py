"""Read files into batches of about equal size, whether a file is tiny or huge."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import pyarrow as pa

from ..readers.model import Document, NotText, Unreadable
from ..readers.reader import Reader
from .catalogue import Entry, Job, Summary
from .settings import Settings, refuse_other_than_dna

BATCH_SIZE = 1 << 23  # characters; a batch is also what a killed load has to do again
DOCUMENT_OVERHEAD = 64  # counted for each document, so that a batch of empty ones is bounded too

DOCUMENTS = pa.schema(
    {
        "doc_id": pa.int64(),
        "name": pa.string(),
        "source": pa.string(),
        "length": pa.int32(),
        "alphabet": pa.string(),
        "text": pa.large_string(),
        "meta": pa.large_string(),
    }
)


@dataclass
class Piece:
    """Consecutive documents of one file."""

    job: Job
    documents: list[Document]
    before: int  # documents of the file, or of its part, before these
    entry: Entry  # the file, once these are stored
    size: int
    weight: int  # bytes of the file, for the progress bar


@dataclass
class Abandoned:
    """A file turned out to be broken after some of it was handed on. That has to be taken back."""

    job: Job


def read(
    jobs: Iterable[Job], settings: Settings, summary: Summary, rehearsed: Callable[[Job], bool] = lambda job: False
) -> Iterator[list[Piece] | Abandoned]:
    """Whole small files come together. The pieces of a larger file each come alone.

    A `rehearsed` file is read to its end before its first piece comes, so that none comes if it is broken.
    """
    waiting: list[Piece] = []
    size = 0
    for job in jobs:
        begun = job.loaded > 0
        try:
            for piece in _pieces(job, settings, summary):
                if not (begun or piece.entry.complete) and rehearsed(job):
                    deque(Reader(job.file, job.reading), maxlen=0)
                alone = piece.before > 0 or not piece.entry.complete
                if waiting and (alone or size + piece.size > BATCH_SIZE):
                    yield waiting
                    waiting, size = [], 0
                if alone:
                    begun = True
                    yield [piece]
                else:
                    waiting.append(piece)
                    size += piece.size
        except Unreadable as error:
            if isinstance(error, NotText) and not job.file.named:
                summary.skipped["binary file"] += 1
            else:
                summary.failures.append(str(error))
            if begun:
                if waiting:
                    yield waiting
                    waiting, size = [], 0
                yield Abandoned(job)
    if waiting:
        yield waiting


def _pieces(job: Job, settings: Settings, summary: Summary) -> Iterator[Piece]:
    reader = Reader(job.file, job.reading, job.part)
    state, before, consumed, size = reader.state, job.loaded, 0, 0
    documents: list[Document] = []

    def piece(complete: bool) -> Piece:
        refuse_other_than_dna(settings, state.reading.alphabet, job.file)
        entry = Entry(job.file.source, job.sha256, before + len(documents), complete, replace(state.reading))
        return Piece(job, documents, before, entry, size + DOCUMENT_OVERHEAD, reader.consumed - consumed)

    for document in islice(reader, job.loaded, None):
        if size >= BATCH_SIZE:
            count, read_so_far = len(documents), reader.consumed
            yield piece(complete=False)
            before, consumed, documents, size = before + count, read_so_far, [], 0
        documents.append(document)
        size += len(document.text) + len(document.meta or "") + DOCUMENT_OVERHEAD
    last, document = piece(complete=True), None  # type: ignore[assignment]  # or a chromosome is held twice
    if job.part is None:
        note_reading(reader, summary)
        if not last.entry.documents:
            summary.notes.append(f"{job.file}: holds no documents.")
    yield last


def note_reading(reader: Reader, summary: Summary) -> None:
    summary.notes += [f"{reader.file}: {note}" for note in reader.state.notes]
    if reader.state.missing:
        summary.skipped["row without a text"] += reader.state.missing


def to_table(pieces: list[Piece], next_id: int = 0) -> pa.Table:
    """The documents, still without their lengths. The pieces let go of them, so that no text is held twice."""
    columns: dict[str, list[object]] = {name: [] for name in DOCUMENTS.names}
    for piece in pieces:
        count = len(piece.documents)
        first = next_id if piece.job.first_id is None else piece.job.first_id + piece.before
        columns["doc_id"] += range(first, first + count)
        for name, value in (("source", piece.entry.source), ("alphabet", piece.entry.reading.alphabet), ("length", 0)):
            columns[name] += [value] * count
        for name, values in zip(("name", "text", "meta"), zip(*piece.documents, strict=True), strict=False):
            columns[name] += values
        piece.documents.clear()
        next_id += count
    return pa.table(columns, DOCUMENTS)
