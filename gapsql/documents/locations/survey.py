"""Record where the user's paths led, so that a load can tell which of a corpus's files are gone.

A file is gone only on evidence: the disk says that there is no such file, or its archive or remote folder was listed
without it. A file that merely cannot be reached is not gone.
"""

import os
import re
import stat
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import NamedTuple

from gapsql.errors import Text

from .urls import is_url

_ARCHIVE_ENDING = re.compile(r"(?i).*\.(zip|tar(\.(b?gz|bz2|xz|zstd?))?|tgz|tbz2?|txz|tzst)", re.DOTALL)


def has_archive_ending(path: str) -> bool:
    return _ARCHIVE_ENDING.fullmatch(path) is not None


class PathScope(NamedTuple):
    """The sources that one of the user's paths stands for: those at or below what a pattern matches in `root`."""

    root: str
    parts: tuple[str, ...] = ()  # of the pattern, between its slashes

    def covers(self, source: str) -> bool:
        if source == self.root:
            return not self.parts
        prefix = self.root.removesuffix("/") + "/"
        return source.startswith(prefix) and _begins_with(source[len(prefix) :].split("/"), self.parts)


def _begins_with(parts: Sequence[str], pattern: Sequence[str]) -> bool:
    """Return whether a pattern matches the first parts of a path. A file's name with brackets also matches itself."""
    if not pattern:
        return True
    if pattern[0] == "**":
        return any(_begins_with(parts[skipped:], pattern[1:]) for skipped in range(len(parts)))
    if not parts:
        return False
    is_same_file = len(parts) == 1 and parts[0] == pattern[0]
    return (is_same_file or fnmatchcase(parts[0], pattern[0])) and _begins_with(parts[1:], pattern[1:])


@dataclass
class Survey:
    """What the search for some paths has seen. All places are given as a corpus stores its sources."""

    roots: set[str] = field(default_factory=set)  # folders and archives that were read whole
    patterns: list[PathScope] = field(default_factory=list)
    # The names in each folder of an archive or of a server that was listed. A folder's name ends in a slash.
    listings: dict[str, set[str]] = field(default_factory=dict)
    missing_files: set[str] = field(default_factory=set)  # named paths at which there is nothing
    dead_ends: list[tuple[PathScope, Text]] = field(default_factory=list)  # paths that led to nothing, with the failure

    def covers(self, source: str) -> bool:
        """Return whether a source lies under the user's paths.

        What lies in a named folder that is missing does not, since its disk may only be unmounted.
        """
        if source in self.roots or self._is_missing(source):
            return True
        if any(folder in self.roots for folder, _ in _folders_above(source)):
            return True
        return any(scope.covers(source) for scope in self.patterns)

    def is_gone(self, source: str) -> bool:
        """Return whether the file with this source is known to exist no longer."""
        for folder, name in _folders_above(source):
            names = self.listings.get(folder)
            if names is not None:
                # An archive is listed as a file, and its members' sources have it as a folder.
                is_archive_there = has_archive_ending(name[:-1]) and name[:-1] in names
                return name not in names and not is_archive_there
        if is_url(source):
            return self._is_missing(source)
        return all(map(_is_gone_from_disk, {source, _unescaped(source)}))

    def _is_missing(self, source: str) -> bool:
        """Return whether the user named a file, or the archive that held it, and nothing was there."""
        if source in self.missing_files:
            return True
        archives = (folder for folder, _ in _folders_above(source) if has_archive_ending(folder.partition("?")[0]))
        return not self.missing_files.isdisjoint(archives)


def _folders_above(source: str) -> Iterator[tuple[str, str]]:
    """Yield each folder above a file, with the name in it that leads to the file, as `Survey.listings` has it.

    >>> list(_folders_above("/data/a.txt"))
    [('/data', 'a.txt'), ('', 'data/')]
    """
    ending = ""
    while "/" in source:
        source, _, name = source.rpartition("/")
        yield source, name + ending
        ending = "/"


def _is_gone_from_disk(path: str) -> bool:
    """Return whether the disk says that no file has this path, and no archive that could hold one."""
    try:
        return stat.S_ISDIR(os.stat(path).st_mode)
    except FileNotFoundError:
        return True
    except (OSError, ValueError):  # such as "Not a directory", for a path inside an archive
        return False


def _unescaped(source: str) -> str:
    """Return the path that a source stands for, if its bytes that are not UTF-8 were stored as escapes."""
    return re.sub(r"\\x([89a-f][0-9a-f])", lambda escape: os.fsdecode(bytes.fromhex(escape[1])), source)
