"""A corpus as a folder of Parquet files.

Tasks write parts into a staging folder. This side plans the tasks, moves finished parts into place and
then lists them in the manifest. A file joins the corpus whole, and a replacement or a reindex all at once.
"""

import shutil
import time
import uuid
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import GapsqlError
from ..kinds import DEFAULT_KINDS, KINDS
from ..readers.model import File
from ..runtime.progress import Progress
from ..runtime.runners import Arguments, Runner
from . import manifest, tasks
from .catalogue import Changes, Entry, Job, Summary, key_of
from .manifest import ID_BITS, Manifest, part_path
from .settings import Settings, refuse_other_than_dna
from .tasks import Site, Written

Item = TypeVar("Item")

# Bytes of input for one task. It is less if the workers would otherwise not get several tasks each.
MAX_TASK_BYTES, MIN_TASK_BYTES, TASKS_PER_SLOT = 32 << 20, 1 << 20, 8
FILE_OVERHEAD = 4096  # counted for each file, so that a task of tiny ones is bounded too
COMMIT_SHARE = 0.05  # of the time may go to writing the manifest, which grows with the corpus


class FolderStore:
    def __init__(self, folder: Path, runner: Runner, progress: Progress) -> None:
        self.folder, self.runner, self.progress = folder.absolute(), runner, progress
        self.folder.mkdir(parents=True, exist_ok=True)
        known = (self.folder / manifest.NAME).exists()
        if not known and {path.name for path in self.folder.iterdir()} - {
            ".lock",
            ".staging",
            f".{manifest.NAME}",
            *self._own_folders(),
        }:
            raise GapsqlError(f"{folder} is not a corpus, and it is not empty. The corpus is the first argument.")
        self.manifest = Manifest.read(folder) if known else Manifest(Settings.of(DEFAULT_KINDS, {}))
        self.lock = (self.folder / ".lock").open("w")
        try:
            _lock(self.lock.fileno())
        except BlockingIOError:
            self.lock.close()
            raise GapsqlError(f"{folder} is locked by another load. Wait for that to finish.") from None
        if known := (self.folder / manifest.NAME).exists():
            self.manifest = Manifest.read(folder)  # again, now that no other load can change it
        self.settings = self.manifest.settings if known else None
        # Tasks of a killed client may still be writing, so each load has a staging folder of its own.
        shutil.rmtree(self.folder / ".staging", ignore_errors=True)
        self.site = Site(
            self.folder, self.folder / ".staging" / uuid.uuid4().hex, self.manifest.settings, runner.threads
        )
        self.site.staging.mkdir(parents=True)
        self._sweep()

    def _own_folders(self) -> list[str]:
        """A first load that was killed leaves its lock, and perhaps parts that no manifest lists yet."""
        return ["documents", "corpus_settings", *KINDS] if (self.folder / ".lock").exists() else []

    def close(self) -> None:
        shutil.rmtree(self.folder / ".staging", ignore_errors=True)
        self.lock.close()

    def entries(self) -> list[Entry]:
        return list(self.manifest.entries.values())

    def digests(self, files: list[File]) -> list[str | OSError]:
        groups = list(_grouped(files, lambda file: file.size, 8 * self._task_bytes(files)))
        found = dict(self._run("Hashing", tasks.digest_files, [(group,) for group in groups]))
        return [digest for number in range(len(groups)) for digest in found[number]]

    def configure(self, settings: Settings, summary: Summary) -> None:
        """Make the corpus's tables, or recompute them from its documents."""
        for entry in self.entries():
            refuse_other_than_dna(settings, entry.reading.alphabet, entry.source)
        self.site.settings = settings
        parts = [part for part in self.manifest.parts.items() if part[1]]
        redone = [written for _, written in self._run("Reindexing", tasks.reindex_part, parts)]
        self.manifest.settings, self.settings, self.manifest.parts = settings, settings, {}
        # An empty part, so that every table has a file to give its columns.
        for written in [tasks.load_files(self.site, []), *redone]:
            self._place(written)
            summary.add(written.summary)
        self.manifest.write(self.folder)
        self._sweep()

    def apply(self, changes: Changes, summary: Summary) -> None:
        if changes.moves:
            self._revise(set(changes.overwritten), changes.moves)
            self.manifest.write(self.folder)
        size = self._task_bytes([job.file for job in changes.jobs])
        groups = list(self._groups(changes.jobs, size, summary))
        awaited = Counter(key_of(group[0].file.source, group[0].sha256) for group in groups if group[0].part)
        shares: dict[str, list[Written]] = defaultdict(list)
        replacements: list[Written] = []
        next_commit = 0.0
        for number, written in self._run("Loading", tasks.load_files, [(group,) for group in groups]):
            job, ready = groups[number][0], [written]
            if job.part:
                ready = shares[key := key_of(job.file.source, job.sha256)]
                ready.append(written)
                if len(ready) < awaited[key] or not _join(shares.pop(key), summary):
                    continue
            if job.replaces:
                replacements += ready
                continue
            self._add(ready, "loaded", summary)
            if (now := time.monotonic()) >= next_commit:
                self.manifest.write(self.folder)
                next_commit = now + (time.monotonic() - now) / COMMIT_SHARE
        if replacements:
            self.manifest.write(self.folder)
            self._revise({entry.key for written in replacements for entry in written.entries}, {})
            self._add(replacements, "replaced", summary)
        if changes.jobs:
            self.manifest.write(self.folder)
        self._sweep()

    def _task_bytes(self, files: list[File]) -> int:
        share = sum(file.size for file in files) // (TASKS_PER_SLOT * self.runner.slots)
        return min(max(share, MIN_TASK_BYTES), MAX_TASK_BYTES)

    def _groups(self, jobs: list[Job], size: int, summary: Summary) -> Iterator[list[Job]]:
        """Number the units in file order, and group them: small files together, each part of a large one alone."""
        large = [job for job in jobs if job.file.size > 2 * size]
        splits = {}
        for number, (parts, notes) in self._run("Splitting", tasks.split_file, [(job, size) for job in large]):
            splits[id(large[number])] = parts
            summary.add(notes)
        units = []
        for job in jobs:
            for part in splits.get(id(job), [None]):
                units.append(replace(job, part=part, first_id=(self.manifest.next_unit << ID_BITS) + 1))
                self.manifest.next_unit += 1
        yield from ([unit] for unit in units if unit.part)
        for replaces in (False, True):
            whole = (unit for unit in units if not unit.part and unit.replaces == replaces)
            yield from _grouped(whole, lambda unit: unit.file.size, size)

    def _run(self, stage: str, task: Callable[..., Item], calls: Sequence[Arguments]) -> Iterator[tuple[int, Item]]:
        self.progress.begin(stage, len(calls))
        for result in self.runner.run(task, ((self.site, *arguments) for arguments in calls)):
            self.progress.advance(1)
            yield result

    def _add(self, results: list[Written], fate: str, summary: Summary) -> None:
        for written in results:
            if written.units:
                self._place(written)
            self.manifest.entries |= {entry.key: entry for entry in written.entries}
            summary.add(written.summary)
            summary.files.update(fate for _ in written.entries)

    def _revise(self, dropped: set[str], moves: dict[str, str]) -> None:
        """Take these files out, and rename those. Parts that also hold other files are copied without them."""
        calls: list[Arguments] = []
        for name, units in list(self.manifest.parts.items()):
            if any(key in dropped or key in moves for key in units.values()):
                del self.manifest.parts[name]
                if kept := {unit: key for unit, key in units.items() if key not in dropped}:
                    calls.append((name, kept, {key: moves[key] for key in kept.values() if key in moves}))
        for _, written in self._run("Rewriting", tasks.revise_part, calls):
            self._place(written)
        entries = (replace(e, source=moves.get(e.source, e.source)) for e in self.entries() if e.key not in dropped)
        self.manifest.entries = {entry.key: entry for entry in entries}

    def _place(self, written: Written) -> None:
        for table in self.manifest.tables:
            (self.folder / table).mkdir(exist_ok=True)
            (self.site.staging / f"{written.part}.{table}").replace(part_path(self.folder, table, written.part))
        self.manifest.parts[written.part] = written.units

    def _sweep(self) -> None:
        """Make the folder agree with the manifest, for programs that read the Parquet files directly."""
        listed = {part_path(self.folder, table, part) for table in self.manifest.tables for part in self.manifest.parts}
        for table in ("documents", *KINDS):
            for path in set((self.folder / table).glob("part-*.parquet")) - listed:
                path.unlink()
            if (
                table not in self.manifest.tables
                and (self.folder / table).is_dir()
                and not any((self.folder / table).iterdir())
            ):
                (self.folder / table).rmdir()
        if self.settings:
            version, *texts = zip(*self.settings.rows(), strict=True)
            columns = [pa.array(version, pa.int32()), *map(pa.array, texts)]
            new = self.site.staging / "settings"
            pq.write_table(pa.table(columns, ["format_version", "kind", "bounds", "requested"]), new)
            (self.folder / "corpus_settings").mkdir(exist_ok=True)
            new.replace(self.folder / "corpus_settings" / "settings.parquet")


def _join(shares: list[Written], summary: Summary) -> bool:
    """Give the first part of a split file the entry for all of it. False if a part failed."""
    if failures := [failure for written in shares for failure in written.summary.failures]:
        summary.failures.append(failures[0])
        return False
    entry = replace(shares[0].entries[0], documents=sum(written.entries[0].documents for written in shares))
    for written in shares:
        written.entries = [entry] if written is shares[0] else []
    return True


def _grouped(items: Iterable[Item], size_of: Callable[[Item], int], limit: int) -> Iterator[list[Item]]:
    group: list[Item] = []
    size = 0
    for item in items:
        if group and size + size_of(item) > limit:
            yield group
            group, size = [], 0
        group.append(item)
        size += size_of(item) + FILE_OVERHEAD
    if group:
        yield group


def _lock(descriptor: int) -> None:
    """The system releases it however the process ends."""
    import fcntl

    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
