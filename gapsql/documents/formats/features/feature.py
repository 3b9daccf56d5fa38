"""A feature as all formats give it."""

from collections.abc import Iterable
from typing import NamedTuple

from gapsql.documents.reading import Unreadable

MAX_POSITION = 2**62


class Feature(NamedTuple):
    """One that lies between two letters ends just before its start."""

    name: str
    start_pos: int
    end_pos: int
    strand: str | None
    feature: str | None
    feature_type: str | None
    attributes: dict[str, str] | None
    label: str | None


def as_attributes(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Collect keys and values. The values of a key that comes again are joined by commas, as GFF3 lists them."""
    attributes: dict[str, str] = {}
    for key, value in pairs:
        attributes[key] = f"{attributes[key]},{value}" if key in attributes else value
    return attributes


def pieces(feature: Feature, circle: int | None) -> list[Feature]:
    """Two for a feature that runs over the origin of a circular sequence of this length, and else one."""
    start, end = feature.start_pos, feature.end_pos
    if not circle or start > circle or start <= end <= circle:
        return [feature]
    rest = min(end - circle if end > circle else end, start - 1)
    return [feature._replace(end_pos=circle), *[feature._replace(start_pos=1, end_pos=rest)] * (rest > 0)]


def backwards(line: int, start: int, end: int) -> Unreadable:
    return Unreadable(
        f"the feature at line {line:,} runs backwards, from {start:,} to {end:,}. On the minus strand, put the lower "
        "position first. Over the origin of a circular sequence, write it as two features."
    )
