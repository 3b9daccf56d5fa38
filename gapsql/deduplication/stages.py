"""Run the stages of dedup as tasks, on threads or on a cluster. Only paths and counts pass through this module.

The package's docstring defines window, stretch, bucket, shard and part.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from gapsql.documents.reading import File, ReadOptions, worded_for_against
from gapsql.engine.across.minimizers import STRETCH
from gapsql.errors import ArgumentError, GapsqlError, Message
from gapsql.runtime.arrays import Array
from gapsql.runtime.progress import Progress
from gapsql.runtime.runners import Arguments, Runner, grouped
from gapsql.runtime.summary import MAX_NOTES, Summary, counted, tell_notes
from gapsql.searches.texts.duplicate_spans import warn_of_short_texts

from .deciding import cuts, drop_over
from .deciding.cuts import TaskCounts
from .matching import candidates, equal_records, spill, windows
from .parts import Part
from .reading import storing
from .reading.storing import StoredGroup
from .settings import RunSettings
from .writing import files, log

Result = TypeVar("Result")

# One task reads a group of files. A slot is room for one task that runs.
MIN_GROUP_BYTES = 1 << 20
MAX_GROUP_BYTES = 64 << 20
GROUPS_PER_SLOT = 8

# Parts are compared in rounds, which bound the room that their excerpts take on disk at one time.
ROUND_SHARE = 0.7  # of the size of all texts
MIN_ROUND_BYTES = 1 << 22
CHOOSING_TASKS = 16  # at least. A round takes the results of whole tasks, so many tasks give rounds of even size

_TOKEN_IDS = "token ids"  # stands where an alphabet would


class InputFiles(NamedTuple):
    """Files, and the options with which they are read."""

    files: list[File]
    options: ReadOptions


class Stages:
    """One run of dedup. Call `read`, `match` and `decide`, and then `log` and `write` as they are wanted.

    The `own` files are cleaned. The `earlier` files are only searched, and come first in the collection.
    """

    def __init__(
        self, settings: RunSettings, runner: Runner, progress: Progress, earlier: InputFiles, own: InputFiles
    ) -> None:
        self.settings = settings
        self.runner = runner
        self.progress = progress
        self.earlier = earlier
        self.own = own
        self.files = earlier.files + own.files  # a file's number is its index here
        self.own_groups: list[StoredGroup] = []
        self.shards: list[list[Part]] = []  # the parts of each shard, of all files
        self.task_counts = TaskCounts(marks=0, equal_records=0)

    @property
    def parts(self) -> list[Part]:
        """All parts, in the order of their numbers."""
        return [part for shard_parts in self.shards for part in shard_parts]

    @property
    def own_shards(self) -> list[list[Part]]:
        """The parts of each shard of the files that are cleaned."""
        return [shard_parts for shard_parts in self.shards if shard_parts[0].number >= self.settings.earlier_part_count]

    def read(self, summary: Summary) -> None:
        """Store the texts of all files in shards. Tell the readers' notes, with those that `summary` already has."""
        numbered_files = list(enumerate(self.files))
        earlier_count = len(self.earlier.files)
        earlier_calls = [(group, self.earlier.options, False) for group in self._groups(numbered_files[:earlier_count])]
        own_calls = [(group, self.own.options, True) for group in self._groups(numbered_files[earlier_count:])]
        groups = self._run("Reading", storing.store_group, earlier_calls + own_calls)
        earlier_groups = groups[: len(earlier_calls)]
        self.own_groups = groups[len(earlier_calls) :]

        if self.settings.rules.against:
            for group in earlier_groups:
                group.summary.notes = [worded_for_against(note) for note in group.summary.notes]
                group.summary.failures = [worded_for_against(failure) for failure in group.summary.failures]
        for group in groups:
            summary.add(group.summary)
        tell_notes(summary)
        _refuse_failures(summary)

        alphabet = self._common_alphabet(groups)
        earlier_part_count = self._add_shards(earlier_groups, 0)
        part_count = self._add_shards(self.own_groups, earlier_part_count)
        self.settings = replace(
            self.settings,
            alphabet="text" if alphabet == _TOKEN_IDS else alphabet,
            has_tokens=alphabet == _TOKEN_IDS,
            part_count=part_count,
            earlier_part_count=earlier_part_count,
        )

    def _groups(self, numbered_files: list[tuple[int, File]]) -> Iterator[list[tuple[int, File]]]:
        """Divide files into groups, each of which one task reads."""
        even_share = sum(file.size for file in self.files) // (GROUPS_PER_SLOT * self.runner.slots)
        group_bytes = min(max(even_share, MIN_GROUP_BYTES), MAX_GROUP_BYTES)
        return grouped(numbered_files, lambda numbered_file: numbered_file[1].size, group_bytes)

    def _common_alphabet(self, groups: list[StoredGroup]) -> str:
        """Return the alphabet of all files that have text, or _TOKEN_IDS. Refuse files that differ in it."""
        example_files: dict[str, File] = {}  # by alphabet
        for group in groups:
            for number, facts in group.files.items():
                if facts.alphabet:
                    alphabet = _TOKEN_IDS if facts.has_tokens else facts.alphabet
                    example_files[alphabet] = self.files[number]
        if len(example_files) > 1:
            examples = " and ".join(f"{file} is {alphabet}" for alphabet, file in example_files.items())
            raise ArgumentError("{}. Choose one alphabet with $alphabet, or treat each kind of file apart.", examples)
        return next(iter(example_files), "text")

    def _add_shards(self, groups: list[StoredGroup], next_number: int) -> int:
        """Append the groups' shards, and number their parts from `next_number` on. Return the next free number."""
        for group in groups:
            for shard_parts in group.shards:
                numbered = enumerate(shard_parts, next_number)
                self.shards.append([part._replace(number=number) for number, part in numbered])
                next_number += len(shard_parts)
        return next_number

    def match(self) -> None:
        """Mark the duplicate windows of all parts, and find the equal records if the rules drop those."""
        stretch_counts, letter_count = self._search_each_part()
        task_count = max(CHOOSING_TASKS, 2 * self.runner.slots)
        calls = self._bucket_tasks(stretch_counts * STRETCH.itemsize, task_count)
        chosen_counts = self._run("Choosing", candidates.choose, calls)
        self.settings.work_folder.remove("stretches-*")
        for round_number, choosing_tasks in enumerate(self._rounds(chosen_counts, letter_count)):
            self._compare_parts(round_number, choosing_tasks)
        if self.settings.rules.drops_equal:
            self._find_equal_records()

    def _search_each_part(self) -> tuple[Array, int]:
        """Match each part within itself. Return the number of stretches in each bucket, and the number of letters."""
        stretch_counts = np.zeros(1 << candidates.BUCKET_BITS, np.int64)
        letter_count = 0
        short_texts = 0  # of `against`, which can match nothing
        rules = self.settings.rules
        calls = [(part,) for part in self.parts]
        for part_number, counts in self._results("Searching", candidates.search_part, calls):
            stretch_counts += counts.stretches
            letter_count += counts.letters
            if rules.against and part_number < self.settings.earlier_part_count:
                short_texts += counts.short_texts
        warn_of_short_texts(short_texts, rules.min_length, self.settings.alphabet)
        return stretch_counts, letter_count

    def _rounds(self, chosen_counts: list[tuple[int, int]], letter_count: int) -> list[range]:
        """Divide the choosing tasks into rounds, so that no round needs too much room on disk.

        Each such task has chosen stretches of consecutive windows that may occur in several parts. `chosen_counts` has
        its numbers of stretches and of windows. To compare the stretches, a round writes their texts, the excerpts, to
        disk. `letter_count` is that of all texts, and serves to turn letters into bytes.
        """
        text_bytes = sum(part.end - part.begin for part in self.parts)
        excerpt_bytes = []  # an estimate for each task
        for stretch_count, window_count in chosen_counts:
            # A stretch of n windows covers n + min_length - 1 letters.
            excerpt_letters = window_count + stretch_count * (self.settings.rules.min_length - 1)
            header_bytes = stretch_count * spill.EXCERPT.itemsize
            excerpt_bytes.append(header_bytes + excerpt_letters * text_bytes // max(letter_count, 1))
        round_bytes = max(int(ROUND_SHARE * text_bytes), MIN_ROUND_BYTES)
        return [range(first, stop) for first, stop in spill.ranges_up_to(np.array(excerpt_bytes), round_bytes)]

    def _compare_parts(self, round_number: int, choosing_tasks: range) -> None:
        """Run one round: write out the text of the stretches that some tasks have chosen, and match it."""
        spill_calls = [(round_number, part, choosing_tasks) for part in self.parts]
        bucket_sizes = self._summed("Spilling", spill.spill_part, spill_calls)
        for task in choosing_tasks:
            self.settings.work_folder.remove(f"chosen-{task}")
        earlier_tasks = self.task_counts.marks  # the matching tasks are numbered through all rounds
        match_calls = [
            (round_number, earlier_tasks + task, first_bucket, stop_bucket)
            for task, first_bucket, stop_bucket in self._bucket_tasks(bucket_sizes, 2 * self.runner.slots)
        ]
        self._run("Matching", windows.match_buckets, match_calls)
        self.task_counts = self.task_counts._replace(marks=earlier_tasks + len(match_calls))
        self.settings.work_folder.remove("spill-*")

    def _find_equal_records(self) -> None:
        """Hash the text of every record, and find the records whose hashes are equal."""
        first_parts = [shard_parts[0] for shard_parts in self.shards]
        bucket_sizes = self._summed("Hashing", equal_records.digest_shard, [(part,) for part in first_parts])
        part_numbers = [part.number for part in first_parts]
        calls = [(*bucket_task, part_numbers) for bucket_task in self._bucket_tasks(bucket_sizes, self.runner.slots)]
        self._run("Finding equal records", equal_records.match_digests, calls)
        self.task_counts = self.task_counts._replace(equal_records=len(calls))
        self.settings.work_folder.remove("digests-*")

    def decide(self) -> Counter[str]:
        """Decide what is removed from each record. Return the counts of what was read and what is removed."""
        if self.settings.rules.decides_in_order:
            self._run("Judging", drop_over.decide_in_order, [(self.own_shards, self.task_counts.marks)])
        calls = [(shard_parts, self.task_counts) for shard_parts in self.own_shards]
        return sum(self._run("Cutting", cuts.decide_shard, calls), Counter[str]())

    def log(self) -> Iterator[pa.Table]:
        """Make the rows of the log. Return tables that are read from the work folder as they are asked for."""
        all_parts = self.parts
        calls = [(shard_parts, self.task_counts, all_parts) for shard_parts in self.own_shards]
        self._run("Logging", log.log_shard, calls)
        first_parts = [shard_parts[0].number for shard_parts in self.own_shards]
        return log.read_tables(self.settings.work_folder, first_parts, self.files)

    def write(self) -> dict[str, Path | None]:
        """Write the cleaned files into the work folder. Return their paths by name, or None where nothing is left.

        This removes work files that `log` reads, since the output needs their room.
        """
        work_folder = self.settings.work_folder
        work_folder.remove("texts-*")
        work_folder.remove("marks-*")
        calls = []
        for group in self.own_groups:
            group_files = {number: (self.files[number], facts) for number, facts in group.files.items()}
            shard_names = [shard_parts[0].shard for shard_parts in group.shards]
            calls.append((group_files, self.own.options, shard_names))
        written = {number for numbers in self._run("Writing", files.write_group, calls) for number in numbers}
        staged = {}
        for group in self.own_groups:
            for number in group.files:
                staged[self.files[number].name] = files.staged_path(work_folder, number) if number in written else None
        return staged

    def _bucket_tasks(self, bucket_sizes: Array, task_count: int) -> list[tuple[int, int, int]]:
        """Share out buckets among about `task_count` tasks, or more if memory requires it.

        Return each task's number, its first bucket, and the bucket after its last.
        """
        task_bytes = min(self.settings.bucket_bytes, int(bucket_sizes.sum()) // task_count + 1)
        ranges = spill.ranges_up_to(bucket_sizes, task_bytes)
        return [(task, first, stop) for task, (first, stop) in enumerate(ranges)]

    def _run(self, title: str, task: Callable[..., Result], calls: Sequence[Arguments]) -> list[Result]:
        """Run a task once for each call, and return the results in the order of the calls."""
        results = dict(self._results(title, task, calls))
        return [results[number] for number in sorted(results)]

    def _summed(self, title: str, task: Callable[..., Array], calls: Sequence[Arguments]) -> Array:
        """Run a task once for each call, and add up the arrays that it returns as they arrive."""
        return np.atleast_1d(sum(result for _, result in self._results(title, task, calls)))

    def _results(
        self, title: str, task: Callable[..., Result], calls: Sequence[Arguments]
    ) -> Iterator[tuple[int, Result]]:
        """Run `task(settings, *call)` for each call, and show the progress under a title.

        Yield each call's number and result, in the order in which the calls end.
        """
        self.progress.begin(title, len(calls))
        for result in self.runner.run(_run_task, ((task, self.settings, *call) for call in calls)):
            self.progress.advance(1)
            yield result


def _run_task(task: Callable[..., Result], settings: RunSettings, *arguments: Any) -> Result:
    """Run a task after checking the work folder. A worker may join the cluster at any stage."""
    settings.check_work_folder()
    return task(settings, *arguments)


def _refuse_failures(summary: Summary) -> None:
    """End the run if any input could not be read, and list the first of the failures."""
    if summary.failures:
        inputs = counted(len(summary.failures), "input")
        listed = Message.joined("\n  ", summary.failures[:MAX_NOTES])
        raise GapsqlError(Message("{} could not be read, so nothing was written.\n  {}", inputs, listed))
