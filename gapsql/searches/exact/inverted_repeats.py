"""Inverted repeats in DNA: a copy, a gap, and the copy's reverse complement."""

from gapsql.core.search import Function, Search
from gapsql.searches.common import (
    INVERTED_TRACK,
    MAX_GAP,
    MAX_PERIOD,
    MAX_TEXT,
    MIN_COPY_LENGTH,
    MIN_GAP,
    MIN_PERIOD,
    MIRRORED_COLUMNS,
)

from .alpha import ALPHA
from .finding import rows_within_alpha

SEARCH = Search(
    name="inverted_repeats",
    summary="In DNA, a copy, a gap, and the copy's reverse complement.",
    details="A repeat is maximal: its copies can be extended neither outwards nor into the gap. "
    "Every such repeat within the bounds is listed.",
    parameters=(ALPHA, MIN_COPY_LENGTH, MIN_GAP, MAX_GAP, MIN_PERIOD, MAX_PERIOD, MAX_TEXT),
    columns=MIRRORED_COLUMNS,
    run=rows_within_alpha,
    function=Function.TEXT,
    track=INVERTED_TRACK,
    is_storable=True,
    needs_dna=True,
    mirror="complement",
    lists_chance=True,
)
