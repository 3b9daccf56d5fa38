"""A corpus as a folder of Parquet files.

Tasks write parts into a staging folder. A commit moves the staged parts into place, replaces the manifest
that lists the parts, and only then deletes those that it no longer lists.
"""

import uuid
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from gapsql.corpus.known_files import FileToLoad
from gapsql.corpus.settings import Settings
from gapsql.corpus.store import Holdings, Revision, Staged
from gapsql.documents.reading import File
from gapsql.errors import GapsqlError
from gapsql.runtime.files import sync_folder
from gapsql.runtime.progress import Progress
from gapsql.runtime.runners import Arguments, Cluster, Runner, grouped
from gapsql.runtime.summary import Summary

from . import recovery, tasks
from .manifest import ID_BITS, Manifest, part_path
from .recovery import LOCK, STAGING
from .tasks import Workspace, Written

Result = TypeVar("Result")

# Bytes of input for one task. It is less if the workers would otherwise not get several tasks each.
MAX_TASK_BYTES, MIN_TASK_BYTES, TASKS_PER_SLOT = 32 << 20, 1 << 20, 8


class FolderStore:
    commit_share = 0.05  # a commit writes the whole manifest, which grows with the corpus
    manifest: Manifest  # as the next commit will write it, apart from what is staged

    def __init__(self, folder: Path, runner: Runner, progress: Progress) -> None:
        self.folder, self.runner, self.progress = folder.absolute(), runner, progress
        # Tasks of a killed client may still be writing, so each load has a staging folder of its own.
        self.staging = self.folder / STAGING / uuid.uuid4().hex
        self.staged: list[Written] = []

    @contextmanager
    def locked(self) -> Iterator[None]:
        from filelock import FileLock, Timeout

        self.folder.mkdir(parents=True, exist_ok=True)
        recovery.refuse_foreign(self.folder)
        try:
            held = FileLock(self.folder / LOCK).acquire(blocking=False)
        except Timeout:
            raise GapsqlError(f"{self.folder} is locked by another load. Wait for that to finish.") from None
        with held:
            try:
                yield
            finally:
                if self.staging.exists():
                    with suppress(OSError):  # the next load recovers as well
                        recovery.recover(self.folder)

    def recover(self) -> Holdings:
        stored = recovery.recover(self.folder)
        self.staging.mkdir(parents=True)
        sync_folder(self.folder)
        if stored is None:
            self.manifest = Manifest(Settings((), {}))
            return Holdings(None, [])
        self.manifest = stored
        return Holdings(stored.settings, list(stored.entries.values()))

    def digests(self, files: list[File]) -> list[str | OSError]:
        groups = list(grouped(files, lambda file: file.size, 8 * self._task_bytes(files)))
        found = dict(self._run("Hashing", tasks.digest_files, [(group,) for group in groups]))
        return [digest for number in range(len(groups)) for digest in found[number]]

    def stage_settings(self, settings: Settings) -> Summary:
        parts = [(name, units) for name, units in self.manifest.parts.items() if units]
        self.manifest, summary = replace(self.manifest, settings=settings, parts={}), Summary()
        self.staged.append(tasks.load_files(self._site(), []))  # empty, so that every table has a file with its columns
        for _, written in self._run("Reindexing", tasks.reindex_part, parts):
            self.staged.append(written)
            summary.add(written.summary)
        return summary

    def stage_files(self, jobs: list[FileToLoad], log: Summary) -> Iterator[Staged]:
        """Files are staged whole: one that is split over several tasks waits for the last of them."""
        by_key, groups = {job.key: job for job in jobs}, list(self._groups(jobs, log))
        awaited = Counter(group[0].key for group in groups if group[0].part)
        shares: dict[str, list[Written]] = defaultdict(list)
        for number, written in self._run("Loading", tasks.load_files, [(group,) for group in groups]):
            job, ready = groups[number][0], [written]
            entries = written.entries
            if job.part:
                (ready := shares[job.key]).append(written)
                if len(ready) < awaited[job.key]:
                    continue
                if failures := [failure for share in shares.pop(job.key) for failure in share.summary.failures]:
                    log.failures.append(failures[0])
                    continue
                entries = [replace(entries[0], documents=sum(share.entries[0].documents for share in ready))]
            summary = Summary()
            for share in ready:
                summary.add(share.summary)
            self.staged += [share for share in ready if share.units]
            yield Staged([(by_key[entry.key], entry) for entry in entries], summary)

    def commit(self, revision: Revision) -> None:
        manifest = self.manifest
        for written in [*self._revised_parts(revision), *self.staged]:
            self._place(written)
        kept = (entry for entry in manifest.entries.values() if entry.key not in revision.dropped)
        moved = (replace(e, source=revision.moves[e.source]) if e.source in revision.moves else e for e in kept)
        manifest.entries = {entry.key: entry for entry in (*moved, *revision.entries)}
        for table in manifest.tables:
            sync_folder(self.folder / table)
        manifest.write(self.folder, self.staging)
        recovery.sweep(self.folder, manifest)
        self.staged = []

    def discard(self) -> None:
        self.staged = []

    def _site(self) -> Workspace:
        on_cluster = isinstance(self.runner, Cluster)
        return Workspace(self.folder, self.staging, self.manifest.settings, self.runner.threads, on_cluster)

    def _run(self, stage: str, task: Callable[..., Result], calls: Sequence[Arguments]) -> Iterator[tuple[int, Result]]:
        self.progress.begin(stage, len(calls))
        for result in self.runner.run(task, ((self._site(), *arguments) for arguments in calls)):
            self.progress.advance(1)
            yield result

    def _task_bytes(self, files: list[File]) -> int:
        share = sum(file.size for file in files) // (TASKS_PER_SLOT * self.runner.slots)
        return min(max(share, MIN_TASK_BYTES), MAX_TASK_BYTES)

    def _groups(self, jobs: list[FileToLoad], log: Summary) -> Iterator[list[FileToLoad]]:
        """Number the units in file order, and group them: small files together, each part of a large one alone."""
        size = self._task_bytes([job.file for job in jobs])
        large, splits, units = [job for job in jobs if job.file.size > 2 * size], {}, []
        for number, (parts, notes) in self._run("Splitting", tasks.split_file, [(job, size) for job in large]):
            splits[large[number].key] = parts
            log.add(notes)
        for job in jobs:
            for part in splits.get(job.key, [None]):
                units.append(replace(job, part=part, first_id=(self.manifest.next_unit << ID_BITS) + 1))
                self.manifest.next_unit += 1
        yield from ([unit] for unit in units if unit.part)
        yield from grouped((unit for unit in units if not unit.part), lambda unit: unit.file.size, size)

    def _revised_parts(self, revision: Revision) -> list[Written]:
        """Unlist the parts that hold a dropped or moved file, and stage copies of what remains of them."""
        calls: list[Arguments] = []
        dropped, moves = revision.dropped, revision.moves
        for name, units in list(self.manifest.parts.items()) if dropped or moves else ():
            if any(key in dropped or key in moves for key in units.values()):
                del self.manifest.parts[name]
                if kept := {unit: key for unit, key in units.items() if key not in dropped}:
                    calls.append((self._site(), name, kept, {key: moves[key] for key in kept.values() if key in moves}))
        return [written for _, written in self.runner.run(tasks.revise_part, calls)]

    def _place(self, written: Written) -> None:
        for table in self.manifest.tables:
            (self.folder / table).mkdir(exist_ok=True)
            (self.staging / f"{written.part}.{table}").replace(part_path(self.folder, table, written.part))
        self.manifest.parts[written.part] = written.units
