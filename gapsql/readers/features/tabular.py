"""Parse BED, GFF3 and GTF, which have a feature on each line."""

import re
from urllib.parse import unquote

from ..decoding import Lines
from ..model import NotDocuments, Unreadable
from .model import MAX_POSITION, Feature, backwards, pieces

FORMATS = "Features are read from BED, GFF3, GTF, GenBank and EMBL."
MAX_DEPTH = 16  # of parents, which a faulty file may have in a circle

_NO_FEATURE = re.compile(r'\s*(#|track(\s|$)|browser\s|\S+\s+"?\w*start"?\s+"?\w*end"?(\s|$)|$)', re.IGNORECASE)
_VCF = re.compile(r"##fileformat=VCF|#CHROM\s+POS\s+ID\s")
_ALLELES = re.compile(r"[ACGTN]+\t([ACGTN*]+|<\w+>)(,\S+)?")
_REGION = re.compile(r"##sequence-region\s+(\S+)\s+1\s+(\d+)")
_GTF_TAG = re.compile(r'([^\s;]+)\s+(?:"([^"]*)"|([^;]*))')
_IS_GTF = re.compile(r"\s*[^\s;=]+\s+[^\s=]")
_STRANDS = {"+": "+", "-": "-", ".": None, "?": None}
_OF_THE_GENE = ("gene", "gene_name")
_VCF_ADVICE = (
    "is VCF, whose variants have no ends. Convert it with `bcftools query -f '%CHROM\\t%POS0\\t%END\\t%ID\\n'`."
)


class _Family:
    """What the lines of a GFF say of each other."""

    def __init__(self) -> None:
        self.lengths: dict[str, int] = {}
        self.circular: set[str] = set()
        self.by_id: dict[str, tuple[str | None, str | None]] = {}  # each one's own name, and its parent
        self.children: dict[int, tuple[str | None, str]] = {}  # the same by row, for those that do not name their gene

    def note(self, row: int, feature: Feature, tags: dict[str, str]) -> None:
        name, parent = _first(tags, *_OF_THE_GENE, "Name", "locus_tag"), tags.get("Parent", "").partition(",")[0]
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
            theirs, grandparent = self.by_id.get(parent, (None, None))
            name = theirs or name
            if not grandparent:
                break
            parent = grandparent
        return name or parent


def read(lines: Lines, with_attributes: bool) -> list[Feature]:
    features, family, reversed_at = list[Feature](), _Family(), dict[int, int]()
    for text in lines:
        if text.startswith(("##FASTA", ">")):
            if not features and text[0] == ">":
                raise NotDocuments(f"is FASTA, which has no features. {FORMATS}", "sequence file")
            break
        if _NO_FEATURE.match(text):
            if _VCF.match(text):
                raise Unreadable(_VCF_ADVICE)
            if region := _REGION.match(text):
                family.lengths.setdefault(unquote(region[1]), int(region[2]))
            continue
        cells = text.strip(" ").split("\t") if "\t" in text.strip() else text.split(None, 8)
        if '"' in cells[0]:
            cells = [cell.strip('"') for cell in cells[:8]] + cells[8:]
        if len(cells) > 6 and cells[6] in _STRANDS and _position(cells[2]) is None:
            feature, tags = _of_gff(cells, lines.line)
            family.note(len(features), feature, tags)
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


def _of_gff(cells: list[str], line: int) -> tuple[Feature, dict[str, str]]:
    (start, end), tags = _places(cells, 3, line, "GFF"), _tags(cells[8] if len(cells) > 8 else "")
    gene = _first(tags, *_OF_THE_GENE, "Name", "locus_tag", "gene_id", "ID", "transcript_id")
    label = _first(tags, "Name", "ID") or gene or cells[2]
    return Feature(unquote(cells[0]), max(start, 1), end, _STRANDS[cells[6]], gene, cells[2], None, label), tags


def _tags(cell: str) -> dict[str, str]:
    """The values of a key that comes again are joined by commas, as GFF3 lists them."""
    if _IS_GTF.match(cell):
        pairs = [(key, quoted or bare.strip()) for key, quoted, bare in _GTF_TAG.findall(cell)]
    else:
        parts = (pair.partition("=") for pair in cell.split(";"))
        pairs = [(key.strip(), unquote(value)) for key, equals, value in parts if equals]
    tags: dict[str, str] = {}
    for key, value in pairs:
        tags[key] = f"{tags[key]},{value}" if key in tags else value
    return tags


def _first(tags: dict[str, str], *keys: str) -> str | None:
    return next(filter(None, map(tags.get, keys)), None)
