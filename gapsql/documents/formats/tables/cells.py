"""Tell what a cell of a table looks like, such as a number, a date or prose.

The looks of the cells show whether a table's first row is a header, and which column holds the texts.
"""

import re
from collections import Counter
from collections.abc import Iterable
from enum import Enum, auto

from gapsql.documents.formats.sequences import residues

LOOKED_AT = 300  # characters at the start of a cell
MAX_DATE = 40  # characters
MIN_DNA = 8  # bases; a shorter cell, such as GAG, may well be a word
MIN_PROSE_OF_TWO_WORDS = 20  # characters; three words are prose at any length


class Look(Enum):
    """What a cell seems to hold."""

    NUMBER = auto()
    DATE = auto()
    LINK = auto()  # a URL, an address or a path
    CODE = auto()  # one word with digits, such as an identifier or a hash
    SEQUENCE = auto()  # DNA, or more letters in a row than a word has
    PROSE = auto()
    LABEL = auto()  # one plain word
    PHRASE = auto()  # anything else that is short


_NUMBER = re.compile(r"[-+]?\.?\d[\d.,]{0,30}([eE][-+]?\d+|%)?")
_DATE = re.compile(
    r"""
    (?=.*\d\d)  # it has two digits in a row, and consists only of these pieces:
    (
        [\d\s.,:/+()年月日-]
      | (jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\b
      | [ap]m
      | utc | gmt | [a-z]{1,2}[sd]?t\b  # a time zone, such as CEST
      | at | t | z                      # as in 2020-05-01T12:00Z
    )+
    """,
    re.IGNORECASE | re.VERBOSE,
)
_LINK = re.compile(
    r"""
    (
        [a-z][a-z0-9+]*:// | www\. | urn: | <urn:  # the start of a URL,
      | [^\s@]+@                                   # of an email address,
      | \.{0,2}/ | [a-z]:\\                        # or of a path
    )\S*
    | [\w./-]+\.[a-z]{2,5}                         # the name of a host or a file
    """,
    re.IGNORECASE | re.VERBOSE,
)
_LONG_WORD = re.compile(f"[A-Z]{{{residues.MIN_PLAIN_DNA}}}")
# Thai, Lao, Burmese, Khmer, Japanese and Chinese put no spaces between words.
_UNSPACED_SCRIPT = re.compile("[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff]{4}")
_PLAIN_WORD = re.compile(r"[\w-]+")


def is_number(cell: str) -> bool:
    """Return whether a cell is a number, such as `-1,200.5`, `1e-9` or `12%`."""
    return _NUMBER.fullmatch(cell.strip()) is not None


def look_of(cell: str) -> Look:
    """Return what a cell looks like.

    >>> [look_of(cell).name for cell in ("3 May 2020", "doc17", "spam", "New York", "It was a dark night.")]
    ['DATE', 'CODE', 'LABEL', 'PHRASE', 'PROSE']
    """
    cell = cell[:LOOKED_AT].strip()
    word_count = len(cell.split())
    if is_number(cell):
        return Look.NUMBER
    if len(cell) <= MAX_DATE and _DATE.fullmatch(cell):
        return Look.DATE
    if _LINK.fullmatch(cell):
        return Look.LINK
    if word_count == 1 and _looks_like_sequence(cell):
        return Look.SEQUENCE
    if word_count >= 3 or (word_count == 2 and len(cell) >= MIN_PROSE_OF_TWO_WORDS) or _UNSPACED_SCRIPT.search(cell):
        return Look.PROSE
    if word_count == 1 and any(map(str.isdigit, cell)):
        return Look.CODE
    if _PLAIN_WORD.fullmatch(cell):
        return Look.LABEL
    return Look.PHRASE


def _looks_like_sequence(word: str) -> bool:
    """Return whether a word is DNA in upper case, or is too long for a word of a language, as a protein is."""
    if not residues.is_sequence(word):
        return False
    if len(word) >= MIN_DNA and word.isupper() and residues.has_only_bases(word):
        return True
    return _LONG_WORD.search(word.upper()) is not None


def usual_look(cells: Iterable[str]) -> Look | None:
    """Return the commonest look among a column's cells, or None if all of them are blank.

    A column is prose as soon as a third of its cells are, since very short sentences look like labels or phrases.
    """
    looks = Counter(look_of(cell) for cell in cells if cell and not cell.isspace())
    if not looks:
        return None
    if 3 * looks[Look.PROSE] >= looks.total():
        return Look.PROSE
    commonest, _count = looks.most_common(1)[0]
    return commonest
