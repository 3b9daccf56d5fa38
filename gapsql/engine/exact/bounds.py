"""Which repeats are wanted, as a range of copy lengths for each span.

The span says where a repeat's right copy lies, given its start: it is the period of a direct repeat,
and the whole length of a mirrored one. Unlike a mirrored repeat's period, it is known before the
copies have been extended inwards. Every bound is then a limit on the copy length alone.
"""

from typing import NamedTuple

from gapsql.engine.base.vectors import leading_zeros
from gapsql.jit import kernel

UNBOUNDED = 2**33  # past every span, and far from overflow


class Bounds(NamedTuple):
    """The limits of the wanted repeats. alpha is `alpha_numerator / alpha_denominator`, and 1/0 lifts it.

    Products fit in 64 bits because one of the two is at most a million, and no span past
    alpha times the word's length is looked at.
    """

    alpha_numerator: int = 1
    alpha_denominator: int = 0
    min_copy_length: int = 1
    min_gap: int = -UNBOUNDED
    max_gap: int = UNBOUNDED
    min_period: int = 1
    max_period: int = UNBOUNDED
    min_length: int = 0


@kernel
def shortest_copy(bounds: Bounds, mirrored: bool, span: int) -> int:
    """Return the shortest wanted copy at a span. Apart from `min_length`, it never falls as the span grows.

    For example, with alpha = 2 a direct repeat of span 7 needs a copy of 4.
    """
    numerator = bounds.alpha_numerator + mirrored * bounds.alpha_denominator
    by_alpha = (span * bounds.alpha_denominator + numerator - 1) // numerator
    return max(shortest_at_any_alpha(bounds, mirrored, span), by_alpha)


@kernel
def shortest_at_any_alpha(bounds: Bounds, mirrored: bool, span: int) -> int:
    """Return the shortest copy at a span that all bounds other than alpha allow."""
    if mirrored:
        return max(bounds.min_copy_length, (span - bounds.max_gap + 1) >> 1, span - bounds.max_period)
    return max(bounds.min_copy_length, span - bounds.max_gap, bounds.min_length - span)


@kernel
def past_alpha(bounds: Bounds, period: int, copy: int) -> int:
    """Return a positive number if the period is over alpha times the copy.

    This spares the division in `shortest_copy`.
    """
    ample = 1 << (leading_zeros(bounds.alpha_numerator) - 2)  # a longer copy would overflow, and suits every period
    return period * bounds.alpha_denominator - min(copy, ample) * bounds.alpha_numerator


@kernel
def longest_copy(bounds: Bounds, mirrored: bool, span: int) -> int:
    """Return the longest wanted copy at a span. A longer one would leave too short a gap."""
    if mirrored:
        return min((span - bounds.min_gap) >> 1, span - bounds.min_period)
    return span - bounds.min_gap


@kernel
def extension_limit(bounds: Bounds, mirrored: bool, span: int) -> int:
    """Return the length at which a copy stops growing: it is too long to be wanted, or meets its mirror image."""
    too_long = longest_copy(bounds, mirrored, span) + 1
    return min(too_long, span >> 1) if mirrored else too_long
