"""Parse the sequences of GenBank, EMBL and UniProt flat files. `features.flat` parses their features.

An entry of such a file is a run of lines that begin with keywords. Its sequence comes last, and a line `//` ends it.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gapsql.documents.formats.streams.lines import Lines
from gapsql.documents.reading import BadRecord, Item, Note, Place, Record, TruncatedRecord, Unreadable, check_size
from gapsql.errors import Message

from .parsers import sequence_record, unnumbered


class Keywords(NamedTuple):
    """How one format begins the lines of an entry that gapsql reads."""

    first: str
    version: str
    description: str
    sequence: str


GENBANK = Keywords("LOCUS ", "VERSION ", "DEFINITION ", "ORIGIN")
EMBL = Keywords("ID   ", "SV   ", "DE   ", "SQ")
LENGTH = re.compile(r"\s(?P<letters>\d+) (?P<unit>bp|aa)\b", re.IGNORECASE)  # on an entry's first line
END = "//"


def read(keywords: Keywords, pieces: Iterable[str], start: Place) -> Iterator[Item]:
    """Parse a flat file, whose text comes in pieces from the place `start` on."""
    lines = Lines(pieces, start)
    keyword = keywords.first.strip()
    has_entries = False
    for text in lines:
        if text.lstrip("\ufeff").startswith(keywords.first):
            has_entries = True
            yield from _read_entry(keywords, text, lines)
        elif has_entries and text.strip(" \t\x1a"):  # before the first entry, a release has a heading
            yield BadRecord(lines.line, f"line {lines.line:,} should begin with {keyword}.")
            _skip_to_next_entry(keywords, lines)
    if not has_entries and lines.line:
        raise Unreadable(Message("has no line that begins with {}. If it is text, pass $format=text.", keyword))


def _skip_to_next_entry(keywords: Keywords, lines: Lines) -> None:
    for text in lines:
        if text.startswith(keywords.first):
            lines.put_back([text])
            return


def name_in(first_line: str) -> str:
    """Return the name on an entry's first line, with its version if the line has one.

    >>> name_in("ID   X56734; SV 1; linear; mRNA; STD; PLN; 1859 BP.")
    'X56734.1'
    """
    name = _second_word(first_line).rstrip(";")
    version = re.search(r"; SV (\d+);", first_line)
    return f"{name}.{version[1]}" if version else name


def version_in(line: str) -> str:
    """Return the name on a line such as "VERSION  NC_001422.1". It is empty if the line has none."""
    return _second_word(line).strip(".")


def _second_word(line: str) -> str:
    words = line.split()
    return words[1] if len(words) > 1 else ""


def _read_entry(keywords: Keywords, first_line: str, lines: Lines) -> Iterator[Item]:
    """Parse the entry whose first line was just taken from `lines`."""
    offset = lines.end - len(first_line) - 1
    line = lines.line
    name = name_in(first_line)
    description: list[str] = []
    is_in_description = False
    sequence_lines: list[str] | None = None  # None until the sequence's keyword has come
    size = 0
    has_end = False
    for text in lines:
        if text.startswith(END):
            has_end = True
            break
        if text.startswith(keywords.first):
            lines.put_back([text])
            break
        if sequence_lines is not None:
            sequence_lines.append(text)
            size += len(text)
            check_size(size, "the record", line)
            continue
        is_in_description = text.startswith(keywords.description) or (is_in_description and text.startswith(" "))
        if is_in_description:
            description.append(text.removeprefix(keywords.description).strip())
        elif text.startswith(keywords.version):
            name = version_in(text) or name
        elif text.startswith(keywords.sequence):
            sequence_lines = []

    letters = unnumbered("\n".join(sequence_lines or ()))
    stated_length = LENGTH.search(first_line)
    if not has_end:
        yield _truncated(name, line, f"lacks its {END}")
    elif not letters:
        yield Note("no sequence", f"record {name!r} has features but no sequence. Fetch it as FASTA to search it.")
        yield Record((name, None, None), offset, lines.end, line)
    elif stated_length and int(stated_length["letters"]) != len(letters):
        yield _truncated(name, line, f"has {len(letters):,} letters, and its first line says otherwise")
    else:
        yield sequence_record(" ".join([name, *description]), letters, offset, lines.end, line)


def _truncated(name: str, line: int, fault: str) -> TruncatedRecord:
    problem = f"record {name!r} at line {line:,} is truncated or damaged: it {fault}. Fetch it again."
    return TruncatedRecord(line, problem)
