"""Runs: stretches that are at least twice as long as their smallest period."""

from collections.abc import Iterator
from fractions import Fraction

from gapsql.core import encoding
from gapsql.core.columns import INTEGER, VARCHAR, Column
from gapsql.core.search import Function, Job, Rows, Search, TrackStyle
from gapsql.engine.exact.search import Keep
from gapsql.parameters import ALPHABET, Bound, Parameter, at_least, count, ratio
from gapsql.searches.common import EXPONENT, MAX_PERIOD, MAX_TEXT, MIN_PERIOD, PLACE

from .alpha import least_copy_per_period
from .finding import engine_limits, exact_rows


def _run(job: Job) -> Iterator[Rows]:
    bounds = encoding.run_bounds(job["min_exponent"], **engine_limits(job))
    yield from exact_rows(job, bounds, Keep.RUNS)


def _tighten_min_exponent(min_exponent: Fraction, wanted_exponent: Fraction) -> Fraction:
    """Raise `min_exponent` as far as the condition `exponent >= wanted_exponent` allows."""
    return max(min_exponent, 1 + least_copy_per_period(wanted_exponent))


SEARCH = Search(
    name="runs",
    summary="Stretches that are at least twice as long as their smallest period, such as abcabcab.",
    details="A run is maximal: one more letter on either side would break its period. Every run is listed.",
    parameters=(
        Parameter(
            "min_length", count, default=2, help="The shortest run.", bounds=(at_least("length"),), is_floor=True
        ),
        Parameter(
            "min_exponent",
            ratio(lambda exponent: exponent >= 2, "a number of 2 or more"),
            default=Fraction(2),
            help="The lowest exponent.",
            metavar="E",
            bounds=(Bound("exponent", is_lower=True, tighten=_tighten_min_exponent),),
        ),
        MIN_PERIOD,
        MAX_PERIOD,
        ALPHABET,
        MAX_TEXT,
    ),
    columns=(
        *PLACE,
        Column("period", INTEGER, "The smallest period."),
        Column("length", INTEGER, "The number of letters in the run."),
        EXPONENT,
        Column("unit", VARCHAR, "The run's first `period` letters."),
    ),
    run=_run,
    function=Function.TEXT,
    track=TrackStyle("tandem_repeat", "gapsql_unit_label(unit, period, exponent)"),
    is_storable=True,
    lists_chance=True,
)
