"""What `find` is asked for, checked."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from gapsql import searches
from gapsql.core.collections import is_frame
from gapsql.core.extra_columns import FEATURES, takes_features, with_features
from gapsql.core.search import Job, Query, Scope, Search
from gapsql.documents import reading as model
from gapsql.documents.reading import AGAINST_COLUMN, FORMAT, ReadOptions
from gapsql.errors import ArgumentError, GapsqlError, Message, Text
from gapsql.limits import TOO_LARGE
from gapsql.parameters import ROW_LIMIT, THREADS, Parameter, string, thread_count
from gapsql.searches.common import AGAINST

from .open_corpus import OpenCorpus
from .sources import Sources

INPUT_FORMAT = FORMAT.but(name="input_format")  # in the shell, --format is the output's
READING = tuple(INPUT_FORMAT if parameter is FORMAT else parameter for parameter in model.READING)
COMMON = (*READING, THREADS, ROW_LIMIT)


def own_parameters(search: Search) -> tuple[Parameter, ...]:
    """Those that `find` takes for this search, besides the common ones."""
    return (*search.bounds, *[AGAINST_COLUMN] * (AGAINST in search.parameters), *[FEATURES] * takes_features(search))


def all_parameters() -> dict[str, Parameter]:
    every = (*(one for search in searches.ALL.values() for one in own_parameters(search)), *COMMON)
    return {parameter.name: parameter for parameter in every}


class FindRequest(NamedTuple):
    query: Query
    paths: list[Any]
    reading: ReadOptions
    against: list[Any] | None
    reading_against: ReadOptions
    threads: int
    max_rows: int | None

    @classmethod
    def checked(cls, name: Any, paths: Any, options: Mapping[str, Any]) -> "FindRequest":
        search, given = searches.named(name), {key: value for key, value in options.items() if value is not None}
        own = [parameter.name for parameter in own_parameters(search)]
        if unknown := [key for key in given if key not in (*own, *(one.name for one in COMMON), FORMAT.name)]:
            taken = ", ".join(f"${key}" for key in own) or "no parameters of its own"
            named, values = (f"${unknown[0]}", ()) if unknown[0] in all_parameters() else ("{!r}", unknown[:1])
            raise ArgumentError(f"{search.name} takes no {named}. It takes {taken}.", *values)
        if FEATURES.name in given:
            search = with_features(
                search, [string(FEATURES.name, one) for one in _inputs("features", given["features"])]
            )
        query = search.query(given)
        if not (inputs := _inputs("paths", paths)) and search.scope is not Scope.NOTHING:
            raise GapsqlError(f"Name the files to search after {search.name}.")
        reading = ReadOptions.checked(**given | {FORMAT.name: given.get(INPUT_FORMAT.name, given.get(FORMAT.name))})
        against = _inputs(AGAINST.name, given[AGAINST.name]) if AGAINST.name in given else None
        reading_against = reading.for_against(AGAINST_COLUMN.value(given))
        threads = thread_count(given.get(THREADS.name))
        return cls(query, inputs, reading, against, reading_against, threads, ROW_LIMIT.value(given))

    @contextmanager
    def opened(self, pipes: bool = False) -> Iterator[tuple[Job, Sources]]:
        """With `pipes`, standard input may be among the paths."""
        with ExitStack() as stack:
            sources = stack.enter_context(Sources.opened(self.paths, self.reading, worded_for_find, pipes))
            sides, others = [sources], None
            if self.against is not None:
                opening = Sources.opened(self.against, self.reading_against, _worded_for_against, pipes)
                sides.append(stack.enter_context(opening))
                others = sides[-1].documents(self.threads)
            self._refuse_too_much_text(sides)
            yield Job(self.query, sources.documents(self.threads), self.threads, others, self.max_rows), sources

    def _refuse_too_much_text(self, sides: list[Sources]) -> None:
        """Measure large inputs as they stream by, so that they are refused before they fill the memory."""
        search = self.query.search
        if search.max_bytes is None:
            return
        limit = search.max_bytes(self.query.arguments)
        if sum(side.most_bytes() for side in sides) <= limit:
            return
        size = 0
        for side in sides:
            for documents in side.rehearsed(self.threads):
                if documents.alphabet == "dna" or not search.needs_dna:
                    size += int(documents.sizes().sum()) + len(documents)
                if size > limit:
                    raise GapsqlError(TOO_LARGE)
                del documents  # before the next are read


def worded_for_find(advice: Text) -> Message:
    return Message.of(advice).renamed("format", "input_format")


def _worded_for_against(advice: Text) -> Message:
    return worded_for_find(model.worded_for_against(advice))


def _inputs(name: str, given: Any) -> list[Any]:
    if given is None:
        return []
    is_one = isinstance(given, str | bytes | os.PathLike) or is_frame(given) or not hasattr(given, "__iter__")
    return [
        one if is_frame(one) or isinstance(one, OpenCorpus) else string(name, one)
        for one in ([given] if is_one else given)
    ]
