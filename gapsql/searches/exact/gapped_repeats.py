"""Gapped repeats: two equal copies with a gap between them."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from gapsql.core.search import Function, Search
from gapsql.parameters import ALPHABET, MAX_DENOMINATOR, Bound, Parameter, or_infinite, ratio
from gapsql.searches.common import (
    DIRECT_COLUMNS,
    DIRECT_MAX_GAP,
    DIRECT_MIN_GAP,
    DIRECT_TRACK,
    MAX_PERIOD,
    MAX_TEXT,
    MIN_COPY_LENGTH,
    MIN_PERIOD,
    OVERLAPPING,
)

from .alpha import ALPHA, adapt_default_alpha, least_copy_per_period, least_exponent
from .finding import rows_within_alpha


def _adapt_alpha(alpha: Parameter, given: Mapping[str, Any]) -> Parameter:
    """Allow an alpha of 1 or less if copies may overlap, since a copy can then be longer than the period."""
    if OVERLAPPING.value(given):
        alpha = alpha.but(parse=or_infinite(ratio(lambda value: value > 0, "'inf' or a number above 0")))
    return adapt_default_alpha(alpha, given)


def _tighten_alpha(alpha: Fraction | None, wanted_exponent: Fraction) -> Fraction | None:
    """Lower `alpha` as far as the condition `exponent >= wanted_exponent` allows. An alpha of None is no bound."""
    copy_per_period = min(least_copy_per_period(wanted_exponent), Fraction(MAX_DENOMINATOR))
    if copy_per_period <= 0:
        return alpha
    sufficient_alpha = 1 / copy_per_period
    return sufficient_alpha if alpha is None else min(alpha, sufficient_alpha)


SEARCH = Search(
    name="gapped_repeats",
    summary="Two equal copies with a gap between them: u v u.",
    details="A repeat is maximal: the letters before its two copies differ, and so do the letters after them. "
    "Every such repeat within the bounds is listed.",
    parameters=(
        ALPHA.but(
            adapt=_adapt_alpha,
            bounds=(Bound("exponent", is_lower=True, tighten=_tighten_alpha, limit=least_exponent),),
        ),
        MIN_COPY_LENGTH,
        DIRECT_MIN_GAP,
        DIRECT_MAX_GAP,
        MIN_PERIOD,
        MAX_PERIOD,
        OVERLAPPING,
        ALPHABET,
        MAX_TEXT,
    ),
    columns=DIRECT_COLUMNS,
    run=rows_within_alpha,
    function=Function.TEXT,
    track=DIRECT_TRACK,
    is_storable=True,
    lists_chance=True,
)
