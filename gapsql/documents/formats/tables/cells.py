"""What a cell of a table looks like. The header and the text column are told by this."""

import re
from collections import Counter
from collections.abc import Iterable
from enum import Enum, auto

from gapsql.documents.formats.sequences import residues

LOOKED_AT = 300  # characters of a cell


class Look(Enum):
    NUMBER = auto()
    DATE = auto()
    LINK = auto()  # a URL, an address or a path
    CODE = auto()  # one word with digits, such as an identifier or a hash
    SEQUENCE = auto()  # DNA, or more letters in a row than a word has
    PROSE = auto()
    LABEL = auto()  # one plain word
    PHRASE = auto()  # anything else that is short


_MONTHS_AND_DAYS = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\b"
_DATE = re.compile(
    rf"(?i)(?=.*\d\d)([\d\s.,:/+()年月日-]|{_MONTHS_AND_DAYS}|[ap]m|utc|gmt|[a-z]{{1,2}}[sd]?t\b|at|t|z)+"
)
_LINK = re.compile(r"(?i)([a-z][a-z0-9+]*://|www\.|urn:|<urn:|[^\s@]+@|\.{0,2}/|[a-z]:\\)\S*|[\w./-]+\.[a-z]{2,5}")
_UNSPACED_SCRIPT = re.compile("[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff]{4}")
MAX_DATE = 40  # characters


def is_number(cell: str) -> bool:
    return re.fullmatch(r"[-+]?\.?\d[\d.,]{0,30}([eE][-+]?\d+|%)?", cell.strip()) is not None


def look_of(cell: str) -> Look:
    cell = cell[:LOOKED_AT].strip()
    words = cell.split()
    if is_number(cell):
        return Look.NUMBER
    if len(cell) <= MAX_DATE and _DATE.fullmatch(cell):
        return Look.DATE
    if _LINK.fullmatch(cell):
        return Look.LINK
    if len(words) == 1 and residues.is_sequence(cell):
        is_dna = len(cell) >= 8 and cell.isupper() and residues.has_only_bases(cell)
        if is_dna or re.search(f"[A-Z]{{{residues.MIN_PLAIN_DNA}}}", cell.upper()):
            return Look.SEQUENCE
    if len(words) >= 3 or (len(words) == 2 and len(cell) >= 20) or _UNSPACED_SCRIPT.search(cell):
        return Look.PROSE
    if len(words) == 1 and any(map(str.isdigit, cell)):
        return Look.CODE
    return Look.LABEL if re.fullmatch(r"[\w-]+", cell) else Look.PHRASE


def usual_look(cells: Iterable[str]) -> Look | None:
    """The commonest look among the cells that are filled. Short sentences count with the long ones around them."""
    looks = Counter(look_of(cell) for cell in cells if cell and not cell.isspace())
    if 3 * looks[Look.PROSE] >= looks.total() > 0:
        return Look.PROSE
    return looks.most_common(1)[0][0] if looks else None
