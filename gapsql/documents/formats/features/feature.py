"""A feature, in the one form that the parsers of all formats give it."""

from collections.abc import Iterable
from typing import NamedTuple

from gapsql.documents.reading import Unreadable

MAX_POSITION = 2**62  # leaves room for sums in 64 bits


class Feature(NamedTuple):
    """An annotated interval of a sequence. Its positions count from 1, and include both ends.

    A feature that lies between two letters has no letter itself, so it ends just before its start.
    """

    name: str  # of the sequence
    start_pos: int
    end_pos: int
    strand: str | None
    feature: str | None  # the name of the gene that it belongs to, or else its own
    feature_type: str | None  # such as "CDS"
    attributes: dict[str, str] | None
    label: str | None  # what the file itself calls it


def as_attributes(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Collect keys and values. The values of a key that comes again are joined by commas, as GFF3 lists them."""
    attributes: dict[str, str] = {}
    for key, value in pairs:
        attributes[key] = f"{attributes[key]},{value}" if key in attributes else value
    return attributes


def split_at_origin(feature: Feature, circle_length: int | None) -> list[Feature]:
    """Return a feature as two if it runs over the origin of a circular sequence, and else as it is.

    On a circle of 100 letters, both 90..110 and 90..10 become 90..100 and 1..10. A linear sequence has no such length.
    """
    start, end = feature.start_pos, feature.end_pos
    if not circle_length or start > circle_length or start <= end <= circle_length:
        return [feature]
    if end > circle_length:
        end -= circle_length
    end = min(end, start - 1)  # at most once around
    parts = [feature._replace(end_pos=circle_length)]
    if end > 0:
        parts.append(feature._replace(start_pos=1, end_pos=end))
    return parts


def backwards_error(line: int, start: int, end: int) -> Unreadable:
    """Return the error for a feature whose start lies after its end."""
    return Unreadable(
        f"the feature at line {line:,} runs backwards, from {start:,} to {end:,}. On the minus strand, put the lower "
        "position first. Over the origin of a circular sequence, write it as two features."
    )
