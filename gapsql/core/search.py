"""What a search is. SQL, Python, the command line, the reference and the stored tables all follow from its record.

Search  is that record: a name, parameters, columns and the code that finds the rows.
Query   is a search with its arguments.
Job     is a query on some documents. A search's `run` takes a job, and yields `Rows`.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from keyword import iskeyword
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.documents.batch import Documents
from gapsql.documents.letters.alphabets import Mirror
from gapsql.documents.reading import READING
from gapsql.limits import MAX_LETTERS
from gapsql.parameters import ALPHABET, Parameter, spelled
from gapsql.runtime.arrays import Array

from .columns import DOC_ID, DOCUMENT, END_POS, NAME, SOURCE, START_POS, Column, in_shown_order, schema_of, sql_type

EVERYWHERE = range(1, MAX_LETTERS + 1)  # every `start_pos`

# The names that `find` and the functions take for every search, or that their macros use.
_TAKEN_NAMES = {
    *("name", "paths", "text", "collection", "where", "threads", "max_rows", "statement"),
    *("output", "raw", "margin", "keep_mask", "mask_with", "window"),
    *("features", "against_column", "input_format"),
    *("columns", "as_is", "scheduler"),
    *(parameter.name for parameter in READING),
}


class Scope(Enum):
    """What a row of a search depends on."""

    DOCUMENT = auto()  # its own document alone
    COLLECTION = auto()  # all documents
    NOTHING = auto()  # no document: the search reads none


class Function(Enum):
    """The kind of function that a search also is, in Python and SQL."""

    TEXT = auto()  # it takes a text, and gives a table
    COLLECTION = auto()  # it takes a collection, and gives a table
    SCALAR = auto()  # it takes a text, and gives the value of the search's last column


class TrackStyle(NamedTuple):
    """How a search's rows appear in BED and GFF3."""

    gff3_type: str  # a term of the Sequence Ontology
    label: str  # an SQL expression on the row's columns
    masks_other_copy: bool = False  # a mask or a density track also covers the copy at `other_start_pos`


class Rows(NamedTuple):
    """Some rows of a search, by column.

    A column is an array or a list, or a function that makes one and is called only if the column is wanted.
    The column `DOCUMENT` holds each row's place in `documents`. Its name, `doc_id` and source follow from that.
    """

    size: int
    columns: Mapping[str, Any]
    documents: Documents | None = None
    text_bytes: int = 0  # about what the columns of text will take
    quick_counts: Callable[[], Array] | None = None  # gives `counts` without making the column `DOCUMENT`

    def counts(self) -> Array:
        """Return for each of the documents how many of these rows it has."""
        assert self.documents is not None
        if self.quick_counts:
            return self.quick_counts()
        places = self.columns[DOCUMENT]
        return np.bincount(places() if callable(places) else places, minlength=len(self.documents))


def rows_of(records: list[dict[str, Any]], documents: Documents | None = None) -> Rows:
    """Turn rows that were made one by one, as dictionaries, into columns."""
    names = records[0] if records else ()
    columns = {name: [record[name] for record in records] for name in names}
    return Rows(len(records), columns, documents)


@dataclass(frozen=True, eq=False)
class Search:
    """The record of one search. A record that contradicts itself raises a TypeError where it is declared."""

    name: str
    summary: str  # one line
    details: str  # the definition, and what the search guarantees
    parameters: tuple[Parameter, ...]  # in the order in which a function takes them
    columns: tuple[Column, ...]  # with NAME if each row is about one document
    run: Callable[["Job"], Iterator[Rows]]  # yields the rows by document and start, unless there is a ranking
    scope: Scope = Scope.DOCUMENT
    function: Function | None = None
    track: TrackStyle | None = None  # needed if the rows have positions
    ranking: tuple[str, ...] = ()  # the columns that the rows are sorted by; `-` marks a falling one
    is_storable: bool = False  # a corpus can store its rows, as one of its kinds
    needs_dna: bool = False  # it passes over other documents
    mirror: Mirror = None  # how its right copies are read
    lists_chance: bool = False  # without bounds, most of its rows are what chance gives
    is_public: bool = True
    # For a search that holds all texts at once: the most bytes that they may have, for given arguments.
    max_bytes: Callable[[Mapping[str, Any]], int] | None = None
    # No search declares these. `find` adds one for each of `Documents.own_columns` that a user has asked for.
    record_columns: tuple[Column, ...] = ()

    def __post_init__(self) -> None:
        faults = [*self._faults_of_names(), *self._faults_of_columns(), *self._faults_of_uses()]
        if faults:
            raise TypeError(f"The search {self.name} is declared wrongly: {'; '.join(faults)}.")

    def _faults_of_names(self) -> Iterator[str]:
        parameter_names = [parameter.name for parameter in self.parameters]
        column_names = [column.name for column in self.columns]
        for name in (self.name, *parameter_names, *column_names):
            if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
                yield f"{name!r} is no name in lower case"
        for names in (parameter_names, column_names):
            yield from (f"{name} is declared twice" for name, count in Counter(names).items() if count > 1)
        for parameter in self.bounds:
            if parameter.name in _TAKEN_NAMES or iskeyword(parameter.name):
                yield f"a parameter cannot be named {parameter.name}"
        if DOCUMENT in column_names:
            yield f"a column cannot be named {DOCUMENT}"

    def _faults_of_columns(self) -> Iterator[str]:
        for column in self.columns:
            try:
                sql_type(column.type)
            except KeyError:
                yield f"the column {column.name} has a type that SQL does not get"
        known = {column.name for column in self.find_columns}
        for name in self.ranking:
            if name.removeprefix("-") not in known:
                yield f"it ranks by {name}, which is no column"
        for parameter in self.parameters:
            for bound in parameter.bounds:
                if bound.tighten and bound.column not in known:
                    yield f"{parameter.name} bounds {bound.column}, which is no column"

    def _faults_of_uses(self) -> Iterator[str]:
        if self.has_positions != (self.track is not None):
            yield "it needs a track exactly if it has the columns NAME, START_POS and END_POS"
        if self.function in (Function.TEXT, Function.SCALAR) and self.scope is not Scope.DOCUMENT:
            yield "a function on a text needs the scope DOCUMENT"
        if self.scope is Scope.DOCUMENT and NAME not in self.columns:
            yield "the scope DOCUMENT needs the column NAME"
        if self.is_storable and not (self.function is Function.TEXT and self.has_positions):
            yield "a corpus stores only a function on a text whose rows have positions"

    @cached_property
    def bounds(self) -> tuple[Parameter, ...]:
        """The parameters that choose rows from given documents, which are all but the alphabet."""
        return tuple(parameter for parameter in self.parameters if parameter is not ALPHABET)

    @cached_property
    def function_columns(self) -> tuple[Column, ...]:
        """The columns of the search as a function, and of its table in a corpus."""
        columns = [column for column in self.columns if column.in_function and column != DOC_ID]
        if self.function is Function.COLLECTION:
            columns.insert(0, DOC_ID)
        return tuple(dict.fromkeys(columns))

    @cached_property
    def function_schema(self) -> pa.Schema:
        return schema_of(self.function_columns)

    @cached_property
    def find_columns(self) -> tuple[Column, ...]:
        """The columns that `find` gives in SQL and Python."""
        if NAME not in self.columns:
            return self.columns
        return (*in_shown_order((NAME, *self.columns, DOC_ID, SOURCE)), *self.record_columns)

    @cached_property
    def record_names(self) -> tuple[str, ...]:
        """The names of the `record_columns`."""
        return tuple(column.name for column in self.record_columns)

    @property
    def has_positions(self) -> bool:
        """Whether each row is a stretch of a document."""
        return NAME in self.columns and self.has(START_POS.name) and self.has(END_POS.name)

    def of_documents(self, documents: Documents, column: str) -> Any:
        """Return each document's value in a column of `find` that belongs to the document. Return None for others."""
        if column in self.record_names:
            return documents.own_columns[self.record_names.index(column)]
        return {DOC_ID.name: documents.ids, NAME.name: documents.names, SOURCE.name: documents.sources}.get(column)

    def belongs_to_document(self, column: str) -> bool:
        """Return whether a column of `find` has one value for all rows of a document, which needs no search."""
        return column in self.record_names or column in (DOC_ID.name, NAME.name, SOURCE.name)

    def has(self, column: str) -> bool:
        return any(own.name == column for own in self.columns)

    def query(self, given: Mapping[str, Any]) -> "Query":
        """Check the arguments, and fill in the defaults. Arguments that the search does not take are ignored."""
        arguments = {parameter.name: parameter.value(given) for parameter in self.bounds}
        given_names = frozenset(name for name in arguments if given.get(name) is not None)
        return Query(self, arguments, given_names)


@dataclass(frozen=True)
class Query:
    """A search with a value for each of its parameters. None stands for no bound."""

    search: Search
    arguments: Mapping[str, Any]
    given: frozenset[str] = field(compare=False)  # the names of the arguments that are no defaults

    def spelled(self) -> dict[str, Any]:
        """Return the arguments that give this query again, as values that JSON holds exactly."""
        arguments = {}
        for parameter in self.search.bounds:
            value = self.arguments[parameter.name]
            if value is not None:
                arguments[parameter.name] = spelled(value)
            elif parameter.default is not None:
                arguments[parameter.name] = "inf"
        return arguments

    def __str__(self) -> str:
        values = ", ".join(f"{name} := {repr(value).lower()}" for name, value in self.spelled().items())
        return f"{self.search.name}({values})"


@dataclass(frozen=True)
class Job:
    """A query on some documents. `job[name]` is the value of one of its parameters."""

    query: Query
    documents: Iterable[Documents]
    threads: int
    against: Iterable[Documents] | None = None  # the documents of the parameter `against`
    max_rows: int | None = None  # the caller fails past so many, so a search need not look further
    streams: bool = False  # the caller makes the columns of some rows before it asks for more
    region: range = EVERYWHERE  # the caller drops the rows whose `start_pos` is not in it, so a search may too
    advance: Callable[[float], None] = lambda size: None  # is told the bytes of text that are done

    def __getitem__(self, name: str) -> Any:
        return self.query.arguments[name]

    @property
    def search(self) -> Search:
        return self.query.search
