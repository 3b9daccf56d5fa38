"""The kinds: the searches whose rows a corpus can store. Each depends on one document, and has a period."""

from collections.abc import Iterable, Mapping
from typing import Any

from gapsql.core.search import Query, Search
from gapsql.errors import ArgumentError, GapsqlError
from gapsql.parameters import Parameter, items, string

from .exact import finding as exact
from .imperfect import approximate_inverted_repeats as imperfect

KINDS = {kind.name: kind for kind in (*exact.SEARCHES, *imperfect.SEARCHES)}
DEFAULT_KINDS = ("runs", "gapped_repeats", "subrepetitions")
BOUNDS = {parameter.name: parameter for kind in KINDS.values() for parameter in kind.bounds}
KINDS_PARAMETER = Parameter(
    "kinds",
    lambda name, value: tuple(string(name, item) for item in items(value)),
    None,
    f"Of {', '.join(KINDS)}. Default: a corpus's own, or else the first {len(DEFAULT_KINDS)}.",
    "A,B",
)


def kind_named(name: str) -> Search:
    if name not in KINDS:
        raise GapsqlError(f"There is no kind of repeat named {name!r}. The kinds are {', '.join(KINDS)}.")
    return KINDS[name]


def queries_of(kinds: Iterable[str], bounds: Mapping[str, Any]) -> tuple[Query, ...]:
    """Each bound applies to every kind that takes it."""
    chosen = set(map(kind_named, kinds))
    return tuple(kind.query(bounds) for kind in KINDS.values() if kind in chosen)


def refuse_unused(kinds: Iterable[str], bounds: Iterable[str]) -> None:
    taken = sorted({parameter.name for kind in kinds for parameter in kind_named(kind).bounds})
    if unused := sorted(set(bounds).difference(taken)):
        known = f" The bounds here are {', '.join(f'${name}' for name in taken)}." if taken else ""
        if unused[0] not in BOUNDS:
            raise ArgumentError("{} is not a bound." + known, unused[0])
        raise ArgumentError(f"${unused[0]} applies to none of the kinds {{}}.{known}", ", ".join(kinds) or "stored")
