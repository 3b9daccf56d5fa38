"""The five exact kinds within a document. One search of the engine finds them all, under different bounds."""

import math
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import partial
from typing import Any

from gapsql.core import encoding, repeat_columns
from gapsql.core.columns import INTEGER, VARCHAR, Column
from gapsql.core.search import Function, Job, Rows, Search, TrackStyle
from gapsql.engine.exact.bounds import Bounds
from gapsql.engine.exact.search import Keep
from gapsql.parameters import ALPHABET, MAX_DENOMINATOR, Bound, Parameter, at_least, count, or_infinite, ratio
from gapsql.searches.common import (
    DIRECT_COLUMNS,
    DIRECT_GAPS,
    DIRECT_TRACK,
    EXPONENT,
    INVERTED_TRACK,
    MAX_GAP,
    MAX_PERIOD,
    MAX_TEXT,
    MIN_COPY_LENGTH,
    MIN_GAP,
    MIN_PERIOD,
    MIRRORED_COLUMNS,
    MIRRORED_TRACK,
    OVERLAPPING,
    PLACE,
)


def _run(keep: Keep, bounds_of: Callable[[Job], Bounds], job: Job) -> Iterator[Rows]:
    bounds, max_text = bounds_of(job), job["max_text"]
    blocks = partial(
        encoding.exact,
        bounds=bounds,
        threads=job.threads,
        keep=keep,
        mirror=job.search.mirror,
        enough=encoding.enough(job),
    )
    for documents, letters, block in encoding.each_block(job, encoding.reach_of(bounds), blocks):
        for part, size in repeat_columns.parts(block.rows["period" if keep is Keep.RUNS else "copy_length"], max_text):
            rows = block.rows[part]
            yield Rows(len(rows), repeat_columns.Repeats(letters, rows, max_text).columns(), documents, size)


def _limits(job: Job) -> dict[str, Any]:
    return {name: value for name, value in job.query.arguments.items() if name in Bounds._fields}


def _run_bounds(job: Job) -> Bounds:
    return encoding.run_bounds(job["min_exponent"], **_limits(job))


def _gapped_bounds(job: Job) -> Bounds:
    return encoding.bounds(job["alpha"], **_limits(job))


def _subrepetition_bounds(job: Job) -> Bounds:
    return encoding.bounds(1 / job["delta"], **_limits(job) | {"min_gap": max(job["min_gap"], 1)})


def _excess(exponent: Fraction) -> Fraction:
    """The least copy length over period that this exponent allows, rounded down to what the engine can compare."""
    return Fraction(math.floor((exponent - 1) * MAX_DENOMINATOR), MAX_DENOMINATOR)


def _least_exponent(alpha: Fraction) -> Fraction:
    return 1 + 1 / alpha


def _tighter_alpha(alpha: Fraction | None, exponent: Fraction) -> Fraction | None:
    if (excess := min(_excess(exponent), Fraction(MAX_DENOMINATOR))) <= 0:
        return alpha
    return 1 / excess if alpha is None else min(alpha, 1 / excess)


def _tighter_delta(delta: Fraction, exponent: Fraction) -> Fraction:
    return max(delta, min(_excess(exponent), 1 - Fraction(1, MAX_DENOMINATOR)))


def _alpha_unless_limited(parameter: Parameter, given: Mapping[str, Any]) -> Parameter:
    limited = given.get("max_gap") is not None or given.get("max_period") is not None
    return parameter.but(default=None) if limited else parameter


def _direct_alpha(parameter: Parameter, given: Mapping[str, Any]) -> Parameter:
    if OVERLAPPING.value(given):
        parameter = parameter.but(parse=or_infinite(ratio(lambda alpha: alpha > 0, "'inf' or a number above 0")))
    return _alpha_unless_limited(parameter, given)


ALPHA = Parameter(
    "alpha",
    or_infinite(
        ratio(lambda alpha: alpha > 1, "'inf' or a number above 1 (or above 0, for gapped repeats with overlapping on)")
    ),
    Fraction(2),
    "The period is at most alpha times the copy's length, or inf. Default: 2, or inf with max_gap or max_period.",
    "A",
    (Bound("exponent", True, limit=_least_exponent),),
    adapt=_alpha_unless_limited,
)
_DELTA = Parameter(
    "delta",
    ratio(lambda delta: 0 < delta < 1, "a number between 0 and 1, both excluded"),
    Fraction(1, 2),
    "The exponent is 1 + delta or more.",
    "D",
    (Bound("exponent", True, _tighter_delta, lambda delta: 1 + delta),),
)
_MIN_EXPONENT = Parameter(
    "min_exponent",
    ratio(lambda exponent: exponent >= 2, "a number of 2 or more"),
    Fraction(2),
    "The lowest exponent.",
    "E",
    (Bound("exponent", True, lambda old, exponent: max(old, 1 + _excess(exponent))),),
)
_MIN_LENGTH = Parameter("min_length", count, 2, "The shortest run.", bounds=(at_least("length"),), is_floor=True)
_PERIODS = (MIN_PERIOD, MAX_PERIOD)

_exact = partial(Search, function=Function.TEXT, lists_chance=True, is_storable=True)

SEARCHES = (
    _exact(
        "runs",
        "Stretches that are at least twice as long as their smallest period, such as abcabcab.",
        "A run cannot be extended with its period. Each one is listed.",
        (_MIN_LENGTH, _MIN_EXPONENT, *_PERIODS, ALPHABET, MAX_TEXT),
        (
            *PLACE,
            Column("period", INTEGER, "The smallest period."),
            Column("length", INTEGER, "The run's letters."),
            EXPONENT,
            Column("unit", VARCHAR, "The first period."),
        ),
        partial(_run, Keep.RUNS, _run_bounds),
        track=TrackStyle("tandem_repeat", "gapsql_unit_label(unit, period, exponent)"),
    ),
    _exact(
        "gapped_repeats",
        "Two equal copies with a gap between them: u v u.",
        "The copies cannot both be extended to the left, nor to the right. Each such repeat is listed.",
        (
            ALPHA.but(adapt=_direct_alpha, bounds=(Bound("exponent", True, _tighter_alpha, _least_exponent),)),
            *(MIN_COPY_LENGTH, *DIRECT_GAPS, *_PERIODS, OVERLAPPING, ALPHABET, MAX_TEXT),
        ),
        DIRECT_COLUMNS,
        partial(_run, Keep.ALL, _gapped_bounds),
        track=DIRECT_TRACK,
    ),
    _exact(
        "subrepetitions",
        "Stretches that are longer than their smallest period, but less than twice as long.",
        "A subrepetition cannot be extended with its period. Each one within the bounds is listed.",
        (_DELTA, MIN_COPY_LENGTH, MIN_GAP.but(default=1), MAX_GAP, *_PERIODS, ALPHABET, MAX_TEXT),
        DIRECT_COLUMNS,
        partial(_run, Keep.SUBREPETITIONS, _subrepetition_bounds),
        track=DIRECT_TRACK,
    ),
    _exact(
        "gapped_palindromes",
        "A copy, a gap, and the copy backwards: u v reverse(u).",
        "The copies cannot be extended outwards, nor inwards. Each such repeat is listed. "
        "A `min_gap` of 0 adds the ordinary maximal palindromes.",
        (ALPHA, MIN_COPY_LENGTH, MIN_GAP.but(default=2), MAX_GAP, *_PERIODS, ALPHABET, MAX_TEXT),
        MIRRORED_COLUMNS,
        partial(_run, Keep.ALL, _gapped_bounds),
        mirror="reverse",
        track=MIRRORED_TRACK,
    ),
    _exact(
        "inverted_repeats",
        "In DNA, a copy, a gap, and the copy's reverse complement.",
        "The copies cannot be extended outwards, nor inwards. Each such repeat is listed.",
        (ALPHA, MIN_COPY_LENGTH, MIN_GAP, MAX_GAP, *_PERIODS, MAX_TEXT),
        MIRRORED_COLUMNS,
        partial(_run, Keep.ALL, _gapped_bounds),
        mirror="complement",
        track=INVERTED_TRACK,
        needs_dna=True,
    ),
)
