"""Expand files, folders, patterns, archives and URLs into a list of files, in a fixed order."""

import glob
import os
import shutil
import stat
import sys
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from gapsql.runtime.files import refuse_as_output
from gapsql.runtime.identity import Identity, Places, identity_of
from gapsql.runtime.scratch import PREFIX as SCRATCH_PREFIX

from .locations import urls
from .locations.found import Found as Found
from .locations.off_disk import OffDiskFinder
from .locations.survey import PathScope, has_archive_ending
from .reading import STDIN, File
from .side_files import SideFiles

MANIFEST = "corpus.json"  # the file that describes a corpus that is a folder

_DUCKDB_MAGIC = b"DUCK"
_DUCKDB_MAGIC_OFFSET = 8


def expand(
    paths: Iterable[str], corpus: Path | None = None, spool: Path | None = None, archive_refusal: str | None = None
) -> Found:
    """Find the files that the paths name. A file that several paths lead to is listed once, under the first.

    `corpus` is the file or folder that the command writes, which is left out.
    Standard input and pipes are copied into the folder `spool`, since a file is hashed before it is read.
    A command that reads no archives gives the `archive_refusal` with which one fails.
    """
    finder = _FileFinder(corpus, spool, archive_refusal)
    for path in paths:
        finder.add(os.path.expanduser(urls.as_local_path(path)))
    return finder.found


class _FileFinder:
    """The state of one call of `expand`. `named` means throughout that the user gave the very path."""

    def __init__(self, corpus: Path | None, spool: Path | None, archive_refusal: str | None) -> None:
        self.found = Found()
        self._spool = spool
        self._seen: set[Identity] = set()
        self._corpus_paths = Places(_paths_of_corpus(corpus))
        self._open_databases = open_databases()
        self._side_files = SideFiles()
        self._off_disk = OffDiskFinder(self.found, archive_refusal)

    def add(self, path: str) -> None:
        """Add what one of the user's paths stands for. A path that exists is never taken for a pattern."""
        if path == STDIN:
            if STDIN not in self._seen:
                self._seen.add(STDIN)
                self._add_stream(path)
        elif urls.is_url(path):
            self._off_disk.add_url(path)
        elif os.path.lexists(path):
            self._visit(path, os.path.basename(path), named=True)
        elif archive := _archive_above(path):
            self._add_archive(str(archive), Path(path).relative_to(archive).parts)
        elif glob.has_magic(path):
            self._add_pattern(path)
        else:
            self._visit(path, os.path.basename(path), named=True)

    def _add_pattern(self, pattern: str) -> None:
        """Add a pattern's matches. Matches that share a name are called by their paths below the pattern's root."""
        root, parts_to_match = _split_pattern(pattern)
        matches = _matches_of(root, parts_to_match)
        scope = PathScope(storable(os.path.realpath(root)), tuple(map(storable, parts_to_match)))
        if glob.has_magic(parts_to_match[0]):  # or else a folder that the pattern names is missing
            self.found.survey.patterns.append(scope)
        if not matches:
            self.found.add_dead_end(scope, f"{storable(pattern)}: no file matches this pattern.")
        namesakes = Counter(match.name for match in matches)
        for match, below_root in matches.items():
            folders_below_root = match.parents[: len(below_root.parts) - 1]
            if any(self._side_files.include(str(folder)) for folder in folders_below_root):
                self.found.skipped["side file"] += 1
            elif _is_archive(str(match)) and self._off_disk.wants_archives(pattern):
                self._add_archive(str(match))
            else:
                name = match.name if namesakes[match.name] == 1 else below_root.as_posix()
                self._visit(str(match), name, named=False)

    def _add_archive(self, path: str, inner_path: tuple[str, ...] = ()) -> None:
        """Add the files in an archive, or those that a path or a pattern inside it leads to."""
        real_path = os.path.realpath(path)
        refuse_as_output(real_path)
        try:
            archive = File(real_path, storable(real_path), storable(path), os.path.getsize(path), named=True)
            self._off_disk.add_archive(archive, tuple(map(storable, inner_path)))
        except OSError as error:
            self._fail(path, f"{error.strerror}.")

    def _add_stream(self, path: str) -> None:
        """Copy standard input or a pipe into the spool folder, and add the copy."""
        if self._spool is None:
            self.found.failures.append(f"{path}: only gapsql's commands read standard input and pipes.")
            return
        stream = sys.stdin.fileno() if path == STDIN else path
        refuse_as_output(stream)
        copy = self._spool / f"input-{len(self.found.files)}"
        with copy.open("wb") as target, open(stream, "rb", closefd=path != STDIN) as source:
            shutil.copyfileobj(source, target)
        self.found.files.append(File(str(copy), STDIN, "stdin", copy.stat().st_size, named=True))

    def _visit(self, path: str, name: str, named: bool, real_path: str | None = None) -> None:
        """Add a file or a folder, unless it is to be left out or was added before."""
        real_path = real_path or os.path.realpath(path)
        try:
            if self._corpus_paths.contain(real_path):
                self.found.skipped["corpus file"] += 1
            elif not named and not os.path.exists(path) and os.path.islink(path):
                self.found.skipped["broken link"] += 1
            elif not named and self._side_files.include(path):
                self.found.skipped["side file"] += 1
                self.found.side_files.append(File(real_path, storable(real_path), storable(name), 0, named))
            elif _is_archive(path):
                if named:
                    self._add_archive(path)
                else:
                    self._off_disk.pass_over_archive(storable(real_path))
            elif (identity := identity_of(path)) not in self._seen:
                self._seen.add(identity)
                self._add_by_type(path, name, named, real_path)
        except OSError as error:
            if named and isinstance(error, FileNotFoundError) and os.path.isdir(os.path.dirname(real_path)):
                self.found.add_missing(storable(real_path), f"{storable(path)}: {error.strerror}.")
            else:
                self._fail(path, f"{error.strerror}.")

    def _add_by_type(self, path: str, name: str, named: bool, real_path: str) -> None:
        """Add a folder, a regular file or a named pipe. Anything else fails if it was named, and is skipped if not."""
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            self._add_folder(path, name_prefix="" if named else name + "/")
        elif (status.st_dev, status.st_ino) in self._open_databases:
            if named:
                self._fail(path, "is a DuckDB file. Export its texts to Parquet.")
            else:
                self.found.skipped["binary file"] += 1
        elif stat.S_ISREG(status.st_mode):
            refuse_as_output(real_path)
            self.found.files.append(File(real_path, storable(real_path), storable(name), status.st_size, named))
        elif not named:
            self.found.skipped["special file"] += 1
        elif stat.S_ISFIFO(status.st_mode):
            self._add_stream(path)
        else:
            self._fail(path, "is a device or a socket, not a file.")

    def _add_folder(self, folder: str, name_prefix: str) -> None:
        """Visit a folder's entries in the order of their names."""
        real_folder = os.path.realpath(folder)  # once, since resolving a path looks at each of its parts
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
        self.found.survey.roots.add(storable(real_folder))
        for entry in entries:
            if entry.name.startswith(SCRATCH_PREFIX):  # gapsql's own temporary folder is nothing to warn of
                continue
            if entry.name.startswith("."):
                self.found.skipped["hidden file"] += 1
                continue
            real_path = os.path.join(real_folder, entry.name) if entry.is_file(follow_symlinks=False) else None
            self._visit(entry.path, name_prefix + entry.name, named=False, real_path=real_path)

    def _fail(self, path: str, problem: str) -> None:
        self.found.failures.append(f"{storable(path)}: {problem}")


def _paths_of_corpus(corpus: Path | None) -> list[Path]:
    """List a corpus's own path and, for a DuckDB file, the log and the temporary folder that DuckDB keeps beside it."""
    if corpus is None:
        return []
    if os.path.isdir(corpus):
        return [corpus]
    return [Path(f"{corpus}{ending}") for ending in ("", ".wal", ".tmp")]


def _is_archive(path: str) -> bool:
    return has_archive_ending(path) and os.path.isfile(path)


def _archive_above(path: str) -> Path | None:
    """Return the archive that a path such as `all.zip/texts/a.txt` leads into, or None if it leads into none."""
    return next((folder for folder in (Path(path), *Path(path).parents) if _is_archive(str(folder))), None)


def _split_pattern(pattern: str) -> tuple[Path, tuple[str, ...]]:
    """Split a pattern into its root and the parts that are to be matched.

    The root is the leading folders that exist. They are taken as written, brackets and all, as in `my [data]/*.fa`.
    """
    parts = Path(pattern).parts
    root_length = max(count for count in range(len(parts)) if Path(*parts[:count]).is_dir())
    return Path(*parts[:root_length]), parts[root_length:]


def _matches_of(root: Path, parts_to_match: tuple[str, ...]) -> dict[Path, Path]:
    """Map each match of a pattern to its path below the pattern's root.

    `**` does not follow links. Hidden files match only if the pattern asks for them.
    """
    root_length = len(root.parts)
    try:
        matches = sorted(root.glob(os.path.join(*parts_to_match)))
    except ValueError:  # `**` inside a name
        return {}
    if not _has_hidden_part(parts_to_match):
        matches = [match for match in matches if not _has_hidden_part(match.parts[root_length:])]
    return {match: Path(*match.parts[root_length:]) for match in matches}


def _has_hidden_part(parts: Iterable[str]) -> bool:
    return any(part.startswith(".") for part in parts)


def storable(path: str) -> str:
    """Return a path with its bytes that are not UTF-8 as escapes. A file name may have such bytes, and a table not."""
    return os.fsencode(path).decode(errors="backslashreplace")


def is_piped(paths: Iterable[str]) -> bool:
    """Return whether any of the paths is standard input or a pipe, which can be read only once."""
    local_paths = [path for path in map(urls.as_local_path, paths) if not urls.is_url(path)]
    return any(path == STDIN or Path(path).expanduser().is_fifo() for path in local_paths)


def open_databases() -> set[tuple[int, int]]:
    """Return the device and the inode of each DuckDB file that this process has open.

    Such a file must not be opened again, since closing it would drop DuckDB's lock.
    """
    if not os.path.isdir("/dev/fd"):
        return set()
    databases = set()
    for descriptor in map(int, os.listdir("/dev/fd")):
        with suppress(OSError):
            status = os.fstat(descriptor)
            if stat.S_ISREG(status.st_mode) and _has_duckdb_magic(descriptor):
                databases.add((status.st_dev, status.st_ino))
    return databases


def _has_duckdb_magic(descriptor: int) -> bool:
    return os.pread(descriptor, len(_DUCKDB_MAGIC), _DUCKDB_MAGIC_OFFSET) == _DUCKDB_MAGIC


def is_corpus(path: str) -> bool:
    """Return whether a path is a DuckDB file, or a corpus that is a folder.

    Such a folder has `documents/` beside its manifest. A corpus.json alone may be anyone's.
    """
    expanded = Path(path).expanduser()
    with suppress(OSError, ValueError):
        if expanded.is_dir():
            return (expanded / MANIFEST).is_file() and (expanded / "documents").is_dir()
        if expanded.is_file():
            status = expanded.stat()
            if (status.st_dev, status.st_ino) in open_databases():  # closing it would drop DuckDB's lock
                return True
            with expanded.open("rb") as file:
                return _has_duckdb_magic(file.fileno())
    return False
