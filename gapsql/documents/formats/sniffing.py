"""Tell a text file's format from its name and its beginning. Prose must never be taken for a sequence."""

import re
from pathlib import PurePath

from gapsql.documents.formats.sequences.parsers import COMMENT, unnumbered
from gapsql.documents.reading import SEQUENCE_FORMATS, File, ReadOptions, Unreadable

from . import structures
from .sequences import residues

ENDINGS = {
    **dict.fromkeys((".fa", ".fasta", ".fna", ".faa", ".ffn", ".frn", ".fas", ".fsa", ".mfa", ".pep"), "fasta"),
    **dict.fromkeys((".fq", ".fastq"), "fastq"),
    **dict.fromkeys((".gb", ".gbk", ".gbff", ".genbank", ".gpff"), "genbank"),
    ".embl": "embl",
    **dict.fromkeys((".gff", ".gff3"), "gff3"),
    **dict.fromkeys((".csv", ".tsv", ".tab"), "csv"),
    **dict.fromkeys((".json", ".jsonl", ".ndjson"), "json"),
    ".parquet": "parquet",
    **dict.fromkeys((".arrow", ".arrows", ".feather"), "arrow"),
}
PROTEIN_ENDINGS = (".faa", ".pep")
PACKED_ENDINGS = (".gz", ".bgz", ".bz2", ".xz", ".zst", ".zstd")
SNIFFED = 1 << 16  # characters
LONGER_THAN_WORDS = 30  # letters in a row

# Beginnings that no other format has.
_SIGNATURES = {
    "genbank": r"\s*(LOCUS +\S.* (bp|aa)\b|LOCUS .*\nDEFINITION |\S+ +Genetic Sequence Data Bank\n)",
    "embl": r"\s*ID   \S.* (BP|AA)\.[ \t]*\n",
    "gff3": r"\s*##gff-version\s+3",
}
_HTML = re.compile(r"\s*<(!doctype|html|head|body|\?xml|!--|h1|title)", re.IGNORECASE)


def ending_of(file: File) -> str:
    path = PurePath(file.name.lower())
    return PurePath(path.stem).suffix if path.suffix in PACKED_ENDINGS else path.suffix


def format_of(file: File, head: str, options: ReadOptions) -> str:
    ending = ending_of(file)
    promised, head = ENDINGS.get(ending), head[:SNIFFED]
    if promised and _HTML.match(head):
        raise Unreadable(
            f"is an HTML page and not {promised.upper()}, probably from a failed download. Fetch it again."
        )
    if signed := next((name for name, pattern in _SIGNATURES.items() if re.match(pattern, head)), None):
        return signed
    if promised not in ("csv", "json"):
        structures.refuse_other_sequence_formats(head)
    if promised in SEQUENCE_FORMATS and head.startswith(">"):  # so that a folder of genomes need not wait for all rows
        return "fasta"
    rows = _rows(head)
    if promised in SEQUENCE_FORMATS and rows and rows[0][0] in ">@":
        return "fasta" if rows[0][0] == ">" else "fastq"
    if (promised == "fasta" or ending == ".seq") and _is_bare_sequence(rows, promised=True):
        return "sequence"
    if _is_fasta(rows, head):
        return "fasta"
    if promised:
        return promised
    if _is_fastq(head):
        return "fastq"
    if options.alphabet != "words" and not options.text_column and _is_bare_sequence(rows, promised=False):
        return "sequence"
    may_be_records = (file.named and (options.text_column or not ending)) or re.search(r"(^|/)part-\d+$", file.name)
    if may_be_records and re.match(r'\s*(\[\s*)?\{\s*"', head):
        return "json"
    return "csv" if file.named and options.text_column and ending not in (".md", ".txt") else "text"


def table_format_of(head: str, options: ReadOptions) -> str | None:
    """For what `format_of` takes for text: the table that it is by its content, if it turns out to have a text."""
    if structures.is_json_lines(head[:SNIFFED]) or re.match(r'\s*\[\s*\{\s*"', head):
        return "json"
    return "csv" if structures.is_table_with(head[:SNIFFED], options.text_column) else None


def _rows(head: str) -> list[str]:
    """The lines that are neither blank nor comments. Plain prose is told by its first one, and gives no more."""
    first = re.search(r"(?m)^[ \t\ufeff]*([^\s;#].*)", head)
    if not first or (first[1][0] != ">" and not residues.is_sequence(unnumbered(first[1]))):
        return [first[1]] if first else []
    return [row for line in COMMENT.sub("", head).split("\n") if (row := line.strip().lstrip("\ufeff"))]


def _is_fasta(rows: list[str], head: str) -> bool:
    """A quotation in prose also begins with `>`, so the other lines must look like a sequence."""
    body = [row for row in rows if row[0] != ">"]
    if not body or rows[0][0] != ">":
        return False
    letters = "".join(body)
    begins_as_dna = residues.is_plainly_dna(unnumbered(body[0])[:60]) and re.match(r"[\d ]*[A-Za-z]{10}", body[0])
    quotes = rows[0].startswith("> ") or f"{rows[0]}\n\n" in head
    if begins_as_dna or (not quotes and re.match(r"[\d ]*([ACGTUN]{8}|[acgt]{10})", body[0])):
        return True  # whatever is wrong further on
    if not residues.is_sequence(letters):
        return False
    if re.search(f"[A-Za-z]{{{LONGER_THAN_WORDS}}}", "\n".join(body)) or residues.is_plainly_dna(letters):
        return True
    short_dna = residues.has_only_bases(letters) and (letters.isupper() or letters.islower() or len(letters) >= 8)
    short_protein = letters.isupper() and len(letters) >= 10 and not set(letters) & set("JOU")
    return not quotes and any(map(str.isalpha, letters)) and (short_dna or short_protein)


def _is_fastq(head: str) -> bool:
    match = re.match(r"\s*@.*\n((?:[A-Za-z.*-]+[ \t]*\n)+)\+.*\n[!-~]+[ \t]*(\n|$)", head)
    return match is not None and (residues.has_only_bases("".join(match[1].split())) or match[1].isupper())


def _is_bare_sequence(rows: list[str], promised: bool) -> bool:
    """Without a promise from the file's name it must be DNA, in lines or groups longer than words made of bases."""
    letters = unnumbered("\n".join(rows))
    if not letters or not residues.is_sequence(letters):
        return False
    groups = [group for row in rows for group in row.split() if not group.isdigit()]
    unspaced = all(len(group) >= 10 for group in groups[:-1])
    if promised:
        return unspaced or residues.has_only_bases(letters)
    long_enough = unspaced or 2 * sum(len(group) >= residues.MIN_PLAIN_DNA for group in groups) >= len(groups)
    return long_enough and (residues.is_plainly_dna(letters) or (len(letters) > SNIFFED // 2 and set(letters) == {"N"}))


def is_wrapped(head: str) -> bool:
    """Whether the lines of a bare sequence continue each other: they have one width, and only the last is shorter."""
    widths = [len(unnumbered(row)) for row in _rows(head[:SNIFFED])]
    return len(set(widths[:-1])) <= 1 and widths[-1:] <= widths[:1]
