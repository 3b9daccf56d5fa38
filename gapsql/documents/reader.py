"""Read the documents of one file, or of one section of it, and keep an account of what was skipped."""

import json
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any, BinaryIO, NamedTuple

from gapsql.errors import Message, Text
from gapsql.runtime.arrays import Array

from .formats import sniffing
from .formats.decision import Decision, decide
from .formats.sequences import residues
from .formats.streams.decoding import Decoder, Mark
from .formats.streams.line_ends import LineEnds
from .formats.streams.open_file import OpenFile, open_unchanged
from .formats.tables.column_choice import no_column
from .formats.tables.fields import BadCell, Fields, as_json, keys_of
from .formats.tables.json_layouts import READ_WHOLE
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
    Wanted,
)
from .record_checks import note_on_other_alphabet, well_formed, with_line_feeds
from .record_columns import cell_of
from .side_files import partition_columns

HINTING_LENGTH = 10  # a shorter record says nothing about its alphabet
SKIP_ADVICE = Message(" Or pass $skip_bad_records=true to load the file without such records.")


class FileSection(NamedTuple):
    """Some consecutive documents of an uncompressed file, which can be read without those before."""

    decision: Decision
    mark: Mark  # where decoding begins, at or before `start`
    start: Place
    records_before: int
    documents: int


class Reader:
    """The documents of one file, or of the section `part`.

    Iterate once to get them one by one from the forgiving parsers, or let `source.read` take them in batches.
    `reading`, `notes` and `skipped` then say how that went.
    """

    # These three are set once reading has begun.
    source: OpenFile
    decision: Decision
    decoder: Decoder

    def __init__(
        self, file: File, options: ReadOptions, part: FileSection | None = None, precedent: Precedent = NO_PRECEDENT
    ) -> None:
        self.file = file
        self.options = options
        self.section = part
        self.precedent = precedent
        self.skipped: Counter[str] = Counter()  # by reason
        self.number = part.records_before if part else 0  # of the last record that was read
        self.documents_read = 0
        self.on_verbatim: Callable[[str], None] = lambda text: None  # sees the decoded text with its own line ends
        self.has_moved_positions = False  # whether normalising has changed the length of a table's cell
        self._notes_by_topic: dict[str, Text] = {}
        self._first_bad_record: BadRecord | None = None
        self._last_sound_number = 0

    def __iter__(self) -> Iterator[Document]:
        with self.opened():
            yield from self.documents(Wanted(metas=True))

    @property
    def consumed(self) -> int:
        """The bytes of the file that have been read, for a progress bar."""
        return self.file.size if self.source.raw.closed else self.source.raw.tell()

    @property
    def reading(self) -> Reading:
        """How the file was read, as a corpus remembers it."""
        decision = self.decision
        text_column = name_column = None
        if decision.fields:  # in the user's spelling, so that the same options never seem to be others
            text_column = self.options.text_column or decision.fields.text
            name_column = self.options.name_column or decision.fields.name
        encoding = None if self.decoder.encoding.marked else self.decoder.encoding.name
        return Reading(decision.format, decision.alphabet, encoding, text_column, name_column)

    @property
    def notes(self) -> list[Text]:
        """What the user should know about the file: the guesses that were made, and the records that were skipped."""
        notes = [*self.decision.reasons, *self._notes_by_topic.values()]
        if self.decoder.encoding.guessed:
            notes.append(Message("guessed the encoding {}; $encoding overrides it.", self.decoder.encoding.name))
        if self._first_bad_record:
            count = self.skipped["bad record"]
            noun = "bad records" if count > 1 else "bad record"
            notes.append(f"skipped {count:,} {noun}, the first at {self.unit} {self._first_bad_record.line:,}.")
        return notes

    @property
    def unit(self) -> str:
        """The word for what a record's `line` counts in this format."""
        if self.decision.format in BINARY_FORMATS:
            return "row"
        return "record" if self.decision.format == "wet" else "line"

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Open the file and decide how to read it. Any fault of the file in the block gets its name in front."""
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
        """Decide how to read the file, which is open as `raw`, and set up its decoder."""
        self.source = OpenFile(raw)
        if self.section:
            self.decision = self.section.decision
        else:
            self.decision = decide(self.file, self.source, self.options, self.precedent)
        has_records = not self.decision.is_one_document
        self.decoder = Decoder(
            self.decision.encoding,
            lenient=self.options.skip_bad_records and has_records,
            start=self.section.mark if self.section else Mark(),
            advice=SKIP_ADVICE if has_records else "",
        )
        self.decoder.on_verbatim = self.on_verbatim

    @contextmanager
    def blaming(self) -> Iterator[None]:
        """Put the file's name in front of its faults. A fault of the system, such as a full disk, passes unchanged."""
        try:
            yield
        except Unreadable as error:
            message = Message("{}: {}", self.file, error.message)
            if isinstance(error, FileChanged):
                raise FileChanged(message) from None
            # A file whose name promises documents must not be skipped in silence. A GFF3 often has only features.
            if isinstance(error, NotDocuments) and sniffing.promised_format(self.file) in (None, "gff3"):
                raise NotDocuments(message, error.counted_as) from None
            if isinstance(error, Truncated) and self._last_sound_number:
                message += f" Its last whole record is number {self._last_sound_number:,}."
            raise Unreadable(message) from None

    def records(self) -> Iterator[Record]:
        """Yield the sound records as the file has them, and `skip` the bad ones. Call this inside `opened`.

        If a scan has read the first records already, they are passed over.
        """
        columns = self.decision.columns
        start = self.section.start if self.section else self.decision.start
        # In JSON, a column that was asked for may first turn up after the sample. It is missing only if it never does.
        unseen_columns = set(columns.unseen) if columns and not self.section else set()
        # With allow_truncated alone, a bad record is forgiven only if no other record follows it.
        bad_unless_last: BadRecord | None = None
        items = self.decision.items(self.source, self.decoder, start)
        for item in items if self.section else islice(items, self.number, None):
            if isinstance(item, Note):
                self._notes_by_topic.setdefault(item.topic, item.text)
                continue
            self.number += 1
            if bad_unless_last:
                self.skip(bad_unless_last)
            if isinstance(item, Record):
                if unseen_columns:
                    unseen_columns = {column for column in unseen_columns if keys_of(item.content, column) is None}
                yield item
            elif self.options.allow_truncated and not self.options.skip_bad_records:
                bad_unless_last = item
            else:
                self.skip(item)
        if bad_unless_last:
            self._count_as_skipped(bad_unless_last)
        if unseen_columns and columns:
            raise no_column(min(unseen_columns), columns.fields.text, columns.listed)

    def skip(self, bad: BadRecord) -> None:
        """Count a bad record as skipped if the options allow that, and else refuse the file."""
        if self.decision.wrapped:  # the file is one sequence, so nothing would be left
            raise Unreadable(Message("{} If it is text, pass $format=text.", bad.problem))
        if not self.options.skip_bad_records:
            fault = Truncated if isinstance(bad, TruncatedRecord) else Unreadable
            raise fault(bad.problem + SKIP_ADVICE)
        self._count_as_skipped(bad)

    def _count_as_skipped(self, bad: BadRecord) -> None:
        self.skipped["bad record"] += 1
        self._first_bad_record = self._first_bad_record or bad

    def note_scanned(self, record_count: int, document_numbers: Array) -> None:
        """Count the next records, which a scan has read. Those that have a text have these numbers in the file."""
        self.number += record_count
        self.documents_read += len(document_numbers)
        if len(document_numbers):
            self._last_sound_number = int(document_numbers[-1])
        if len(document_numbers) < record_count:
            self.skipped["row without a text"] += record_count - len(document_numbers)

    def documents(self, wanted: Wanted, records: Iterable[Record] | None = None) -> Iterator[Document]:
        """Return a document for each sound record that has a text. By default, the records are the file's."""
        documents = self._documents(wanted, self.records() if records is None else records)
        return islice(documents, self.section.documents if self.section else None)

    def _documents(self, wanted: Wanted, records: Iterable[Record]) -> Iterator[Document]:
        decision = self.decision
        partitions = partition_columns(self.file.source)
        is_table = decision.format in TABLE_FORMATS
        take_apart: Callable[[Any], Any] = tuple  # outside tables, a record's content is (name, text, meta) already
        if is_table:
            take_apart = (decision.fields or Fields("text", "")).take_apart
        drops_empty_text = decision.is_one_document and self.file.source == STDIN  # an empty pipe holds no document
        line_ends = self._watched_line_ends(wanted)
        cells: tuple[Any, ...] = ()
        for content, offset, _, line in records:
            if wanted.columns:
                own = content if is_table else json.loads(content[2] or "{}")
                cells = tuple(cell_of(own, column) for column, _ in wanted.columns)
            text_line = line + self._lines_before_text(content) if line_ends else line
            try:
                name, text, meta = take_apart(content)
                if text is None:
                    self.skipped["row without a text"] += 1
                    continue
                if line_ends:
                    text = line_ends.restored(text, text_line)
                if partitions:
                    meta = as_json(partitions | json.loads(meta or "{}"))
                name = name or self.name_of(None)
                if not (text.isascii() and name.isascii() and (meta is None or meta.isascii())):
                    name, text, meta = self._well_formed(name, text, meta, line)
            except BadCell as error:
                self.skip(BadRecord(line, f"{self.unit} {line:,} " + error.message))
                continue
            if not wanted.as_is:
                length = len(text)
                text = unicodedata.normalize("NFC", with_line_feeds(text))
                self.has_moved_positions |= is_table and len(text) != length
            if decision.alphabet_is_guessed and len(text) >= HINTING_LENGTH:
                self.check_alphabet(name, residues.excerpt(text), len(text))
            self._last_sound_number = self.number
            if text or not drops_empty_text:
                self.documents_read += 1
                yield Document(name, text, meta, self.number, offset, line, cells)

    def _watched_line_ends(self, wanted: Wanted) -> LineEnds | None:
        """Have the decoder report the file's own line ends, if the texts may hold them and they matter."""
        is_needed = self.decision.dialect or (wanted.as_is and self.decision.format == "text")
        if not is_needed or self.section:
            return None
        line_ends = LineEnds()
        self.decoder.on_verbatim = line_ends.note
        return line_ends

    def _lines_before_text(self, content: Any) -> int:
        """Return how many line ends a row of CSV has in the cells before its text."""
        fields = self.decision.fields
        keys = keys_of(content, fields.text) if fields else None
        count = 0
        for column, cell in content.items() if keys else ():
            if (column,) == keys:
                break
            count += cell.count("\n")
        return count

    def _well_formed(self, name: str, text: str, meta: str | None, line: int) -> tuple[str, str, str | None]:
        """Return a record's name in NFC, its text and its meta, all without halves of surrogate pairs."""
        name, text, meta, had_surrogate = well_formed(name, text, meta, line, self.options.skip_bad_records)
        if had_surrogate:
            note = f"{self.unit} {line:,} is the first with half of a surrogate pair, which became U+FFFD."
            self._notes_by_topic.setdefault("surrogate", note)
        return unicodedata.normalize("NFC", name), text, meta

    def name_of(self, given: str | None) -> str:
        """Return the name of the last record read: its `given` name, or else the file's name and its number."""
        if given:
            return given
        return self.file.name if self.decision.is_one_document else f"{self.file.name}:{self.number}"

    def check_alphabet(self, name: str, letters: str, length: int) -> None:
        """Note or refuse a record that is unlike the guessed alphabet. `letters` are an excerpt of its `length`."""
        if note := note_on_other_alphabet(self.decision.alphabet, name, letters, length):
            self._notes_by_topic.setdefault(note.topic, note.text)

    def split(self, letters: int) -> list[FileSection | None]:
        """Read the whole file, and cut it into sections of about this many letters.

        Return [None], which stands for the whole file, if it cannot be cut or is too small.
        """
        firsts: list[Document] = []  # each section's first document, without its text
        counts: list[int] = []  # of each section's documents
        section_letters = letters  # as if a section were full, so that the first document begins one
        with self.opened():
            layout = self.decision.layout
            if self.source.compression or self.decision.format == "wet" or (layout and layout.shape in READ_WHOLE):
                return [None]
            for document in self.documents(Wanted()):
                if section_letters >= letters:
                    firsts.append(document._replace(text="", meta=None))
                    counts.append(0)
                    section_letters = 0
                section_letters += len(document.text) + 1
                counts[-1] += 1
        if len(firsts) < 2:
            return [None]
        decision = replace(self.decision, encoding=self.decoder.encoding)  # which may have been settled only late
        sections: list[FileSection | None] = []
        for first, count in zip(firsts, counts, strict=True):
            mark = self.decoder.mark_before(first.offset)
            sections.append(FileSection(decision, mark, Place(first.offset, first.line), first.number - 1, count))
        return sections
