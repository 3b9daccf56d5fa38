"""Tell a text file's format from its name and its beginning."""

import re
from pathlib import PurePath

from .model import File, Reading, Unreadable
from .sequences import looks_like_fasta, looks_like_fastq

_ENDINGS = {
    **dict.fromkeys((".fa", ".fasta", ".fna", ".faa", ".ffn", ".frn", ".fas", ".fsa", ".mfa", ".pep"), "fasta"),
    **dict.fromkeys((".fq", ".fastq"), "fastq"),
    **dict.fromkeys((".csv", ".tsv", ".tab"), "csv"),
    **dict.fromkeys((".json", ".jsonl", ".ndjson"), "json"),
    ".parquet": "parquet",
}
PROTEIN_ENDINGS = (".faa", ".pep")
_PACKED = (".gz", ".bgz", ".bz2", ".xz", ".zst", ".zstd")


def ending_of(file: File) -> str:
    path = PurePath(file.name.lower())
    return PurePath(path.stem).suffix if path.suffix in _PACKED else path.suffix


def promises_documents(file: File) -> bool:
    return ending_of(file) in _ENDINGS


def format_of(file: File, head: str, reading: Reading) -> str:
    ending, first = ending_of(file), head.lstrip()[:1]
    expected = _ENDINGS.get(ending)
    if re.match(r"\s*(LOCUS +\S.* (bp|aa)\b|LOCUS .*\nDEFINITION |ID   \S.* (BP|AA)\.\n)", head) or ending in (
        ".gb",
        ".gbk",
        ".gbff",
    ):
        raise Unreadable("is a GenBank or EMBL file. Convert it to FASTA, with seqret for example.")
    if expected and re.match(r"\s*<(!doctype|html|head|body|\?xml|!--|h1|title)", head, re.IGNORECASE):
        raise Unreadable(
            f"is an HTML page and not {expected.upper()}, probably from a failed download. Fetch it again."
        )
    if expected in ("fasta", "fastq"):
        return {"@": "fastq", ">": "fasta"}.get(first, expected)
    if looks_like_fasta(head):
        return "fasta"
    if expected:
        return expected
    if looks_like_fastq(head):
        return "fastq"
    if file.named and (reading.text_column or not ending) and re.match(r'\s*(\[\s*)?\{\s*"', head):
        return "json"
    return "csv" if file.named and reading.text_column and ending not in (".md", ".txt") else "text"
