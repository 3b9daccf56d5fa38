"""Parse the feature tables of GenBank and EMBL. A feature in several pieces has a row for each."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gapsql.documents.formats.sequences import flat_files
from gapsql.documents.formats.sequences.flat_files import Keywords
from gapsql.documents.formats.streams.decoding import Lines
from gapsql.documents.reading import Unreadable

from .feature import MAX_POSITION, Feature, as_attributes, backwards, pieces

KEY_COLUMN = 5  # a feature's type begins here, and its other lines further right

_LOCATION = re.compile(
    r"(?P<opens>[\w-]+)\(|(?P<closes>\))|(?P<other>[\w.]+:)?[<>]?(?P<start>\d+)((?P<link>\.\.?|\^)[<>]?(?P<end>\d+))?"
)
_NAMING = ("gene", "locus_tag", "label", "standard_name", "protein_id")


class _Entry(NamedTuple):
    line: int
    type: str
    lines: list[str]


def read(keywords: Keywords, lines: Lines, with_attributes: bool) -> Iterator[Feature]:
    for first in lines:
        if first.lstrip("\ufeff").startswith(keywords.first):
            name, entries = _record(keywords, first, lines)
            stated = flat_files.LENGTH.search(first)
            circle = int(stated[1]) if stated and re.search(r"\scircular\b", first) else None
            for entry in entries:
                location, qualifiers = _taken_apart(entry.lines)
                gene = _gene_in(qualifiers)
                attributes = as_attributes(qualifiers) if with_attributes else None
                whole = Feature(name, 0, 0, None, gene, entry.type, attributes, gene or entry.type)
                yield from _located(whole, location, circle, entry.line)


def _record(keywords: Keywords, first: str, lines: Lines) -> tuple[str, list[_Entry]]:
    name, entries, is_table, line = flat_files.name_in(first), list[_Entry](), False, lines.line
    for text in lines:
        if text.startswith("//"):
            return name, entries
        if text.startswith(keywords.first):
            break
        if text.startswith(keywords.version):
            name = flat_files.version_in(text) or name
        if text[:1].strip():
            is_table = text.startswith(("FEATURES", "FT "))
        if is_table and not text.startswith("FEATURES") and (rest := text[KEY_COLUMN:]).strip():
            if rest[0] != " ":
                key, *location = rest.split(None, 1)
                entries.append(_Entry(lines.line, key, location))
            elif entries:
                entries[-1].lines.append(rest.strip())
    raise Unreadable(f"record {name!r} at line {line:,} is truncated or damaged: it lacks its //. Fetch it again.")


def _taken_apart(lines: list[str]) -> tuple[str, list[tuple[str, str]]]:
    """The location, and the qualifiers. A line within quotes may begin with a slash too."""
    groups: list[list[str]] = [[]]
    is_quoted = False
    for text in lines:
        if text.startswith("/") and not is_quoted:
            groups.append([])
        groups[-1].append(text)
        is_quoted ^= text.count('"') % 2 == 1
    qualifiers: list[tuple[str, str]] = []
    for group in groups[1:]:
        key, _, value = ("" if group[0].startswith("/translation") else " ").join(group)[1:].partition("=")
        value = value.removeprefix('"').removesuffix('"').replace('""', '"')
        qualifiers.append((key, value))
    return "".join(groups[0]), qualifiers


def _gene_in(qualifiers: list[tuple[str, str]]) -> str | None:
    """The first value of the best qualifier that names a feature. A comma is part of a name, as in ARG5,6."""
    for naming in _NAMING:
        for key, value in qualifiers:
            if key == naming and value:
                return value
    return None


def _located(whole: Feature, location: str, circle: int | None, line: int) -> Iterator[Feature]:
    """Pieces on other records are left out."""
    operators, has_place = list[str](), False
    for part in _LOCATION.finditer(location):
        if part["opens"] or part["closes"]:
            operators = [*operators, part["opens"]] if part["opens"] else operators[:-1]
            continue
        start, end = int(part["start"]), int(part["end"] or part["start"])
        if not (has_place := max(start, end) < MAX_POSITION):
            break
        piece = whole._replace(start_pos=start, end_pos=end, strand="+-"[operators.count("complement") % 2])
        if part["other"] not in (None, f"{whole.name}:"):
            continue
        if part["link"] == "^":
            yield piece._replace(start_pos=start + 1, end_pos=start)
        elif start > end and not (circle and start <= circle):
            raise backwards(line, start, end)
        else:
            yield from pieces(piece, circle)
    if not has_place:
        raise Unreadable(f"the feature at line {line:,} has no positions in its location {location[:60]!r}.")
