"""A corpus as a folder of Parquet files.

The manifest lists the corpus's parts, each of which is one Parquet file for every table. A part holds the documents
of some units: input files, or sections of a file that was split over several tasks.

Tasks write parts into a staging folder. A commit moves the staged parts into place, replaces the manifest,
and only then deletes the parts that the manifest no longer lists.
"""

import uuid
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from gapsql.corpus.known_files import FileToLoad, StoredFile
from gapsql.corpus.settings import NO_KINDS, Settings
from gapsql.corpus.store import Holdings, Revision, Staged
from gapsql.documents.reader import FileSection
from gapsql.documents.reading import File
from gapsql.errors import GapsqlError
from gapsql.runtime.files import sync_folder
from gapsql.runtime.progress import Progress
from gapsql.runtime.runners import Arguments, Cluster, Runner, grouped
from gapsql.runtime.summary import Summary

from . import recovery, tasks
from .manifest import ID_BITS, Manifest, part_path
from .recovery import LOCK, STAGING
from .tasks import StagedPart, Workspace

Result = TypeVar("Result")

# Bytes of input for one task. It is less than the most if the workers would otherwise not get several tasks each.
MAX_TASK_BYTES = 32 << 20
MIN_TASK_BYTES = 1 << 20
TASKS_PER_SLOT = 8
HASHING_TASK_FACTOR = 8  # a task that only hashes takes so many times the bytes of one that searches


class FolderStore:
    """The `Store` that keeps a corpus in Parquet files, which tasks write in this process or on a cluster."""

    commit_share = 0.05  # a commit writes the whole manifest, which grows with the corpus
    manifest: Manifest  # as the next commit will write it, apart from what is staged

    def __init__(self, folder: Path, runner: Runner, progress: Progress) -> None:
        self.folder = folder.absolute()
        self.runner = runner
        self.progress = progress
        # Tasks of a killed client may still be writing, so each load has a staging folder of its own.
        self.staging = self.folder / STAGING / uuid.uuid4().hex
        self.staged_parts: list[StagedPart] = []

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder's lock file, and create the folder if need be. At the end, delete what is not committed."""
        from filelock import FileLock, Timeout

        self.folder.mkdir(parents=True, exist_ok=True)
        recovery.refuse_foreign(self.folder)
        try:
            lock = FileLock(self.folder / LOCK).acquire(blocking=False)
        except Timeout:
            raise GapsqlError(f"{self.folder} is locked by another load. Wait for that to finish.") from None
        with lock:
            try:
                yield
            finally:
                if self.staging.exists():
                    with suppress(OSError):  # the next load recovers as well
                        recovery.recover(self.folder)

    def recover(self) -> Holdings:
        """Delete what a killed load left, make this load's staging folder, and return what the corpus holds."""
        manifest = recovery.recover(self.folder)
        self.staging.mkdir(parents=True)
        sync_folder(self.folder)
        if manifest is None:
            self.manifest = Manifest(NO_KINDS)
            return Holdings(None, [])
        self.manifest = manifest
        return Holdings(manifest.settings, list(manifest.entries.values()))

    def digests(self, files: list[File]) -> list[str | OSError]:
        """Return each file's SHA-256, or the error in reading it. The files are hashed by tasks."""
        groups = grouped(files, lambda file: file.size, HASHING_TASK_FACTOR * self._task_bytes(files))
        calls = [(group,) for group in groups]
        digests_by_call = dict(self._run("Hashing", tasks.digest_files, calls))
        return [digest for number in range(len(calls)) for digest in digests_by_call[number]]

    def stage_settings(self, settings: Settings) -> Summary:
        """Stage a new part in the place of each old one, with the rows that the new settings give."""
        old_parts = [(name, units) for name, units in self.manifest.parts.items() if units]
        self.manifest = replace(self.manifest, settings=settings, parts={})
        # An empty part, so that every table has a file with its columns.
        self.staged_parts.append(tasks.load_files(self._workspace(), []))
        summary = Summary()
        for _, part in self._run("Reindexing", tasks.reindex_part, old_parts):
            self.staged_parts.append(part)
            summary.add(part.summary)
        return summary

    def stage_files(self, files: list[FileToLoad], summary: Summary) -> Iterator[Staged]:
        """Have tasks read and search the files. Notes and failures go to `summary`, or to that of the step.

        Files are staged whole: one that is split over several tasks waits for the last of them.
        """
        by_key = {to_load.key: to_load for to_load in files}
        groups = self._group_units(files, summary)
        section_counts = Counter(group[0].key for group in groups if group[0].section)
        finished_sections: dict[str, list[StagedPart]] = defaultdict(list)  # by the file's key
        for number, part in self._run("Loading", tasks.load_files, [(group,) for group in groups]):
            unit = groups[number][0]
            if not unit.section:
                yield self._stage([part], part.entries, by_key)
                continue
            finished_sections[unit.key].append(part)
            if len(finished_sections[unit.key]) < section_counts[unit.key]:
                continue
            sections = finished_sections.pop(unit.key)
            failures = [failure for section in sections for failure in section.summary.failures]
            if failures:
                summary.failures.append(failures[0])
                continue
            documents = sum(section.entries[0].documents for section in sections)
            whole_file = replace(part.entries[0], documents=documents)
            yield self._stage(sections, [whole_file], by_key)

    def _stage(self, parts: list[StagedPart], entries: list[StoredFile], by_key: dict[str, FileToLoad]) -> Staged:
        """Keep parts for the next commit. Together they hold the whole files that `entries` describe."""
        summary = Summary()
        for part in parts:
            summary.add(part.summary)
            if part.units:
                self.staged_parts.append(part)
        return Staged([(by_key[entry.key], entry) for entry in entries], summary)

    def commit(self, revision: Revision) -> None:
        """Move the staged parts into place, and replace the manifest by one that lists them and is revised."""
        for part in [*self._revise_parts(revision), *self.staged_parts]:
            self._place(part)
        self._revise_entries(revision)
        for table in self.manifest.tables:
            sync_folder(self.folder / table)
        self.manifest.write(self.folder, self.staging)
        recovery.delete_unlisted_parts(self.folder, self.manifest)
        self.staged_parts = []

    def discard(self) -> None:
        """Forget the staged parts. Their files go with the staging folder."""
        self.staged_parts = []

    def _workspace(self) -> Workspace:
        on_cluster = isinstance(self.runner, Cluster)
        return Workspace(self.folder, self.staging, self.manifest.settings, self.runner.threads, on_cluster)

    def _run(self, stage: str, task: Callable[..., Result], calls: Sequence[Arguments]) -> Iterator[tuple[int, Result]]:
        """Call a task with the workspace and each call's arguments. Yield numbers of calls with their results."""
        self.progress.begin(stage, len(calls))
        workspace = self._workspace()
        for numbered_result in self.runner.run(task, ((workspace, *arguments) for arguments in calls)):
            self.progress.advance(1)
            yield numbered_result

    def _task_bytes(self, files: list[File]) -> int:
        """Return how many bytes of the files one task should read."""
        even_share = sum(file.size for file in files) // (TASKS_PER_SLOT * self.runner.slots)
        return min(max(even_share, MIN_TASK_BYTES), MAX_TASK_BYTES)

    def _group_units(self, files: list[FileToLoad], summary: Summary) -> list[list[FileToLoad]]:
        """Number the units in file order, and group them for tasks: each section alone, and whole files together."""
        task_bytes = self._task_bytes([to_load.file for to_load in files])
        sections_by_key = self._split_large_files(files, task_bytes, summary)
        units = []
        for to_load in files:
            for section in sections_by_key.get(to_load.key, [None]):
                first_id = (self.manifest.next_unit << ID_BITS) + 1
                units.append(replace(to_load, section=section, first_id=first_id))
                self.manifest.next_unit += 1
        groups = [[unit] for unit in units if unit.section]
        whole_files = [unit for unit in units if not unit.section]
        groups += grouped(whole_files, lambda unit: unit.file.size, task_bytes)
        return groups

    def _split_large_files(
        self, files: list[FileToLoad], task_bytes: int, summary: Summary
    ) -> dict[str, list[FileSection | None]]:
        """Return the sections of each file that is enough for more than two tasks, by the file's key.

        A member of an archive or a remote file stays whole, since each task would unpack or fetch it anew.
        """
        large_files = [one for one in files if one.file.size > 2 * task_bytes and not one.file.origin]
        calls = [(to_load, task_bytes) for to_load in large_files]
        sections_by_key = {}
        for number, (sections, notes) in self._run("Splitting", tasks.split_file, calls):
            sections_by_key[large_files[number].key] = sections
            summary.add(notes)
        return sections_by_key

    def _revise_parts(self, revision: Revision) -> list[StagedPart]:
        """Unlist the parts that hold a dropped or moved file, and return staged copies of what remains of them."""
        changed_keys = revision.dropped.union(revision.moves)
        if not changed_keys:
            return []
        calls: list[Arguments] = []
        for name, units in list(self.manifest.parts.items()):
            if changed_keys.isdisjoint(units.values()):
                continue
            del self.manifest.parts[name]
            kept_units = {unit: key for unit, key in units.items() if key not in revision.dropped}
            if kept_units:
                moves = {key: revision.moves[key] for key in kept_units.values() if key in revision.moves}
                calls.append((self._workspace(), name, kept_units, moves))
        return [part for _, part in self.runner.run(tasks.revise_part, calls)]

    def _revise_entries(self, revision: Revision) -> None:
        """Drop, move and add the manifest's entries as a revision says."""
        entries = []
        for entry in self.manifest.entries.values():
            if entry.key in revision.dropped:
                continue
            if entry.source in revision.moves:
                entry = replace(entry, source=revision.moves[entry.source])
            entries.append(entry)
        entries += revision.entries
        self.manifest.entries = {entry.key: entry for entry in entries}

    def _place(self, part: StagedPart) -> None:
        """Move a part's files from the staging folder to their tables' folders, and list the part."""
        for table in self.manifest.tables:
            (self.folder / table).mkdir(exist_ok=True)
            staged_file = tasks.staged_path(self.staging, table, part.name)
            staged_file.replace(part_path(self.folder, table, part.name))
        self.manifest.parts[part.name] = part.units
