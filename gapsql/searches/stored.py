"""The kinds, which are the searches whose rows a corpus can store.

A search is a kind if its record says `is_storable`. Each row of a kind depends on one document, and has a start and
an end. A bound is any parameter of a kind but the alphabet.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from gapsql.core.search import Query, Search
from gapsql.errors import ArgumentError, GapsqlError, Message
from gapsql.parameters import Parameter, items, string
from gapsql.searches import STORABLE


def _parse_kind_names(name: str, value: Any) -> tuple[str, ...]:
    return tuple(string(name, item) for item in items(value))


KINDS = STORABLE
DEFAULT_KINDS = ("runs", "gapped_repeats", "subrepetitions")
BOUNDS = {parameter.name: parameter for kind in KINDS.values() for parameter in kind.bounds}
KINDS_PARAMETER = Parameter(
    "kinds",
    _parse_kind_names,
    default=None,
    help=f"The kinds of repeat, from {', '.join(KINDS)}. "
    f"Default: those that the corpus has, or else the first {len(DEFAULT_KINDS)}.",
    metavar="A,B",
)


def kind_named(name: str) -> Search:
    """Return the kind that a user has named."""
    if name not in KINDS:
        raise GapsqlError(f"There is no kind of repeat named {name!r}. The kinds are {', '.join(KINDS)}.")
    return KINDS[name]


def queries_of(kinds: Iterable[str], bounds: Mapping[str, Any]) -> tuple[Query, ...]:
    """Return a query for each named kind, in the order of `KINDS`. Each bound applies to every kind that takes it."""
    chosen = {kind_named(name) for name in kinds}
    return tuple(kind.query(bounds) for kind in KINDS.values() if kind in chosen)


def refuse_unused(kinds: Iterable[str], bounds: Iterable[str]) -> None:
    """Raise an error if one of the named bounds is taken by none of the named kinds."""
    taken = sorted({parameter.name for kind in kinds for parameter in kind_named(kind).bounds})
    unused = sorted(set(bounds).difference(taken))
    if not unused:
        return
    advice = Message("")
    if taken:
        advice = Message(" The bounds here are {}.", Message.joined(", ", [Message(f"${name}") for name in taken]))
    bound = unused[0]
    if bound not in BOUNDS:
        raise ArgumentError("{} is not a bound.{}", bound, advice)
    raise ArgumentError(f"${bound} applies to none of the kinds {{}}.{{}}", ", ".join(kinds) or "stored", advice)
