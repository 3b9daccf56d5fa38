"""The types that readers take and give: files, options, records, documents and errors.

A record is one entry of a file, such as a FASTA sequence or a row of a table. A document is what gapsql makes of a
record: a name, a text, and the rest as JSON, which is called its meta.
"""

import codecs
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, NamedTuple, Protocol

from gapsql.errors import GapsqlError, Message, Text
from gapsql.limits import MAX_LETTERS
from gapsql.parameters import ALPHABET, Parameter, flag, string

SEQUENCE_FORMATS = ("fasta", "fastq", "genbank", "embl", "gff3", "sequence")
BINARY_FORMATS = ("parquet", "arrow")
TABLE_FORMATS = ("csv", "plain-tsv", "json", *BINARY_FORMATS)
FORMATS = (*SEQUENCE_FORMATS, "text", "wet", *TABLE_FORMATS)
STDIN = "-"  # also the stored source of a pipe and of a data frame, which have no path
MAX_RECORD_BYTES = MAX_LETTERS

_FORMAT_ALIASES = {"auto": None, "tsv": "csv", "jsonl": "json", "feather": "arrow", "gff": "gff3"}

FORMAT = Parameter("format", string, None, f"One of {', '.join(FORMATS)}. Default: as the file shows.", "NAME")
READING = (
    ALPHABET,
    Parameter("encoding", string, None, "Such as cp1252. Default: UTF-8 if it is, or else a guess.", "NAME"),
    Parameter("text_column", string, None, "The column that holds the texts; a.b for a nested one.", "NAME"),
    Parameter("name_column", string, None, "The column that names the texts.", "NAME"),
    FORMAT,
    Parameter("skip_bad_records", flag, False, "Read on past broken records.", None),
    Parameter("allow_truncated", flag, False, "Read a file that lacks its end.", None),
)
AGAINST_COLUMN = Parameter("against_column", string, None, "The column that holds the texts of against.", "NAME")


class Unreadable(GapsqlError):
    """A fault of one file. Parsers leave the file's name out of the message, and `Reader` puts it in front."""


class NotDocuments(Unreadable):
    """A file that holds no documents, such as an image.

    It is refused if the user named it. If it was only found in a folder, it is skipped and counted under `counted_as`.
    """

    def __init__(self, message: Text, counted_as: str = "binary file") -> None:
        super().__init__(message)
        self.counted_as = counted_as


class Truncated(Unreadable):
    """A file that lacks its end, or may. `Reader` adds to the message how many records were whole."""


class FileChanged(Unreadable):
    """A file that was changed while gapsql read it, so that what was read may be short or a mix of two versions."""


class Content(Protocol):
    """The bytes of an open file, which can be read in any order."""

    def read_at(self, position: int, count: int) -> bytes:
        """Return at least one and at most `count` bytes from a position inside the file, or raise `Unreadable`."""

    def close(self) -> None:
        """Release what was held for reading."""


class Origin(Protocol):
    """Where the bytes of a file come from that is not on the disk by itself: from an archive, or from a URL."""

    @property
    def path_on_disk(self) -> str | None:
        """The file on the disk that holds the bytes, or None if they come from a server."""

    def open(self) -> Content:
        """Make the bytes ready to be read, or raise `Unreadable`."""


class File(NamedTuple):
    """An input file. Standard input, a pipe or a data frame is saved as a temporary file first.

    Open it with `open_unchanged`, since a member of an archive or a remote file cannot be opened by its path.
    """

    path: str  # on the disk, unless the file has an `origin`
    source: str  # the resolved path as a corpus stores it, or STDIN
    name: str  # for documents that bring no name of their own
    size: int
    named: bool  # whether the user named the file, and it was not found in a folder or by a pattern
    origin: Origin | None = None

    @property
    def path_on_disk(self) -> str | None:
        """The path of the file or of its archive. It is None if the bytes come from a server."""
        return self.origin.path_on_disk if self.origin else self.path

    def __str__(self) -> str:
        """Return what a message calls the file."""
        if self.source != STDIN:
            return self.source
        return "the data frame" if self.name == "frame" else "standard input"


@dataclass(frozen=True)
class Reading:
    """How a file is read. A field is None if it is not settled yet, or does not apply to the file."""

    format: str | None = None
    alphabet: str | None = None
    encoding: str | None = None
    text_column: str | None = None
    name_column: str | None = None  # empty if the table has none


@dataclass(frozen=True)
class ReadOptions(Reading):
    """How the user asked for files to be read."""

    skip_bad_records: bool = False
    allow_truncated: bool = False
    # Whether a text column that the user named may hold lists of token ids. A corpus holds only texts.
    takes_token_ids: ClassVar[bool] = False

    @classmethod
    def checked(cls, **given: Any) -> "ReadOptions":
        """Check a user's arguments, and return them with the standard names of their format and encoding."""
        format = _standard_format(FORMAT.value(given) or "auto")
        encoding = _standard_encoding(given.get("encoding"))
        values = {parameter.name: parameter.value(given) for parameter in READING}
        return replace(cls(**values), format=format, encoding=encoding)

    def for_against(self, text_column: str | None) -> "ReadOptions":
        """Return the options for the files of `against`, such as a benchmark that a collection is compared with.

        Such files seldom have the collection's columns. If they get their own text column, the column of their names
        is chosen afresh too.
        """
        if not text_column:
            return self
        return replace(self, text_column=text_column, name_column=None)

    def or_else(self, earlier: Reading) -> "ReadOptions":
        """Return these options, with each one that the user left open taken from an earlier reading."""
        left_open = {name: value for name, value in vars(earlier).items() if not getattr(self, name)}
        return replace(self, **left_open)

    def contradicts(self, used: Reading) -> bool:
        """Return whether an option asks for something else than a file was read with. Case does not count."""
        for name, used_value in vars(used).items():
            asked_value = getattr(self, name)
            if None not in (asked_value, used_value) and asked_value.casefold() != used_value.casefold():
                return True
        return False


OPTIONS = tuple(field.name for field in fields(ReadOptions))
FLAGS = ("skip_bad_records", "allow_truncated")


def _standard_format(name: str) -> str | None:
    """Return the format that a name or an alias stands for, or None for "auto"."""
    format = _FORMAT_ALIASES.get(name, name)
    if format is not None and format not in FORMATS:
        raise GapsqlError(f"format must be auto or one of {', '.join(FORMATS)}, not {format!r}.")
    return format


def _standard_encoding(name: Any) -> str | None:
    """Return Python's own name for a text encoding, such as "utf-8" for "UTF8"."""
    if name is None:
        return None
    try:
        "".encode(name)  # unlike `codecs.lookup`, this refuses codecs such as base64
    except (LookupError, TypeError, ValueError):
        raise GapsqlError(f"encoding must be a name such as utf-8 or cp1252, not {name!r}.") from None
    return codecs.lookup(name).name


def worded_for_against(text: Text) -> Message:
    """Return a reader's note or failure as it applies to the files of `against`, which have their own text column."""
    return Message.of(text).renamed("text_column", "against_column")


class Precedent(NamedTuple):
    """How a corpus's earlier files were read. This settles what the options leave open, before any guess is made."""

    prose_alphabet: str = "text"
    sequence_alphabet: str | None = None
    tables: tuple[Reading, ...] = ()  # each applies to the tables that have its text column


NO_PRECEDENT = Precedent()


class Place(NamedTuple):
    """A place in a file."""

    offset: int = 0  # in characters of the decoded file with LF line ends, or in rows of a binary format
    line: int = 1


class Record(NamedTuple):
    """One sound entry of a file, and where it lies."""

    content: Any  # in a table, a dict of the cells by column; in other formats, the tuple (name, text, meta)
    start: int  # start and end are offsets, as in `Place`
    end: int
    line: int  # or the row, in a binary format


class BadRecord(NamedTuple):
    """A record that cannot be read, in a file that can be read on after it."""

    line: int
    problem: Text  # whole sentences, which name the place


class TruncatedRecord(BadRecord):
    """A bad record that lacks its end, or may. Unless it is skipped, its file counts as `Truncated`."""


class Note(NamedTuple):
    """Something that the user should know. Of a file's notes on one topic, only the first is told."""

    topic: str
    text: Text


Item = Record | BadRecord | Note  # what a parser yields


class Wanted(NamedTuple):
    """What a caller wants of each document, besides its name and its text."""

    metas: bool = False
    # Some of its record's own columns, each as a name and an Arrow type. Without a type, it is taken from the values.
    columns: tuple[tuple[str, Any], ...] = ()
    as_is: bool = False  # whether the text stays as the file has it, and does not get LF line ends and NFC


class Document(NamedTuple):
    """A record's name, text and meta, with the place where the record begins."""

    name: str
    text: str
    meta: str | None  # JSON
    number: int  # of the record in its file, from 1
    offset: int
    line: int
    cells: tuple[Any, ...] = ()  # its values in the wanted columns


def check_size(size: int, what: str, line: int | None = None) -> None:
    """Refuse a size in bytes that is too large for one document. The message calls the thing `what`."""
    if size > MAX_RECORD_BYTES:
        if line:
            what += f" at line {line:,}"
        raise Unreadable(f"{what} is longer than {MAX_RECORD_BYTES:,} bytes, the limit for one document. Split it.")


def utf8_size(text: str) -> int:
    """Return a text's size in UTF-8. An ASCII text is not copied for this."""
    return len(text) if text.isascii() else len(text.encode(errors="replace"))
