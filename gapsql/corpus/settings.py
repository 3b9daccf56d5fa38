"""The settings of a corpus: its kinds, which are the searches that it stores, and the bounds that they run with."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from gapsql.core.search import Query
from gapsql.documents.reading import Unreadable
from gapsql.errors import ArgumentError, GapsqlError, Message
from gapsql.searches.stored import DEFAULT_KINDS, KINDS, queries_of, refuse_unused

FORMAT_VERSION = 3  # the newest. It differs from 2 only in that a corpus may have no kinds
USUAL_VERSION = 2  # that of a corpus with kinds, which an older gapsql can open too
NONE = "none"  # stands for the kind in a corpus of texts alone

SettingsRow = tuple[int, str, str, str]  # format_version, kind, bounds, requested


@dataclass(frozen=True)
class Settings:
    """The query of each kind that a corpus stores. Two settings are equal if they give the same rows."""

    queries: tuple[Query, ...]
    requested: Mapping[str, Any] = field(compare=False)  # the bounds as given, which a later load may repeat in part

    @classmethod
    def of(cls, kinds: Iterable[str], requested: Mapping[str, Any]) -> "Settings":
        """Return the settings in which each requested bound applies to every kind that takes it."""
        return cls(queries_of(kinds, requested), requested)

    @classmethod
    def from_rows(cls, rows: list[SettingsRow], corpus: object) -> "Settings":
        """Make settings from the rows of the table `corpus_settings`. `corpus` is the corpus's name in messages."""
        if not rows:
            raise GapsqlError(f"{corpus}: its table corpus_settings has been emptied. Load into a new corpus.")
        check_version(max(version for version, *_ in rows), corpus)
        bounds_by_kind = {kind: json.loads(bounds) for _, kind, bounds, _ in rows}
        queries = tuple(kind.query(bounds_by_kind[name]) for name, kind in KINDS.items() if name in bounds_by_kind)
        *_, requested = rows[0]  # the same in every row
        return cls(queries, json.loads(requested))

    def rows(self, version: int = 0) -> list[SettingsRow]:
        """Return the rows of the table `corpus_settings`, with the settings' own format version unless one is given."""
        requested = json.dumps({name: _as_json(name, value) for name, value in self.requested.items()})
        bounds_by_kind = {query.search.name: query.spelled() for query in self.queries}
        if not bounds_by_kind:
            bounds_by_kind = {NONE: {}}
        version = version or self.version
        return [(version, kind, json.dumps(bounds), requested) for kind, bounds in bounds_by_kind.items()]

    @property
    def version(self) -> int:
        """The format version that a corpus with these settings is written in."""
        return USUAL_VERSION if self.queries else FORMAT_VERSION

    @property
    def kinds(self) -> list[str]:
        return [query.search.name for query in self.queries]

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle the rows alone, since a cluster's worker has the searches already."""
        return Settings.from_rows, (self.rows(), "The corpus")

    def __str__(self) -> str:
        return "\n".join(f"  {query}" for query in self.queries) or "  none: only the texts are stored"


NO_KINDS = Settings((), {})


def _as_json(name: str, value: object) -> bool | str:
    """Return a requested bound in a form that JSON holds exactly: a flag as a boolean, and all else as text."""
    if name == "overlapping" or isinstance(value, bool):
        return bool(value)
    return str(value)


def check_version(version: int, corpus: object) -> None:
    """Refuse a corpus whose format is newer than this gapsql knows."""
    if version > FORMAT_VERSION:
        raise GapsqlError(
            f"{corpus} has the newer corpus format {version}, and this gapsql knows {FORMAT_VERSION}. Upgrade gapsql."
        )


@dataclass(frozen=True)
class LoadRequest:
    """What one load asks for, apart from its files and how to read them."""

    kinds: tuple[str, ...] | None  # None if the user named none
    bounds: Mapping[str, Any]
    reindex: bool
    prune: bool = False  # whether to remove the documents of files that are gone

    def settle(self, stored: Settings | None, binding: bool) -> Settings:
        """Return the settings to load with, or refuse a request that contradicts the corpus's `stored` settings.

        The stored settings are `binding` once the corpus holds a file, and then only a reindex may change them.
        A load that may change them, and that gives bounds, gets just those bounds. In any other load, a bound that is
        left out keeps its stored value.
        """
        kinds = self._kinds_to_store(stored)
        refuse_unused(kinds, self.bounds)
        may_change = self.reindex or not binding
        if stored is None or (may_change and self.bounds):
            return Settings.of(kinds, self.bounds)
        asked = Settings.of(kinds, {**stored.requested, **self.bounds})
        if asked == stored:
            return stored
        if may_change:
            return asked
        raise ArgumentError(
            "The corpus was loaded with\n{}\nand this load asks for\n{}\n"
            "Leave the bounds out to use the corpus's, or pass $reindex=true to recompute it from its stored texts.",
            str(stored),
            str(asked),
        )

    def _kinds_to_store(self, stored: Settings | None) -> Sequence[str]:
        """Return the kinds that the user named, or else the corpus's own, or else the default ones."""
        if self.kinds == (NONE,):
            return ()
        if self.kinds:
            return self.kinds
        return stored.kinds if stored else DEFAULT_KINDS


def refuse_other_than_dna(settings: Settings, alphabet: str | None, place: object) -> None:
    """Refuse a file that is not DNA, if one of the kinds is found only in DNA. `place` names the file."""
    dna_kinds = [query.search.name for query in settings.queries if query.search.needs_dna]
    if dna_kinds and alphabet not in (None, "dna"):
        template = (
            "{}: {} are found in DNA, and this has the alphabet {!r}. "
            "Leave them out of $kinds, or load DNA with $alphabet=dna."
        )
        raise Unreadable(Message(template, str(place), dna_kinds[0], alphabet))
