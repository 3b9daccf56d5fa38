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

from ..errors import GapsqlError
from ..readers.model import File
from ..readers.paths import Found, expand
from ..runtime.files import sync_folder

WORK = ".gapsql-dedup"
WRITTEN = ".gapsql-written"  # lists the files that dedup has written, in an output that lies among its inputs
LISTED, LOOKED_AT = 5, 100_000  # files of the output folder
CARRIED_OVER = ("state.json", "dataset_info.json", "dataset_dict.json")  # without which a saved data set does not open


class Destination:
    def __init__(self, folder: Path) -> None:
        self.folder, self.is_among_inputs = folder, False
        self.ours: set[str] = set()
        with suppress(OSError, ValueError, TypeError):
            self.ours = set(json.loads((folder / WRITTEN).read_bytes()))

    @contextmanager
    def work_folder(self) -> Iterator[Path]:
        """A folder of this run's own, since tasks of a killed one may still be writing to theirs."""
        from filelock import FileLock, Timeout

        if self.folder.exists() and not self.folder.is_dir():
            raise GapsqlError(f"{self.folder} is a file. Name a folder to write into.")
        is_new = not self.folder.exists()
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
                yield work
            finally:
                with suppress(OSError):
                    work.rename(home / "ended")  # so that a task which still runs can add nothing
                shutil.rmtree(home, ignore_errors=True)
                with suppress(OSError):
                    if is_new:
                        self.folder.rmdir()  # if nothing was written

    def inputs(self, paths: list[str], spool: Path) -> Found:
        """An output folder inside an input folder is left out, so that the next run does not read this one's result."""
        folder = self.folder.resolve()
        is_read = any(Path(path).expanduser().resolve().is_relative_to(folder) for path in paths)
        found = expand(paths, None if is_read else folder, spool)
        self.is_among_inputs |= bool(found.skipped.pop("corpus file", 0))
        return found

    def refuse_clashes(self, files: list[File], others: list[File]) -> None:
        inputs, named = {file.path for file in files + others}, dict[str, File]()
        for file in files:
            if os.path.realpath(target := self.folder / file.name) in inputs:
                raise GapsqlError(f"{target} is an input, and would be overwritten. Choose another folder with -o.")
            if named.setdefault(file.name, file) is not file:
                raise GapsqlError(
                    f"{named[file.name]} and {file} would both be written as {file.name}. "
                    "Name a folder that holds both, or a pattern in quotes that matches both."
                )

    def put_in_place(self, staged: dict[str, Path | None], inputs: list[File]) -> None:
        """By name. None stands for a file of which nothing is left, and whose earlier output goes."""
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
        self._tell_of_others(set(staged), {file.path for file in inputs})

    def _tell_of_others(self, written: set[str], inputs: set[str]) -> None:
        present = (path for path in islice(self._files(), LOOKED_AT) if os.path.realpath(path) not in inputs)
        others = sorted({path.relative_to(self.folder).as_posix() for path in present} - written)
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
