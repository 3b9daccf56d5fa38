"""Read files into batches of about equal size, whether a file is tiny or huge.

A file is read as one or more pieces. A batch is a list of pieces: several whole small files, or one piece of a
large file.
"""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from gapsql.documents import file_batch, source
from gapsql.documents.file_batch import DOCUMENT_OVERHEAD, FileBatch
from gapsql.documents.letters.buffers import unpack, wrap
from gapsql.documents.reader import Reader
from gapsql.documents.reading import Unreadable, Wanted
from gapsql.runtime.summary import Summary
from gapsql.runtime.threads import one_ahead

from .known_files import FileToLoad, StoredFile
from .settings import Settings, refuse_other_than_dna
from .store import UnreadableFile

MIN_BYTES_READ_AHEAD = 1 << 20  # a smaller file is seldom more than one piece, and not worth a thread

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
    documents: list[FileBatch]
    documents_before: int  # the documents of the file, or of its section, that come before this piece
    entry: StoredFile  # what the corpus will record of the file, once this piece is stored
    size: int  # bytes
    file_bytes: int  # how much of the file was read for this piece, for the progress bar

    @property
    def is_whole_file(self) -> bool:
        return self.documents_before == 0 and self.entry.complete


def read_batches(
    files: Iterable[FileToLoad], settings: Settings, summary: Summary, rehearse: bool, threads: int = 1
) -> Iterator[list[Piece] | UnreadableFile]:
    """Yield the files' documents in batches. Whole small files come together, and each piece of a larger one alone.

    A file that cannot be read is recorded in `summary`. If pieces of that file were handed out before, by this load
    or by an interrupted one, an `UnreadableFile` follows, so that the caller can take those pieces back.

    With `rehearse`, a file whose pieces could not be taken back is first read to its end, to see that it is sound.
    With several `threads`, a file's next piece is read while the caller stores one.
    """
    small_files: list[Piece] = []
    size = 0
    for to_load in files:
        is_begun = to_load.resumes is not None
        try:
            for piece in _noted_pieces(to_load, settings, summary, threads):
                if rehearse and to_load.irreversible and not is_begun and not piece.entry.complete:
                    _read_to_the_end(to_load)
                if small_files and (not piece.is_whole_file or size + piece.size > file_batch.BATCH_SIZE):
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
            source.note_fault(error, summary, is_expected=bool(to_load.file.named or to_load.replaces))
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
    for batch in source.read(reader_for(to_load), Wanted()):
        del batch  # it may hold a chromosome, and should not be held while the next is read


def reader_for(to_load: FileToLoad) -> Reader:
    """Return a reader of a file. A file that an interrupted load began is read on in the same way as then."""
    options = to_load.asked
    if to_load.resumes:
        options = options.or_else(to_load.resumes.reading)
    return Reader(to_load.file, options, to_load.section, to_load.precedent)


def _noted_pieces(to_load: FileToLoad, settings: Settings, summary: Summary, threads: int) -> Iterator[Piece]:
    """Yield the pieces of a file, and record the reader's notes in a summary before the last."""
    reader = reader_for(to_load)
    pieces = _pieces(reader, to_load, settings)
    if threads > 1 and to_load.file.size >= MIN_BYTES_READ_AHEAD:
        pieces = _read_ahead(pieces)
    for piece in pieces:
        if piece.entry.complete and to_load.section is None:
            _refuse_emptied(piece)
            source.note_reading(reader, summary)
        yield piece


def _read_ahead(pieces: Iterator[Piece]) -> Iterator[Piece]:
    """Yield some pieces, and read each next one on another thread.

    That ends at the first piece with a long document, so that no further chromosome is held in memory.
    """

    def up_to_a_long_one() -> Iterator[Piece]:
        for piece in pieces:
            yield piece
            if piece.size > 2 * file_batch.BATCH_SIZE:
                return

    with ThreadPoolExecutor(1, "gapsql") as pool:
        yield from one_ahead(up_to_a_long_one(), pool)
    yield from pieces


def _pieces(reader: Reader, to_load: FileToLoad, settings: Settings) -> Iterator[Piece]:
    """Yield the documents of a file that are not stored yet, in pieces of about the size of a batch."""
    documents_before = to_load.resumes.documents if to_load.resumes else 0
    bytes_before = 0

    def piece_of(documents: list[FileBatch], complete: bool) -> Piece:
        refuse_other_than_dna(settings, reader.decision.alphabet, to_load.file)
        count = documents_before + sum(map(len, documents))
        entry = StoredFile(to_load.file.source, to_load.sha256, count, complete, reader.reading, to_load.asked)
        size = sum(batch.total_size() for batch in documents) + DOCUMENT_OVERHEAD
        return Piece(to_load, documents, documents_before, entry, size, reader.consumed - bytes_before)

    # A piece waits for the next one, since only then is it known whether it is the file's last.
    waiting: list[FileBatch] = []
    for group in file_batch.grouped(_after(source.read(reader, Wanted(metas=True)), documents_before)):
        if waiting:
            piece = piece_of(waiting, complete=False)
            documents_before = piece.entry.documents
            bytes_before += piece.file_bytes
            yield piece
        waiting = group
    yield piece_of(waiting, complete=True)


def _after(batches: Iterator[FileBatch], skipped: int) -> Iterator[FileBatch]:
    """Yield a file's batches without its first documents."""
    while skipped and (batch := next(batches, None)) is not None:
        if len(batch) > skipped:
            yield batch[skipped:]
        skipped = max(skipped - len(batch), 0)
    yield from batches


def _refuse_emptied(last: Piece) -> None:
    """Refuse to replace stored documents by a file with no text, which a failed download or export often leaves."""
    old = last.to_load.replaces
    if old is None or not old.documents:
        return
    if last.documents_before or any(len(unpack(batch.texts)[0]) for batch in last.documents):
        return
    if last.documents and old.sha256 == last.to_load.sha256:
        return  # its texts were empty before too
    raise Unreadable(
        f"{last.to_load.file}: has no text now, so its earlier documents stay. Fetch it again, or leave it out."
    )


def to_table(pieces: list[Piece], next_id: int = 0) -> pa.Table:
    """Move the pieces' documents into a table with the schema DOCUMENTS, in which every length is still 0.

    The pieces are left empty, so that no text is held twice. Documents are numbered from `next_id`, unless their file
    has a `first_id` of its own.
    """
    ids = []
    documents: list[FileBatch] = []
    for piece in pieces:
        count = sum(map(len, piece.documents))
        first_id = next_id
        if piece.to_load.first_id is not None:
            first_id = piece.to_load.first_id + piece.documents_before
        ids.append(np.arange(first_id, first_id + count))
        documents += piece.documents
        piece.documents.clear()
        next_id += count
    if not documents:
        return DOCUMENTS.empty_table()
    table = file_batch.to_table(documents, np.concatenate(ids))
    table = table.append_column("length", wrap(np.zeros(len(table), np.int32)))
    return pa.Table.from_arrays([table[name] for name in DOCUMENTS.names], schema=DOCUMENTS)
