"""The kinds and bounds that a corpus is computed with."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from gapsql.core.search import Query
from gapsql.documents.reading import Unreadable
from gapsql.errors import GapsqlError
from gapsql.searches.stored import DEFAULT_KINDS, KINDS, queries_of, refuse_unused

FORMAT_VERSION = 3  # the newest. It differs from 2 only in that a corpus may have no kinds, so the others stay at 2
USUAL_VERSION = 2
NONE = "none"  # stands for the kind in a corpus of texts alone

SettingsRow = tuple[int, str, str, str]  # format_version, kind, bounds, requested


@dataclass(frozen=True)
class Settings:
    queries: tuple[Query, ...]
    requested: Mapping[str, Any] = field(compare=False)  # the bounds as given, which a later load may repeat in part

    @classmethod
    def of(cls, kinds: Iterable[str], requested: Mapping[str, Any]) -> "Settings":
        return cls(queries_of(kinds, requested), requested)

    @classmethod
    def from_rows(cls, rows: list[SettingsRow], corpus: object) -> "Settings":
        check_version(max((row[0] for row in rows), default=FORMAT_VERSION), corpus)
        if not rows:
            raise GapsqlError(f"{corpus}: its table corpus_settings has been emptied. Load into a new corpus.")
        bounds = {kind: json.loads(text) for _, kind, text, _ in rows}
        return cls(
            tuple(kind.query(bounds[name]) for name, kind in KINDS.items() if name in bounds), json.loads(rows[0][3])
        )

    def rows(self, version: int = 0) -> list[SettingsRow]:
        given = self.requested.items()
        requested = json.dumps({name: bool(value) if name == "overlapping" else str(value) for name, value in given})
        bounds = {query.search.name: query.spelled() for query in self.queries} or {NONE: {}}
        return [(version or self.version, kind, json.dumps(own), requested) for kind, own in bounds.items()]

    @property
    def version(self) -> int:
        return USUAL_VERSION if self.queries else FORMAT_VERSION

    @property
    def kinds(self) -> list[str]:
        return [query.search.name for query in self.queries]

    def __reduce__(self) -> tuple[object, ...]:
        """A worker has the searches already."""
        return Settings.from_rows, (self.rows(), "The corpus")

    def __str__(self) -> str:
        return "\n".join(f"  {query}" for query in self.queries) or "  none: only the texts are stored"


NO_KINDS = Settings((), {})


def check_version(version: int, corpus: object) -> None:
    if version > FORMAT_VERSION:
        raise GapsqlError(
            f"{corpus} has the newer corpus format {version}, and this gapsql knows {FORMAT_VERSION}. Upgrade gapsql."
        )


@dataclass(frozen=True)
class LoadRequest:
    """What one load asks for."""

    kinds: tuple[str, ...] | None
    bounds: Mapping[str, Any]
    reindex: bool

    def settle(self, stored: Settings | None, binding: bool) -> Settings:
        """The settings to load with. The stored ones are `binding` once the corpus holds anything."""
        kinds = () if self.kinds == (NONE,) else self.kinds or (stored.kinds if stored else DEFAULT_KINDS)
        refuse_unused(kinds, self.bounds)
        if stored is None or ((self.reindex or not binding) and self.bounds):
            return Settings.of(kinds, self.bounds)
        asked = Settings.of(kinds, {**stored.requested, **self.bounds})
        if asked == stored:
            return stored
        if self.reindex or not binding:
            return asked
        raise GapsqlError(
            f"The corpus was loaded with\n{stored}\nand this load asks for\n{asked}\n"
            "Leave the bounds out to use the corpus's, or pass --reindex to recompute it from its stored texts."
        )


def refuse_other_than_dna(settings: Settings, alphabet: str | None, place: object) -> None:
    in_dna = [name for name in settings.kinds if KINDS[name].needs_dna]
    if in_dna and alphabet not in (None, "dna"):
        raise Unreadable(
            f"{place}: {in_dna[0]} are found in DNA, and this has the alphabet {alphabet!r}. "
            "Leave them out of --kinds, or load DNA with --alphabet dna."
        )
