"""The parameters and columns that several searches have."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gapsql.core.columns import DOUBLE, END_POS, INTEGER, NAME, START_POS, VARCHAR, Column
from gapsql.core.search import TrackStyle
from gapsql.parameters import Parameter, as_given, at_least, at_most, count, flag, or_infinite, whole

OVERLAPPING = Parameter(
    "overlapping",
    flag,
    False,
    "Let the copies touch or overlap: gaps may be negative, and alpha any number above 0.",
    None,
)


def _gap_if_overlapping(parameter: Parameter, given: Mapping[str, Any]) -> Parameter:
    return parameter.but(parse=or_infinite(whole(None))) if OVERLAPPING.value(given) else parameter


def _min_gap_if_overlapping(parameter: Parameter, given: Mapping[str, Any]) -> Parameter:
    return parameter.but(parse=whole(None)) if OVERLAPPING.value(given) else parameter.but(default=1)


MIN_COPY_LENGTH = Parameter(
    "min_copy_length", count, 1, "The shortest copy.", bounds=(at_least("copy_length"),), is_floor=True
)
MIN_GAP = Parameter("min_gap", whole(0), 0, "The shortest gap.", bounds=(at_least("gap_length"),))
MAX_GAP = Parameter("max_gap", or_infinite(whole(0)), None, "The longest gap.", bounds=(at_most("gap_length", 0),))
MIN_PERIOD = Parameter("min_period", count, 1, "The shortest period.", bounds=(at_least("period"),))
MAX_PERIOD = Parameter("max_period", or_infinite(count), None, "The longest period.", bounds=(at_most("period", 1),))
MAX_TEXT = Parameter(
    "max_text",
    whole(0),
    1000,
    "A copy or unit of more letters is NULL, and not spelled out.",
    blanks=("copy_text", "unit"),
)
AGAINST = Parameter("against", as_given, None, "Look for copies only in these other documents.", "PATH", repeats=True)

# For the searches that take OVERLAPPING.
DIRECT_GAPS = (
    MIN_GAP.but(
        default=None, help="The shortest gap. Default: 1, or none if overlapping.", adapt=_min_gap_if_overlapping
    ),
    MAX_GAP.but(adapt=_gap_if_overlapping),
)

PLACE = (NAME, START_POS, END_POS)
COPY_LENGTH = Column("copy_length", INTEGER, "The letters of one copy.")
COPY_TEXT = Column("copy_text", VARCHAR, "The left copy.")
EXPONENT = Column("exponent", DOUBLE, "The repeat's length over its period.")
_SHAPE = (
    *PLACE,
    Column("period", INTEGER, "`copy_length + gap_length`."),
    COPY_LENGTH,
    Column("gap_length", INTEGER, "The letters between the copies; 0 or less where they touch or overlap."),
)
_COPIES = (
    COPY_TEXT,
    Column("left_end_pos", INTEGER, "The left copy's last character."),
    Column("right_start_pos", INTEGER, "The right copy's first character."),
)
DIRECT_COLUMNS = (*_SHAPE, EXPONENT, *_COPIES)
MIRRORED_COLUMNS = (*_SHAPE, *_COPIES)


def rounded(shares: Any) -> Any:
    """To four places, with halves upwards."""
    return np.floor(shares * 1e4 + 0.5) / 1e4


def _two_copies(gff3_type: str, word: str) -> TrackStyle:
    return TrackStyle(gff3_type, f"concat('{word}_', copy_length, '_gap_', gap_length)")


DIRECT_TRACK = _two_copies("direct_repeat", "direct")
INVERTED_TRACK = _two_copies("inverted_repeat", "inverted")
MIRRORED_TRACK = _two_copies("repeat_region", "mirrored")  # the Sequence Ontology has no term for it
