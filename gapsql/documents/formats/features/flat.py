"""Parse the feature tables of GenBank and EMBL. A feature in several parts gives a row for each.

In such a table, a feature has a type, a location, and qualifiers that each begin with a slash:

     CDS             complement(join(1..30,61..90))
                     /gene="abc"
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gapsql.documents.formats.sequences import flat_files
from gapsql.documents.formats.sequences.flat_files import Keywords
from gapsql.documents.formats.streams.lines import Lines
from gapsql.documents.reading import Unreadable

from .feature import MAX_POSITION, Feature, as_attributes, backwards_error, split_at_origin

TYPE_COLUMN = 5  # a feature's type begins here, and its other lines further right

_LOCATION_TOKEN = re.compile(
    r"(?P<operator>[\w-]+)\("  # such as join( or complement(
    r"|(?P<closing>\))"
    r"|(?P<sequence>[\w.]+:)?[<>]?(?P<start>\d+)((?P<link>\.\.?|\^)[<>]?(?P<end>\d+))?"  # such as J00194.1:<1..30
)
_NAMING_QUALIFIERS = ("gene", "locus_tag", "label", "standard_name", "protein_id")  # best first


class _WrittenFeature(NamedTuple):
    """One feature as the table has it."""

    line: int
    type: str
    lines: list[str]  # of its location and its qualifiers, without their indentation


def read(keywords: Keywords, lines: Lines, with_attributes: bool) -> Iterator[Feature]:
    """Yield the features of all entries of a flat file."""
    for first_line in lines:
        if not first_line.lstrip("\ufeff").startswith(keywords.first):
            continue
        name, written_features = _read_entry(keywords, first_line, lines)
        circle_length = _circle_length(first_line)
        for written in written_features:
            location, qualifiers = _location_and_qualifiers(written.lines)
            gene = _gene_in(qualifiers)
            attributes = as_attributes(qualifiers) if with_attributes else None
            unplaced = Feature(name, 0, 0, None, gene, written.type, attributes, gene or written.type)
            yield from _parts_at(location, unplaced, circle_length, written.line)


def _circle_length(first_line: str) -> int | None:
    """Return the length that an entry's first line states, if it calls the sequence circular."""
    length = flat_files.LENGTH.search(first_line)
    if length and re.search(r"\scircular\b", first_line):
        return int(length["letters"])
    return None


def _read_entry(keywords: Keywords, first_line: str, lines: Lines) -> tuple[str, list[_WrittenFeature]]:
    """Read the entry whose first line was just taken from `lines`. Return its sequence's name, and its features."""
    name = flat_files.name_in(first_line)
    line = lines.line
    features: list[_WrittenFeature] = []
    is_in_table = False
    for text in lines:
        if text.startswith(flat_files.END):
            return name, features
        if text.startswith(keywords.first):
            break
        if text.startswith(keywords.version):
            name = flat_files.version_in(text) or name
        if text[:1].strip():  # a line with a keyword; an indented line belongs to the keyword above it
            is_in_table = text.startswith(("FEATURES", "FT "))
        if not is_in_table or text.startswith("FEATURES"):
            continue
        content = text[TYPE_COLUMN:]
        if not content.strip():
            continue
        if content[0] != " ":
            feature_type, *location = content.split(None, 1)
            features.append(_WrittenFeature(lines.line, feature_type, location))
        elif features:
            features[-1].lines.append(content.strip())
    raise Unreadable(f"record {name!r} at line {line:,} is truncated or damaged: it lacks its //. Fetch it again.")


def _location_and_qualifiers(lines: list[str]) -> tuple[str, list[tuple[str, str]]]:
    """Split a feature's lines into its location, and the keys and values of its qualifiers."""
    groups: list[list[str]] = [[]]  # the lines of the location, and then those of each qualifier
    is_in_quotes = False
    for text in lines:
        if text.startswith("/") and not is_in_quotes:  # a line within quotes may begin with a slash too
            groups.append([])
        groups[-1].append(text)
        if text.count('"') % 2:
            is_in_quotes = not is_in_quotes
    qualifiers: list[tuple[str, str]] = []
    for group in groups[1:]:
        between_lines = "" if group[0].startswith("/translation") else " "
        key, _, value = between_lines.join(group)[1:].partition("=")
        value = value.removeprefix('"').removesuffix('"').replace('""', '"')
        qualifiers.append((key, value))
    return "".join(groups[0]), qualifiers


def _gene_in(qualifiers: list[tuple[str, str]]) -> str | None:
    """Return the first value of the best qualifier that names a feature. A comma is part of a name, as in ARG5,6."""
    for naming_key in _NAMING_QUALIFIERS:
        for key, value in qualifiers:
            if key == naming_key and value:
                return value
    return None


def _parts_at(location: str, unplaced: Feature, circle_length: int | None, line: int) -> Iterator[Feature]:
    """Yield a copy of a feature for each interval of its location. Intervals on other sequences are left out.

    For example, `join(1..30,complement(61..90))` gives 1..30 on the plus strand, and 61..90 on the minus strand.
    """
    open_operators: list[str] = []
    has_positions = False
    for token in _LOCATION_TOKEN.finditer(location):
        if token["operator"]:
            open_operators.append(token["operator"])
            continue
        if token["closing"]:
            if open_operators:
                open_operators.pop()
            continue
        start = int(token["start"])
        end = int(token["end"] or token["start"])
        has_positions = max(start, end) < MAX_POSITION
        if not has_positions:
            break
        if token["sequence"] not in (None, f"{unplaced.name}:"):
            continue
        strand = "-" if open_operators.count("complement") % 2 else "+"
        part = unplaced._replace(start_pos=start, end_pos=end, strand=strand)
        if token["link"] == "^":  # between two letters
            yield part._replace(start_pos=start + 1, end_pos=start)
        elif start > end and not (circle_length and start <= circle_length):
            raise backwards_error(line, start, end)
        else:
            yield from split_at_origin(part, circle_length)
    if not has_positions:
        raise Unreadable(f"the feature at line {line:,} has no positions in its location {location[:60]!r}.")
