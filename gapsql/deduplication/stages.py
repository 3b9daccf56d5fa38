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

from .deciding import cuts, drop_over, passages
from .matching import candidates, equal_digests, equal_records, mates, spill, windows
from .matching.mates import Mates, ReadFile
from .parts import Part
from .reading import columns, storing
from .reading.columns import KnownColumns
from .reading.storing import RecordFilter, StoredGroup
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

    `survey` comes first if the records' own columns are needed.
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
        self.mates: list[Mates] = []

    @property
    def parts(self) -> list[Part]:
        """All parts, in the order of their numbers."""
        return [part for shard_parts in self.shards for part in shard_parts]

    @property
    def own_shards(self) -> list[list[Part]]:
        """The parts of each shard of the files that are cleaned."""
        return [shard_parts for shard_parts in self.shards if shard_parts[0].number >= self.settings.earlier_part_count]

    def survey(self, of_own: bool, names: tuple[str, ...], are_keys: bool) -> KnownColumns:
        """Look for the columns of a key or a condition in the own files, or else in the earlier ones."""
        options = (self.own if of_own else self.earlier).options
        calls = [(group, options, names, are_keys) for group in self._groups(of_own)]
        survey = KnownColumns()
        for part in self._run("Looking for columns", columns.survey_group, calls):
            survey.add(part)
        _refuse_failures(survey.summary)
        return survey

    def read(self, summary: Summary, record_filter: RecordFilter | None = None) -> None:
        """Store the texts of all files in shards. Tell the readers' notes, with those that `summary` already has."""
        earlier_calls = [(group, self.earlier.options, False, None) for group in self._groups(of_own=False)]
        own_calls = [(group, self.own.options, True, record_filter) for group in self._groups(of_own=True)]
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
        self._find_mates(self.own_groups if self.settings.rules.against else groups, record_filter is not None)

    def _find_mates(self, groups: list[StoredGroup], is_filtered: bool) -> None:
        """Find the files of paired reads, and settle whether the spans are needed, which they are not for pairs."""
        read_files = [
            ReadFile(number, self.files[number], facts, group.slices[number])
            for group in groups
            for number, facts in group.files.items()
            if facts.first_reads
        ]
        self.mates = mates.checked_mates(read_files, len(self.earlier.files), self.settings.rules, is_filtered)
        paired_files = tuple(one.number for some in self.mates for one in some.files)
        own_files = {number for group in self.own_groups for number in group.files}
        finds_spans = self.settings.rules.needs_spans and not own_files.issubset(paired_files)
        self.settings = replace(self.settings, paired_files=paired_files, finds_spans=finds_spans)

    def _groups(self, of_own: bool) -> Iterator[list[tuple[int, File]]]:
        """Divide the own files, or else the earlier ones, into groups with their numbers. One task reads each group."""
        numbered_files = enumerate(self.own.files, len(self.earlier.files)) if of_own else enumerate(self.earlier.files)
        even_share = sum(file.size for file in self.files) // (GROUPS_PER_SLOT * self.runner.slots)
        group_bytes = min(max(even_share, MIN_GROUP_BYTES), MAX_GROUP_BYTES)
        return grouped(list(numbered_files), lambda numbered_file: numbered_file[1].size, group_bytes)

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
                self.shards.append(
                    [part._replace(number=number, shard_number=next_number) for number, part in numbered]
                )
                next_number += len(shard_parts)
        return next_number

    def match(self) -> None:
        """Find the equal records, and then the duplicate windows in the others, as far as the rules need them."""
        if self.settings.rules.drops_equal:
            calls = [(shard_parts[0], self._mates_in(shard_parts[0].shard)) for shard_parts in self.shards]
            bucket_sizes = self._summed("Hashing records", equal_records.store_digests, calls)
            self._count_tasks(equal_records=self._match_digests(equal_records.KIND, bucket_sizes))
        if self.settings.finds_spans:
            self._match_windows()

    def _mates_in(self, shard: str) -> list[Mates]:
        """Return the files of paired reads that have some of their reads in a shard."""
        return [some for some in self.mates if any(piece.shard == shard for one in some.files for piece in one.slices)]

    def _match_windows(self) -> None:
        """Mark the duplicate windows of all parts."""
        stretch_counts, letter_count = self._search_each_part()
        task_count = max(CHOOSING_TASKS, 2 * self.runner.slots)
        calls = self._bucket_tasks(stretch_counts * STRETCH.itemsize, task_count)
        chosen_counts = self._run("Choosing", candidates.choose, calls)
        self.settings.work_folder.remove("stretches-*")
        for round_number, choosing_tasks in enumerate(self._rounds(chosen_counts, letter_count)):
            self._compare_parts(round_number, choosing_tasks)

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
        earlier_tasks = self.settings.task_counts.marks  # the matching tasks are numbered through all rounds
        match_calls = [
            (round_number, earlier_tasks + task, first_bucket, stop_bucket)
            for task, first_bucket, stop_bucket in self._bucket_tasks(bucket_sizes, 2 * self.runner.slots)
        ]
        self._run("Matching", windows.match_buckets, match_calls)
        self._count_tasks(marks=earlier_tasks + len(match_calls))
        self.settings.work_folder.remove("spill-*")

    def _match_digests(self, kind: str, bucket_sizes: Array) -> int:
        """Find the equal ones among the digests of one kind that the shards have stored. Return the number of tasks."""
        bucket_tasks = self._bucket_tasks(bucket_sizes, self.runner.slots)
        shard_numbers = [shard_parts[0].number for shard_parts in self.shards]
        calls = [(kind, *bucket_task, shard_numbers) for bucket_task in bucket_tasks]
        self._run(f"Finding equal {kind}", equal_digests.match, calls)
        self.settings.work_folder.remove("digests-*")
        return len(calls)

    def _count_tasks(self, **counts: int) -> None:
        """Tell the later stages how many tasks have written work files of some kinds."""
        self.settings = replace(self.settings, task_counts=self.settings.task_counts._replace(**counts))

    def decide(self) -> Counter[str]:
        """Decide what is removed from each record. Return the counts of what was read and what is removed."""
        if self.settings.rules.decides_in_order:
            self._run("Choosing records", drop_over.decide_in_order, [(self.own_shards,)])
        if self.settings.rules.compares_units:
            bucket_sizes = self._summed("Hashing passages", passages.store_digests, [(one,) for one in self.shards])
            self._count_tasks(equal_passages=self._match_digests(passages.KIND, bucket_sizes))
        earlier_parts = self.parts[: self.settings.earlier_part_count]
        calls = [(shard_parts, earlier_parts) for shard_parts in self.own_shards]
        return sum(self._run("Cutting", cuts.decide_shard, calls), Counter[str]())

    def log(self) -> Iterator[pa.Table]:
        """Make the rows of the log. Return tables that are read from the work folder as they are asked for."""
        all_parts = self.parts
        self._run("Logging", log.log_shard, [(shard_parts, all_parts) for shard_parts in self.own_shards])
        shard_numbers = [shard_parts[0].number for shard_parts in self.own_shards]
        return log.read_tables(self.settings.work_folder, shard_numbers, self.files)

    def write(self) -> dict[str, Path | None]:
        """Write the cleaned files into the work folder. Return their paths by name, or None where nothing is left.

        This removes work files that `log` reads, since the output needs their room.
        """
        work_folder = self.settings.work_folder
        work_folder.remove("texts-*")
        work_folder.remove("marks-*")
        work_folder.remove("passages-*")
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
