"""What the load protocol needs from a place that keeps a corpus.

A store first stages what it writes, where no reader sees it. A commit makes all that is staged part of the corpus,
at once. So a crash at any moment leaves the corpus as the last commit made it.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from gapsql.documents.reading import File
from gapsql.runtime.summary import Summary

from .known_files import FileToLoad, StoredFile
from .settings import Settings


class Holdings(NamedTuple):
    """What the last commit left. A corpus that has had none has no settings."""

    settings: Settings | None
    entries: list[StoredFile]


class Staged(NamedTuple):
    """Documents that are written with all their rows. They are whole files, or the next piece of one file."""

    files: list[tuple[FileToLoad, StoredFile]]  # each with the entry that it has once this is committed
    summary: Summary
    first: bool = True  # whether the files begin here
    size: int = 0  # characters that the store holds in memory until the commit


class UnreadableFile(NamedTuple):
    """A file turned out to be unreadable after pieces of it were staged."""

    job: FileToLoad


@dataclass(frozen=True)
class Revision:
    """How a commit changes the catalogue, in this order."""

    dropped: frozenset[str] = frozenset()  # keys of the files whose committed documents go
    moves: Mapping[str, str] = field(default_factory=dict)  # from the old source to the new
    entries: Sequence[StoredFile] = ()  # new, or in the place of those with their keys


class Store(Protocol):
    commit_share: float  # of a load's time that may go to commits

    def locked(self) -> AbstractContextManager[None]:
        """Keep other processes from writing, or refuse if one is. What is still staged at the end is discarded."""

    def recover(self) -> Holdings:
        """Clear away what a killed load staged. Refuse a corpus that is damaged or not ours, and change nothing."""

    def digests(self, files: list[File]) -> list[str | OSError]:
        """The SHA-256 of each file, computed wherever the store reads files."""

    def stage_settings(self, settings: Settings) -> Summary:
        """Stage these settings, and the rows that they give for all stored documents."""

    def stage_files(self, jobs: list[FileToLoad], log: Summary) -> Iterator[Staged | UnreadableFile]:
        """Read, search and stage the files. Notes and failures go to `log`."""

    def commit(self, revision: Revision) -> None: ...

    def discard(self) -> None:
        """Forget all that is staged."""
