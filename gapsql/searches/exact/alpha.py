"""The parameter `alpha`, and how it relates to a repeat's exponent.

A repeat meets `alpha` if its period is at most alpha times its copy's length. The exponent is the repeat's length
divided by its period, which is `1 + copy_length / period`. So alpha = 2 means an exponent of 1.5 or more.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from gapsql.parameters import MAX_DENOMINATOR, Bound, Parameter, or_infinite, ratio


def least_exponent(alpha: Fraction) -> Fraction:
    """Return the lowest exponent that a repeat can have if it meets `alpha`."""
    return 1 + 1 / alpha


def least_copy_per_period(exponent: Fraction) -> Fraction:
    """Return the lowest `copy_length / period` that reaches an exponent, rounded down to what the engine compares."""
    return Fraction(math.floor((exponent - 1) * MAX_DENOMINATOR), MAX_DENOMINATOR)


def adapt_default_alpha(alpha: Parameter, given: Mapping[str, Any]) -> Parameter:
    """Lift the default of `alpha` if the user bounds the gap or the period instead."""
    if given.get("max_gap") is not None or given.get("max_period") is not None:
        return alpha.but(default=None)
    return alpha


_ALLOWED = "'inf' or a number above 1 (or above 0, for gapped repeats with overlapping on)"

ALPHA = Parameter(
    "alpha",
    or_infinite(ratio(lambda alpha: alpha > 1, _ALLOWED)),
    default=Fraction(2),
    help="The period is at most alpha times the copy's length; inf lifts this bound. "
    "Default: 2, or inf if max_gap or max_period is given.",
    metavar="A",
    bounds=(Bound("exponent", is_lower=True, limit=least_exponent),),
    adapt=adapt_default_alpha,
)
