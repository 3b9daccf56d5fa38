"""The simple parts of a WHERE, and how they make a search cheaper without changing its answer."""

import math
import operator
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.documents.batch import Documents
from gapsql.runtime.arrays import Array

from .search import Job, Scope

COMPARISONS = {"=": operator.eq, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Condition(NamedTuple):
    """A column against one constant of its own type, or with "=" against any of several. Text takes only "="."""

    column: str
    operator: str
    values: tuple[Any, ...]

    def holds(self, values: Any) -> Array:
        if isinstance(self.values[0], str):
            import pyarrow.compute as pc

            return np.asarray(pc.is_in(values, pa.array(self.values)))
        if len(self.values) > 1:
            return np.isin(np.asarray(values), self.values)
        return np.asarray(COMPARISONS[self.operator](np.asarray(values), self.values[0]))

    def limit(self, is_lower: bool) -> Fraction | None:
        """A number that no value which meets the condition lies below, or else above."""
        if self.operator[0] == ("<" if is_lower else ">"):
            return None
        value, inwards = (min(self.values), 1) if is_lower else (max(self.values), -1)
        if isinstance(value, float):  # the column is a ratio that was rounded
            return Fraction(math.nextafter(value, -inwards * math.inf))
        return Fraction(value + inwards * (self.operator in ("<", ">")))

    def exact_limit(self, is_lower: bool) -> Fraction | None:
        """As `limit`, but with a ratio taken as it is written, and not widened for rounding."""
        limit = self.limit(is_lower)
        value = min(self.values) if is_lower else max(self.values)
        if limit is None or not isinstance(value, float):
            return limit
        if self.operator in ("<", ">"):
            value = math.nextafter(value, math.inf if is_lower else -math.inf)
        return Fraction(repr(value))


def narrowed(job: Job, conditions: Iterable[Condition]) -> Job:
    """A job that has the same rows where the conditions hold, and fewer elsewhere. Its defaults are already settled."""
    arguments, documents = dict(job.query.arguments), job.documents
    for condition in conditions:
        if job.search.scope is Scope.DOCUMENT and condition.column in _OF_DOCUMENTS:
            documents = _chosen(documents, condition)
        for parameter in job.search.parameters:
            for column, is_lower, tighten, _ in parameter.bounds:
                if tighten and column == condition.column and (limit := condition.limit(is_lower)) is not None:
                    arguments[parameter.name] = tighten(arguments[parameter.name], limit)
    return replace(job, query=replace(job.query, arguments=arguments), documents=documents)


_OF_DOCUMENTS = {"doc_id": "ids", "name": "names", "source": "sources"}


def _chosen(batches: Iterable[Documents], condition: Condition) -> Iterator[Documents]:
    last_id = condition.limit(is_lower=False) if condition.column == "doc_id" else None
    for documents in batches:
        if last_id is not None and int(documents.ids[0]) > last_id:
            return
        if (wanted := condition.holds(getattr(documents, _OF_DOCUMENTS[condition.column]))).any():
            yield documents if wanted.all() else documents[wanted]
