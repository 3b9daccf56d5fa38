"""Parse the attributes in the ninth cell of a GFF3 or GTF line, and follow `Parent` from a feature up to its gene."""

import re
from typing import NamedTuple
from urllib.parse import unquote

from .feature import as_attributes

MAX_DEPTH = 16  # of parents, which a faulty file may have in a circle
GENE_KEYS = ("gene", "gene_name")  # the attributes that name a feature's gene

_GTF_TAG = re.compile(r'([^\s;]+)\s+(?:"([^"]*)"|([^;]*))')  # a key, and a quoted or a bare value
_BEGINS_AS_GTF = re.compile(r"\s*[^\s;=]+\s+[^\s=]")
_QUOTED_GTF_TAG = re.compile(r'(^|;)\s*[^\s;=]+\s+"')


def parse_attributes(cell: str) -> tuple[dict[str, str], str]:
    """Parse the attributes of a GFF3 or GTF line. Also return the id of its first parent, which may be empty.

    >>> parse_attributes("ID=e1;Parent=t1,t2")
    ({'ID': 'e1', 'Parent': 't1,t2'}, 't1')
    """
    if _is_gtf(cell):
        attributes = as_attributes(_gtf_pairs(cell))
        return attributes, attributes.get("Parent", "").partition(",")[0]
    pairs: list[tuple[str, str]] = []
    first_parent = ""
    for pair in cell.split(";"):
        key, equals, value = pair.partition("=")
        if not equals:
            continue
        key = unquote(key.strip())
        pairs.append((key, unquote(value)))
        if key == "Parent" and not first_parent:
            first_parent = unquote(value.partition(",")[0])  # split first, since %2C separates nothing
    return as_attributes(pairs), first_parent


def _is_gtf(cell: str) -> bool:
    """Tell GTF's `gene_id "a"` from GFF3's `gene id=a`, whose keys may have blanks."""
    if not _BEGINS_AS_GTF.match(cell):
        return False
    return "=" not in cell or _QUOTED_GTF_TAG.search(cell) is not None


def _gtf_pairs(cell: str) -> list[tuple[str, str]]:
    """Return the keys and values of a GTF line, up to a comment at its end."""
    pairs = []
    for key, quoted, bare in _GTF_TAG.findall(cell):
        if key.startswith("#"):
            break
        pairs.append((key, quoted or bare.strip()))
    return pairs


def first_value(attributes: dict[str, str], *keys: str) -> str | None:
    """Return the value of the first of these keys that is there and not empty."""
    for key in keys:
        if value := attributes.get(key):
            return value
    return None


class _Parent(NamedTuple):
    """The two ways to read the `Parent` of a GFF3 line."""

    first: str  # of the list, in which a comma separates ids and %2C is a comma inside one
    whole: str  # for files that leave the comma inside an id unescaped


class GeneHierarchy:
    """The parents of one GFF's features, such as exon, mRNA and gene. A parent may come after its child."""

    def __init__(self) -> None:
        # Both give a feature's own name, and its parent.
        self._by_id: dict[str, tuple[str | None, _Parent | None]] = {}
        self.rows_without_gene: dict[int, tuple[str | None, _Parent]] = {}  # only those that have a parent

    def add(self, row: int, attributes: dict[str, str], first_parent: str) -> None:
        """Remember the name and the parent of the feature in one row of the result."""
        name = first_value(attributes, *GENE_KEYS, "Name", "locus_tag")
        parent = _Parent(first_parent, attributes["Parent"]) if first_parent else None
        if "ID" in attributes:
            self._by_id.setdefault(attributes["ID"], (name, parent))
        if parent and not first_value(attributes, *GENE_KEYS):
            self.rows_without_gene[row] = (name, parent)

    def gene_of(self, row: int) -> str:
        """Return the topmost name among a row's feature and its ancestors, or else the topmost ancestor's id."""
        name, parent = self.rows_without_gene[row]
        for _ in range(MAX_DEPTH):
            parent_name, grandparent = self._by_id.get(self._id_of(parent), (None, None))
            name = parent_name or name
            if not grandparent:
                break
            parent = grandparent
        return name or self._id_of(parent)

    def _id_of(self, parent: _Parent) -> str:
        """Return a parent's first id, unless the file knows only the whole value as an id."""
        if parent.first not in self._by_id and parent.whole in self._by_id:
            return parent.whole
        return parent.first
