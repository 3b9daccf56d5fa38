"""Read files into batches of about equal size, whether a file is tiny or huge."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import pyarrow as pa

from gapsql.documents.reader import Reader
from gapsql.documents.reading import Document, NotDocuments, Unreadable
from gapsql.errors import Message
from gapsql.runtime.summary import Summary

from .known_files import FileToLoad, StoredFile
from .settings import Settings, refuse_other_than_dna
from .store import UnreadableFile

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

    job: FileToLoad
    documents: list[Document]
    before: int  # documents of the file, or of its part, before these
    entry: StoredFile  # the file, once these are stored
    size: int
    weight: int  # bytes of the file, for the progress bar


def read(
    jobs: Iterable[FileToLoad], settings: Settings, log: Summary, rehearse: bool
) -> Iterator[list[Piece] | UnreadableFile]:
    """Whole small files come together. The pieces of a larger file each come alone.

    With `rehearse`, a file whose pieces could not be taken back is first read to its end, to see that it is sound.
    """
    waiting: list[Piece] = []
    size = 0
    for job in jobs:
        begun = job.resumes is not None
        try:
            for piece in _pieces(job, settings, log):
                if rehearse and job.irreversible and not (begun or piece.entry.complete):
                    deque(reader_for(job), maxlen=0)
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
            if isinstance(error, NotDocuments) and not (job.file.named or job.replaces):
                log.skipped[error.counted_as] += 1
            else:
                log.failures.append(error.message)
            if begun:
                if waiting:
                    yield waiting
                    waiting, size = [], 0
                yield UnreadableFile(job)
    if waiting:
        yield waiting


def reader_for(job: FileToLoad) -> Reader:
    return Reader(
        job.file, job.asked.or_else(job.resumes.reading) if job.resumes else job.asked, job.part, job.precedent
    )


def _pieces(job: FileToLoad, settings: Settings, summary: Summary) -> Iterator[Piece]:
    reader = reader_for(job)
    before, consumed, size = job.resumes.documents if job.resumes else 0, 0, 0
    documents: list[Document] = []

    def piece(complete: bool) -> Piece:
        refuse_other_than_dna(settings, reader.decision.alphabet, job.file)
        entry = StoredFile(job.file.source, job.sha256, before + len(documents), complete, reader.reading, job.asked)
        return Piece(job, documents, before, entry, size + DOCUMENT_OVERHEAD, reader.consumed - consumed)

    for document in islice(reader, before, None):
        if size >= BATCH_SIZE:
            count, read_so_far = len(documents), reader.consumed
            yield piece(complete=False)
            before, consumed, documents, size = before + count, read_so_far, [], 0
        documents.append(document)
        size += len(document.text) + len(document.meta or "") + DOCUMENT_OVERHEAD
    last, document = piece(complete=True), None  # type: ignore[assignment]  # frees the loop's text
    if job.part is None:
        _refuse_emptied(last)
        note_reading(reader, summary)
        if not last.entry.documents:
            summary.notes.append(f"{job.file}: holds no documents.")
    yield last


def _refuse_emptied(last: Piece) -> None:
    """A failed download or export often leaves a file with nothing in it."""
    old = last.job.replaces
    if old and old.documents and not last.before and not any(document.text for document in last.documents):
        if last.documents and old.sha256 == last.job.sha256:
            return  # its texts were empty before too
        raise Unreadable(
            f"{last.job.file}: has no text now, so its earlier documents stay. Fetch it again, or leave it out."
        )


def note_reading(reader: Reader, summary: Summary) -> None:
    summary.notes += [Message("{}: {}", reader.file, note) for note in reader.notes]
    summary.skipped += reader.skipped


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
