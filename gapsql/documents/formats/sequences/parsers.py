"""Parse FASTA, FASTQ, the sequences of a GFF3, and sequences that have no header.

Each `read_` function takes a file's text in pieces, and the place in the file at which these begin.
"""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from gapsql.documents.formats.streams.lines import Lines, line_blocks
from gapsql.documents.reading import BadRecord, Item, NotDocuments, Place, Record, Unreadable, check_size
from gapsql.errors import Message

from .residues import RESIDUES

COMMENT = re.compile(r"^[ \t]*[;#].*", re.MULTILINE)
_DELETE_BLANKS = dict.fromkeys(map(ord, " \t\n\v\f\xa0\x1a"))  # a table for `str.translate`
_HEADER = re.compile(r"\n[ \t\ufeff]*>")
_NUMBERING = re.compile(r"^[ \t]*\d+[ \t]|[ \t]\d+[ \t]*$", re.MULTILINE)
_as_json = json.JSONEncoder(ensure_ascii=False).encode


def described(header: str, is_fasta: bool = True) -> tuple[str, str | None]:
    """Split a header into its name, and its description as JSON.

    >>> described("chr1 the first")
    ('chr1', '{"description": "the first"}')

    If the two, joined by a space, do not give a FASTA header again, the JSON has the whole header too.
    """
    parts = header.strip().split(None, 1) or [""]
    name = parts[0]
    has_description = len(parts) > 1
    if is_fasta and (not name or " ".join(parts) != header):
        meta = {"description": parts[1]} if has_description else {}
        meta["fasta_header"] = header
        return name, _as_json(meta)
    if has_description:
        return name, f'{{"description": {_as_json(parts[1])}}}'  # quicker than encoding a dict
    return name, None


def sequence_record(
    header: str, sequence: str, start: int, end: int, line: int, is_fasta: bool = False
) -> Record | BadRecord:
    """Return the record of a header and its sequence, or a bad record if the sequence has a stray character."""
    name, meta = described(header, is_fasta)
    if sequence.isascii() and not sequence.encode().translate(None, RESIDUES):
        return Record((name, sequence, meta), start, end, line)
    index = next(index for index, letter in enumerate(sequence) if not letter.isascii() or ord(letter) not in RESIDUES)
    return BadRecord(
        line,
        f"record {name!r}, which begins at line {line:,}, has {sequence[index]!r} as its letter {index + 1:,}. "
        "A sequence holds only letters and * - . ? ~",
    )


def letters_of(lines: str) -> str:
    """Return the lines of a sequence as one string, without blanks and comments."""
    letters = lines.replace("\n", "")
    if letters.isascii() and letters.encode().isalpha():  # nearly always, and far quicker
        return letters
    return COMMENT.sub("", lines).translate(_DELETE_BLANKS)


def unnumbered(lines: str) -> str:
    """Return the letters of lines that may begin or end with their position, as in GenBank and EMBL."""
    return letters_of(_NUMBERING.sub("", lines))


def read_fasta(pieces: Iterable[str], start: Place) -> Iterator[Item]:
    """Parse FASTA. The text is taken a block of lines at a time, so that no Python code runs for each line."""
    block_offset, line = start
    # The record that is being read:
    header: str | None = None
    header_offset = 0
    header_line = 0
    parts: list[str] = []
    size = 0

    def finish(header: str, end: int) -> Item:
        sequence = "".join(parts)
        parts.clear()  # or a chromosome would be in memory twice
        return sequence_record(header, sequence, header_offset, end, header_line, is_fasta=True)

    for block in line_blocks(pieces):
        # With a newline in front of the block, a match begins where its header line does in the block itself.
        # It ends one character after the place where the header's own text begins.
        header_spans = [match.span() for match in _HEADER.finditer("\n" + block)] if ">" in block else []
        header_spans.append((len(block), 0))  # no header, but the end of the block's last letters
        position = 0
        for header_start, match_end in header_spans:
            letters = letters_of(block[position:header_start])
            if letters and header is None:
                raise Unreadable(
                    Message("does not begin with a '>' header, as FASTA does. If it is text, pass $format=text.")
                )
            parts.append(letters)
            size += len(letters)
            check_size(size, "the record", header_line)
            line += block.count("\n", position, header_start)
            if not match_end:
                break
            if header is not None:
                yield finish(header, block_offset + header_start)
            position = block.index("\n", header_start)
            header = block[match_end - 1 : position]
            header_offset = block_offset + header_start
            header_line = line
            size = 0
        block_offset += len(block)
    if header is not None:
        del block, letters  # frees them before a long record is joined
        yield finish(header, block_offset)


def read_gff3(pieces: Iterable[str], start: Place) -> Iterator[Item]:
    """Parse the sequences of a GFF3, which follow its features as FASTA. The features are passed over."""
    offset, line = start
    blocks = line_blocks(pieces)
    for block in blocks:
        if header := _HEADER.search("\n" + block):
            fasta_start = header.start()
            place = Place(offset + fasta_start, line + block.count("\n", 0, fasta_start))
            yield from read_fasta(chain([block[fasta_start:]], blocks), place)
            return
        offset += len(block)
        line += block.count("\n")
    message = Message(
        "is a GFF3 with features only, and no sequence after ##FASTA. Load the genome's FASTA file instead, "
        "or pass $format=text to search this one as text."
    )
    raise NotDocuments(message, "annotation file")


def read_wrapped_sequence(pieces: Iterable[str], start: Place) -> Iterator[Item]:
    """Parse a file that is one sequence without a header, on any number of lines."""
    parts = []
    size = 0
    end = start.offset
    for block in line_blocks(pieces):
        parts.append(unnumbered(block))
        size += len(parts[-1])
        end += len(block)
        check_size(size, "the sequence", start.line)
    yield sequence_record("", "".join(parts), start.offset, end, start.line)


def read_sequence_lines(pieces: Iterable[str], start: Place) -> Iterator[Item]:
    """Parse a file that has a sequence without a header on each line."""
    lines = Lines(pieces, start)
    for text in lines:
        if letters := letters_of(text):
            yield sequence_record("", letters, lines.end - len(text) - 1, lines.end, lines.line)


def read_fastq(pieces: Iterable[str], start: Place) -> Iterator[Item]:
    """Parse FASTQ, whose records have an `@` header, letters, a `+` line, and a quality for each letter.

    A line of qualities may begin with `@` or `+` too. So qualities are told by their number and not by how their lines
    begin, which works for wrapped reads as well.
    """
    lines = Lines(pieces, start)
    header = _next_filled_line(lines)
    while header is not None:
        offset = lines.end - len(header) - 1
        line = lines.line
        if not header.lstrip().startswith("@"):
            yield BadRecord(line, f"line {line:,} should begin a FASTQ record with '@', and has {header[:20]!r}.")
            header = _next_fastq_header(lines)
            continue

        sequence_lines = []
        size = 0
        while (text := lines.next()) is not None and not text.lstrip().startswith(("+", "@")):
            sequence_lines.append(text)
            size += len(text)
            check_size(size, "the record", line)
        sequence = "".join(map(str.strip, sequence_lines))
        del sequence_lines  # or a long read would be in memory twice
        has_plus = text is not None and text.lstrip().startswith("+")

        # If the record is damaged, the next header is looked for from these lines on.
        later_lines = [] if has_plus or text is None else [text]
        quality_count = 0
        while has_plus and quality_count < len(sequence) and (text := lines.next()) is not None:
            later_lines.append(text)
            quality_count += len(text.strip())
        end = lines.end
        next_header = _next_filled_line(lines, later_lines)

        # Qualities that are cut short can be made up for by the next header. What follows then is no header.
        # That takes at least three lines: the qualities, the header that was taken for more, and the one after it.
        took_a_header = len(later_lines) > 2 and next_header is not None and not next_header.lstrip().startswith("@")
        if has_plus and quality_count == len(sequence) and not took_a_header:
            yield sequence_record(header.strip()[1:], sequence, offset, end, line)
            header = next_header
            continue
        yield BadRecord(
            line,
            f"the FASTQ record {header.strip()[:60]!r} at line {line:,} is cut short or damaged: its qualities do "
            f"not fit its {len(sequence):,} letters. Fetch the file again.",
        )
        lines.put_back(later_lines)
        header = _next_fastq_header(lines)


def _next_filled_line(lines: Lines, taken: list[str] | None = None) -> str | None:
    """Return the next line that is not blank, or None at the end. Each line that is read is appended to `taken`."""
    while (text := lines.next()) is not None:
        if taken is not None:
            taken.append(text)
        if text and not text.isspace():
            return text
    return None


def _next_fastq_header(lines: Lines) -> str | None:
    """Find the way back after damage: return the next line with `@` that letters and then a `+` line follow."""
    for text in lines:
        if not text.startswith("@"):
            continue
        ahead = []
        for following in lines:
            ahead.append(following)
            if not following.strip().isalpha():
                break
        lines.put_back(ahead)
        if len(ahead) > 1 and ahead[-1].startswith("+"):
            return text
    return None
