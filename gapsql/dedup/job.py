"""Check a run's arguments, and drive its four stages. Only paths and counts pass through here."""

import logging
import os
import shutil
import uuid
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .. import arguments
from ..catalogue.duplicates import warn_of_short_texts
from ..errors import GapsqlError
from ..limits import MIN_SHARED
from ..readers.model import File, Options
from ..readers.paths import expand
from ..runtime.progress import Progress
from ..runtime.runners import Arguments, Cluster, Here, Processes, Runner, grouped
from ..runtime.summary import MAX_NOTES, Summary, counted, tell_notes
from . import cutting, matching, shards, spill
from .shards import GroupRead
from .site import Site

Result = TypeVar("Result")

WORK = ".gapsql-dedup"
DEFAULT_MEMORY = 2 * 10**9
PROCESS_BYTES = 130 << 20  # what Python and the libraries take in each process, before any work
MIN_BUDGET, WORTHWHILE_BUDGET = 8 << 20, 128 << 20  # for a task; a further process must get the second
MIN_SHARED_BYTES = 1 << 24  # less input is done before other processes would have started
MAX_GROUP_BYTES, GROUPS_PER_SLOT = 64 << 20, 8

log = logging.getLogger("gapsql")


def deduplicate(
    paths: list[str],
    output: Path,
    options: Options,
    *,
    min_length: Any = None,
    keep: str | None = None,
    against: Sequence[str] = (),
    against_column: str | None = None,
    drop_over: Any = None,
    memory_limit: str | None = None,
    threads: Any = None,
    scheduler: str | None = None,
) -> Counter[str]:
    length = MIN_SHARED if min_length is None else arguments.count("min_length", min_length, 1)
    keep_first = arguments.choice("keep", keep, ("first", "none")) == "first"
    share = None if drop_over is None else arguments.share("drop_over", drop_over)
    memory = DEFAULT_MEMORY if memory_limit is None else arguments.byte_count("memory_limit", memory_limit)
    cores, output = arguments.thread_count(threads), output.expanduser().absolute()
    try:
        with ExitStack() as stack:
            work = stack.enter_context(_work_folder(output))
            notes = Summary()
            files, others = (_files(list(names), output, work, notes) for names in (paths, against))
            if not files or (against and not others):
                raise GapsqlError(f"There is no file to read in {' or '.join(against if files else paths)}.")
            _refuse_clashes(files, others, output)
            runner, budget = _runner(files + others, memory, cores, scheduler, threads is not None)
            stack.callback(runner.close)
            against_options = options.for_against(against_column)
            site = Site(work, output, options, against_options, length, keep_first, share, budget, runner.threads)
            counts = _Run(site, runner, stack.enter_context(closing(Progress())), notes).all_stages(files, others)
    except OSError as error:
        raise GapsqlError(
            f"Writing to {output} stopped: {error.strerror or error}. The input is untouched, and the files that are "
            "there are complete. Mend the cause, and run the same command again."
        ) from error
    _report(counts, output)
    return counts


@contextmanager
def _work_folder(output: Path) -> Iterator[Path]:
    """A folder of this run's own, since tasks of a killed one may still be writing to theirs."""
    from filelock import FileLock, Timeout

    if output.exists() and not output.is_dir():
        raise GapsqlError(f"{output} is a file. Name a folder to write into.")
    is_new = not output.exists()
    (home := output / WORK).mkdir(parents=True, exist_ok=True)
    try:
        held = FileLock(home / "lock").acquire(blocking=False)
    except Timeout:
        raise GapsqlError(f"Another gapsql dedup is writing to {output}. Wait for that to finish.") from None
    with held:
        try:
            for stale in filter(Path.is_dir, home.iterdir()):
                shutil.rmtree(stale, ignore_errors=True)
            (work := home / uuid.uuid4().hex).mkdir()
            yield work
        finally:
            shutil.rmtree(home, ignore_errors=True)
            with suppress(OSError):
                if is_new:
                    output.rmdir()  # if nothing was written


def _files(paths: list[str], output: Path, work: Path, notes: Summary) -> list[File]:
    """An output folder inside an input folder is left out, so that the next run does not read this one's result."""
    reads_from_output = any(Path(path).expanduser().resolve().is_relative_to(output.resolve()) for path in paths)
    (spool := work / uuid.uuid4().hex).mkdir()
    found = expand(paths, None if reads_from_output else output.resolve(), spool)
    if found.failures:
        raise GapsqlError("\n".join(found.failures))
    found.skipped.pop("corpus file", None)
    notes.skipped += found.skipped
    return found.files


def _refuse_clashes(files: list[File], others: list[File], output: Path) -> None:
    inputs, named = {file.path for file in files + others}, dict[str, File]()
    for file in files:
        if os.path.realpath(output / file.name) in inputs:
            raise GapsqlError(
                f"{output / file.name} is an input, and would be overwritten. Choose another folder with -o."
            )
        if named.setdefault(file.name, file) is not file:
            raise GapsqlError(
                f"{named[file.name]} and {file} would both be written as {file.name}. "
                "Name a folder that holds both, or a pattern in quotes that matches both."
            )
    if both := {file.path for file in files} & {file.path for file in others}:
        raise GapsqlError(f"{min(both)} is also in --against, so all of it would go. Name the other files only.")


def _runner(files: list[File], memory: int, cores: int, scheduler: str | None, threaded: bool) -> tuple[Runner, int]:
    """Where tasks run, and each one's bytes of memory. Reading holds Python's lock, so cores need processes."""
    if memory < 2 * PROCESS_BYTES:
        log.warning(
            "Python and its libraries take about %d MB, which a limit this low cannot cover.", PROCESS_BYTES // 10**6
        )
    alone = max(memory - PROCESS_BYTES, MIN_BUDGET)
    if scheduler:
        return Cluster(scheduler, cores if threaded else 1), alone
    processes = min(cores, alone // (PROCESS_BYTES + WORTHWHILE_BUDGET))
    if processes < 2 or sum(file.size for file in files) < MIN_SHARED_BYTES:
        return Here(cores), alone
    return Processes(processes), alone // processes - PROCESS_BYTES


class _Run:
    def __init__(self, site: Site, runner: Runner, progress: Progress, notes: Summary) -> None:
        self.site, self.runner, self.progress, self.notes = site, runner, progress, notes

    def all_stages(self, files: list[File], others: list[File]) -> Counter[str]:
        size = min(sum(file.size for file in files + others) // (GROUPS_PER_SLOT * self.runner.slots), MAX_GROUP_BYTES)
        ahead, own = (list(grouped(some, lambda file: file.size, max(size, 1 << 20))) for some in (others, files))
        groups = ahead + own
        reads = self._read(groups, len(ahead))
        names = [
            [shards.shard_name(group, number) for number in range(read.shards)] for group, read in enumerate(reads)
        ]
        firsts = np.cumsum([0, *map(len, names)]).tolist()
        self.site = replace(self.site, shards=firsts[-1], against=firsts[len(ahead)] if others else None)
        numbered = [list(enumerate(own_names, first)) for own_names, first in zip(names, firsts, strict=False)]

        sizes = np.zeros(1 << spill.BITS, np.int64)
        for _, spilled in self._run("Spilling", spill.spill_shard, [shard for some in numbered for shard in some]):
            sizes += spilled
        limit = min(self.site.bucket_bytes, int(sizes.sum()) // (2 * self.runner.slots) + 1)
        ranges = [(task, *buckets) for task, buckets in enumerate(spill.ranges(sizes, limit))]
        list(self._run("Matching", matching.match_buckets, ranges))
        for shard in range(self.site.shards):  # the output needs their room
            (self.site.work / f"spill-{shard}").unlink()

        counts: Counter[str] = Counter()
        calls = []
        for group, read, own_shards in list(zip(groups, reads, numbered, strict=True))[len(ahead) :]:
            calls.append(
                ([(number, group[number], facts) for number, facts in read.files.items()], own_shards, len(ranges))
            )
            for facts in read.files.values():
                counts.update(records_read=facts.records, characters_read=facts.characters)
        for _, removed in self._run("Writing", cutting.write_group, calls):
            counts += removed
        return counts

    def _read(self, groups: list[list[File]], against: int) -> list[GroupRead]:
        calls = [(number, group, number >= against) for number, group in enumerate(groups)]
        reads = [read for _, read in sorted(self._run("Reading", shards.read_group, calls), key=lambda done: done[0])]
        examples: dict[str, File] = {}  # by alphabet
        for group, read in zip(groups, reads, strict=True):
            self.notes.add(read.log)
            examples |= {facts.alphabet: group[number] for number, facts in read.files.items() if facts.alphabet}
        tell_notes(self.notes)
        if failures := self.notes.failures:
            listed = "".join(f"\n  {failure}" for failure in failures[:MAX_NOTES])
            raise GapsqlError(f"{counted(len(failures), 'input')} could not be read, so nothing was written.{listed}")
        if len(examples) > 1:
            mixed = " and ".join(f"{file} is {alphabet}" for alphabet, file in examples.items())
            raise GapsqlError(f"{mixed}. Choose one alphabet with --alphabet, or treat each kind of file apart.")
        self.site = replace(self.site, alphabet=next(iter(examples), "text"))
        warn_of_short_texts(sum(read.short for read in reads), self.site.min_length, self.site.alphabet)
        return reads

    def _run(self, stage: str, task: Callable[..., Result], calls: Sequence[Arguments]) -> Iterator[tuple[int, Result]]:
        self.progress.begin(stage, len(calls))
        for result in self.runner.run(task, ((self.site, *call) for call in calls)):
            self.progress.advance(1)
            yield result


def _report(counts: Counter[str], output: Path) -> None:
    log.info(
        "Read %s with %s, and found %s.\nRemoved %s (%.1f%%): %s shortened and %s dropped. "
        "Wrote %s into the folder %s.",
        counted(counts["records_read"], "record"),
        counted(counts["characters_read"], "character"),
        counted(counts["spans"], "duplicate span"),
        counted(counts["characters"], "character"),
        100 * counts["characters"] / max(counts["characters_read"], 1),
        counted(counts["shortened"], "record"),
        f"{counts['dropped']:,}",
        counted(counts["files"], "file"),
        output,
    )
