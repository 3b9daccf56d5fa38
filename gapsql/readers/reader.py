"""Read one file, or one part of it, as documents."""

import unicodedata
from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import replace
from itertools import chain, islice
from typing import BinaryIO, NamedTuple

from . import archives, columns, delimited, sequences, sniffing, structured
from .decoding import Decoder, Mark
from .model import NO_PRECEDENT, STDIN, Document, File, Precedent, Reading, State, Unreadable, check_size, utf8_size

ALPHABET_SAMPLE = 1 << 18  # letters
TELLING_LENGTH = 50  # a shorter record can look like the other alphabet by chance, and is only pointed out
HINTING_LENGTH = 10


class Part(NamedTuple):
    """Some consecutive documents of an uncompressed file, which can be read without those before."""

    state: State
    mark: Mark | None
    documents: int


class Reader:
    """Iterate to get the documents. `state` then says how they were read, and `consumed` how many bytes that took."""

    def __init__(
        self, file: File, reading: Reading, part: Part | None = None, precedent: Precedent = NO_PRECEDENT
    ) -> None:
        self.file, self.asked, self.part, self.consumed = file, reading, part, 0
        self.state = deepcopy(part.state) if part else State(replace(reading), precedent)
        self.decoder = Decoder(self.state, part.mark if part else None)

    def __iter__(self) -> Iterator[Document]:
        last = None
        try:
            with open(self.file.path, "rb") as raw:
                found = self._with_alphabet(self._parse(raw))
                for count, document in enumerate(islice(found, self.part.documents if self.part else None)):
                    if count % 256 == 0 or len(document.text) > 4096:
                        self.consumed = self.file.size if raw.closed else raw.tell()
                    yield (last := self._tidy(document))
            self.consumed = self.file.size
        except Unreadable as error:
            after = f" Its last whole record is number {last.number:,}." if last else ""
            fault = Unreadable if sniffing.promises_documents(self.file) else type(error)  # and so never skipped
            raise fault(f"{self.file}: {error}{after}") from None
        except OSError as error:
            raise Unreadable(f"{self.file}: {error.strerror or error}.") from None

    def split(self, letters: int) -> list[Part | None]:
        """Read the whole file, and cut it into parts of about this many letters. [None] is the whole."""
        with open(self.file.path, "rb") as raw:
            if archives.compression_of(raw):
                return [None]
        starts: list[tuple[int, int, int]] = []
        size, count = letters, 0
        for document in self:
            if size >= letters:
                starts.append((count, document.number - 1, document.offset))
                size = 0
            size, count = size + len(document.text) + 1, count + 1
        parts: list[Part | None] = []
        for (first, number, offset), (stop, _, _) in zip(starts, [*starts[1:], (count, 0, 0)], strict=False):
            if not first:  # read from the very beginning, header and all
                parts.append(Part(State(self.asked, self.state.precedent), None, stop))
                continue
            mark = max((mark for mark in self.decoder.marks if mark.offset <= offset), key=lambda mark: mark.byte)
            parts.append(Part(replace(self.state, number=number, offset=offset), mark, stop - first))
        return parts if len(parts) > 1 else [None]

    def _parse(self, raw: BinaryIO) -> Iterator[Document]:
        state, reading = self.state, self.state.reading
        if not archives.is_parquet(raw):
            pieces = self._text(raw)
            head = next(pieces)
            reading.format = reading.format or sniffing.format_of(self.file, head, reading)
            pieces = chain([head], pieces)
        else:
            reading.format, head, pieces = "parquet", "", iter(())
        if reading.format == "parquet":
            reading.encoding = None
            return columns.documents(structured.read_parquet_rows(raw, state), state)
        if reading.format in ("csv", "plain-tsv"):
            tabs = sniffing.ending_of(self.file) in (".tsv", ".tab")
            return columns.documents(delimited.read_rows(pieces, state, head, tabs), state)
        if reading.format == "json":
            return columns.documents(structured.read_json_rows(pieces, state), state)
        reading.text_column = reading.name_column = None
        if reading.format == "text":
            text = _whole(pieces)
            return iter([Document(self.file.name, text, None, 1, 0)] if text or self.file.source != STDIN else [])
        return (sequences.read_fasta if reading.format == "fasta" else sequences.read_fastq)(pieces, state)

    def _text(self, raw: BinaryIO) -> Iterator[str]:
        mark, compression = self.decoder.marks[0], archives.compression_of(raw)
        raw.seek(mark.byte)
        chunks = archives.chunks(raw, compression)
        head = next(chunks, b"")
        if not mark.byte:
            archives.refuse_foreign(head)
        pieces = self.decoder.decode(chain([head], chunks))
        yield next(pieces)[self.state.offset - mark.offset :]
        yield from pieces

    def _with_alphabet(self, documents: Iterator[Document]) -> Iterator[Document]:
        reading = self.state.reading
        documents = chain(list(islice(documents, 1)), documents)  # a table has chosen its columns after this
        if reading.format in ("fasta", "fastq"):
            reading.alphabet = reading.alphabet or self.state.precedent.sequence_alphabet
        if reading.format == "fasta" and sniffing.ending_of(self.file) in sniffing.PROTEIN_ENDINGS:
            reading.alphabet = reading.alphabet or "protein"
        if reading.alphabet or reading.format not in ("fasta", "fastq"):
            reading.alphabet = reading.alphabet or self.state.precedent.prose_alphabet
            yield from documents
            return
        sample, size = [], 0
        while size < ALPHABET_SAMPLE and (document := next(documents, None)):
            sample.append(document)
            size += len(document.text) + 1
        reading.alphabet = sequences.alphabet_of("".join(_excerpt(document.text) for document in sample))
        sample.reverse()
        doubted = False
        for document in chain((sample.pop() for _ in range(len(sample))), documents):
            if len(document.text) >= HINTING_LENGTH and (other := self._other_alphabet(document)):
                doubt = f"record {document.name!r} looks like {other}. Choose with --alphabet, or split the file."
                # As DNA, nearly all of a protein would match nothing, and its repeats would be lost.
                if reading.alphabet == "dna" and len(document.text) >= TELLING_LENGTH:
                    raise Unreadable(f"holds DNA, but {doubt}")
                if not doubted:
                    self.state.notes.append(f"is read as {reading.alphabet}, but {doubt}")
                doubted = True
            yield document

    def _other_alphabet(self, document: Document) -> str | None:
        letters = _excerpt(document.text)
        if self.state.reading.alphabet == "dna":
            return "protein" if sequences.alphabet_of(letters) == "protein" else None
        return "DNA" if sequences.is_plainly_dna(letters) else None

    def _tidy(self, document: Document) -> Document:
        name, text, meta, number, offset = document
        name = name or f"{self.file.name}:{number}"
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        if not (text.isascii() and name.isascii() and (meta or "").isascii()):
            name, text = unicodedata.normalize("NFC", name), unicodedata.normalize("NFC", text)
            try:
                check_size(sum(len(value.encode()) for value in (name, text, meta or "")), f"record {number:,}")
            except UnicodeEncodeError:
                raise Unreadable(
                    f"record {number:,} has half of a surrogate pair, which is no character. Remove it."
                ) from None
        return Document(name, text, meta, number, offset)


def _excerpt(sequence: str) -> str:
    """Letters from all over it, since a chromosome begins with a long stretch of N."""
    return sequence[:: len(sequence) // 4096 + 1]


def _whole(pieces: Iterable[str]) -> str:
    parts, size = [], 0
    for piece in pieces:
        parts.append(piece)
        size += utf8_size(piece)
        check_size(size, "its text")
    return "".join(parts)
