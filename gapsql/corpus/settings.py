"""The kinds and bounds that a corpus is computed with."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..arguments import Query, make_query
from ..errors import GapsqlError
from ..kinds import DEFAULT_KINDS, KINDS, kind_named
from ..readers.model import Unreadable

FORMAT_VERSION = 2
BOUNDS = {name for kind in KINDS.values() for name in (*kind.bounds, "max_text")}

SettingsRow = tuple[int, str, str, str]  # format_version, kind, bounds, requested


@dataclass(frozen=True)
class Settings:
    queries: tuple[Query, ...]
    requested: Mapping[str, Any] = field(compare=False)  # the bounds as given, which a later load may repeat in part

    @classmethod
    def of(cls, kinds: Iterable[str], requested: Mapping[str, Any]) -> "Settings":
        chosen = set(map(kind_named, kinds))
        return cls(tuple(make_query(kind, requested) for kind in KINDS.values() if kind in chosen), requested)

    @classmethod
    def from_rows(cls, rows: list[SettingsRow], corpus: object) -> "Settings":
        check_version(max((row[0] for row in rows), default=FORMAT_VERSION), corpus)
        if not rows:
            raise GapsqlError(f"{corpus}: its table corpus_settings has been emptied. Load into a new corpus.")
        bounds = {kind: json.loads(text) for _, kind, text, _ in rows}
        queries = tuple(make_query(kind, bounds[name]) for name, kind in KINDS.items() if name in bounds)
        return cls(queries, json.loads(rows[0][3]))

    def rows(self, version: int = FORMAT_VERSION) -> list[SettingsRow]:
        given = self.requested.items()
        requested = json.dumps({name: bool(value) if name == "overlapping" else str(value) for name, value in given})
        return [(version, query.kind.name, json.dumps(query.spelled()), requested) for query in self.queries]

    @property
    def kinds(self) -> list[str]:
        return [query.kind.name for query in self.queries]

    def __str__(self) -> str:
        return "\n".join(f"  {query.kind.name}({query})" for query in self.queries)


def check_version(version: int, corpus: object) -> None:
    if version > FORMAT_VERSION:
        raise GapsqlError(
            f"{corpus} has the newer corpus format {version}, and this gapsql knows {FORMAT_VERSION}. Upgrade gapsql."
        )


@dataclass(frozen=True)
class Request:
    """What one load asks for."""

    kinds: tuple[str, ...] | None
    bounds: Mapping[str, Any]
    reindex: bool

    def settle(self, stored: Settings | None, binding: bool) -> Settings:
        """The settings to load with. The stored ones are `binding` once the corpus holds anything."""
        kinds = self.kinds or (stored.kinds if stored else DEFAULT_KINDS)
        taken = {name for kind in kinds for name in (*kind_named(kind).bounds, "max_text")}
        if unused := sorted(self.bounds.keys() - taken):
            problem = f"applies to none of the kinds {', '.join(kinds)}" if unused[0] in BOUNDS else "is not a bound"
            raise GapsqlError(f"{unused[0]} {problem}. The bounds here are {', '.join(sorted(taken))}.")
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
    in_dna = [name for name in settings.kinds if KINDS[name].mirror == "complement"]
    if in_dna and alphabet not in (None, "dna"):
        raise Unreadable(
            f"{place}: {in_dna[0]} are found in DNA, and this has the alphabet {alphabet!r}. "
            "Leave them out of --kinds, or load DNA with --alphabet dna."
        )
