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

from gapsql.documents.locations.urls import is_url
from gapsql.documents.paths import Found, expand
from gapsql.documents.reading import File
from gapsql.errors import ArgumentError, GapsqlError
from gapsql.runtime.files import check_writable, sync_folder
from gapsql.runtime.identity import Identity, NameKey, Places, identity_of, name_key_of_disk

WORK_HOME = ".gapsql-dedup"  # in the output folder; holds the lock and the work folder
WRITTEN_LIST = ".gapsql-written"  # lists the files that dedup has written, in an output that lies among its inputs

# Limits on the warning about other files in the output folder.
MAX_FILES_LOOKED_AT = 100_000
MAX_FILES_LISTED = 5

# These are copied to the output, since a saved data set does not open without them.
CARRIED_OVER = ("state.json", "dataset_info.json", "dataset_dict.json")

ARCHIVE_REFUSAL = "is an archive, which dedup can neither read nor write again. Unpack it, and name the folder."

log = logging.getLogger("gapsql")


class Destination:
    """The folder that the cleaned files go into. It guards the inputs, and the user's other files, against the run."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.is_among_inputs = False  # the folder lies inside an input folder; `list_inputs` finds that out
        self.name_key: NameKey = str  # is equal for names that the disk takes for one; `work_folder` finds that out
        self.written_before: set[str] = set()  # the names in WRITTEN_LIST
        with suppress(OSError, ValueError, TypeError):
            self.written_before = set(json.loads((folder / WRITTEN_LIST).read_bytes()))

    @contextmanager
    def work_folder(self) -> Iterator[Path]:
        """Lock the output folder, and make a hidden work folder in it. On leaving, remove all that is not output.

        Each run has a work folder of its own, since tasks of a killed run may still be writing to theirs.
        """
        from filelock import FileLock, Timeout

        if self.folder.exists() and not self.folder.is_dir():
            raise GapsqlError(f"{self.folder} is a file. Name a folder to write into.")
        new_folders = [folder for folder in (self.folder, *self.folder.parents) if not folder.exists()]
        home = self.folder / WORK_HOME
        home.mkdir(parents=True, exist_ok=True)
        try:
            lock = FileLock(home / "lock").acquire(blocking=False)
        except Timeout:
            raise GapsqlError(f"Another gapsql dedup is writing to {self.folder}. Wait for that to finish.") from None
        work = home / uuid.uuid4().hex
        with lock:
            try:
                for stale in filter(Path.is_dir, home.iterdir()):
                    shutil.rmtree(stale, ignore_errors=True)
                work.mkdir()
                self.name_key = name_key_of_disk(work)
                yield work
            finally:
                with suppress(OSError):
                    work.rename(home / "ended")  # so that a task which still runs can add nothing
                shutil.rmtree(home, ignore_errors=True)
                with suppress(OSError):
                    for folder in new_folders:
                        folder.rmdir()  # which succeeds only if nothing was written

    def list_inputs(self, paths: list[str], spool: Path) -> Found:
        """Find the files that some paths name. Piped input is saved in the folder `spool`.

        An output folder inside an input folder is left out, so that the next run does not read this one's result.
        It is read only if a path leads into it.
        """
        is_named = any(self.holds(Path(path).expanduser()) for path in paths if not is_url(path))
        left_out = None if is_named else self.folder
        found = expand(paths, left_out, spool, ARCHIVE_REFUSAL)
        if found.skipped.pop("corpus file", 0):  # which is how `expand` counts the folder that it leaves out
            self.is_among_inputs = True
        return found

    def holds(self, path: Path) -> bool:
        """Return whether a path is the output folder or lies inside it. The path need not exist."""
        return Places([self.folder]).contain(os.path.realpath(path))

    def refuse_clashes(self, files: list[File], only_read: list[File]) -> None:
        """Refuse to write `files` if one would replace an input, or the output of another."""
        inputs = {identity_of(file.path) for file in files + only_read}
        files_by_target: dict[Identity, File] = {}
        for file in files:
            target = self.folder / file.name
            if identity_of(target) in inputs:
                raise ArgumentError(
                    "{} is an input, and would be overwritten. Choose another folder with $output.", target
                )
            target_identity = identity_of(target.parent, self.name_key), self.name_key(target.name)
            first = files_by_target.setdefault(target_identity, file)
            if first is not file:
                raise self._clash_error(first, file)

    def _clash_error(self, first: File, second: File) -> GapsqlError:
        """Return the error for two inputs whose cleaned copies would be one file."""
        if first.name == second.name:
            return GapsqlError(
                f"{first} and {second} would both be written as {second.name}. "
                "Name a folder that holds both, or a pattern in quotes that matches both."
            )
        clash = f"{first} and {second} would be written as {first.name} and {second.name}"
        return ArgumentError(
            "{}, which are one file in {}. Rename one of them, or choose a folder on another disk with $output.",
            clash,
            self.folder,
        )

    def refuse_as_log(self, log_path: Path, files: list[File]) -> None:
        """Refuse a log that would take the place of a cleaned file, or of a folder that holds one."""
        names = {Path(file.name) for file in files}
        cleaned_files = {identity_of(self.folder / name, self.name_key) for name in names}
        for path in (log_path, *log_path.parents):
            if identity_of(path, self.name_key) in cleaned_files:
                raise ArgumentError("{} is also the name of a cleaned file. Choose another for $log.", path)
        folder_names = {folder for name in names for folder in name.parents}
        cleaned_folders = {identity_of(self.folder / name, self.name_key) for name in folder_names}
        if identity_of(log_path, self.name_key) in cleaned_folders:
            raise ArgumentError("{} is also the name of a folder of cleaned files. Choose another for $log.", log_path)

    def check_writable(self, files: list[File]) -> None:
        """Refuse files whose cleaned copies could not be put in place."""
        targets = [self.folder / file.name for file in files]
        for target in targets:
            if target.is_dir() and not target.is_symlink():
                raise ArgumentError(
                    "{} is a folder, where a cleaned file would go. Choose another folder with $output.", target
                )
        for folder in {target.parent for target in targets}:
            existing = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
            if not (existing.is_dir() and os.access(existing, os.W_OK | os.X_OK)):
                raise ArgumentError(
                    "{} is not a folder that can be written to. Choose another folder with $output.", existing
                )

    def check_log_writable(self, log_path: Path) -> None:
        """Refuse a log that cannot be written. Inside the output folder, the log's own folder need not exist yet."""
        missing_folders = [folder for folder in log_path.parents if not os.path.lexists(folder)]
        if missing_folders and self.holds(log_path):
            check_writable(missing_folders[-1])  # the outermost
        else:
            check_writable(log_path)

    def put_in_place(self, staged: dict[str, Path | None], expected: list[str]) -> None:
        """Move finished files to their names. None stands for a file of which nothing is left: its old output goes.

        Any other file in the folder gets a warning, unless it is `expected` there, as the inputs and the log are.
        """
        if self.is_among_inputs:
            self._refuse_to_replace_originals(staged)
            (self.folder / WRITTEN_LIST).write_text(json.dumps(sorted(self.written_before | staged.keys())))
        folders = {(self.folder / name).parent for name, staged_path in staged.items() if staged_path}
        for folder in folders:
            folder.mkdir(parents=True, exist_ok=True)
        for name, staged_path in staged.items():
            if staged_path:
                os.replace(staged_path, self.folder / name)
            else:
                (self.folder / name).unlink(missing_ok=True)
        for folder in folders:
            sync_folder(folder)
        self._warn_of_other_files(set(staged), expected)

    def _refuse_to_replace_originals(self, staged: dict[str, Path | None]) -> None:
        """Refuse to change or remove a file that dedup has not written, in an output folder among the inputs."""
        for name, staged_path in staged.items():
            target = self.folder / name
            if name in self.written_before or not target.exists():
                continue
            if staged_path and filecmp.cmp(staged_path, target, shallow=False):
                continue
            raise ArgumentError(
                "{} lies among the inputs and is not known as an earlier output, so it may be the only copy. "
                "Nothing was written. Choose another folder with $output, or remove that file.",
                target,
            )

    def _warn_of_other_files(self, written: set[str], expected: list[str]) -> None:
        """Warn of the files in the output folder that this run has not written, apart from the `expected` paths."""
        written_keys = set(map(self.name_key, written))
        present = islice(self._visible_names(), MAX_FILES_LOOKED_AT)
        others = sorted(name for name in present if self.name_key(name) not in written_keys)
        if not others:
            return
        expected_files = set(map(identity_of, expected))
        unread = []  # the user's own files, which would have been inputs anywhere else
        stale = []
        for name in others:
            if identity_of(self.folder / name) in expected_files:
                continue
            if self.is_among_inputs and name not in self.written_before:
                unread.append(name)
            else:
                stale.append(name)
        if unread:
            log.warning("This was not read, since it lies in the output folder %s: %s.", self.folder, _listed(unread))
        if stale:
            log.warning(
                "This is not from this run, and stays in the output folder %s: %s.", self.folder, _listed(stale)
            )

    def _visible_names(self) -> Iterator[str]:
        """Yield the relative path of each file in the output folder, without hidden files and hidden folders."""
        for folder, subfolders, names in os.walk(self.folder):
            subfolders[:] = [name for name in subfolders if not name.startswith(".")]
            for name in names:
                if not name.startswith("."):
                    yield Path(folder, name).relative_to(self.folder).as_posix()


def _listed(names: list[str]) -> str:
    """Join the first few names, and count the rest."""
    listed = ", ".join(names[:MAX_FILES_LISTED])
    if len(names) > MAX_FILES_LISTED:
        listed += f" and {len(names) - MAX_FILES_LISTED:,} more"
    return listed
