"""Expand files, folders and patterns into files, in a fixed order."""

import glob
import os
import shutil
import stat
import sys
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa

from gapsql.errors import Text
from gapsql.runtime.files import refuse_as_output
from gapsql.runtime.identity import Identity, Places, identity_of
from gapsql.runtime.scratch import PREFIX as SCRATCH_PREFIX

from .reading import STDIN, File
from .side_files import SideFiles

MANIFEST = "corpus.json"  # of a corpus that is a folder


@dataclass
class Found:
    files: list[File] = field(default_factory=list)
    side_files: list[File] = field(default_factory=list)  # which are among the skipped
    skipped: Counter[str] = field(default_factory=Counter)
    failures: list[Text] = field(default_factory=list)


def storable(path: str) -> str:
    """A file name need not be UTF-8, and a stored one must be."""
    return os.fsencode(path).decode(errors="backslashreplace")


def is_piped(paths: Iterable[str]) -> bool:
    return any(path == STDIN or Path(path).expanduser().is_fifo() for path in paths)


def expand(paths: Iterable[str], corpus: Path | None = None, spool: Path | None = None) -> Found:
    """Find the files that the paths name. A file that several paths lead to is listed once, under the first.

    `corpus` is the file or folder that the command writes, which is left out.
    Standard input and pipes are copied into the folder `spool`, since a file is hashed before it is read.
    """
    found = Found()
    seen: set[Identity] = set()
    own = Places(_own_paths(corpus))
    databases, side_files = open_databases(), SideFiles()

    def copy_in(path: str) -> None:
        if spool is None:
            found.failures.append(f"{path}: only gapsql's commands read standard input and pipes.")
            return
        refuse_as_output(sys.stdin.fileno() if path == STDIN else path)
        copy = spool / f"input-{len(found.files)}"
        with (
            copy.open("wb") as target,
            open(sys.stdin.fileno() if path == STDIN else path, "rb", closefd=path != STDIN) as source,
        ):
            shutil.copyfileobj(source, target)
        found.files.append(File(str(copy), STDIN, "stdin", copy.stat().st_size, True))

    def visit(path: str, name: str, named: bool, real: str | None = None) -> None:
        real = real or os.path.realpath(path)
        try:
            if own.contain(real):
                found.skipped["corpus file"] += 1
            elif not named and not os.path.exists(path) and os.path.islink(path):
                found.skipped["broken link"] += 1
            elif not named and side_files.include(path):
                found.skipped["side file"] += 1
                found.side_files.append(File(real, storable(real), storable(name), 0, named))
            elif (identity := identity_of(path)) not in seen:
                seen.add(identity)
                info = os.stat(path)
                if stat.S_ISDIR(info.st_mode):
                    walk(path, "" if named else name + "/")
                elif (info.st_dev, info.st_ino) in databases:
                    if named:
                        found.failures.append(f"{storable(path)}: is a DuckDB file. Export its texts to Parquet.")
                    else:
                        found.skipped["binary file"] += 1
                elif stat.S_ISREG(info.st_mode):
                    refuse_as_output(real)
                    found.files.append(File(real, storable(real), storable(name), info.st_size, named))
                elif named and stat.S_ISFIFO(info.st_mode):
                    copy_in(path)
                elif named:
                    found.failures.append(f"{storable(path)}: is a device or a socket, not a file.")
                else:
                    found.skipped["special file"] += 1
        except OSError as error:
            found.failures.append(f"{storable(path)}: {error.strerror}.")

    def walk(folder: str, prefix: str) -> None:
        real_folder = os.path.realpath(folder)  # once, since resolving a path looks at each of its parts
        for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
            if entry.name.startswith(SCRATCH_PREFIX):  # gapsql's own temporary folder is nothing to warn of
                continue
            if entry.name.startswith("."):
                found.skipped["hidden file"] += 1
            else:
                real = os.path.join(real_folder, entry.name) if entry.is_file(follow_symlinks=False) else None
                visit(entry.path, prefix + entry.name, named=False, real=real)

    for path in map(os.path.expanduser, paths):
        if path == STDIN:
            if STDIN not in seen:
                seen.add(STDIN)
                copy_in(path)
        elif os.path.lexists(path) or not glob.has_magic(path):
            visit(path, os.path.basename(path), named=True)
        elif matches := _matching(path):
            namesakes = Counter(match.name for match in matches)
            for match, below_root in matches.items():
                if any(map(side_files.include, map(str, match.parents[: len(below_root.parts) - 1]))):
                    found.skipped["side file"] += 1
                else:
                    visit(str(match), match.name if namesakes[match.name] == 1 else below_root.as_posix(), named=False)
        else:
            found.failures.append(f"{storable(path)}: no file matches this pattern.")
    return found


def _own_paths(corpus: Path | None) -> list[Path]:
    """List a corpus's own path and, for a DuckDB file, the log and the temporary folder that DuckDB keeps beside it."""
    if corpus is None:
        return []
    if os.path.isdir(corpus):
        return [corpus]
    return [Path(f"{corpus}{ending}") for ending in ("", ".wal", ".tmp")]


def frame_as_file(table: pa.Table, path: Path) -> File:
    import pyarrow.parquet as pq

    pq.write_table(table.replace_schema_metadata(), path)
    return File(str(path), STDIN, "frame", path.stat().st_size, True)


def open_databases() -> set[tuple[int, int]]:
    """The DuckDB files that this process has open. Opening one again and closing it would drop DuckDB's lock."""
    found = set()
    for descriptor in map(int, os.listdir("/dev/fd") if os.path.isdir("/dev/fd") else ()):
        with suppress(OSError):
            if stat.S_ISREG((info := os.fstat(descriptor)).st_mode) and os.pread(descriptor, 4, 8) == b"DUCK":
                found.add((info.st_dev, info.st_ino))
    return found


def _matching(pattern: str) -> dict[Path, Path]:
    """Each match, with its path below the pattern's root.

    The leading folders that exist are taken as written, brackets and all. `**` does not follow links.
    """
    parts = Path(pattern).parts
    fixed = max(count for count in range(len(parts)) if Path(*parts[:count]).is_dir())
    root, rest = Path(*parts[:fixed]), parts[fixed:]
    try:
        matches = sorted(root.glob(os.path.join(*rest)))
    except ValueError:  # `**` inside a name
        return {}
    hidden_wanted = any(part.startswith(".") for part in rest)
    shown = (m for m in matches if hidden_wanted or not any(p.startswith(".") for p in m.parts[fixed:]))
    return {match: Path(*match.parts[fixed:]) for match in shown}


def is_corpus(path: str) -> bool:
    """A Parquet corpus has a folder of documents beside its manifest; a corpus.json alone may be anyone's."""
    place = Path(path).expanduser()
    with suppress(OSError, ValueError):
        if place.is_dir():
            return (place / MANIFEST).is_file() and (place / "documents").is_dir()
        if place.is_file():
            if (place.stat().st_dev, place.stat().st_ino) in open_databases():  # closing it would drop DuckDB's lock
                return True
            with place.open("rb") as file:
                return file.read(12)[8:] == b"DUCK"
    return False
