"""Tell whether two paths lead to one file, as they can through links, two mounts, or a disk that ignores case.

Resolving a path finds only symbolic links. So files and folders are compared by device and inode.
Two hard links count as two files: gapsql replaces a file by renaming, which leaves the other link as it was.
"""

import os
import stat
import unicodedata
from collections.abc import Callable, Hashable, Iterable
from functools import lru_cache
from pathlib import Path

Identity = Hashable
NameKey = Callable[[str], str]  # gives the same string for all names that a disk takes for one


def identity_of(path: str | Path, name_key: NameKey = str) -> Identity:
    """Return a value that is equal for two paths if replacing the file at one would replace the file at the other.

    A path that does not exist yet is known by the identity of its folder, and by the `name_key` of its name.
    """
    try:
        status = os.stat(path)
    except OSError:
        folder, name = os.path.split(os.path.realpath(path))
        if not name:  # a root, which has no folder above it
            return folder
        return identity_of(folder, name_key), name_key(name)
    if not status.st_ino:  # some network file systems have no inodes, and give 0 for every file
        return os.path.realpath(path)
    if stat.S_ISDIR(status.st_mode) or status.st_nlink <= 1:
        return status.st_dev, status.st_ino
    # The file has several hard links, which only their folders and names tell apart.
    folder, name = os.path.split(os.path.realpath(path))
    return identity_of(folder), _name_as_listed(folder, name)


class Places:
    """A set of files and folders, which can tell whether a path is one of them or lies inside one."""

    def __init__(self, paths: Iterable[str | Path]) -> None:
        self.identities = set(map(identity_of, paths))
        self.answers_by_folder: dict[str, bool] = {}

    def contain(self, real_path: str) -> bool:
        """Whether the path is among the places or below one. Its symbolic links must already be resolved."""
        if not self.identities:
            return False
        if identity_of(real_path) in self.identities:
            return True
        folder = os.path.dirname(real_path)
        if folder not in self.answers_by_folder:
            is_root = folder == real_path
            self.answers_by_folder[folder] = not is_root and self.contain(folder)
        return self.answers_by_folder[folder]


def loosest_name_key(name: str) -> str:
    """Return the name as a disk sees it that ignores both case and the way in which accents are composed."""
    return unicodedata.normalize("NFD", name).casefold()


def name_key_of_disk(own_folder: Path) -> NameKey:
    """Return the `NameKey` of a folder's disk, found by trying names. Nothing else may use that folder."""
    probe = own_folder / "probe"
    probe.touch()
    ignores_case = os.path.exists(own_folder / "PROBE")
    try:
        probe = probe.rename(own_folder / "\u00e9")  # é as one character
        ignores_composition = os.path.exists(own_folder / "e\u0301")  # é as a letter and an accent
    except (OSError, UnicodeError):  # the disk, or the locale, has no accents
        ignores_composition = False
    probe.unlink()

    def name_key(name: str) -> str:
        if ignores_composition:
            name = unicodedata.normalize("NFD", name)
        return name.casefold() if ignores_case else name

    return name_key


def _name_as_listed(folder: str, name: str) -> str:
    """Return a file's name as its folder lists it. A disk that ignores case also opens it under other names."""
    try:
        names = _listing(folder, os.stat(folder).st_mtime_ns)
    except OSError:
        return name
    if name in names:
        return name
    wanted = loosest_name_key(name)
    for listed in names:
        if loosest_name_key(listed) == wanted:
            return listed
    return name


@lru_cache(maxsize=16)  # so that a folder full of hard links is not listed once for each
def _listing(folder: str, changed_at: int) -> frozenset[str]:
    """Return the names in a folder. `changed_at` only keeps the cache from giving an outdated listing."""
    return frozenset(os.listdir(folder))
