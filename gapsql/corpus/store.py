"""What the load protocol needs from a store, which is a place that keeps a corpus.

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
    """The settings and the files that a corpus has since its last commit."""

    settings: Settings | None  # None if nothing was ever committed
    entries: list[StoredFile]


class Staged(NamedTuple):
    """Documents that are written with all their rows, but not committed: whole files, or the next piece of one file."""

    files: list[tuple[FileToLoad, StoredFile]]  # each with the entry that it has once the documents are committed
    summary: Summary
    begins_files: bool = True  # False for a later piece of a file
    size: int = 0  # characters that the store holds in memory until the commit


class UnreadableFile(NamedTuple):
    """The news that a file turned out to be unreadable after pieces of it were staged."""

    to_load: FileToLoad


@dataclass(frozen=True)
class Revision:
    """How a commit changes a corpus's list of files. The fields apply in their order."""

    dropped: frozenset[str] = frozenset()  # keys of the files whose committed documents are deleted
    moves: Mapping[str, str] = field(default_factory=dict)  # from the old source to the new
    entries: Sequence[StoredFile] = ()  # each is new, or takes the place of the entry with the same key


class Store(Protocol):
    """The steps of a load, as one way of keeping a corpus carries them out."""

    commit_share: float  # the share of a load's time that may go to commits

    def locked(self) -> AbstractContextManager[None]:
        """Keep other processes from writing, or refuse if one is. What is still staged at the end is discarded."""

    def recover(self) -> Holdings:
        """Clear away what a killed load staged, and return what the corpus holds.

        A corpus that is damaged or not gapsql's is refused, and nothing is changed.
        """

    def digests(self, files: list[File]) -> list[str | OSError]:
        """Return each file's SHA-256, or the error in reading it. Files are hashed wherever the store reads them."""

    def stage_settings(self, settings: Settings) -> Summary:
        """Stage new settings, and the rows that they give for all stored documents. Return what was searched."""

    def stage_files(self, files: list[FileToLoad], summary: Summary) -> Iterator[Staged | UnreadableFile]:
        """Read, search and stage files, and yield each step. Notes and failures go to `summary`."""

    def commit(self, revision: Revision) -> None:
        """Make all that is staged part of the corpus, and revise the list of files, in one atomic step."""

    def discard(self) -> None:
        """Forget all that is staged."""
