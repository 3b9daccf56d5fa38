"""What the readers take and give."""

import codecs
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, NamedTuple

from gapsql.errors import GapsqlError, Message, Text
from gapsql.limits import MAX_LETTERS
from gapsql.parameters import ALPHABET, Parameter, flag, string

SEQUENCE_FORMATS = ("fasta", "fastq", "genbank", "embl", "gff3", "sequence")
BINARY_FORMATS = ("parquet", "arrow")
TABLE_FORMATS = ("csv", "plain-tsv", "json", *BINARY_FORMATS)
FORMATS = (*SEQUENCE_FORMATS, "text", "wet", *TABLE_FORMATS)
STDIN = "-"
MAX_RECORD_BYTES = MAX_LETTERS

_OTHER_NAMES = {"auto": None, "tsv": "csv", "jsonl": "json", "feather": "arrow", "gff": "gff3"}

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
    """A fault of one file. Parsers leave out its name, and `Reader` puts it in front."""


class NotDocuments(Unreadable):
    """A file that is refused if it was named, and skipped if it was only found in a folder."""

    def __init__(self, message: Text, counted_as: str = "binary file") -> None:
        super().__init__(message)
        self.counted_as = counted_as


class Truncated(Unreadable):
    """A file that lacks its end, or may. `Reader` adds to the message how many records were whole."""


class FileChanged(Unreadable):
    """A file that was changed while gapsql read it, so that what was read may be short or a mix of two versions."""


class File(NamedTuple):
    path: str  # to open
    source: str  # the resolved path, as stored
    name: str  # for documents that bring none
    size: int
    named: bool  # by the user, and not found in a folder or by a pattern

    def __str__(self) -> str:
        return {"frame": "the data frame"}.get(self.name, "standard input") if self.source == STDIN else self.source


@dataclass(frozen=True)
class Reading:
    """How a file is read. None is open, or does not apply."""

    format: str | None = None
    alphabet: str | None = None
    encoding: str | None = None
    text_column: str | None = None
    name_column: str | None = None  # empty if the table has none


@dataclass(frozen=True)
class ReadOptions(Reading):
    """What the user asked for."""

    skip_bad_records: bool = False
    allow_truncated: bool = False
    takes_token_ids: ClassVar[bool] = False  # in a column that is named; a corpus holds only texts

    @classmethod
    def checked(cls, **given: Any) -> "ReadOptions":
        format, encoding = FORMAT.value(given) or "auto", given.get("encoding")
        if (format := _OTHER_NAMES.get(format, format)) not in (None, *FORMATS):
            raise GapsqlError(f"format must be auto or one of {', '.join(FORMATS)}, not {format!r}.")
        if encoding is not None:
            try:
                "".encode(encoding)
            except (LookupError, TypeError, ValueError):
                raise GapsqlError(f"encoding must be a name such as utf-8 or cp1252, not {encoding!r}.") from None
            encoding = codecs.lookup(encoding).name
        values = {parameter.name: parameter.value(given) for parameter in READING}
        return replace(cls(**values), format=format, encoding=encoding)

    def for_against(self, text_column: str | None) -> "ReadOptions":
        """A benchmark seldom has the collection's columns. Where it is given its own, its names are found too."""
        return replace(self, text_column=text_column, name_column=None) if text_column else self

    def or_else(self, earlier: Reading) -> "ReadOptions":
        return replace(self, **{name: value for name, value in vars(earlier).items() if not getattr(self, name)})

    def contradicts(self, used: Reading) -> bool:
        pairs = ((getattr(self, name), value) for name, value in vars(used).items())
        return any(None not in (ours, theirs) and ours.casefold() != theirs.casefold() for ours, theirs in pairs)


def worded_for_against(text: Text) -> Message:
    """Return a reader's note or failure as it applies to the files of `against`, which have their own text column."""
    return Message.of(text).renamed("text_column", "against_column")


OPTIONS = tuple(field.name for field in fields(ReadOptions))
FLAGS = ("skip_bad_records", "allow_truncated")


class Precedent(NamedTuple):
    """How a corpus's earlier files were read. It settles what the options leave open, before any guess."""

    prose_alphabet: str = "text"
    sequence_alphabet: str | None = None
    tables: tuple[Reading, ...] = ()  # each applies to tables that have its text column


NO_PRECEDENT = Precedent()


class Place(NamedTuple):
    offset: int = 0  # in characters of the decoded file with LF line ends, or in rows of a binary format
    line: int = 1


class Record(NamedTuple):
    content: Any  # a table's cells by column; in other formats the name, text and meta
    start: int  # offsets, as in `Place`
    end: int
    line: int  # or row


class BadRecord(NamedTuple):
    """A record that cannot be read, in a file that can be read on after it."""

    line: int
    problem: Text  # whole sentences, which name the place


class TruncatedRecord(BadRecord):
    """A bad record that lacks its end, or may. Unless it is skipped, its file counts as `Truncated`."""


class Note(NamedTuple):
    """Something that the user should know. Of those with one topic, only the first is told."""

    topic: str
    text: Text


Item = Record | BadRecord | Note


class Document(NamedTuple):
    name: str
    text: str
    meta: str | None  # JSON
    number: int  # of the record in its file, from 1
    offset: int
    line: int


def check_size(size: int, what: str, line: int | None = None) -> None:
    if size > MAX_RECORD_BYTES:
        what += f" at line {line:,}" if line else ""
        raise Unreadable(f"{what} is longer than {MAX_RECORD_BYTES:,} bytes, the limit for one document. Split it.")


def utf8_size(text: str) -> int:
    return len(text) if text.isascii() else len(text.encode(errors="replace"))
