"""Read files into batches of about equal size, whether a file is tiny or huge.

A file is read as one or more pieces. A batch is a list of pieces: several whole small files, or one piece of a
large file.
"""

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

    to_load: FileToLoad
    documents: list[Document]
    documents_before: int  # the documents of the file, or of its section, that come before this piece
    entry: StoredFile  # what the corpus will record of the file, once this piece is stored
    size: int  # characters
    file_bytes: int  # how much of the file was read for this piece, for the progress bar

    @property
    def is_whole_file(self) -> bool:
        return self.documents_before == 0 and self.entry.complete


def read(
    files: Iterable[FileToLoad], settings: Settings, summary: Summary, rehearse: bool
) -> Iterator[list[Piece] | UnreadableFile]:
    """Yield the files' documents in batches. Whole small files come together, and each piece of a larger one alone.

    A file that cannot be read is recorded in `summary`. If pieces of that file were handed out before, by this load
    or by an interrupted one, an `UnreadableFile` follows, so that the caller can take those pieces back.

    With `rehearse`, a file whose pieces could not be taken back is first read to its end, to see that it is sound.
    """
    small_files: list[Piece] = []
    size = 0
    for to_load in files:
        is_begun = to_load.resumes is not None
        try:
            for piece in _pieces(to_load, settings, summary):
                if rehearse and to_load.irreversible and not is_begun and not piece.entry.complete:
                    _read_to_the_end(to_load)
                if small_files and (not piece.is_whole_file or size + piece.size > BATCH_SIZE):
                    yield small_files
                    small_files = []
                    size = 0
                if piece.is_whole_file:
                    small_files.append(piece)
                    size += piece.size
                else:
                    is_begun = True
                    yield [piece]
        except Unreadable as error:
            _record_unreadable(to_load, error, summary)
            if is_begun:
                if small_files:
                    yield small_files
                    small_files = []
                    size = 0
                yield UnreadableFile(to_load)
    if small_files:
        yield small_files


def _read_to_the_end(to_load: FileToLoad) -> None:
    """Read a file and keep nothing, so that a fault anywhere in the file is raised now."""
    for document in reader_for(to_load):
        del document  # it may be a chromosome, and should not be held while the next is read


def _record_unreadable(to_load: FileToLoad, error: Unreadable, summary: Summary) -> None:
    """Record a failure. A file of another sort, which only a folder or a pattern brought in, is merely skipped."""
    is_expected = to_load.file.named or to_load.replaces
    if isinstance(error, NotDocuments) and not is_expected:
        summary.skipped[error.counted_as] += 1
    else:
        summary.failures.append(error.message)


def reader_for(to_load: FileToLoad) -> Reader:
    """Return a reader of a file. A file that an interrupted load began is read on in the same way as then."""
    options = to_load.asked
    if to_load.resumes:
        options = options.or_else(to_load.resumes.reading)
    return Reader(to_load.file, options, to_load.section, to_load.precedent)


def _pieces(to_load: FileToLoad, settings: Settings, summary: Summary) -> Iterator[Piece]:
    """Yield the documents of a file that are not stored yet, in pieces of about BATCH_SIZE characters."""
    reader = reader_for(to_load)
    documents_before = to_load.resumes.documents if to_load.resumes else 0
    bytes_before = 0
    documents: list[Document] = []
    size = 0

    def current_piece(complete: bool) -> Piece:
        refuse_other_than_dna(settings, reader.decision.alphabet, to_load.file)
        count = documents_before + len(documents)
        entry = StoredFile(to_load.file.source, to_load.sha256, count, complete, reader.reading, to_load.asked)
        file_bytes = reader.consumed - bytes_before
        return Piece(to_load, documents, documents_before, entry, size + DOCUMENT_OVERHEAD, file_bytes)

    for document in islice(reader, documents_before, None):
        if size >= BATCH_SIZE:
            count = len(documents)  # now, since `to_table` empties the list
            bytes_read = reader.consumed
            yield current_piece(complete=False)
            documents_before += count
            bytes_before = bytes_read
            documents = []
            size = 0
        documents.append(document)
        size += len(document.text) + len(document.meta or "") + DOCUMENT_OVERHEAD
    document = None  # type: ignore[assignment]  # or the loop's variable would hold the last text during its search
    last = current_piece(complete=True)
    if to_load.section is None:
        _refuse_emptied(last)
        note_reading(reader, summary)
        if not last.entry.documents:
            summary.notes.append(f"{to_load.file}: holds no documents.")
    yield last


def _refuse_emptied(last: Piece) -> None:
    """Refuse to replace stored documents by a file with no text, which a failed download or export often leaves."""
    old = last.to_load.replaces
    if old is None or not old.documents:
        return
    if last.documents_before or any(document.text for document in last.documents):
        return
    if last.documents and old.sha256 == last.to_load.sha256:
        return  # its texts were empty before too
    raise Unreadable(
        f"{last.to_load.file}: has no text now, so its earlier documents stay. Fetch it again, or leave it out."
    )


def note_reading(reader: Reader, summary: Summary) -> None:
    """Add a reader's notes, each after the name of the file, and its counts of skipped records to a summary."""
    summary.notes += [Message("{}: {}", reader.file, note) for note in reader.notes]
    summary.skipped += reader.skipped


def to_table(pieces: list[Piece], next_id: int = 0) -> pa.Table:
    """Move the pieces' documents into a table with the schema DOCUMENTS, in which every length is still 0.

    The pieces are left empty, so that no text is held twice. Documents are numbered from `next_id`, unless their file
    has a `first_id` of its own.
    """
    columns: dict[str, list[object]] = {name: [] for name in DOCUMENTS.names}
    for piece in pieces:
        count = len(piece.documents)
        first_id = next_id
        if piece.to_load.first_id is not None:
            first_id = piece.to_load.first_id + piece.documents_before
        columns["doc_id"] += range(first_id, first_id + count)
        columns["source"] += [piece.entry.source] * count
        columns["alphabet"] += [piece.entry.reading.alphabet] * count
        columns["length"] += [0] * count
        columns["name"] += [document.name for document in piece.documents]
        columns["text"] += [document.text for document in piece.documents]
        columns["meta"] += [document.meta for document in piece.documents]
        piece.documents.clear()
        next_id += count
    return pa.table(columns, DOCUMENTS)
