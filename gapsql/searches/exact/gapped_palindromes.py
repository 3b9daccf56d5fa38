"""Gapped palindromes: a copy, a gap, and the copy backwards."""

from gapsql.core.search import Function, Search
from gapsql.parameters import ALPHABET
from gapsql.searches.common import (
    MAX_GAP,
    MAX_PERIOD,
    MAX_TEXT,
    MIN_COPY_LENGTH,
    MIN_GAP,
    MIN_PERIOD,
    MIRRORED_COLUMNS,
    MIRRORED_TRACK,
)

from .alpha import ALPHA
from .finding import rows_within_alpha

SEARCH = Search(
    name="gapped_palindromes",
    summary="A copy, a gap, and the copy backwards: u v reverse(u).",
    details="A palindrome is maximal: its copies can be extended neither outwards nor into the gap. Every such "
    "palindrome within the bounds is listed. A `min_gap` of 0 adds the ordinary maximal palindromes.",
    parameters=(ALPHA, MIN_COPY_LENGTH, MIN_GAP.but(default=2), MAX_GAP, MIN_PERIOD, MAX_PERIOD, ALPHABET, MAX_TEXT),
    columns=MIRRORED_COLUMNS,
    run=rows_within_alpha,
    function=Function.TEXT,
    track=MIRRORED_TRACK,
    is_storable=True,
    mirror="reverse",
    lists_chance=True,
)
