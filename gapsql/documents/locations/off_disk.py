"""Find the files that are not on the disk by themselves: the members of archives, and the files behind URLs.

The modules for archives and for URLs are imported only when they are needed, so that other commands start quickly.
"""

import glob
from collections import Counter
from functools import cached_property
from typing import TYPE_CHECKING

from gapsql.documents.reading import File, Unreadable
from gapsql.errors import Message
from gapsql.runtime.summary import SKIPPED_ARCHIVE

from . import urls
from .found import Found
from .survey import PathScope, has_archive_ending

if TYPE_CHECKING:
    from .input_cache import InputCache
    from .trees import Walk


class OffDiskFinder:
    """Adds the files of archives and URLs to `found`, each once. With an `archive_refusal`, an archive fails."""

    def __init__(self, found: Found, archive_refusal: str | None) -> None:
        self._found = found
        self._archive_refusal = archive_refusal
        self._seen: set[str] = set()  # sources
        self._passed_archives: set[str] = set()
        self._url_by_source: dict[str, str] = {}

    @cached_property
    def _cache(self) -> "InputCache":
        from . import input_cache

        return input_cache.for_new_inputs()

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

    def add_url(self, url: str) -> None:
        """Add the file, the folder or the archive at a URL. If nothing is there, the URL may be a pattern."""
        from . import remote

        source = urls.without_credentials(url)
        if self._url_by_source.setdefault(source, url) != url:
            self._found.failures.append(f"{source}: two URLs differ only in their credentials. Name one of them.")
            return
        try:
            file = remote.look_up(url, self._cache)
        except remote.Missing as error:
            if glob.has_magic(source) and not urls.is_http(url):
                self._add_remote_pattern(url)
            else:
                self._found.add_missing(source.rstrip("/"), Message("{}: {}", source, error.message))
        except Unreadable as error:
            self._found.failures.append(Message("{}: {}", source, error.message))
        else:
            if file is None:
                self._add_remote_matches(url, ())
            elif has_archive_ending(file.name):
                self.add_archive(file)
            else:
                self._add(file)

    def _add_remote_pattern(self, url: str) -> None:
        """Split a pattern before its first part that has a wildcard, and add its matches."""
        scheme, host, *parts = url.replace("://", "/", 1).rstrip("/").split("/")
        root_length = next((count for count, part in enumerate(parts) if glob.has_magic(part)), 0)
        root = "/".join([f"{scheme}:/", host, *parts[:root_length]])
        self._add_remote_matches(root, tuple(parts[root_length:]))

    def _add_remote_matches(self, root: str, pattern: tuple[str, ...]) -> None:
        """Add all files of a remote folder, or what a pattern matches in it."""
        from .remote import RemoteTree
        from .trees import Walk

        scope = PathScope(urls.without_credentials(root).rstrip("/"), pattern)
        try:
            walk = Walk(RemoteTree(root, self._cache), self._found.skipped, self._found.survey)
            self._add_walked(walk, scope)
        except Unreadable as error:
            self._found.failures.append(Message("{}: {}", "/".join([scope.root, *pattern]), error.message))
        else:
            self._found.survey.patterns.append(scope)

    def _add_walked(self, walk: "Walk", scope: PathScope) -> None:
        """Add the files of a remote folder or pattern, with the names that they would have on the disk."""
        matches = list(dict.fromkeys(walk.matches(scope.parts)))
        shown = "/".join([scope.root, *scope.parts])
        if not matches:
            self._found.add_dead_end(scope, f"{shown}: no file matches this pattern.")
        namesakes = Counter(match.name for match in matches)
        for match in matches:
            left_out = match.path.removesuffix(match.name) if namesakes[match.name] == 1 else ""
            for entry in walk.files_at(match, named=not scope.parts):
                file = walk.as_file(entry, entry.path.removeprefix(left_out))
                if not has_archive_ending(entry.path):
                    self._add(file)
                elif entry is match and self.wants_archives(shown):
                    self.add_archive(file)
                else:
                    self.pass_over_archive(file.source)
            while walk.side_files:
                entry = walk.side_files.pop(0)
                self._found.side_files.append(walk.as_file(entry, entry.path.removeprefix(left_out)))

    def _add(self, file: File) -> None:
        if file.source not in self._seen:
            self._seen.add(file.source)
            self._found.files.append(file)
