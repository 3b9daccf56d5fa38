"""Parse the sequences of GenBank, EMBL and UniProt flat files. `features` reads their features."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gapsql.documents.formats.streams.decoding import Lines
from gapsql.documents.reading import BadRecord, Item, Note, Place, Record, TruncatedRecord, Unreadable, check_size
from gapsql.errors import Message

from .parsers import record, unnumbered


class Keywords(NamedTuple):
    """How the lines begin that matter."""

    first: str
    version: str
    description: str
    sequence: str


GENBANK = Keywords("LOCUS ", "VERSION ", "DEFINITION ", "ORIGIN")
EMBL = Keywords("ID   ", "SV   ", "DE   ", "SQ")
LENGTH = re.compile(r"\s(\d+) (bp|aa)\b", re.IGNORECASE)
_END = "//"


def read(keywords: Keywords, pieces: Iterable[str], start: Place) -> Iterator[Item]:
    lines, found = Lines(pieces, start), False
    for text in lines:
        if text.lstrip("\ufeff").startswith(keywords.first):
            found = True
            yield from _entry(keywords, text, lines)
        elif found and text.strip(" \t\x1a"):  # before the first entry, a release has a heading
            yield BadRecord(lines.line, f"line {lines.line:,} should begin with {keywords.first.strip()}.")
            for skipped in lines:
                if skipped.startswith(keywords.first):
                    lines.put_back([skipped])
                    break
    if not found and lines.line:
        raise Unreadable(
            Message("has no line that begins with {}. If it is text, pass $format=text.", keywords.first.strip())
        )


def name_in(first: str) -> str:
    version = re.search(r"; SV (\d+);", first)
    return "".join(first.split()[1:2]).rstrip(";") + (f".{version[1]}" if version else "")


def version_in(line: str) -> str:
    return "".join(line.split()[1:2]).strip(".")


def _entry(keywords: Keywords, first: str, lines: Lines) -> Iterator[Item]:
    offset, line = lines.end - len(first) - 1, lines.line
    name = name_in(first)
    description: list[str] = []
    sequence: list[str] | None = None
    describing, ended, size = False, False, 0
    for text in lines:
        if ended := text.startswith(_END):
            break
        if text.startswith(keywords.first):
            lines.put_back([text])
            break
        if sequence is not None:
            sequence.append(text)
            check_size(size := size + len(text), "the record", line)
        elif describing := text.startswith(keywords.description) or (describing and text.startswith(" ")):
            description.append(text.removeprefix(keywords.description).strip())
        elif text.startswith(keywords.version):
            name = version_in(text) or name
        elif text.startswith(keywords.sequence):
            sequence = []
    letters, stated = unnumbered("\n".join(sequence or ())), LENGTH.search(first)
    if ended and not letters:
        yield Note("no sequence", f"record {name!r} has features but no sequence. Fetch it as FASTA to search it.")
        yield Record((name, None, None), offset, lines.end, line)
    elif not ended or (stated and int(stated[1]) != len(letters)):
        fault = f"has {len(letters):,} letters, and its first line says otherwise" if ended else f"lacks its {_END}"
        yield TruncatedRecord(
            line, f"record {name!r} at line {line:,} is truncated or damaged: it {fault}. Fetch it again."
        )
    else:
        yield record(" ".join([name, *description]), letters, offset, lines.end, line)
