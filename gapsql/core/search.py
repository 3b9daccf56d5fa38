"""What a search is. SQL, Python, the command line, the reference and the stored tables all follow from this record."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

from gapsql.documents.batch import Documents
from gapsql.documents.letters.alphabets import Mirror
from gapsql.parameters import ALPHABET, Parameter, spelled

from .columns import DOC_ID, NAME, SOURCE, Column


class Scope(Enum):
    """What a row depends on."""

    DOCUMENT = auto()  # its own document alone
    COLLECTION = auto()  # all documents
    NOTHING = auto()  # the search reads none


class Function(Enum):
    """What a search is called on, besides the paths of `find`."""

    TEXT = auto()  # and it gives a table
    COLLECTION = auto()
    SCALAR = auto()  # on a text, for which it gives its last column


class Rows(NamedTuple):
    """Some rows of a search. A column is an array or a list, or a function that makes one if it is wanted."""

    size: int
    columns: Mapping[str, Any]
    documents: Documents | None = None
    text_bytes: int = 0  # about what the columns of text will take


def rows_of(records: list[dict[str, Any]], documents: Documents | None = None) -> Rows:
    """For a search that makes its few rows one by one."""
    columns = {name: [record[name] for record in records] for name in (records[0] if records else ())}
    return Rows(len(records), columns, documents)


@dataclass(frozen=True, eq=False)
class Search:
    name: str
    summary: str  # one line
    details: str
    parameters: tuple[Parameter, ...]  # in their order by position
    columns: tuple[Column, ...]  # with NAME if the rows are about a document
    run: Callable[["Job"], Iterator[Rows]]  # by document and start, unless there is a ranking
    scope: Scope = Scope.DOCUMENT
    function: Function | None = None
    ranking: tuple[str, ...] = ()  # the columns that the rows are sorted by; `-` marks a falling one
    needs_dna: bool = False  # it passes over other documents
    mirror: Mirror = None  # how a right copy is read
    lists_chance: bool = False  # without bounds, most of its rows are what chance gives
    is_public: bool = True
    # If it holds all texts at once: the most bytes that they may have, for given arguments.
    max_bytes: Callable[[Mapping[str, Any]], int] | None = None

    @cached_property
    def bounds(self) -> tuple[Parameter, ...]:
        """The parameters that choose its rows from given documents."""
        return tuple(parameter for parameter in self.parameters if parameter is not ALPHABET)

    @cached_property
    def function_columns(self) -> tuple[Column, ...]:
        own = tuple(column for column in self.columns if column.in_function)
        return tuple(dict.fromkeys((DOC_ID, *own))) if self.function is Function.COLLECTION else own

    @cached_property
    def find_columns(self) -> tuple[Column, ...]:
        if NAME not in self.columns:
            return self.columns
        return tuple(dict.fromkeys((NAME, *self.columns, DOC_ID, SOURCE)))

    def has(self, column: str) -> bool:
        return any(one.name == column for one in self.columns)

    def query(self, given: Mapping[str, Any]) -> "Query":
        """Check the arguments, and fill in the defaults. Those that the search does not have are ignored."""
        arguments = {parameter.name: parameter.value(given) for parameter in self.bounds}
        return Query(self, arguments, frozenset(name for name in arguments if given.get(name) is not None))


@dataclass(frozen=True)
class Query:
    """A search and its arguments, all explicit. None is no bound."""

    search: Search
    arguments: Mapping[str, Any]
    given: frozenset[str] = field(compare=False)  # the names of those that are no defaults

    def spelled(self) -> dict[str, Any]:
        """The arguments that give this query again, as values that JSON holds exactly."""
        pairs = ((parameter, self.arguments[parameter.name]) for parameter in self.search.bounds)
        return {
            parameter.name: "inf" if value is None else spelled(value)
            for parameter, value in pairs
            if value is not None or parameter.default is not None
        }

    def __str__(self) -> str:
        values = ", ".join(f"{name} := {repr(value).lower()}" for name, value in self.spelled().items())
        return f"{self.search.name}({values})"


@dataclass(frozen=True)
class Job:
    """A query on some documents. `job[name]` is an argument."""

    query: Query
    documents: Iterable[Documents]
    threads: int
    against: Iterable[Documents] | None = None
    max_rows: int | None = None  # the caller fails past so many, so a search need not look further
    streams: bool = False  # the caller makes the columns of some rows before it asks for more
    advance: Callable[[float], None] = lambda size: None  # is told the bytes of text that are done

    def __getitem__(self, name: str) -> Any:
        return self.query.arguments[name]

    @property
    def search(self) -> Search:
        return self.query.search
