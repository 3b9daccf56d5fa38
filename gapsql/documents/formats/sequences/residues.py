"""Tell whether letters are a sequence at all, and whether the sequence is DNA or protein.

A residue is a character that a sequence may hold: a letter, or a sign for a gap or a stop. An ambiguity code, such as
R for "A or G", stands for one of several bases. Each such code is an amino acid's letter too.
"""

import string
from typing import Any, TypeVar

Sliced = TypeVar("Sliced", str, Any)  # a string or an array

RESIDUES = (string.ascii_letters + "*-.?~").encode()
MIN_PLAIN_DNA = 20  # letters; no word is that long and made of bases alone

_UNTELLING = b"NnXx*-.?~"  # as common in DNA as in proteins
_BASES = b"ACGTUacgtu"
_AMBIGUITY_CODES = b"RYSWKMBDHVryswkmbdhv"
_MIN_TELLING_LETTERS = 4  # fewer count as DNA, even if all are ambiguity codes
_MIN_DIFFERENT_BASES = 3
_EXCERPT_LETTERS = 4096


def _bytes(letters: str) -> bytes:
    """Return letters as bytes, from which `translate(None, some)` deletes a set of letters quickly."""
    return letters.encode(errors="replace")


def is_sequence(letters: str) -> bool:
    """Return whether all characters are residues."""
    return not _bytes(letters).translate(None, RESIDUES)


def alphabet_of(sequence: str) -> str:
    """Return "dna" or "protein" for letters that are known to be a sequence.

    DNA has at least nine bases in ten letters. If all other letters are ambiguity codes, one base in four is enough.
    """
    letters = _bytes(sequence)
    if not letters.translate(None, _BASES):
        return "dna"
    letters = letters.translate(None, _UNTELLING)
    not_bases = letters.translate(None, _BASES)
    if 10 * len(not_bases) <= len(letters):
        return "dna"
    if not_bases.translate(None, _AMBIGUITY_CODES):  # what is left can only be amino acids
        return "protein"
    if 4 * len(not_bases) <= 3 * len(letters) or len(letters) < _MIN_TELLING_LETTERS:
        return "dna"
    return "protein"


def is_one_plain_record(fasta: str) -> bool:
    """Return whether only bases and N follow a header, as most genomes begin. That is quicker to see than to parse."""
    if not fasta.startswith(">"):
        return False
    _, _, sequence_lines = fasta.partition("\n")
    return not _bytes(sequence_lines).translate(None, _BASES + b"Nn\n")


def has_only_bases(letters: str) -> bool:
    """Return whether all letters are bases, apart from N, alignment gaps, and up to one ambiguity code in five."""
    others = _bytes(letters).translate(None, _BASES + b"Nn-")
    return not others.translate(None, _AMBIGUITY_CODES) and 5 * len(others) <= len(letters)


def is_plainly_dna(letters: str) -> bool:
    """Return whether letters that might be prose are surely DNA.

    `aaaa…`, `nanana…` and a line of dashes are not, since they have too few different bases.
    """
    different_bases = set(letters.upper()) & set("ACGTU")
    return len(letters) >= MIN_PLAIN_DNA and len(different_bases) >= _MIN_DIFFERENT_BASES and has_only_bases(letters)


def excerpt(sequence: Sliced) -> Sliced:
    """Return a few thousand letters from all over a sequence. A chromosome's beginning is only a long stretch of N."""
    step = len(sequence) // _EXCERPT_LETTERS + 1
    return sequence[::step]
