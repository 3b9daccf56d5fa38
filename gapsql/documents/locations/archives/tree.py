"""An archive as a tree of folders."""

import posixpath
from collections import defaultdict
from contextlib import closing

from gapsql.documents.formats.streams.open_file import OpenFile, open_unchanged
from gapsql.documents.locations.input_cache import InputCache
from gapsql.documents.locations.trees import Entry, EntryKind
from gapsql.documents.reading import File, Unreadable
from gapsql.documents.side_files import CARD_LENGTH

from . import tar, zip
from .archive import Archive, Member

_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")  # a first member, or the end of an empty archive
_MAX_PATH_LENGTH = 4096  # as on a disk


class ArchiveTree:
    """The `Tree` of a tar or zip archive. Making it lists the archive, or raises `Unreadable`.

    The tree is what unpacking would leave: a leading `/` or `../` is dropped from a path, and of several members
    with one path, the last counts. `overwritten` is the number of the others.
    """

    def __init__(self, file: File, cache: InputCache) -> None:
        archive = Archive.of(file, cache)
        with open_unchanged(file) as raw:
            opened = OpenFile(raw)
        is_zip = opened.magic.startswith(_ZIP_MAGIC) or (file.name.lower().endswith(".zip") and not opened.compression)
        self.source = file.source
        self.overwritten = 0
        self._has_own_order = opened.compression is not None
        self._members: dict[str, Member] = {}  # by path, in the archive's order, without the folders
        for member in zip.members(archive) if is_zip else tar.members(archive):
            self._add(member)
        self._folders = _folders_of(self._members)

    def _add(self, member: Member) -> None:
        if len(member.path) > _MAX_PATH_LENGTH:
            raise Unreadable(f"has a path of over {_MAX_PATH_LENGTH:,} characters, so it is damaged. Fetch it again.")
        if member.kind is EntryKind.FOLDER:
            return
        path = posixpath.normpath("/" + member.path).lstrip("/") or "unnamed"
        if path in self._members:
            if member.kind is EntryKind.LINK:  # tar stores a file that it is given twice as a link to itself
                return
            del self._members[path]
            self.overwritten += 1
        self._members[path] = member

    def entries_in(self, folder: str) -> list[Entry]:
        return self._folders.get(folder, [])

    def card(self, readme: Entry) -> bytes:
        member = self._members[readme.path]
        if member.card is not None or not member.size:
            return member.card or b""
        with closing(member.origin.open()) as content:
            return content.read_at(0, CARD_LENGTH)

    def in_reading_order(self, entries: list[Entry]) -> list[Entry]:
        """Put files in the archive's own order if it is compressed as a whole. Otherwise leave them as they are."""
        if not self._has_own_order:
            return entries
        places = {path: place for place, path in enumerate(self._members)}
        return sorted(entries, key=lambda entry: places[entry.path])


def _folders_of(members: dict[str, Member]) -> dict[str, list[Entry]]:
    """Return the entries of each folder. An archive need not list its folders, so they follow from the paths."""
    folders: dict[str, list[Entry]] = defaultdict(list)
    for path, member in members.items():
        entry = Entry(path, member.kind, member.size, member.origin)
        while entry.path:
            folder = posixpath.dirname(entry.path)
            is_known = folder in folders
            folders[folder].append(entry)
            if is_known:
                break
            entry = Entry(folder, EntryKind.FOLDER)
    return folders
