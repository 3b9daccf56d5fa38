"""Find the files that are not on the disk by themselves: the members of archives.

The modules for archives are imported only when they are needed, so that other commands start quickly.
"""

from collections import Counter
from functools import cached_property
from typing import TYPE_CHECKING

from gapsql.documents.reading import File, Unreadable
from gapsql.errors import Message
from gapsql.runtime.summary import SKIPPED_ARCHIVE

from .found import Found
from .survey import PathScope, has_archive_ending

if TYPE_CHECKING:
    from .input_cache import InputCache


class OffDiskFinder:
    """Adds the files of archives to `found`, each once. With an `archive_refusal`, an archive fails."""

    def __init__(self, found: Found, archive_refusal: str | None) -> None:
        self._found = found
        self._archive_refusal = archive_refusal
        self._seen: set[str] = set()  # sources
        self._passed_archives: set[str] = set()

    @cached_property
    def _cache(self) -> "InputCache":
        from . import input_cache

        return input_cache.InputCache()

    def wants_archives(self, pattern: str) -> bool:
        """Return whether to add the archives that a pattern matches. They are refused only if it asks for archives."""
        return not self._archive_refusal or has_archive_ending(pattern)

    def pass_over_archive(self, source: str) -> None:
        """Count an archive that was only found in a folder as skipped, unless another path leads to it."""
        if source not in self._seen and source not in self._passed_archives:
            self._passed_archives.add(source)
            self._found.skipped[SKIPPED_ARCHIVE] += 1

    def add_archive(self, archive: File, inner_path: tuple[str, ...] = ()) -> None:
        """Add the files in an archive, or those that a path or a pattern inside it leads to."""
        if self._archive_refusal:
            self._found.failures.append(f"{archive}: {self._archive_refusal}")
            return
        scope = PathScope(archive.source, inner_path)
        if not inner_path and archive.source in self._found.survey.roots:
            return
        self._seen.add(archive.source)
        if archive.source in self._passed_archives:
            self._passed_archives.remove(archive.source)
            self._found.skipped -= Counter([SKIPPED_ARCHIVE])
        try:
            self._add_members(archive, scope)
        except Unreadable as error:
            self._found.failures.append(Message("{}: {}", archive, error.message))

    def _add_members(self, archive: File, scope: PathScope) -> None:
        from .archives.tree import ArchiveTree
        from .trees import Walk

        tree = ArchiveTree(archive, self._cache)
        walk = Walk(tree, self._found.skipped, self._found.survey)
        inner_path = "/".join(scope.parts)
        matches = list(dict.fromkeys(walk.matches(scope.parts)))
        entries = [entry for match in matches for entry in walk.files_at(match, named=match.path == inner_path)]
        if inner_path:
            self._found.survey.patterns.append(scope)
        else:
            self._found.survey.roots.add(archive.source)
        if not matches:
            self._found.add_dead_end(scope, f"{archive}/{inner_path}: the archive has no such file.")
        if tree.overwritten:
            self._found.skipped["overwritten member"] += tree.overwritten
        for entry in tree.in_reading_order(entries):
            is_named = entry.path == inner_path
            if has_archive_ending(entry.path) and not is_named:
                self._found.skipped["nested archive"] += 1
            else:
                self._add(walk.as_file(entry, entry.path, is_named))

    def _add(self, file: File) -> None:
        if file.source not in self._seen:
            self._seen.add(file.source)
            self._found.files.append(file)
