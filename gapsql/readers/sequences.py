"""FASTA and FASTQ, and whether their letters are DNA or protein."""

import json
import re
import string
from collections.abc import Iterable, Iterator

from .decoding import Lines, line_blocks
from .model import Document, State, Unreadable, check_size

_RESIDUES = (string.ascii_letters + "*-.?~").encode()
_BLANKS = dict.fromkeys(map(ord, " \t\n\v\f\xa0\x1a"))
_COMMENT = re.compile(r"^[ \t]*;.*", re.MULTILINE)
_HEADER = re.compile(r"\n[ \t\ufeff]*>")
_UNTELLING = b"NnXx*-.?~"


def alphabet_of(sequence: str) -> str:
    """DNA has mostly bases, and none of the letters that are amino acids alone, bar the odd slip."""
    letters = sequence.encode(errors="replace").translate(None, _UNTELLING)
    others = letters.translate(None, b"ACGTUacgtu")
    amino_only = others.translate(None, b"RYSWKMBDHVryswkmbdhv")
    ambiguous_dna = not amino_only and (4 * len(others) <= 3 * len(letters) or len(letters) < 4)
    return "dna" if ambiguous_dna or 10 * len(others) <= len(letters) else "protein"


def is_plainly_dna(sequence: str) -> bool:
    return not sequence.encode(errors="replace").translate(None, b"ACGTUNacgtun")


def looks_like_fasta(head: str) -> bool:
    """A quotation in prose also begins with `>`, so the other lines must look like a sequence."""
    lines = [line for raw in _COMMENT.sub("", head[:65536]).split("\n") if (line := raw.strip().lstrip("\ufeff"))]
    rows = [line for line in lines if line[0] != ">"]
    letters = "".join(rows)
    if not rows or lines[0][0] != ">":
        return False
    if re.match(r"[\d ]*[ACGTUN]{8}", rows[0], re.IGNORECASE):  # no prose begins so, whatever is wrong further on
        return True
    if letters.encode().translate(None, _RESIDUES):
        return False
    bases = re.fullmatch("[ACGTUN-]*[ACGTUN][ACGTUN-]*", letters[:200].upper()) and (
        letters.isupper() or letters.islower() or len(letters) >= 8
    )
    return bool(bases) or (letters.isupper() and len(letters) >= 10) or max(map(len, rows)) >= 30


def looks_like_fastq(head: str) -> bool:
    return re.match(r"\s*@.*\n([A-Za-z.*-]+[ \t]*\n)+\+.*\n[!-~]+[ \t]*(\n|$)", head) is not None


def _document(header: str, sequence: str, number: int, offset: int, line: int) -> Document:
    name, *rest = header.split(None, 1) or [""]
    if not sequence.isascii() or sequence.encode().translate(None, _RESIDUES):
        place, letter = next((i, c) for i, c in enumerate(sequence, 1) if not c.isascii() or ord(c) not in _RESIDUES)
        raise Unreadable(
            f"record {name!r}, which begins at line {line:,}, has {letter!r} as its letter {place:,}. "
            "A sequence holds only letters and * - . ? ~"
        )
    meta = json.dumps({"description": rest[0].strip()}, ensure_ascii=False) if rest else None
    return Document(name or None, sequence, meta, number, offset)


def _letters(lines: str) -> str:
    letters = (_COMMENT.sub("", lines) if ";" in lines else lines).replace("\n", "")
    return letters if letters.isascii() and letters.encode().isalpha() else letters.translate(_BLANKS)


def read_fasta(pieces: Iterable[str], state: State) -> Iterator[Document]:
    header: str | None = None
    parts: list[str] = []
    number, size, block_offset, line, offset, header_line = state.number, 0, state.offset, 1, 0, 0

    def finish(header: str) -> Document:
        sequence = "".join(parts)
        parts.clear()
        return _document(header, sequence, number, offset, header_line)

    for block in line_blocks(pieces):
        # With a newline in front, a match begins where its header does in the block.
        headers = [match.span() for match in _HEADER.finditer("\n" + block)] if ">" in block else []
        position = 0
        for begin, after in [*headers, (len(block), 0)]:
            letters = _letters(block[position:begin])
            if letters and header is None:
                raise Unreadable("does not begin with a '>' header, as FASTA does. If it is text, pass --format text.")
            parts.append(letters)
            size += len(letters)
            check_size(size, "the record at line " + str(header_line))
            line += block.count("\n", position, begin)
            if after:
                if header is not None:
                    yield finish(header)
                position = block.index("\n", begin)
                header, size, number = block[after - 1 : position], 0, number + 1
                offset, header_line = block_offset + begin, line
        block_offset += len(block)
    if header is not None:
        block = letters = ""
        yield finish(header)


def read_fastq(pieces: Iterable[str], state: State) -> Iterator[Document]:
    """Qualities are told by their number and not by how their lines begin, so wrapped reads work too."""
    place, number = Lines(pieces, state), state.number
    lines = map(str.strip, place)
    for header in lines:
        if not header:
            continue
        offset, first_line, number = place.offset, place.line, number + 1
        if header[0] != "@":
            raise Unreadable(f"line {first_line:,} should begin a FASTQ record with '@', and has {header[:20]!r}.")
        parts, size, qualities, line = [], 0, 0, None
        while (line := next(lines, None)) is not None and not line.startswith("+"):
            parts.append(line)
            size += len(line)
            check_size(size, "the record at line " + str(first_line))
        while qualities < size and (line := next(lines, None)) is not None:
            qualities += len(line)
            if len(parts) == 1:  # not wrapped, so the next line is the next record's
                break
        if line is None or qualities != size:
            raise Unreadable(
                f"the FASTQ record {header[:60]!r} at line {first_line:,} is cut short or damaged: it has "
                f"{size:,} letters and {qualities:,} qualities. Fetch the file again."
            )
        yield _document(header[1:], "".join(parts), number, offset, first_line)
