"""Parse FASTA, FASTQ, the sequences of a GFF3, and sequences that have no header."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from gapsql.documents.formats.streams.decoding import Lines, line_blocks
from gapsql.documents.reading import BadRecord, Item, NotDocuments, Place, Record, Unreadable, check_size
from gapsql.errors import Message

from .residues import RESIDUES

COMMENT = re.compile(r"^[ \t]*[;#].*", re.MULTILINE)
_BLANKS = dict.fromkeys(map(ord, " \t\n\v\f\xa0\x1a"))
_HEADER = re.compile(r"\n[ \t\ufeff]*>")
_NUMBERING = re.compile(r"^[ \t]*\d+[ \t]|[ \t]\d+[ \t]*$", re.MULTILINE)
_as_json = json.JSONEncoder(ensure_ascii=False).encode


def described(header: str, is_fasta: bool = True) -> tuple[str, str | None]:
    """The name, and the rest as JSON. That has the whole header too, if the two joined by a space do not give it."""
    name, *rest = parts = header.strip().split(None, 1) or [""]
    if is_fasta and (not name or " ".join(parts) != header):
        return name, _as_json(({"description": rest[0]} if rest else {}) | {"fasta_header": header})
    return name, f'{{"description": {_as_json(rest[0])}}}' if rest else None


def record(header: str, sequence: str, start: int, end: int, line: int, is_fasta: bool = False) -> Record | BadRecord:
    name, meta = described(header, is_fasta)
    if not sequence.isascii() or sequence.encode().translate(None, RESIDUES):
        place, letter = next((i, c) for i, c in enumerate(sequence, 1) if not c.isascii() or ord(c) not in RESIDUES)
        return BadRecord(
            line,
            f"record {name!r}, which begins at line {line:,}, has {letter!r} as its letter {place:,}. "
            "A sequence holds only letters and * - . ? ~",
        )
    return Record((name, sequence, meta), start, end, line)


def letters_of(lines: str) -> str:
    letters = lines.replace("\n", "")
    return letters if letters.isascii() and letters.encode().isalpha() else COMMENT.sub("", lines).translate(_BLANKS)


def unnumbered(lines: str) -> str:
    """The letters of lines that may begin or end with their position, as in GenBank and EMBL."""
    return letters_of(_NUMBERING.sub("", lines))


def read_fasta(pieces: Iterable[str], start: Place) -> Iterator[Item]:
    header: str | None = None
    parts: list[str] = []
    (block_offset, line), size, offset, header_line = start, 0, 0, 0

    def finish(header: str, end: int) -> Item:
        sequence = "".join(parts)
        parts.clear()
        return record(header, sequence, offset, end, header_line, is_fasta=True)

    for block in line_blocks(pieces):
        # With a newline in front, a match begins where its header does in the block.
        headers = [match.span() for match in _HEADER.finditer("\n" + block)] if ">" in block else []
        position = 0
        for begin, after in [*headers, (len(block), 0)]:
            letters = letters_of(block[position:begin])
            if letters and header is None:
                raise Unreadable(
                    Message("does not begin with a '>' header, as FASTA does. If it is text, pass $format=text.")
                )
            parts.append(letters)
            size += len(letters)
            check_size(size, "the record", header_line)
            line += block.count("\n", position, begin)
            if after:
                if header is not None:
                    yield finish(header, block_offset + begin)
                position = block.index("\n", begin)
                header, size, offset, header_line = block[after - 1 : position], 0, block_offset + begin, line
        block_offset += len(block)
    if header is not None:
        block = letters = ""  # frees them before a long record is joined
        yield finish(header, block_offset)


def read_gff3(pieces: Iterable[str], start: Place) -> Iterator[Item]:
    """The features are passed over. The sequences follow them, as FASTA."""
    (offset, line), blocks = start, line_blocks(pieces)
    for block in blocks:
        if header := _HEADER.search("\n" + block):
            begin = header.start()
            place = Place(offset + begin, line + block.count("\n", 0, begin))
            yield from read_fasta(chain([block[begin:]], blocks), place)
            return
        offset, line = offset + len(block), line + block.count("\n")
    raise NotDocuments(
        Message(
            "is a GFF3 with features only, and no sequence after ##FASTA. Load the genome's FASTA file instead, "
            "or pass $format=text to search this one as text."
        ),
        "annotation file",
    )


def read_wrapped_sequence(pieces: Iterable[str], start: Place) -> Iterator[Item]:
    parts, size, end = [], 0, start.offset
    for block in line_blocks(pieces):
        parts.append(unnumbered(block))
        size, end = size + len(parts[-1]), end + len(block)
        check_size(size, "the sequence", start.line)
    yield record("", "".join(parts), start.offset, end, start.line)


def read_sequence_lines(pieces: Iterable[str], start: Place) -> Iterator[Item]:
    for text in (lines := Lines(pieces, start)):
        if letters := letters_of(text):
            yield record("", letters, lines.end - len(text) - 1, lines.end, lines.line)


def read_fastq(pieces: Iterable[str], start: Place) -> Iterator[Item]:
    """Qualities are told by their number and not by how their lines begin, so wrapped reads work too."""
    lines = Lines(pieces, start)
    header = _next_filled(lines)
    while header is not None:
        offset, line, taken = lines.end - len(header) - 1, lines.line, list[str]()
        if not header.lstrip().startswith("@"):
            yield BadRecord(line, f"line {line:,} should begin a FASTQ record with '@', and has {header[:20]!r}.")
            header = _next_fastq_header(lines)
            continue
        size = qualities = 0
        while (text := lines.next()) is not None and not text.lstrip().startswith(("+", "@")):
            taken.append(text)
            check_size(size := size + len(text), "the record", line)
        sequence, has_plus = "".join(map(str.strip, taken)), text is not None and text.lstrip().startswith("+")
        taken = [] if has_plus or text is None else [text]
        while has_plus and qualities < len(sequence) and (text := lines.next()) is not None:
            taken.append(text)
            qualities += len(text.strip())
        end, following = lines.end, _next_filled(lines, taken)
        # Qualities that are cut short can be made up for by the next header. What follows then is no header.
        took_a_header = len(taken) > 2 and following is not None and not following.lstrip().startswith("@")
        if has_plus and qualities == len(sequence) and not took_a_header:
            yield record(header.strip()[1:], sequence, offset, end, line)
            header = following
            continue
        yield BadRecord(
            line,
            f"the FASTQ record {header.strip()[:60]!r} at line {line:,} is cut short or damaged: its qualities do "
            f"not fit its {len(sequence):,} letters. Fetch the file again.",
        )
        lines.put_back(taken)
        header = _next_fastq_header(lines)


def _next_filled(lines: Lines, taken: list[str] | None = None) -> str | None:
    while (text := lines.next()) is not None:
        if taken is not None:
            taken.append(text)
        if text and not text.isspace():
            return text
    return None


def _next_fastq_header(lines: Lines) -> str | None:
    """After damage: the next line with '@' that letters and then a '+' follow."""
    for text in lines:
        if text.startswith("@"):
            ahead = []
            for following in lines:
                ahead.append(following)
                if not following.strip().isalpha():
                    break
            lines.put_back(ahead)
            if len(ahead) > 1 and ahead[-1].startswith("+"):
                return text
    return None
