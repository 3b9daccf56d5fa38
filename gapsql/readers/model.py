"""What the readers take and give."""

import codecs
from dataclasses import dataclass, field
from typing import NamedTuple

from ..arguments import alphabet_named
from ..errors import GapsqlError
from ..kinds import MAX_LETTERS

FORMATS = ("fasta", "fastq", "text", "csv", "plain-tsv", "json", "parquet")
SEQUENCE_FORMATS = ("fasta", "fastq")
STDIN = "-"
MAX_RECORD_BYTES = MAX_LETTERS


class Unreadable(GapsqlError):
    """A fault of one file. Parsers leave out its name, and `Reader` puts it in front."""


class NotText(Unreadable):
    """A file that is refused if it was named, and skipped if it was only found in a folder."""


class File(NamedTuple):
    path: str  # to open
    source: str  # the resolved path, as stored
    name: str  # for documents that bring none
    size: int
    named: bool  # by the user, and not found in a folder or by a pattern

    def __str__(self) -> str:
        return "standard input" if self.source == STDIN else self.source


class Document(NamedTuple):
    name: str | None
    text: str
    meta: str | None  # JSON
    number: int  # of the record in its file, from 1
    offset: int  # where the record begins: in characters of the decoded file, or in rows of Parquet


@dataclass(unsafe_hash=True)
class Reading:
    """How a file is read. None is still open, and a reader fills in what it detects."""

    format: str | None = None
    alphabet: str | None = None
    encoding: str | None = None
    text_column: str | None = None
    name_column: str | None = None  # empty if the table has none

    @classmethod
    def asked(
        cls, format: str | None, alphabet: str | None, encoding: str | None, text: str | None, name: str | None
    ) -> "Reading":
        """The user's options, checked."""
        format = {"auto": None, "tsv": "csv", "jsonl": "json"}.get(format or "auto", format)
        if format not in (None, *FORMATS):
            raise GapsqlError(f"format must be auto or one of {', '.join(FORMATS)}, not {format!r}.")
        if encoding is not None:
            try:
                "".encode(encoding)
            except (LookupError, TypeError, ValueError):
                raise GapsqlError(f"encoding must be a name such as utf-8 or cp1252, not {encoding!r}.") from None
            encoding = codecs.lookup(encoding).name
        alphabet = alphabet_named(alphabet, "auto")
        return cls(format, None if alphabet == "auto" else alphabet, encoding, text, name)

    def or_else(self, earlier: "Reading") -> "Reading":
        return Reading(**vars(earlier) | {name: value for name, value in vars(self).items() if value is not None})

    def contradicts(self, used: "Reading") -> bool:
        pairs = zip(vars(self).values(), vars(used).values(), strict=True)
        return any(None not in (ours, theirs) and ours.casefold() != theirs.casefold() for ours, theirs in pairs)


class Precedent(NamedTuple):
    """How a corpus's earlier files were read. It settles what the options leave open, before any guess."""

    prose_alphabet: str = "text"
    sequence_alphabet: str | None = None
    tables: tuple[Reading, ...] = ()  # each applies to tables that have its text column


NO_PRECEDENT = Precedent()


@dataclass
class State:
    """What has been learned about a file, and all that another process needs to read on from the middle."""

    reading: Reading
    precedent: Precedent = NO_PRECEDENT
    number: int = 0  # records before the first that is to be read
    offset: int = 0
    header: list[str] = field(default_factory=list)
    delimiter: str = ","
    quoted: bool = True
    in_array: bool = False
    missing: int = 0  # rows without a text
    notes: list[str] = field(default_factory=list)
    marked_encoding: str | None = None  # by a byte-order mark, which no option overrides

    @property
    def encoding(self) -> str | None:
        return self.marked_encoding or self.reading.encoding


def check_size(size: int, place: str) -> None:
    if size > MAX_RECORD_BYTES:
        raise Unreadable(f"{place} is longer than {MAX_RECORD_BYTES:,} bytes, the limit for one document. Split it.")


def utf8_size(text: str) -> int:
    return len(text) if text.isascii() else len(text.encode(errors="replace"))
