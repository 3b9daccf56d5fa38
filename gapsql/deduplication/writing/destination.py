"""The output folder: what may be read from it, what may be replaced in it, and what is left there from before."""

import filecmp
import json
import logging
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

from gapsql.documents.paths import Found, expand
from gapsql.documents.reading import File
from gapsql.errors import ArgumentError, GapsqlError
from gapsql.runtime.files import check_writable, sync_folder
from gapsql.runtime.identity import Identity, NameKey, Places, identity_of, name_key_of_disk

WORK = ".gapsql-dedup"
WRITTEN = ".gapsql-written"  # lists the files that dedup has written, in an output that lies among its inputs
LISTED, LOOKED_AT = 5, 100_000  # files of the output folder
CARRIED_OVER = ("state.json", "dataset_info.json", "dataset_dict.json")  # without which a saved data set does not open


class Destination:
    def __init__(self, folder: Path) -> None:
        self.folder, self.is_among_inputs = folder, False
        self.name_key: NameKey = str  # `work_folder` finds out which names the disk takes for one
        self.ours: set[str] = set()
        with suppress(OSError, ValueError, TypeError):
            self.ours = set(json.loads((folder / WRITTEN).read_bytes()))

    @contextmanager
    def work_folder(self) -> Iterator[Path]:
        """A folder of this run's own, since tasks of a killed one may still be writing to theirs."""
        from filelock import FileLock, Timeout

        if self.folder.exists() and not self.folder.is_dir():
            raise GapsqlError(f"{self.folder} is a file. Name a folder to write into.")
        new_folders = [folder for folder in (self.folder, *self.folder.parents) if not folder.exists()]
        (home := self.folder / WORK).mkdir(parents=True, exist_ok=True)
        try:
            held = FileLock(home / "lock").acquire(blocking=False)
        except Timeout:
            raise GapsqlError(f"Another gapsql dedup is writing to {self.folder}. Wait for that to finish.") from None
        with held:
            try:
                for stale in filter(Path.is_dir, home.iterdir()):
                    shutil.rmtree(stale, ignore_errors=True)
                (work := home / uuid.uuid4().hex).mkdir()
                self.name_key = name_key_of_disk(work)
                yield work
            finally:
                with suppress(OSError):
                    work.rename(home / "ended")  # so that a task which still runs can add nothing
                shutil.rmtree(home, ignore_errors=True)
                with suppress(OSError):
                    for folder in new_folders:
                        folder.rmdir()  # if nothing was written

    def inputs(self, paths: list[str], spool: Path) -> Found:
        """An output folder inside an input folder is left out, so that the next run does not read this one's result."""
        is_read = any(self.holds(Path(path).expanduser()) for path in paths)
        found = expand(paths, None if is_read else self.folder, spool)
        self.is_among_inputs |= bool(found.skipped.pop("corpus file", 0))
        return found

    def holds(self, path: Path) -> bool:
        """Whether a path is the output folder or lies inside it. The path need not exist."""
        return Places([self.folder]).contain(os.path.realpath(path))

    def refuse_clashes(self, files: list[File], others: list[File]) -> None:
        """Refuse to write `files` if one would replace an input, or another's output. `others` are only read."""
        inputs = {identity_of(file.path) for file in files + others}
        files_by_place: dict[Identity, File] = {}
        for file in files:
            target = self.folder / file.name
            if identity_of(target) in inputs:
                raise GapsqlError(f"{target} is an input, and would be overwritten. Choose another folder with -o.")
            place = identity_of(target.parent, self.name_key), self.name_key(target.name)
            first = files_by_place.setdefault(place, file)
            if first is file:
                continue
            if first.name == file.name:
                raise GapsqlError(
                    f"{first} and {file} would both be written as {file.name}. "
                    "Name a folder that holds both, or a pattern in quotes that matches both."
                )
            raise GapsqlError(
                f"{first} and {file} would be written as {first.name} and {file.name}, which are one file in "
                f"{self.folder}. Rename one of them, or choose a folder on another disk with -o."
            )

    def refuse_as_log(self, log: Path, files: list[File]) -> None:
        """Refuse a log that would take the place of a cleaned file, or of a folder that holds one."""
        names = {Path(file.name) for file in files}
        cleaned = {identity_of(self.folder / name, self.name_key) for name in names}
        for path in (log, *log.parents):
            if identity_of(path, self.name_key) in cleaned:
                raise ArgumentError("{} is also the name of a cleaned file. Choose another for $log.", path)
        subfolders = {folder for name in names for folder in name.parents}
        if identity_of(log, self.name_key) in {identity_of(self.folder / one, self.name_key) for one in subfolders}:
            raise ArgumentError("{} is also the name of a folder of cleaned files. Choose another for $log.", log)

    def check_writable(self, files: list[File]) -> None:
        """Refuse files whose cleaned copies could not be put in place."""
        targets = [self.folder / file.name for file in files]
        for target in targets:
            if target.is_dir() and not target.is_symlink():
                raise GapsqlError(
                    f"{target} is a folder, where a cleaned file would go. Choose another folder with -o."
                )
        for folder in {target.parent for target in targets}:
            existing = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
            if not (existing.is_dir() and os.access(existing, os.W_OK | os.X_OK)):
                raise GapsqlError(f"{existing} is not a folder that can be written to. Choose another folder with -o.")

    def check_log_writable(self, log: Path) -> None:
        """Refuse a log that cannot be written. Inside the output folder, its own folder need not exist yet."""
        missing = [folder for folder in log.parents if not os.path.lexists(folder)]
        check_writable(missing[-1] if missing and self.holds(log) else log)

    def put_in_place(self, staged: dict[str, Path | None], expected: list[str]) -> None:
        """Move the staged files to their names. None stands for a file of which nothing is left: its old output goes.

        Any other file in the folder gets a warning, unless it is `expected` there, as the inputs and the log are.
        """
        for name, scratch in staged.items() if self.is_among_inputs else ():
            is_theirs = name not in self.ours and (target := self.folder / name).exists()
            if is_theirs and not (scratch and filecmp.cmp(scratch, target, shallow=False)):
                raise GapsqlError(
                    f"{target} lies among the inputs and is not known as an earlier output, so it may be the only "
                    "copy. Nothing was written. Choose another folder with -o, or remove that file."
                )
        if self.is_among_inputs:
            (self.folder / WRITTEN).write_text(json.dumps(sorted(self.ours | staged.keys())))
        for folder in (folders := {(self.folder / name).parent for name, scratch in staged.items() if scratch}):
            folder.mkdir(parents=True, exist_ok=True)
        for name, scratch in staged.items():
            if scratch:
                os.replace(scratch, self.folder / name)
            else:
                (self.folder / name).unlink(missing_ok=True)
        for folder in folders:
            sync_folder(folder)
        self._tell_of_others(set(staged), expected)

    def _tell_of_others(self, written: set[str], expected: list[str]) -> None:
        written_keys = set(map(self.name_key, written))
        present = (path.relative_to(self.folder).as_posix() for path in islice(self._files(), LOOKED_AT))
        others = sorted(name for name in present if self.name_key(name) not in written_keys)
        if others:
            known = set(map(identity_of, expected))
            others = [name for name in others if identity_of(self.folder / name) not in known]
        unread = [name for name in others if self.is_among_inputs and name not in self.ours]
        stale = sorted(set(others).difference(unread))
        for names, what in ((unread, "was not read, since it lies in"), (stale, "is not from this run, and stays in")):
            if names:
                listed = ", ".join(names[:LISTED]) + f" and {len(names) - LISTED:,} more" * (len(names) > LISTED)
                logging.getLogger("gapsql").warning("This %s the output folder %s: %s.", what, self.folder, listed)

    def _files(self) -> Iterator[Path]:
        for folder, folders, names in os.walk(self.folder):
            folders[:] = (name for name in folders if not name.startswith("."))
            yield from (Path(folder, name) for name in names if not name.startswith("."))
