"""Whether letters are a sequence at all, and whether it is DNA or protein."""

import string
from typing import Any, TypeVar

Sliced = TypeVar("Sliced", str, Any)

RESIDUES = (string.ascii_letters + "*-.?~").encode()
MIN_PLAIN_DNA = 20  # letters; no word is that long and made of bases alone

_UNTELLING = b"NnXx*-.?~"
_BASES = b"ACGTUacgtu"
_AMBIGUITY_CODES = b"RYSWKMBDHVryswkmbdhv"


def _bytes(letters: str) -> bytes:
    return letters.encode(errors="replace")


def is_sequence(letters: str) -> bool:
    return not _bytes(letters).translate(None, RESIDUES)


def alphabet_of(sequence: str) -> str:
    """For what is known to be a sequence. DNA has mostly bases, and next to no letter that is only an amino acid."""
    if not (letters := _bytes(sequence)).translate(None, _BASES):
        return "dna"
    letters = letters.translate(None, _UNTELLING)
    others = letters.translate(None, _BASES)
    amino_only = others.translate(None, _AMBIGUITY_CODES)
    ambiguous_dna = not amino_only and (4 * len(others) <= 3 * len(letters) or len(letters) < 4)
    return "dna" if ambiguous_dna or 10 * len(others) <= len(letters) else "protein"


def is_one_plain_record(fasta: str) -> bool:
    """Whether bases alone follow a header, as at the start of most genomes. That is quicker to see than to parse."""
    return fasta.startswith(">") and not _bytes(fasta.partition("\n")[2]).translate(None, _BASES + b"Nn\n")


def has_only_bases(letters: str) -> bool:
    """Apart from N, alignment gaps, and up to one ambiguity code in five."""
    others = _bytes(letters).translate(None, _BASES + b"Nn-")
    return not others.translate(None, _AMBIGUITY_CODES) and 5 * len(others) <= len(letters)


def is_plainly_dna(letters: str) -> bool:
    """For what may be prose. `aaaa…`, `nanana…` and a line of dashes have too few different bases."""
    bases = set(letters.upper()) & set("ACGTU")
    return len(letters) >= MIN_PLAIN_DNA and len(bases) >= 3 and has_only_bases(letters)


def excerpt(sequence: Sliced) -> Sliced:
    """Letters from all over it, since a chromosome begins with a long stretch of N."""
    return sequence[:: len(sequence) // 4096 + 1]
