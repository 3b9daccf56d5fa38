"""Subrepetitions: stretches whose length is between one and two times their smallest period."""

from collections.abc import Iterator
from fractions import Fraction

from gapsql.core import encoding
from gapsql.core.search import Function, Job, Rows, Search
from gapsql.engine.exact.search import Keep
from gapsql.parameters import ALPHABET, MAX_DENOMINATOR, Bound, Parameter, ratio
from gapsql.searches.common import (
    DIRECT_COLUMNS,
    DIRECT_TRACK,
    MAX_GAP,
    MAX_PERIOD,
    MAX_TEXT,
    MIN_COPY_LENGTH,
    MIN_GAP,
    MIN_PERIOD,
)

from .alpha import least_copy_per_period
from .finding import engine_limits, exact_rows

HIGHEST_DELTA = 1 - Fraction(1, MAX_DENOMINATOR)


def _run(job: Job) -> Iterator[Rows]:
    """Yield the gapped repeats with alpha = 1 / delta whose period is the smallest period of the whole repeat."""
    limits = engine_limits(job)
    limits["min_gap"] = max(job["min_gap"], 1)  # without a gap, the stretch would be a run
    yield from exact_rows(job, encoding.bounds(1 / job["delta"], **limits), Keep.SUBREPETITIONS)


def _tighten_delta(delta: Fraction, wanted_exponent: Fraction) -> Fraction:
    """Raise `delta` as far as the condition `exponent >= wanted_exponent` allows."""
    return max(delta, min(least_copy_per_period(wanted_exponent), HIGHEST_DELTA))


SEARCH = Search(
    name="subrepetitions",
    summary="Stretches that are longer than their smallest period, but less than twice as long.",
    details="An example is abcab, whose period is 3. A subrepetition is maximal: one more letter on either side would "
    "break its period. Every subrepetition within the bounds is listed.",
    parameters=(
        Parameter(
            "delta",
            ratio(lambda delta: 0 < delta < 1, "a number between 0 and 1, both excluded"),
            default=Fraction(1, 2),
            help="The exponent is 1 + delta or more.",
            metavar="D",
            bounds=(Bound("exponent", is_lower=True, tighten=_tighten_delta, limit=lambda delta: 1 + delta),),
        ),
        MIN_COPY_LENGTH,
        MIN_GAP.but(default=1),
        MAX_GAP,
        MIN_PERIOD,
        MAX_PERIOD,
        ALPHABET,
        MAX_TEXT,
    ),
    columns=DIRECT_COLUMNS,
    run=_run,
    function=Function.TEXT,
    track=DIRECT_TRACK,
    is_storable=True,
    lists_chance=True,
)
