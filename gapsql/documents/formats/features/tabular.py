"""Parse BED, GFF3 and GTF, which have a feature on each line."""

import re
from typing import NamedTuple
from urllib.parse import unquote

from gapsql.documents.formats.streams.decoding import Lines
from gapsql.documents.reading import NotDocuments, Unreadable

from .feature import MAX_POSITION, Feature, as_attributes, backwards, pieces

FORMATS = "Features are read from BED, GFF3, GTF, GenBank and EMBL."
MAX_DEPTH = 16  # of parents, which a faulty file may have in a circle

_NO_FEATURE = re.compile(r'\s*(#|track(\s|$)|browser\s|\S+\s+"?\w*start"?\s+"?\w*end"?(\s|$)|$)', re.IGNORECASE)
# A sequence may itself be called "track" or "browser". Then the positions of a BED or a GFF line follow.
_ON_A_SEQUENCE = re.compile(r"(?i)\s*(track|browser)\s+(\d+\s+\d+|\S+\s+\S+\s+\d+\s+\d+\s+\S+\s+[-+.?])(\s|$)")
_SCORE = re.compile(r"\.?|[-+]?\d*\.?\d+([eE][-+]?\d+)?")
_VCF = re.compile(r"##fileformat=VCF|#CHROM\s+POS\s+ID\s")
_ALLELES = re.compile(r"[ACGTN]+\t([ACGTN*]+|<\w+>)(,\S+)?")
_REGION = re.compile(r"##sequence-region\s+(\S+)\s+1\s+(\d+)")
_GTF_TAG = re.compile(r'([^\s;]+)\s+(?:"([^"]*)"|([^;]*))')
_BEGINS_AS_GTF = re.compile(r"\s*[^\s;=]+\s+[^\s=]")
_QUOTED_GTF_TAG = re.compile(r'(^|;)\s*[^\s;=]+\s+"')
_STRANDS = {"+": "+", "-": "-", ".": None, "?": None}
_OF_THE_GENE = ("gene", "gene_name")
_VCF_ADVICE = (
    "is VCF, whose variants have no ends. Convert it with `bcftools query -f '%CHROM\\t%POS0\\t%END\\t%ID\\n'`."
)


class _Parent(NamedTuple):
    """The two ways to read the `Parent` of a GFF3 line."""

    first: str  # of the list, in which a comma separates ids and %2C is a comma inside one
    whole: str  # for files that leave the comma inside an id unescaped


class _Family:
    """What the lines of a GFF say of each other."""

    def __init__(self) -> None:
        self.lengths: dict[str, int] = {}
        self.circular: set[str] = set()
        self.by_id: dict[str, tuple[str | None, _Parent | None]] = {}  # each one's own name, and its parent
        self.children: dict[int, tuple[str | None, _Parent]] = {}  # the same by row, if it does not name its gene

    def note(self, row: int, feature: Feature, tags: dict[str, str], first_parent: str) -> None:
        name = _first(tags, *_OF_THE_GENE, "Name", "locus_tag")
        parent = _Parent(first_parent, tags["Parent"]) if first_parent else None
        if "ID" in tags:
            self.by_id.setdefault(tags["ID"], (name, parent))
        if parent and not _first(tags, *_OF_THE_GENE):
            self.children[row] = name, parent
        if tags.get("Is_circular", "").lower() == "true" and feature.start_pos == 1:
            self.circular.add(feature.name)
            self.lengths[feature.name] = feature.end_pos

    def gene_of(self, row: int) -> str:
        """The name of the topmost feature that has one, or else the id of the topmost."""
        name, parent = self.children[row]
        for _ in range(MAX_DEPTH):
            theirs, grandparent = self.by_id.get(self._id_of(parent), (None, None))
            name = theirs or name
            if not grandparent:
                break
            parent = grandparent
        return name or self._id_of(parent)

    def _id_of(self, parent: _Parent) -> str:
        if parent.first not in self.by_id and parent.whole in self.by_id:
            return parent.whole
        return parent.first


def read(lines: Lines, with_attributes: bool) -> list[Feature]:
    features, family, reversed_at = list[Feature](), _Family(), dict[int, int]()
    for text in lines:
        if text.startswith(("##FASTA", ">")):
            if not features and text[0] == ">":
                raise NotDocuments(f"is FASTA, which has no features. {FORMATS}", "sequence file")
            break
        if _NO_FEATURE.match(text) and not _ON_A_SEQUENCE.match(text):
            if _VCF.match(text):
                raise Unreadable(_VCF_ADVICE)
            if region := _REGION.match(text):
                family.lengths.setdefault(unquote(region[1]), int(region[2]))
            continue
        cells = _cells(text)
        if _is_gff(cells):
            tags, first_parent = _tags(cells[8] if len(cells) > 8 else "")
            feature = _of_gff(cells, tags, lines.line)
            family.note(len(features), feature, tags, first_parent)
            if feature.start_pos > feature.end_pos:
                reversed_at[len(features)] = lines.line
            features.append(feature._replace(attributes=tags) if with_attributes else feature)
        else:
            features.append(_of_bed(cells, lines.line))
    for row, line in reversed_at.items():
        if features[row].name not in family.circular or features[row].start_pos > family.lengths[features[row].name]:
            raise backwards(line, features[row].start_pos, features[row].end_pos)
    for row in family.children:
        features[row] = features[row]._replace(feature=family.gene_of(row))
    circles = {name: family.lengths[name] for name in family.circular}
    return [piece for one in features for piece in pieces(one, circles.get(one.name))] if circles else features


def _cells(text: str) -> list[str]:
    """Split a line at each tab if that gives a feature, and else at each run of blanks and tabs.

    BED allows both. Only the first lets a name have blanks, or a cell be empty.
    """
    if "\t" not in text.strip():
        return _unquoted(text.split(None, 8))
    cells = _unquoted([cell.strip(" ") for cell in text.split("\t")])
    if " " not in text and "" not in cells:
        return cells
    if _is_gff(cells) and _has_positions(cells, 3) and (cells[2] or _SCORE.fullmatch(cells[5])):
        return cells
    words = _unquoted(text.split(None, 8))
    if not _has_positions(words, 1):  # so this is no BED that is separated by blanks
        return words if _is_gff(words) and _has_positions(words, 3) else cells
    if not cells[0] or not _has_positions(cells, 1) or _has_positions(cells[0].split(), 1):
        return words
    has_blank_in_name = len(cells) > 3 and " " in cells[3]
    if len(words) > 5 and _score_and_strand_fit(words) and not (has_blank_in_name or _score_and_strand_fit(cells)):
        return words
    return cells


def _unquoted(cells: list[str]) -> list[str]:
    """Take off the quotes that R puts around cells. Those in the attributes of a GTF stay."""
    if '"' not in cells[0]:
        return cells
    return [cell.strip('"') for cell in cells[:8]] + cells[8:]


def _is_gff(cells: list[str]) -> bool:
    return len(cells) > 6 and cells[6] in _STRANDS and _position(cells[2]) is None


def _has_positions(cells: list[str], column: int) -> bool:
    """Whether the cell in this column and the next one can be a start and an end."""
    return len(cells) > column + 1 and None not in map(_position, cells[column : column + 2])


def _score_and_strand_fit(cells: list[str]) -> bool:
    """Whether the fifth and sixth cells of a BED line are a score and a strand. Either may be empty or missing."""
    score, strand = [*cells[4:6], "", ""][:2]
    return _SCORE.fullmatch(score) is not None and (not strand or strand in _STRANDS)


def _position(cell: str) -> int | None:
    """R writes 100000 as 1e+05."""
    try:
        number = int(cell) if cell.isdigit() else float(cell)
    except ValueError:
        return None
    return int(number) if 0 <= number < MAX_POSITION and number == int(number) else None


def _places(cells: list[str], column: int, line: int, format: str) -> tuple[int, int]:
    start, end = map(_position, [*cells[column : column + 2], "", ""][:2])
    if start is None or end is None:
        shown = "\t".join(cells)[:100]
        raise Unreadable(f"line {line:,} is read as {format}, and has no start or no end: {shown}\n{FORMATS}")
    return start, end


def _of_bed(cells: list[str], line: int) -> Feature:
    start, end = _places(cells, 1, line, "BED")
    if _ALLELES.fullmatch("\t".join(cells[3:5])) and not 0 <= end - start <= len(cells[3]):  # a VCF without its header
        raise Unreadable(_VCF_ADVICE)
    if start > end:
        raise backwards(line, start, end)
    label, strand = cells[3] if len(cells) > 3 else None, _STRANDS.get(cells[5]) if len(cells) > 5 else None
    return Feature(cells[0], start + 1, end, strand, None if label in ("", ".") else label, None, None, label)


def _of_gff(cells: list[str], tags: dict[str, str], line: int) -> Feature:
    start, end = _places(cells, 3, line, "GFF")
    feature_type = unquote(cells[2])
    gene = _first(tags, *_OF_THE_GENE, "Name", "locus_tag", "gene_id", "ID", "transcript_id")
    label = _first(tags, "Name", "ID") or gene or feature_type
    return Feature(unquote(cells[0]), max(start, 1), end, _STRANDS[cells[6]], gene, feature_type, None, label)


def _tags(cell: str) -> tuple[dict[str, str], str]:
    """Parse the attributes of a GFF3 or GTF line. Also return the id of its first parent, which may be empty."""
    if _is_gtf(cell):
        tags = as_attributes(_gtf_pairs(cell))
        return tags, tags.get("Parent", "").partition(",")[0]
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
    """Tell GTF's `gene_id "a"` from GFF3's `gene id=a`, whose tags may have blanks."""
    if not _BEGINS_AS_GTF.match(cell):
        return False
    return "=" not in cell or _QUOTED_GTF_TAG.search(cell) is not None


def _gtf_pairs(cell: str) -> list[tuple[str, str]]:
    """The keys and values of a GTF line, up to a comment at its end."""
    pairs = []
    for key, quoted, bare in _GTF_TAG.findall(cell):
        if key.startswith("#"):
            break
        pairs.append((key, quoted or bare.strip()))
    return pairs


def _first(tags: dict[str, str], *keys: str) -> str | None:
    return next(filter(None, map(tags.get, keys)), None)
