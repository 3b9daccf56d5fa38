"""The simple parts of a WHERE, and how they make a search cheaper without changing its answer."""

import math
import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.documents.batch import Documents
from gapsql.runtime.arrays import Array

from .columns import END_POS, START_POS
from .search import EVERYWHERE, Job, Scope, Search

COMPARISONS = {"=": operator.eq, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Condition(NamedTuple):
    """A comparison of a column with a constant of its own type, such as `period < 5`.

    With "=" there may be several constants, of which one must be equal. A column of text takes only "=".
    """

    column: str
    operator: str
    values: tuple[Any, ...]

    def holds(self, column: Any) -> Array:
        """Return for each value of a column whether it meets the condition. NULL never does."""
        if isinstance(self.values[0], str | bytes):
            import pyarrow.compute as pc

            return np.asarray(pc.is_in(column, pa.array(self.values)))
        if getattr(column, "null_count", 0):
            holds = np.array(column.is_valid())
            holds[holds] = self.holds(column.drop_null())
            return holds
        numbers = np.asarray(column)
        if len(self.values) > 1:
            return np.isin(numbers, self.values)
        holds = np.asarray(COMPARISONS[self.operator](numbers, self.values[0]))
        if numbers.dtype.kind == "f" and self.operator.startswith(">"):
            holds |= np.isnan(numbers)  # in DuckDB, NaN is greater than every number
        return holds

    def limit(self, is_lower: bool) -> Fraction | None:
        """Return a lower or an upper limit of the values that meet the condition, or None if there is none.

        `period > 5` has the lower limit 6. A column of floats holds rounded ratios, so its limit lies one float wider.
        """
        value = self._outermost(is_lower)
        if isinstance(value, float):
            return Fraction(math.nextafter(value, -math.inf if is_lower else math.inf))
        return self.exact_limit(is_lower)

    def exact_limit(self, is_lower: bool) -> Fraction | None:
        """Return the least or the greatest value that meets the condition, with a float taken as it is written."""
        value = self._outermost(is_lower)
        if value is None:
            return None
        inwards = 1 if is_lower else -1
        is_excluded = self.operator in ("<", ">")
        if not isinstance(value, float):
            return Fraction(value + inwards if is_excluded else value)
        return Fraction(repr(math.nextafter(value, inwards * math.inf) if is_excluded else value))

    def _outermost(self, is_lower: bool) -> Any:
        """Return the constant that limits the column from below, or from above. Return None if none does."""
        if self.operator.startswith("<" if is_lower else ">"):
            return None
        return min(self.values) if is_lower else max(self.values)


def narrowed(job: Job, conditions: Sequence[Condition]) -> Job:
    """Return a job that has the same rows where the conditions hold, and fewer elsewhere.

    The job's defaults are settled already, so a condition never lifts one.
    """
    if not conditions:
        return job
    arguments = dict(job.query.arguments)
    documents = job.documents
    for condition in conditions:
        if job.search.belongs_to_document(condition.column):
            if job.search.scope is Scope.DOCUMENT:
                documents = _documents_meeting(job.search, documents, condition)
            continue  # a record's column bounds no parameter, whatever its name
        for parameter in job.search.parameters:
            for bound in parameter.bounds:
                if bound.tighten is None or bound.column != condition.column:
                    continue
                limit = condition.limit(bound.is_lower)
                if limit is not None:
                    arguments[parameter.name] = bound.tighten(arguments[parameter.name], limit)
    region = _region(conditions) if job.search.has_positions else EVERYWHERE
    return replace(job, query=replace(job.query, arguments=arguments), documents=documents, region=region)


def _region(conditions: Sequence[Condition]) -> range:
    """Return the values of `start_pos` that some conditions allow. No row ends before it begins."""
    first, last = EVERYWHERE[0], EVERYWHERE[-1]
    for condition in conditions:
        if condition.column == START_POS.name and (least := condition.limit(is_lower=True)) is not None:
            first = max(first, math.ceil(least))
        if condition.column in (START_POS.name, END_POS.name) and (most := condition.limit(is_lower=False)) is not None:
            last = min(last, math.floor(most))
    return range(first, last + 1)


def _documents_meeting(search: Search, batches: Iterable[Documents], condition: Condition) -> Iterator[Documents]:
    """Yield the documents that meet a condition. Since their ids rise, reading stops past the last one that can."""
    last_id = condition.limit(is_lower=False) if condition.column == "doc_id" else None
    for documents in batches:
        if last_id is not None and int(documents.ids[0]) > last_id:
            return
        is_wanted = condition.holds(search.of_documents(documents, condition.column))
        if is_wanted.all():
            yield documents
        elif is_wanted.any():
            yield documents[is_wanted]
