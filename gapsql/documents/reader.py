"""Read one file, or one part of it, by a decision, and keep the account of what was skipped."""

import json
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import BinaryIO, NamedTuple

from gapsql.documents.formats.decision import Decision, decide
from gapsql.documents.formats.sequences import residues
from gapsql.documents.formats.streams.decoding import UNDECODABLE, Decoder, Mark
from gapsql.documents.formats.streams.open_file import OpenFile, open_unchanged
from gapsql.documents.formats.tables.column_choice import no_column
from gapsql.documents.formats.tables.fields import BadCell, Fields, as_json, keys_of
from gapsql.documents.formats.tables.json_layouts import READ_WHOLE
from gapsql.errors import Message, Text

from .formats import sniffing
from .reading import (
    BINARY_FORMATS,
    NO_PRECEDENT,
    STDIN,
    TABLE_FORMATS,
    BadRecord,
    Document,
    File,
    FileChanged,
    NotDocuments,
    Note,
    Place,
    Precedent,
    Reading,
    ReadOptions,
    Record,
    Truncated,
    TruncatedRecord,
    Unreadable,
    check_size,
)
from .side_files import partition_columns

TELLING_LENGTH = 50  # a shorter record can look like the other alphabet by chance, and is only pointed out
HINTING_LENGTH = 10
SKIP_ADVICE = Message(" Or pass $skip_bad_records=true to load the file without such records.")


class FileSection(NamedTuple):
    """Some consecutive documents of an uncompressed file, which can be read without those before."""

    decision: Decision
    mark: Mark
    start: Place
    records_before: int
    documents: int


class Reader:
    """Iterate once to get the documents. `reading`, `notes` and `skipped` then say how that went."""

    decision: Decision  # once reading has begun
    decoder: Decoder
    source: OpenFile

    def __init__(
        self, file: File, options: ReadOptions, part: FileSection | None = None, precedent: Precedent = NO_PRECEDENT
    ) -> None:
        self.file, self.options, self.part, self.precedent = file, options, part, precedent
        self.skipped: Counter[str] = Counter()  # by reason
        self.number = part.records_before if part else 0  # of the last record
        self.on_verbatim: Callable[[str], None] = lambda text: None  # sees the text with its own line ends
        self._notes: dict[str, Text] = {}  # by topic
        self._first_bad: BadRecord | None = None
        self._last_sound = 0

    @property
    def consumed(self) -> int:
        """Bytes of the file, for a progress bar."""
        return self.file.size if self.source.raw.closed else self.source.raw.tell()

    @property
    def reading(self) -> Reading:
        decision, encoding = self.decision, self.decoder.encoding
        text, name = decision.fields or (None, None)
        if decision.fields:  # as they were spelled, so that the same options never seem to be others
            text, name = self.options.text_column or text, self.options.name_column or name
        return Reading(decision.format, decision.alphabet, None if encoding.marked else encoding.name, text, name)

    @property
    def notes(self) -> list[Text]:
        notes, encoding = [*self.decision.reasons, *self._notes.values()], self.decoder.encoding
        if encoding.guessed:
            notes.append(Message("guessed the encoding {}; $encoding overrides it.", encoding.name))
        if self._first_bad:
            count = self.skipped["bad record"]
            where = f"{self.unit} {self._first_bad.line:,}"
            notes.append(f"skipped {count:,} bad record{'s' * (count > 1)}, the first at {where}.")
        return notes

    @property
    def unit(self) -> str:
        return (
            "row" if self.decision.format in BINARY_FORMATS else "record" if self.decision.format == "wet" else "line"
        )

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Decide how to read the file. Any fault inside gets the file's name in front."""
        with self.blaming():
            try:
                with open_unchanged(self.file) as raw:
                    self.begin(raw)
                    yield
            except OSError as error:
                if error.filename not in (None, self.file.path):
                    raise
                raise Unreadable(f"{error.strerror or error}.") from None

    def begin(self, raw: BinaryIO) -> None:
        self.source, part = OpenFile(raw), self.part
        self.decision = part.decision if part else decide(self.file, self.source, self.options, self.precedent)
        has_records = self.decision.format != "text" and not self.decision.wrapped
        lenient, advice = self.options.skip_bad_records and has_records, SKIP_ADVICE if has_records else ""
        self.decoder = Decoder(self.decision.encoding, lenient, part.mark if part else Mark(), advice)
        self.decoder.on_verbatim = self.on_verbatim

    @contextmanager
    def blaming(self) -> Iterator[None]:
        """Put the file's name in front of its faults. One of the system, such as a full disk, is not the file's."""
        try:
            yield
        except NotDocuments as error:
            promises_documents = sniffing.ENDINGS.get(sniffing.ending_of(self.file)) not in (None, "gff3")
            message = Message("{}: {}", self.file, error.message)
            raise Unreadable(message) if promises_documents else NotDocuments(message, error.counted_as) from None
        except FileChanged as error:
            raise FileChanged(Message("{}: {}", self.file, error.message)) from None
        except Unreadable as error:
            message = Message("{}: {}", self.file, error.message)
            if isinstance(error, Truncated) and self._last_sound:
                message += f" Its last whole record is number {self._last_sound:,}."
            raise Unreadable(message) from None

    def records(self) -> Iterator[Record]:
        """The sound records, as the file has them. Call this while it is `opened`."""
        decision = self.decision
        unseen = set(decision.columns.unseen if decision.columns and not self.part else ())
        last_if_cut: BadRecord | None = None
        for item in decision.items(self.source, self.decoder, self.part.start if self.part else decision.start):
            if isinstance(item, Note):
                self._notes.setdefault(*item)
                continue
            self.number += 1
            if last_if_cut:
                self.skip(last_if_cut)
            if isinstance(item, Record):
                if unseen:
                    unseen = {column for column in unseen if keys_of(item.content, column) is None}
                yield item
            elif self.options.allow_truncated and not self.options.skip_bad_records:
                last_if_cut = item
            else:
                self.skip(item)
        if last_if_cut:
            self._count(last_if_cut)
        if unseen and decision.columns:
            raise no_column(min(unseen), decision.columns.fields.text, decision.columns.listed)

    def skip(self, bad: BadRecord) -> None:
        if self.decision.wrapped:
            raise Unreadable(Message("{} If it is text, pass $format=text.", bad.problem))
        if not self.options.skip_bad_records:
            fault = Truncated if isinstance(bad, TruncatedRecord) else Unreadable
            raise fault(bad.problem + SKIP_ADVICE)
        self._count(bad)

    def _count(self, bad: BadRecord) -> None:
        self.skipped["bad record"] += 1
        self._first_bad = self._first_bad or bad

    def __iter__(self) -> Iterator[Document]:
        with self.opened():
            yield from islice(self._documents(), self.part.documents if self.part else None)

    def _documents(self) -> Iterator[Document]:
        decision, partitions = self.decision, partition_columns(self.file.source)
        take_apart = (decision.fields or Fields("text", "")).take_apart if decision.format in TABLE_FORMATS else tuple
        is_whole_file = decision.format == "text" or decision.wrapped
        for content, offset, _, line in self.records():
            try:
                name, text, meta = take_apart(content)
                if text is None:
                    self.skipped["row without a text"] += 1
                    continue
                if partitions:
                    meta = as_json(partitions | json.loads(meta or "{}"))
                name = self.name_of(name)
                if "\r" in text:
                    text = text.replace("\r\n", "\n").replace("\r", "\n")
                if not (text.isascii() and name.isascii() and (meta is None or meta.isascii())):
                    name, text, meta = self._normalised(name, text, meta, line)
            except BadCell as error:
                self.skip(BadRecord(line, f"{self.unit} {line:,} {error}"))
                continue
            if decision.alphabet_is_guessed and len(text) >= HINTING_LENGTH:
                self.check_alphabet(name, residues.excerpt(text), len(text))
            self._last_sound = self.number
            if text or not is_whole_file or self.file.source != STDIN:
                yield Document(name, text, meta, self.number, offset, line)

    def name_of(self, given: str | None) -> str:
        """That of the last record."""
        is_whole_file = self.decision.format == "text" or self.decision.wrapped
        return given or (self.file.name if is_whole_file else f"{self.file.name}:{self.number}")

    def _normalised(self, name: str, text: str, meta: str | None, line: int) -> tuple[str, str, str | None]:
        values = [name, text, meta or ""]
        try:
            size = sum(len(value.encode()) for value in values)
        except UnicodeEncodeError:
            if self.options.skip_bad_records and any(UNDECODABLE in value for value in values):
                raise BadCell("has bytes that are no text.") from None
            values = [value.encode("utf-16", "surrogatepass").decode("utf-16", "replace") for value in values]
            size = sum(len(value.encode()) for value in values)
            note = f"{self.unit} {line:,} is the first with half of a surrogate pair, which became U+FFFD."
            self._notes.setdefault("surrogate", note)
        check_size(size, "the record", line)
        return unicodedata.normalize("NFC", values[0]), unicodedata.normalize("NFC", values[1]), values[2] or None

    def check_alphabet(self, name: str, letters: str, length: int) -> None:
        """The alphabet was told from the first records. A later one, of which `letters` are some, may differ."""
        alphabet = self.decision.alphabet
        if alphabet == "dna":
            if residues.alphabet_of(letters) == "dna":
                return
            other = "protein" if residues.is_sequence(letters) else "text"
        elif residues.has_only_bases(letters) and residues.alphabet_of(letters) == "dna":
            other = "DNA"
        else:
            return
        doubt = Message("record {!r} looks like {}. Choose with $alphabet, or split the file.", name, other)
        # As DNA, nearly all of a protein would match nothing, and its repeats would be lost.
        if alphabet == "dna" and length >= TELLING_LENGTH:
            raise Unreadable("holds DNA, but " + doubt)
        self._notes.setdefault("alphabet", f"is read as {alphabet}, but " + doubt)

    def split(self, letters: int) -> list[FileSection | None]:
        """Read the whole file, and cut it into parts of about this many letters. [None] is the whole."""
        starts: list[tuple[int, Document]] = []
        size, count = letters, 0
        with self.opened():
            is_whole = self.decision.layout and self.decision.layout.shape in READ_WHOLE
            if self.source.compression or is_whole or self.decision.format == "wet":
                return [None]
            for document in self._documents():
                if size >= letters:
                    starts.append((count, document._replace(text="", meta=None)))
                    size = 0
                size, count = size + len(document.text) + 1, count + 1
        decision, parts = replace(self.decision, encoding=self.decoder.encoding), list[FileSection | None]()
        for (first, document), stop in zip(starts, [*(first for first, _ in starts[1:]), count], strict=False):
            mark = max((mark for mark in self.decoder.marks if mark.offset <= document.offset), key=lambda m: m.byte)
            parts.append(
                FileSection(decision, mark, Place(document.offset, document.line), document.number - 1, stop - first)
            )
        return parts if len(parts) > 1 else [None]
