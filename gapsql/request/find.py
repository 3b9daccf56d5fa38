"""What `find` is asked for: check it, open its inputs, and make the job."""

import glob
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

from gapsql import searches
from gapsql.core.columns import NAME, Column
from gapsql.core.extra_columns import FEATURES, takes_features, with_features
from gapsql.core.search import Job, Query, Scope, Search
from gapsql.documents import reading
from gapsql.documents.formats.tables.fields import folded
from gapsql.documents.frames import is_frame
from gapsql.documents.paths import is_corpus
from gapsql.documents.reading import AGAINST_COLUMN, FORMAT, ReadOptions, Wanted
from gapsql.errors import ArgumentError, GapsqlError, Message, Text
from gapsql.limits import TOO_LARGE, too_many_bases
from gapsql.notices import log
from gapsql.parameters import ROW_LIMIT, THREADS, Parameter, flag, items, string, thread_count
from gapsql.searches.common import AGAINST

from .open_corpus import OpenCorpus
from .sources import Sources

RECORD_PREFIX = "record_"  # of a record's column whose name the search has too
MAX_NAME_CHARACTERS = 255  # of a file, on all usual file systems


def _column_names(name: str, value: Any) -> tuple[str, ...]:
    """Parse a list of names, or names with commas between them. One that comes twice counts once."""
    names: dict[str, str] = {}  # from the folded name to its first spelling
    if isinstance(value, str) and not value.startswith("["):
        value = value.split(",")  # `items` would strip the last bracket of "price (usd)"
    for item in items(value):
        if spelling := string(name, item).strip():
            names.setdefault(folded(spelling), spelling)
    return tuple(names.values())


INPUT_FORMAT = FORMAT.but(name="input_format")  # in the shell, --format is the output's
COLUMNS = Parameter("columns", _column_names, None, "Add these columns of each row's record.", "A,B")
AS_IS = Parameter("as_is", flag, False, "Keep CRLF and decomposed accents, so that positions fit the file.", None)
SCHEDULER = Parameter("scheduler", string, None, "Search on this Dask cluster.", "ADDRESS")
READING = tuple(INPUT_FORMAT if parameter is FORMAT else parameter for parameter in reading.READING)
COMMON = (*READING, THREADS, ROW_LIMIT, COLUMNS, AS_IS, SCHEDULER)


def own_parameters(search: Search) -> tuple[Parameter, ...]:
    """Return the parameters that `find` takes for this search, besides the common ones."""
    parameters = list(search.bounds)
    if any(parameter.name == AGAINST.name for parameter in parameters):
        parameters.append(AGAINST_COLUMN)
    if takes_features(search):
        parameters.append(FEATURES)
    return tuple(parameters)


def all_parameters() -> dict[str, Parameter]:
    """Return the parameters that `find` takes for any search, by name."""
    parameters = [one for search in searches.ALL.values() for one in own_parameters(search)]
    return {parameter.name: parameter for parameter in (*parameters, *COMMON)}


class RecordColumn(NamedTuple):
    """One of the records' own columns."""

    asked_as: str  # the name by which the records know it
    in_rows: Column


class FindRequest(NamedTuple):
    """The checked arguments of `find`."""

    query: Query
    paths: list[Any]  # strings, data frames and open corpora
    reading: ReadOptions
    against: list[Any] | None
    reading_against: ReadOptions
    threads: int
    max_rows: int | None
    columns: tuple[str, ...]
    as_is: bool

    @classmethod
    def checked(cls, name: Any, paths: Any, options: Mapping[str, Any]) -> "FindRequest":
        """Check a user's arguments. Nothing is opened yet."""
        search = searches.named(name)
        given = {key: value for key, value in options.items() if value is not None}
        _refuse_unknown(search, given)
        columns = COLUMNS.value(given) or ()
        if columns and NAME not in search.columns:
            raise ArgumentError("The rows of {} belong to no single record, so it takes no $columns.", search.name)
        if address := SCHEDULER.value(given):
            from .cluster import on_cluster

            if AGAINST.name in given:
                raise ArgumentError("$scheduler does not go with $against, which compares documents with each other.")
            search = on_cluster(search, address)
        if FEATURES.name in given:
            feature_paths = [string(FEATURES.name, one) for one in _inputs(FEATURES.name, given[FEATURES.name])]
            search = with_features(search, feature_paths)
        query = search.query(given)
        inputs = _inputs("paths", paths)
        if not inputs and search.scope is not Scope.NOTHING:
            raise GapsqlError(f"Name the files to search after {search.name}.")
        _refuse_texts(search, inputs)
        input_format = given.get(INPUT_FORMAT.name, given.get(FORMAT.name))
        read_options = ReadOptions.checked(**given | {FORMAT.name: input_format})
        return cls(
            query=query,
            paths=inputs,
            reading=read_options,
            against=_inputs(AGAINST.name, given[AGAINST.name]) if AGAINST.name in given else None,
            reading_against=read_options.for_against(AGAINST_COLUMN.value(given)),
            threads=thread_count(given.get(THREADS.name)),
            max_rows=ROW_LIMIT.value(given),
            columns=columns,
            as_is=AS_IS.value(given),
        )

    def record_columns(self, sources: Sources) -> list[RecordColumn]:
        """Return the columns that were asked for, with their types in these inputs and their names in the rows."""
        if not self.columns:
            return []
        from .column_types import column_types

        of_search = {column.name for column in self.query.search.find_columns}
        taken = of_search | set(map(folded, self.columns))
        columns = []
        for asked_as, dtype in zip(self.columns, column_types(sources, self.columns), strict=True):
            name = asked_as
            while folded(asked_as) in of_search and folded(name) in taken:
                name = RECORD_PREFIX + name
            taken.add(folded(name))
            columns.append(RecordColumn(asked_as, Column(name, dtype, "A column of the record.", in_function=False)))
        return columns

    def sources(self, pipes: bool = False) -> AbstractContextManager[Sources]:
        """Open the inputs to be searched. With `pipes`, standard input may be among the paths."""
        return Sources.opened(self.paths, self.reading, worded_for_find, pipes)

    @contextmanager
    def opened(
        self, pipes: bool = False, columns: Sequence[RecordColumn] | None = None
    ) -> Iterator[tuple[Job, Sources]]:
        """Give the job with its inputs, and tell the readers' notes afterwards.

        The job's search has the records' columns. They are looked up, unless the caller knows them as `columns`.
        """
        with ExitStack() as stack:
            sources = stack.enter_context(self.sources(pipes))
            if columns is None:
                columns = self.record_columns(sources)
            search = replace(self.query.search, record_columns=tuple(column.in_rows for column in columns))
            wanted = Wanted(columns=tuple((one.asked_as, one.in_rows.type) for one in columns), as_is=self.as_is)
            sides = [sources]
            others = None
            if self.against is not None:
                opening = Sources.opened(self.against, self.reading_against, _worded_for_against, pipes)
                sides.append(stack.enter_context(opening))
                others = sides[-1].documents(Wanted(as_is=self.as_is), self.threads)
            self._refuse_too_much_text(sides)
            documents = sources.documents(wanted, self.threads)
            try:
                yield Job(replace(self.query, search=search), documents, self.threads, others, self.max_rows), sources
            except GeneratorExit:  # a LIMIT was reached
                self._tell_notes(sides)
                raise
            self._tell_notes(sides)

    def _refuse_too_much_text(self, sides: list[Sources]) -> None:
        """Measure large inputs as they stream by, so that they are refused before they fill the memory."""
        search = self.query.search
        if search.max_bytes is None:
            return
        limit = search.max_bytes(self.query.arguments)
        measurable = [side for side in sides if side.most_bytes()]
        if sum(side.most_bytes() for side in measurable) <= limit:
            return
        size = 0
        for side in measurable:
            for documents in side.read_for_measuring(Wanted(as_is=self.as_is), self.threads):
                if documents.alphabet == "dna" or not search.needs_dna:
                    size += documents.total_size() + len(documents)
                if size > limit:
                    raise GapsqlError(too_many_bases(limit) if search.needs_dna else TOO_LARGE)
                del documents  # before the next are read

    def _tell_notes(self, sides: list[Sources]) -> None:
        """Tell the readers' notes, and warn where the rows do not fit the user's own records."""
        for side in sides:
            side.tell_notes()
        if self.query.search.is_public:  # the report runs others, and shows neither ids nor positions in cells
            self._warn_of_own_ids(sides[0])
            self._warn_of_normalising(sides)

    def _warn_of_own_ids(self, sources: Sources) -> None:
        """Warn if the rows' `doc_id` could be mistaken for the records' own."""
        has_asked_for_them = "doc_id" in map(folded, self.columns)
        if sources.first_with_own_ids and NAME in self.query.search.columns and not has_asked_for_them:
            template = (
                "Warning: {} has a column doc_id, but find numbers the documents itself. "
                "Name doc_id in $columns to get the record's own as record_doc_id."
            )
            log.warning(Message(template, sources.first_with_own_ids))

    def _warn_of_normalising(self, sides: list[Sources]) -> None:
        """Warn if normalising has changed texts in a way that the user may not expect."""
        search = self.query.search
        inputs = [*self.paths, *(self.against or ())]
        changed = [side.first_with_moved_positions for side in sides if side.first_with_moved_positions]
        is_compared = search.scope is Scope.COLLECTION or self.against is not None
        cause = "Warning: {} has texts with CRLF or decomposed accents, which were normalised before the search. "
        if changed and is_compared and any(map(is_frame, inputs)):
            advice = "A data frame is searched as it is, so copies may be missed. Pass $as_is=true to treat both alike."
            log.warning(Message(cause + advice, changed[0]))
        elif sides[0].first_with_moved_positions and search.has_positions:
            log.warning(Message(cause + "Pass $as_is=true to get positions in the file's own cells.", changed[0]))
        corpora = [one for one in inputs if isinstance(one, str) and is_corpus(one)] if self.as_is else []
        if corpora:
            template = (
                "Warning: $as_is does not apply to {}, since a corpus has normalised its texts. Search the files."
            )
            log.warning(Message(template, corpora[0]))


def _refuse_unknown(search: Search, given: Mapping[str, Any]) -> None:
    """Refuse an argument that `find` does not take for this search."""
    own = [parameter.name for parameter in own_parameters(search)]
    allowed = {*own, *(parameter.name for parameter in COMMON), FORMAT.name}
    unknown = next((key for key in given if key not in allowed), None)
    if unknown is None:
        return
    taken = ", ".join(f"${key}" for key in own) or "no parameters of its own"
    if unknown in all_parameters():
        raise ArgumentError(f"{search.name} takes no ${unknown}. It takes {taken}.")
    raise ArgumentError(f"{search.name} takes no {{!r}}. It takes {taken}.", unknown)


def _refuse_texts(search: Search, inputs: list[Any]) -> None:
    """Refuse a path that is plainly a text or a sequence to be searched, and show how to search that."""
    for path in inputs:
        if isinstance(path, str) and _is_text(path):
            how = f"gapsql.{search.name}(text) in Python, or {search.name}(text) in SQL"
            if search.function is None:
                how = "a data frame that has it in a column"
            shown = path if len(path) <= 40 else path[:40] + "…"
            raise GapsqlError(f"{shown!r}: No such file or directory. find takes paths. To search a text, use {how}.")


def _is_text(path: str) -> bool:
    """Return whether a string names nothing that exists, and does not look like a path either."""
    if path in ("", reading.STDIN) or "://" in path.partition(" ")[0] or os.path.lexists(path):
        return False
    if "\n" in path or max(map(len, path.split(os.sep))) > MAX_NAME_CHARACTERS:
        return True
    is_sentence = path.count(" ") >= 4 and not glob.glob(path) and not re.search(r"\.\w{1,8}$|/", path)
    return is_sentence or not re.search(r"[/\\.*?\[~]", path)


def worded_for_find(advice: Text) -> Message:
    """Return a reader's advice with the name that `find` has for the input's format."""
    return Message.of(advice).renamed("format", "input_format")


def _worded_for_against(advice: Text) -> Message:
    return worded_for_find(reading.worded_for_against(advice))


def _inputs(name: str, given: Any) -> list[Any]:
    """Return the argument `name` as a list of paths, data frames and open corpora."""
    if given is None:
        return []
    is_one = isinstance(given, str | bytes | os.PathLike) or is_frame(given) or not hasattr(given, "__iter__")
    inputs = [given] if is_one else given
    return [one if is_frame(one) or isinstance(one, OpenCorpus) else string(name, one) for one in inputs]
