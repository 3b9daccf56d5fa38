"""Warn where a default hides what the user has asked for.

A condition never lifts a default, so `WHERE period > 1000` finds nothing if `max_period` is 500 by default. The
warnings follow from each parameter's record: from its `bounds`, the columns that it `blanks`, and its `for_protein`.
"""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import pyarrow as pa

from gapsql.errors import ArgumentError, Message
from gapsql.notices import log
from gapsql.parameters import Bound, Parameter, spelled

from .conditions import Condition
from .search import Query


class _Asked:
    """The least and the greatest value of each column that the conditions and the user's own arguments allow."""

    def __init__(self, query: Query, conditions: Iterable[Condition]) -> None:
        self.least: dict[str, Fraction] = {}
        self.greatest: dict[str, Fraction] = {}
        for condition in conditions:
            if not isinstance(condition.values[0], str):
                self._narrow(condition.column, True, condition.exact_limit(is_lower=True))
                self._narrow(condition.column, False, condition.exact_limit(is_lower=False))
        for parameter in query.search.bounds:
            value = query.arguments[parameter.name]
            if parameter.name in query.given and value is not None:
                for bound in parameter.bounds:
                    self._narrow(bound.column, bound.is_lower, bound.limit(value))
        self.shortest_copy = max(self.least.get("copy_length", Fraction(1)), Fraction(1))
        if query.search.has("gap_length"):
            self._add_what_follows_for_two_copies()

    def _narrow(self, column: str, is_lower: bool, limit: Fraction | None) -> None:
        if limit is None:
            return
        if is_lower:
            self.least[column] = max(limit, self.least.get(column, limit))
        else:
            self.greatest[column] = min(limit, self.greatest.get(column, limit))

    def _add_what_follows_for_two_copies(self) -> None:
        """The period is the copy and the gap. So at the shortest copy, a least gap or period says all of the shape."""
        copy = self.shortest_copy
        if "gap_length" in self.least:
            self._narrow("period", True, copy + self.least["gap_length"])
        period = self.least.get("period", 0)
        if period > 0:
            self._narrow("gap_length", True, period - copy)
            self._narrow("exponent", False, 1 + copy / period)

    def lies_beyond(self, bound: Bound, argument: Any) -> bool:
        """Whether even the nearest value that is asked for fails a bound."""
        bounded_columns = {*self.least, *self.greatest}
        if bounded_columns == {"copy_length"}:  # that alone is the usual way to ask for fewer rows
            return False
        if bound.is_lower:
            return bound.column in self.greatest and self.greatest[bound.column] < bound.limit(argument)
        return bound.column in self.least and self.least[bound.column] > bound.limit(argument)


def warn_of_hidden_rows(query: Query, conditions: Iterable[Condition]) -> None:
    """Warn if the conditions or the arguments ask for rows that a default rules out."""
    on_rows = [one for one in conditions if not query.search.belongs_to_document(one.column)]
    given = [parameter for parameter in query.search.parameters if parameter.name in query.given]
    if not on_rows and not any(parameter.bounds for parameter in given):  # the user has asked for no rows in particular
        return
    asked = _Asked(query, on_rows)
    for parameter, default in _defaults(query):
        for bound in parameter.bounds:
            if asked.lies_beyond(bound, default) and (advice := _advice(query, asked, parameter, bound)):
                effect = _effect(query, asked, bound, default)
                log.warning(
                    Message(f"Warning: ${parameter.name} is {{}} by default, so {effect}. {advice}", spelled(default))
                )
                return


def warn_of_blank_texts(query: Query, table: pa.Table) -> None:
    """Warn if a default has left a text in these rows NULL."""
    for parameter, default in _defaults(query):
        for column in parameter.blanks:
            if column in table.column_names and table[column].null_count:
                log.warning(
                    Message(
                        f"Warning: ${parameter.name} is {{}} by default, so a longer {column} is NULL. "
                        f"Raise ${parameter.name} to spell it out.",
                        default,
                    )
                )


def hint_at_scores_for_protein(query: Query) -> None:
    """Suggest other scores for a search that has found nothing in proteins, unless the user has chosen some."""
    scores = [parameter for parameter in query.search.bounds if parameter.for_protein is not None]
    if scores and query.given.isdisjoint(parameter.name for parameter in scores):
        suggested = ", ".join(f"${parameter.name}={parameter.for_protein}" for parameter in scores)
        log.warning(
            Message(f"Nothing was found, and the default scores are made for DNA. For protein, try {suggested}.")
        )


def _defaults(query: Query) -> Iterator[tuple[Parameter, Any]]:
    """Yield each parameter that the user has left alone, with its default if it has one."""
    for parameter in query.search.bounds:
        if parameter.name not in query.given and query.arguments[parameter.name] is not None:
            yield parameter, query.arguments[parameter.name]


def _effect(query: Query, asked: _Asked, bound: Bound, default: Any) -> str:
    limit = bound.limit(default)
    if bound.column == "exponent" and query.search.has("gap_length"):
        copy = asked.shortest_copy
        longest_gap = math.floor(copy / (limit - 1) - copy)
        return f"a copy of {copy} has a gap of at most {longest_gap}"
    return f"no row has its {bound.column} {'below' if bound.is_lower else 'above'} {spelled(limit)}"


def _advice(query: Query, asked: _Asked, parameter: Parameter, bound: Bound) -> str | None:
    """Say how to get the hidden rows. Return None if the parameter cannot go beyond its default."""
    for other in query.search.bounds:
        for its_bound in other.bounds:
            wanted = (asked.least if its_bound.is_lower else asked.greatest).get(its_bound.column)
            is_a_count = wanted is not None and wanted.denominator == 1 and its_bound.limit(wanted) == wanted
            if is_a_count and other.name not in query.given and _lifts(query, other, wanted, parameter):
                return f"Pass ${other.name}={wanted} to get all of these repeats."
    default = query.arguments[parameter.name]
    grows_with_limit = bound.limit(default + 1) > bound.limit(default)
    must_rise = grows_with_limit != bound.is_lower
    step = Fraction(1, 1000) if isinstance(default, Fraction) else 1
    if not _lifts(query, parameter, default + step if must_rise else default - step, parameter):
        return None
    return f"{'Raise' if must_rise else 'Lower'} ${parameter.name} to get these repeats."


def _lifts(query: Query, parameter: Parameter, value: Any, hiding: Parameter) -> bool:
    """Whether a value is allowed for a parameter, and takes the place of the default that hides rows."""
    given = {name: argument for name, argument in query.spelled().items() if name in query.given}
    try:
        changed = query.search.query(given | {parameter.name: value})
    except ArgumentError:
        return False
    return bool(changed.arguments[hiding.name] != query.arguments[hiding.name])
