"""Tell a text file's format from its name and its head, which is its beginning.

A name promises a format if it has that format's ending, as `a.fa.gz` promises FASTA. Without a promise the content must
be plain to see: prose must never be taken for a sequence.
"""

import re
from functools import lru_cache
from pathlib import PurePath

from gapsql.documents.reading import SEQUENCE_FORMATS, File, ReadOptions, Unreadable

from . import structures
from .sequences import residues
from .sequences.parsers import COMMENT, unnumbered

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
SNIFFED = 1 << 16  # characters of the head that are looked at
LONGER_THAN_WORDS = 30  # letters in a row

_USUAL_LINE_WIDTH = 60  # letters on a line of FASTA
_GROUP_WIDTH = 10  # letters between two blanks, where a sequence is written in groups as GenBank does
_MIN_MIXED_CASE_DNA = 8  # fewer bases in mixed case may be a word, such as "Cat"
_MIN_PROTEIN = 10
_RARE_IN_PROTEINS = frozenset("JOU")  # and common in words

# Beginnings that no other format has.
_SIGNATURES = {
    "genbank": r"\s*(LOCUS +\S.* (bp|aa)\b|LOCUS .*\nDEFINITION |\S+ +Genetic Sequence Data Bank\n)",
    "embl": r"\s*ID   \S.* (BP|AA)\.[ \t]*\n",
    "gff3": r"\s*##gff-version\s+3",
}
_HTML = re.compile(r"\s*<(!doctype|html|head|body|\?xml|!--|h1|title)", re.IGNORECASE)
_FIRST_CONTENT_LINE = r"(?m)^[ \t\ufeff]*([^\s;#].*)"
# A line that begins with a letter, and has a mark that no sequence has. That is quicker to see than its letters.
_PUNCTUATED = re.compile(r"[^\W\d].*?[,;:()\"']")
_FASTQ_RECORD = r"\s*@.*\n(?P<letters>(?:[A-Za-z.*-]+[ \t]*\n)+)\+.*\n[!-~]+[ \t]*(\n|$)"
_JSON_OBJECT_OR_ARRAY = r'\s*(\[\s*)?\{\s*"'
_JSON_ARRAY_OF_OBJECTS = r'\s*\[\s*\{\s*"'
_HADOOP_PART = r"(^|/)part-\d+$"


def ending_of(file: File) -> str:
    """Return a file's ending in lower case, without that of its compression: ".fa" for `A.FA.gz`."""
    return _ending_of_name(file.name)


@lru_cache(maxsize=8)  # each file's is asked for several times in a row
def _ending_of_name(name: str) -> str:
    path = PurePath(name.lower())
    return PurePath(path.stem).suffix if path.suffix in PACKED_ENDINGS else path.suffix


def promised_format(file: File) -> str | None:
    """Return the format that a file's ending stands for, if any."""
    return ENDINGS.get(ending_of(file))


def format_of(file: File, head: str, options: ReadOptions) -> str:
    """Return a text file's format, or "text" if it has none that is plain to see."""
    ending = ending_of(file)
    promised = ENDINGS.get(ending)
    head = head[:SNIFFED]
    if promised and _HTML.match(head):
        raise Unreadable(
            f"is an HTML page and not {promised.upper()}, probably from a failed download. Fetch it again."
        )
    for format, signature in _SIGNATURES.items():
        if re.match(signature, head):
            return format
    if promised not in ("csv", "json"):
        structures.refuse_other_sequence_formats(head)
    if promised in SEQUENCE_FORMATS and head.startswith(">"):  # spares a folder of genomes the splitting into lines
        return "fasta"

    lines = _content_lines(head)
    if promised in SEQUENCE_FORMATS and lines and lines[0].startswith((">", "@")):
        return "fasta" if lines[0].startswith(">") else "fastq"
    if (promised == "fasta" or ending == ".seq") and _is_bare_sequence(lines, promised=True):
        return "sequence"
    if _is_fasta(lines, head):
        return "fasta"
    if promised:
        return promised

    if _is_fastq(head):
        return "fastq"
    if options.alphabet != "words" and not options.text_column and _is_bare_sequence(lines, promised=False):
        return "sequence"
    may_be_records = (file.named and (options.text_column or not ending)) or re.search(_HADOOP_PART, file.name)
    if may_be_records and re.match(_JSON_OBJECT_OR_ARRAY, head):
        return "json"
    if file.named and options.text_column and ending not in (".md", ".txt"):
        return "csv"
    return "text"


def table_format_of(head: str, options: ReadOptions) -> str | None:
    """Return "json" or "csv" if a file that `format_of` takes for text looks like such a table.

    The file is read as that table only if it then turns out to have a column of text.
    """
    sniffed = head[:SNIFFED]
    if structures.is_json_lines(sniffed) or re.match(_JSON_ARRAY_OF_OBJECTS, head):
        return "json"
    return "csv" if structures.is_table_with(sniffed, options.text_column) else None


def _content_lines(head: str) -> list[str]:
    """Return the lines that are neither blank nor comments, stripped.

    If the first is neither a FASTA header nor a sequence, only that one is returned, which saves time on prose.
    """
    match = re.search(_FIRST_CONTENT_LINE, head)
    if not match:
        return []
    first = match[1]
    if _PUNCTUATED.match(first):
        return [first]
    if not first.startswith(">") and not residues.is_sequence(unnumbered(first)):
        return [first]
    stripped = [line.strip().lstrip("\ufeff") for line in COMMENT.sub("", head).split("\n")]
    return [line for line in stripped if line]


def _is_fasta(lines: list[str], head: str) -> bool:
    """Return whether the content lines of a head are FASTA.

    A quotation in prose also begins with `>`, so the other lines must look like a sequence. They must do so more
    plainly if the first line is set as a quotation is: with a blank after its `>`, or an empty line below it.
    """
    sequence_lines = [line for line in lines if line[0] != ">"]
    if not sequence_lines or lines[0][0] != ">":
        return False
    may_be_quotation = lines[0].startswith("> ") or f"{lines[0]}\n\n" in head
    if _begins_as_dna(sequence_lines[0], may_be_quotation):
        return True  # whatever is wrong further on, the parser will point at it
    letters = "".join(sequence_lines)
    if not residues.is_sequence(letters):
        return False
    if re.search(f"[A-Za-z]{{{LONGER_THAN_WORDS}}}", "\n".join(sequence_lines)) or residues.is_plainly_dna(letters):
        return True
    return not may_be_quotation and _is_short_sequence(letters)


def _begins_as_dna(line: str, may_be_quotation: bool) -> bool:
    """Return whether the line below a `>` begins with more bases than a word has. A position may precede them."""
    if residues.is_plainly_dna(unnumbered(line)[:_USUAL_LINE_WIDTH]) and re.match(r"[\d ]*[A-Za-z]{10}", line):
        return True
    return not may_be_quotation and re.match(r"[\d ]*([ACGTUN]{8}|[acgt]{10})", line) is not None


def _is_short_sequence(letters: str) -> bool:
    """Return whether a few letters are more likely DNA or a protein than a word."""
    if not any(map(str.isalpha, letters)):
        return False
    is_unlike_a_word = letters.isupper() or letters.islower() or len(letters) >= _MIN_MIXED_CASE_DNA
    if is_unlike_a_word and residues.has_only_bases(letters):
        return True
    return letters.isupper() and len(letters) >= _MIN_PROTEIN and _RARE_IN_PROTEINS.isdisjoint(letters)


def _is_fastq(head: str) -> bool:
    """Return whether a head begins with a whole FASTQ record, whose letters are bases or capitals."""
    record = re.match(_FASTQ_RECORD, head)
    if not record:
        return False
    letters = "".join(record["letters"].split())
    return residues.has_only_bases(letters) or letters.isupper()


def _is_bare_sequence(lines: list[str], promised: bool) -> bool:
    """Return whether lines are a sequence without a header.

    Unless the file's name has `promised` a sequence, it must be DNA, in lines or groups that are longer than the words
    that can be made of bases.
    """
    if not lines or _PUNCTUATED.match(lines[0]):
        return False
    letters = unnumbered("\n".join(lines))
    if not letters or not residues.is_sequence(letters):
        return False
    groups = [group for line in lines for group in line.split() if not group.isdigit()]
    has_no_short_group = all(len(group) >= _GROUP_WIDTH for group in groups[:-1])
    if promised:
        return has_no_short_group or residues.has_only_bases(letters)
    if not has_no_short_group:
        long_groups = sum(len(group) >= residues.MIN_PLAIN_DNA for group in groups)
        if long_groups < len(groups) / 2:
            return False
    if residues.is_plainly_dna(letters):
        return True
    return len(letters) > SNIFFED // 2 and set(letters) == {"N"}  # as a chromosome may begin


def is_wrapped(head: str) -> bool:
    """Return whether the lines of a bare sequence continue each other: all have one width, but the last may be less."""
    widths = [len(unnumbered(line)) for line in _content_lines(head[:SNIFFED])]
    if not widths:
        return True
    return len(set(widths[:-1])) <= 1 and widths[-1] <= widths[0]
