"""Walk through folders that are not on the disk, by the rules for those that are.

A tree is an archive, or a remote folder, with all that lies below it. A path in a tree has slashes, and the path of
the tree's top is empty.
"""

import posixpath
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from enum import StrEnum
from fnmatch import fnmatchcase
from typing import NamedTuple, Protocol

from gapsql.documents.reading import File, Origin, Unreadable
from gapsql.documents.side_files import SideFiles

from .survey import Survey

_MAC_METADATA = "__MACOSX"  # the folder in which macOS zips the attributes of the other files


class EntryKind(StrEnum):
    """What an entry of a folder is. Those that are skipped are counted under these words."""

    FILE = "file"
    FOLDER = "folder"
    LINK = "link"
    SPECIAL = "special file"


class Entry(NamedTuple):
    """A file, a folder or something else in a tree."""

    path: str
    kind: EntryKind
    size: int = 0
    origin: Origin | None = None  # of a file

    @property
    def name(self) -> str:
        return posixpath.basename(self.path)


TOP = Entry("", EntryKind.FOLDER)


class Tree(Protocol):
    """An archive or a remote folder."""

    source: str  # of the top

    def entries_in(self, folder: str) -> list[Entry]:
        """List a folder in any order, or raise `Unreadable`."""

    def card(self, readme: Entry) -> bytes:
        """Return the beginning of a README.md, which may show that its folder is a data set."""


class _Listings:
    """The folders of a tree, each of which is listed only once, and is then recorded in `survey`."""

    def __init__(self, tree: Tree, survey: Survey) -> None:
        self._tree = tree
        self._survey = survey
        self._entries: dict[str, list[Entry]] = {}

    def source_of(self, path: str) -> str:
        return f"{self._tree.source}/{path}" if path else self._tree.source

    def entries_in(self, folder: str) -> list[Entry]:
        """List a folder in the order of the names."""
        if folder not in self._entries:
            entries = sorted(self._tree.entries_in(folder), key=lambda entry: entry.path)
            self._entries[folder] = entries
            names = {entry.name + "/" if entry.kind is EntryKind.FOLDER else entry.name for entry in entries}
            self._survey.listings[self.source_of(folder)] = names
        return self._entries[folder]

    def _nearby(self, folder: str) -> list[Entry]:
        """List a folder for a rule on side files. One that is missing, or outside the tree, counts as empty."""
        path = posixpath.normpath(folder)
        if path == ".":
            return self.entries_in("")
        above, name = posixpath.split(path)  # the walk has come through the folder above, and so has listed it
        exists = name + "/" in self._survey.listings.get(self.source_of(above), ())
        return self.entries_in(path) if exists else []

    def names_in(self, folder: str) -> list[str]:
        return [entry.name for entry in self._nearby(folder)]

    def card_in(self, folder: str) -> str:
        for entry in self._nearby(folder):
            if entry.name == "README.md" and entry.kind is EntryKind.FILE:
                with suppress(Unreadable):  # whoever reads the file will say what is wrong
                    return self._tree.card(entry).decode(errors="replace").replace("\r\n", "\n")
        return ""


class Walk:
    """One walk through a tree. It counts what it leaves out in `skipped`, and records what it lists in `survey`."""

    def __init__(self, tree: Tree, skipped: Counter[str], survey: Survey) -> None:
        self.side_files: list[Entry] = []
        self._skipped = skipped
        self._listings = _Listings(tree, survey)
        self._side_files = SideFiles(self._listings.names_in, self._listings.card_in)

    def as_file(self, entry: Entry, name: str, named: bool = False) -> File:
        source = self._listings.source_of(entry.path)
        return File(source, source, name, entry.size, named, entry.origin)

    def matches(self, pattern: Sequence[str], folder: Entry = TOP) -> Iterator[Entry]:
        """Yield what matches the parts of a pattern below a folder. Hidden names match only a part that is hidden."""
        if not pattern:
            yield folder
            return
        part, *rest = pattern
        if part == "**":
            yield from self.matches(rest, folder)
            part, rest = "*", list(pattern)
        for entry in self._listings.entries_in(folder.path):
            is_spelled_out = entry.name == part
            is_hidden = entry.name.startswith(".") and not part.startswith(".")
            if not is_spelled_out and (is_hidden or not fnmatchcase(entry.name, part)):
                continue
            if not rest:
                yield entry
            elif entry.kind is EntryKind.FOLDER and (is_spelled_out or not self._skips_side_file(entry)):
                yield from self.matches(rest, entry)

    def files_at(self, start: Entry, named: bool) -> Iterator[Entry]:
        """Yield a file, or the files below a folder in the order of their names. What is `named` is no side file."""
        waiting = [start]
        while waiting:
            entry = waiting.pop()
            if entry is not start and entry.name.startswith("."):
                self._skipped["hidden file"] += 1
            elif not (named and entry is start) and self._skips_side_file(entry):
                continue
            elif entry.kind is EntryKind.FOLDER:
                waiting += reversed(self._listings.entries_in(entry.path))
            elif entry.kind is EntryKind.FILE:
                yield entry
            else:
                self._skipped[entry.kind.value] += 1

    def _skips_side_file(self, entry: Entry) -> bool:
        """Return whether an entry is a side file or a folder of such files, and count it if so."""
        if entry.name != _MAC_METADATA and not self._side_files.include(entry.path):
            return False
        self._skipped["side file"] += 1
        if entry.kind is EntryKind.FILE:
            self.side_files.append(entry)
        return True
