"""Drive the stages of a run. Only paths and counts pass through here."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from gapsql.deduplication.deciding.cuts import Tasks
from gapsql.deduplication.reading.storing import FileRead, GroupRead
from gapsql.documents.reading import File, ReadOptions, worded_for_against
from gapsql.engine.across.minimizers import STRETCH
from gapsql.errors import GapsqlError, Message
from gapsql.runtime.progress import Progress
from gapsql.runtime.runners import Arguments, Runner, grouped
from gapsql.runtime.summary import MAX_NOTES, Summary, counted, tell_notes
from gapsql.searches.texts.duplicate_spans import warn_of_short_texts

from .deciding import cuts, drop_over
from .matching import candidates, equal_records, spill
from .matching import windows as matching
from .parts import Part
from .reading import storing as shards
from .work_folder import WorkFolder
from .writing import files as rewriting
from .writing import log as logbook

Result = TypeVar("Result")

MIN_GROUP_BYTES, MAX_GROUP_BYTES, GROUPS_PER_SLOT = 1 << 20, 64 << 20, 8  # of the files that one task reads
CHOOSING_TASKS = 16  # at least, so that the rounds can be of even size
ROUND_SHARE, MIN_ROUND_BYTES = 0.7, 1 << 22  # the excerpts on disk at one time, against the texts


class Inputs(NamedTuple):
    files: list[File]
    options: ReadOptions


class Stages:
    """Call `read`, `mark` and `cut`, and then `write` and `log` as they are wanted."""

    def __init__(self, site: WorkFolder, runner: Runner, progress: Progress, earlier: Inputs, own: Inputs) -> None:
        self.site, self.runner, self.progress, self.earlier, self.own = site, runner, progress, earlier, own
        self.files = earlier.files + own.files
        self.reads: list[GroupRead] = []  # of the files that are written
        self.shards: list[list[Part]] = []  # of all files
        self.tasks = Tasks(0, 0)

    @property
    def parts(self) -> list[Part]:
        return [part for shard in self.shards for part in shard]

    @property
    def own_shards(self) -> list[list[Part]]:
        return [shard for shard in self.shards if shard[0].number >= self.site.earlier_parts]

    def read(self, notes: Summary) -> None:
        size = sum(file.size for file in self.files) // (GROUPS_PER_SLOT * self.runner.slots)
        numbered, count = list(enumerate(self.files)), len(self.earlier.files)
        earlier, own = (
            list(grouped(some, lambda pair: pair[1].size, min(max(size, MIN_GROUP_BYTES), MAX_GROUP_BYTES)))
            for some in (numbered[:count], numbered[count:])
        )
        calls = [(group, self.earlier.options, False) for group in earlier] + [
            (group, self.own.options, True) for group in own
        ]
        reads = self._run("Reading", shards.read_group, calls)
        for read in reads[: len(earlier)] if self.site.rules.against else ():
            for messages in (read.log.notes, read.log.failures):
                messages[:] = map(worded_for_against, messages)
        self._check(reads, notes)
        number = 0
        for shard in (shard for read in reads for shard in read.shards):
            self.shards.append([part._replace(number=number + step) for step, part in enumerate(shard)])
            number += len(shard)
        earlier_parts = sum(len(shard) for read in reads[: len(earlier)] for shard in read.shards)
        self.site, self.reads = replace(self.site, parts=number, earlier_parts=earlier_parts), reads[len(earlier) :]

    def _check(self, reads: list[GroupRead], notes: Summary) -> None:
        examples: dict[str, File] = {}  # by alphabet
        for read in reads:
            notes.add(read.log)
            for number, facts in read.files.items():
                if facts.alphabet:
                    examples["token ids" if facts.has_tokens else facts.alphabet] = self.files[number]
        tell_notes(notes)
        if failures := notes.failures:
            listed = Message.joined("\n  ", ["", *failures[:MAX_NOTES]])
            raise GapsqlError(f"{counted(len(failures), 'input')} could not be read, so nothing was written." + listed)
        if len(examples) > 1:
            mixed = " and ".join(f"{file} is {alphabet}" for alphabet, file in examples.items())
            raise GapsqlError(f"{mixed}. Choose one alphabet with --alphabet, or treat each kind of file apart.")
        has_tokens = bool(examples.pop("token ids", None))
        self.site = replace(self.site, alphabet=next(iter(examples), "text"), has_tokens=has_tokens)

    def mark(self) -> None:
        site, parts = self.site, self.parts
        counts, letters, short = np.zeros(1 << candidates.BITS, np.int64), 0, 0
        for number, found in self._each("Searching", candidates.name_part, [(part,) for part in parts]):
            counts, letters, short = (
                counts + found[0],
                letters + found[1],
                short + found[2] * (number < site.earlier_parts),
            )
        warn_of_short_texts(short * site.rules.against, site.rules.min_length, site.alphabet)
        ranges = self._ranges(counts * STRETCH.itemsize, max(CHOOSING_TASKS, 2 * self.runner.slots))
        chosen = self._run("Choosing", candidates.choose, ranges)
        site.remove("stretches-*")
        size = sum(part.end - part.begin for part in parts)
        excerpt_bytes = [
            count * spill.EXCERPT.itemsize + (windows + count * (site.rules.min_length - 1)) * size // max(letters, 1)
            for count, windows in chosen
        ]
        rounds = spill.ranges(np.array(excerpt_bytes), max(int(ROUND_SHARE * size), MIN_ROUND_BYTES))
        for round_number, (first, stop) in enumerate(rounds):
            self._compare(round_number, range(first, stop))
        if site.rules.drops_equal:
            sizes = sum(
                found
                for _, found in self._each(
                    "Hashing", equal_records.digest_shard, [(shard[0],) for shard in self.shards]
                )
            )
            firsts = [shard[0].number for shard in self.shards]
            calls = [(*one, firsts) for one in self._ranges(np.atleast_1d(sizes), self.runner.slots)]
            self.tasks = self.tasks._replace(
                equal=len(self._run("Finding equal records", equal_records.match_digests, calls))
            )
            site.remove("digests-*")

    def _compare(self, round_number: int, choosers: range) -> None:
        """One round: write out the letters of what these tasks have chosen, and match them."""
        calls = [(round_number, part, choosers) for part in self.parts]
        sizes = sum(found for _, found in self._each("Spilling", spill.spill_part, calls))
        for task in choosers:
            self.site.remove(f"chosen-{task}")
        ranges = [
            (round_number, self.tasks.marks + task, *own)
            for task, *own in self._ranges(np.asarray(sizes), 2 * self.runner.slots)
        ]
        self.tasks = self.tasks._replace(
            marks=self.tasks.marks + len(self._run("Matching", matching.match_buckets, ranges))
        )
        self.site.remove("spill-*")

    def cut(self) -> Counter[str]:
        if self.site.rules.is_judged_in_turn:
            self._run("Judging", drop_over.judge, [(self.own_shards, self.tasks.marks)])
        calls = [(shard, self.tasks) for shard in self.own_shards]
        return sum(self._run("Cutting", cuts.cut_shard, calls), Counter[str]())

    def log(self) -> Iterator[pa.Table]:
        parts = self.parts
        self._run("Logging", logbook.log_shard, [(shard, self.tasks, parts) for shard in self.own_shards])
        return logbook.tables(self.site, [shard[0].number for shard in self.own_shards], self.files)

    def write(self) -> dict[str, Path | None]:
        """The staged files by name. One of which nothing is left has None."""
        for pattern in ("texts-*", "marks-*"):  # the output needs their room
            self.site.remove(pattern)
        calls = [
            (
                {number: (self.files[number], facts) for number, facts in read.files.items()},
                self.own.options,
                [shard[0].shard for shard in read.shards],
            )
            for read in self.reads
        ]
        left = {number for numbers in self._run("Writing", _write_group, calls) for number in numbers}
        written = (number for read in self.reads for number in read.files)
        return {
            self.files[number].name: rewriting.staged(self.site, number) if number in left else None
            for number in written
        }

    def _ranges(self, sizes: np.ndarray, tasks: int) -> list[tuple[int, int, int]]:
        """Each task's number and its buckets, for at least about so many tasks."""
        limit = min(self.site.bucket_bytes, int(sizes.sum()) // tasks + 1)
        return [(task, *buckets) for task, buckets in enumerate(spill.ranges(sizes, limit))]

    def _run(self, stage: str, task: Callable[..., Result], calls: Sequence[Arguments]) -> list[Result]:
        return [result for _, result in sorted(self._each(stage, task, calls), key=lambda done: done[0])]

    def _each(
        self, stage: str, task: Callable[..., Result], calls: Sequence[Arguments]
    ) -> Iterator[tuple[int, Result]]:
        self.progress.begin(stage, len(calls))
        for result in self.runner.run(_run_task, ((task, self.site, *call) for call in calls)):
            self.progress.advance(1)
            yield result


def _run_task(task: Callable[..., Result], site: WorkFolder, *arguments: Any) -> Result:
    """Run a task after checking the work folder. A worker may join the cluster at any stage."""
    site.check_visible()
    return task(site, *arguments)


def _write_group(
    site: WorkFolder, files: dict[int, tuple[File, FileRead]], options: ReadOptions, own_shards: list[str]
) -> list[int]:
    """Write a group of files again, after checking that this worker sees them. Another one may have read them."""
    for file, _ in files.values():
        if unseen := site.unseen_input(file):
            raise GapsqlError(unseen)
    return rewriting.write_group(site, files, options, own_shards)
