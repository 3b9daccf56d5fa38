"""Parse BED, GFF3 and GTF, which have a feature on each line. Each line's cells tell its format.

BED:        sequence, start from 0, end, name, score, strand; the last three may be missing
GFF3, GTF:  sequence, source, type, start from 1, end, score, strand, phase, attributes
"""

import re
from urllib.parse import unquote

from gapsql.documents.formats.streams.lines import Lines
from gapsql.documents.reading import NotDocuments, Unreadable

from .feature import MAX_POSITION, Feature, backwards_error, split_at_origin
from .gff_attributes import GENE_KEYS, GeneHierarchy, first_value, parse_attributes

FORMATS_ADVICE = "Features are read from BED, GFF3, GTF, GenBank and EMBL."

# The indexes of a line's cells.
_BED_START, _BED_END, _BED_NAME, _BED_SCORE, _BED_STRAND = range(1, 6)
_GFF_TYPE, _GFF_START, _GFF_END, _GFF_SCORE, _GFF_STRAND, _GFF_PHASE, _GFF_ATTRIBUTES = range(2, 9)
_VCF_REF, _VCF_ALT = 3, 4

# A comment, a line for a genome browser, a row of column names, or a blank line.
_NO_FEATURE = re.compile(r'\s*(#|track(\s|$)|browser\s|\S+\s+"?\w*start"?\s+"?\w*end"?(\s|$)|$)', re.IGNORECASE)
# A sequence may itself be called "track" or "browser". Then the positions of a BED or a GFF line follow.
_ON_A_SEQUENCE = re.compile(r"(?i)\s*(track|browser)\s+(\d+\s+\d+|\S+\s+\S+\s+\d+\s+\d+\s+\S+\s+[-+.?])(\s|$)")
_SCORE = re.compile(r"\.?|[-+]?\d*\.?\d+([eE][-+]?\d+)?")
_VCF_HEADER = re.compile(r"##fileformat=VCF|#CHROM\s+POS\s+ID\s")
_ALLELES = re.compile(r"[ACGTN]+\t([ACGTN*]+|<\w+>)(,\S+)?")
_STRANDS = {"+": "+", "-": "-", ".": None, "?": None}
_VCF_ADVICE = (
    "is VCF, whose variants have no ends. Convert it with `bcftools query -f '%CHROM\\t%POS0\\t%END\\t%ID\\n'`."
)


def read(lines: Lines, with_attributes: bool) -> list[Feature]:
    """Return the features of a file, up to any sequences at its end.

    A later line of a GFF may name an earlier feature's gene, or call its sequence circular. So both are applied last.
    """
    features: list[Feature] = []
    hierarchy = GeneHierarchy()
    circle_lengths: dict[str, int] = {}  # by the name of each circular sequence
    backwards_rows: list[tuple[int, int]] = []  # the row and the line of each feature that starts after its end
    for text in lines:
        if text.startswith(("##FASTA", ">")):
            if not features and text.startswith(">"):
                raise NotDocuments(f"is FASTA, which has no features. {FORMATS_ADVICE}", "sequence file")
            break
        if _NO_FEATURE.match(text) and not _ON_A_SEQUENCE.match(text):
            if _VCF_HEADER.match(text):
                raise Unreadable(_VCF_ADVICE)
            continue
        cells = _cells_of(text)
        if not _is_gff(cells):
            features.append(_bed_feature(cells, lines.line))
            continue
        attributes, first_parent = parse_attributes(cells[_GFF_ATTRIBUTES] if len(cells) > _GFF_ATTRIBUTES else "")
        feature = _gff_feature(cells, attributes, lines.line)
        hierarchy.add(len(features), attributes, first_parent)
        if attributes.get("Is_circular", "").lower() == "true" and feature.start_pos == 1:
            circle_lengths[feature.name] = feature.end_pos
        if feature.start_pos > feature.end_pos:
            backwards_rows.append((len(features), lines.line))
        features.append(feature._replace(attributes=attributes) if with_attributes else feature)

    for row, line in backwards_rows:
        feature = features[row]
        runs_over_origin = feature.start_pos <= circle_lengths.get(feature.name, 0)
        if not runs_over_origin:
            raise backwards_error(line, feature.start_pos, feature.end_pos)
    for row in hierarchy.rows_without_gene:
        features[row] = features[row]._replace(feature=hierarchy.gene_of(row))
    if not circle_lengths:
        return features
    return [part for feature in features for part in split_at_origin(feature, circle_lengths.get(feature.name))]


def _cells_of(text: str) -> list[str]:
    """Split a line at each tab if that gives a feature, and else at each run of blanks and tabs.

    BED allows both. Only the first lets a name have blanks, or a cell be empty.
    """
    if "\t" not in text.strip():
        return _unquoted(text.split(None, _GFF_ATTRIBUTES))
    by_tabs = _unquoted([cell.strip(" ") for cell in text.split("\t")])
    if " " not in text and "" not in by_tabs:  # both ways give the same
        return by_tabs
    has_gff_positions = _is_gff(by_tabs) and _has_positions(by_tabs, _GFF_START)
    if has_gff_positions and (by_tabs[_GFF_TYPE] or _SCORE.fullmatch(by_tabs[_GFF_SCORE])):
        return by_tabs

    by_blanks = _unquoted(text.split(None, _GFF_ATTRIBUTES))
    if not _has_positions(by_blanks, _BED_START):  # so this is no BED that is separated by blanks
        return by_blanks if _is_gff(by_blanks) and _has_positions(by_blanks, _GFF_START) else by_tabs
    sequence = by_tabs[0]
    if not sequence or not _has_positions(by_tabs, _BED_START) or _has_positions(sequence.split(), _BED_START):
        return by_blanks

    # Both ways give the positions of a BED line, so the later cells decide.
    has_blank_in_name = len(by_tabs) > _BED_NAME and " " in by_tabs[_BED_NAME]
    fits_by_blanks = len(by_blanks) > _BED_STRAND and _score_and_strand_fit(by_blanks)
    if fits_by_blanks and not has_blank_in_name and not _score_and_strand_fit(by_tabs):
        return by_blanks
    return by_tabs


def _unquoted(cells: list[str]) -> list[str]:
    """Take off the quotes that R puts around cells. Those in the attributes of a GTF stay."""
    if '"' not in cells[0]:
        return cells
    return [cell.strip('"') for cell in cells[:_GFF_ATTRIBUTES]] + cells[_GFF_ATTRIBUTES:]


def _is_gff(cells: list[str]) -> bool:
    """Return whether a line has a strand where GFF does, and no number where BED has its end."""
    return len(cells) > _GFF_STRAND and cells[_GFF_STRAND] in _STRANDS and _position(cells[_BED_END]) is None


def _has_positions(cells: list[str], column: int) -> bool:
    """Return whether the cell in this column and the next one can be a start and an end."""
    if len(cells) <= column + 1:
        return False
    return _position(cells[column]) is not None and _position(cells[column + 1]) is not None


def _score_and_strand_fit(cells: list[str]) -> bool:
    """Return whether a BED line has a score and a strand where they belong. Either may be empty or missing."""
    score = cells[_BED_SCORE] if len(cells) > _BED_SCORE else ""
    strand = cells[_BED_STRAND] if len(cells) > _BED_STRAND else ""
    return _SCORE.fullmatch(score) is not None and (not strand or strand in _STRANDS)


def _position(cell: str) -> int | None:
    """Return a cell as a position, or None if it is none. R writes 100000 as 1e+05."""
    try:
        number = int(cell) if cell.isdigit() else float(cell)
    except ValueError:
        return None
    return int(number) if 0 <= number < MAX_POSITION and number == int(number) else None


def _start_and_end(cells: list[str], column: int, line: int, format: str) -> tuple[int, int]:
    """Return the positions in this column and the next one, or refuse the line."""
    if len(cells) > column + 1:
        start = _position(cells[column])
        end = _position(cells[column + 1])
        if start is not None and end is not None:
            return start, end
    shown = "\t".join(cells)[:100]
    raise Unreadable(f"line {line:,} is read as {format}, and has no start or no end: {shown}\n{FORMATS_ADVICE}")


def _bed_feature(cells: list[str], line: int) -> Feature:
    """Return the feature of a BED line. Refuse a line of a VCF without its header, which may have numbers there too."""
    start, end = _start_and_end(cells, _BED_START, line, "BED")
    has_alleles = _ALLELES.fullmatch("\t".join(cells[_VCF_REF : _VCF_ALT + 1]))
    if has_alleles and not 0 <= end - start <= len(cells[_VCF_REF]):
        raise Unreadable(_VCF_ADVICE)
    if start > end:
        raise backwards_error(line, start, end)
    label = cells[_BED_NAME] if len(cells) > _BED_NAME else None
    gene = None if label in ("", ".") else label
    strand = _STRANDS.get(cells[_BED_STRAND]) if len(cells) > _BED_STRAND else None
    return Feature(cells[0], start + 1, end, strand, gene, None, None, label)


def _gff_feature(cells: list[str], attributes: dict[str, str], line: int) -> Feature:
    """Return the feature of a GFF3 or GTF line, with the best name for its gene that the line itself gives."""
    start, end = _start_and_end(cells, _GFF_START, line, "GFF")
    strand = _STRANDS[cells[_GFF_STRAND]]
    feature_type = unquote(cells[_GFF_TYPE])
    gene = first_value(attributes, *GENE_KEYS, "Name", "locus_tag", "gene_id", "ID", "transcript_id")
    label = first_value(attributes, "Name", "ID") or gene or feature_type
    return Feature(unquote(cells[0]), max(start, 1), end, strand, gene, feature_type, None, label)
