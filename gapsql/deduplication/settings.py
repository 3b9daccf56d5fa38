"""What every task of a run needs to know: the user's rules, the limits on memory, and what reading has found."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from gapsql.documents.reading import STDIN, File
from gapsql.errors import ArgumentError
from gapsql.runtime.visibility import input_problem, work_folder_problem

from .work_folder import WorkFolder

# The bytes of memory that a task needs for each byte of its input.
PART_FACTOR = 26  # to search a part
WIDE_PART_FACTOR = 52  # to search a part whose letters are words, or whose first copies are traced
BUCKET_FACTOR = 12  # to match buckets

MAX_PART_BYTES = 1 << 24  # larger parts only miss the cache more


class Rules(NamedTuple):
    """The options that decide which text dedup removes."""

    min_length: int  # of a window, in letters
    keep_first: bool  # the first of several copies stays
    unit: str  # what is removed whole: letters, sentences, lines or records
    drop_over: float | None  # a record is dropped if a greater share of its text lies in spans
    against: bool  # only what the earlier files hold is a duplicate, and not what the cleaned files share

    @property
    def cuts_inside(self) -> bool:
        """Whether texts may be shortened. Otherwise each record stays whole or is dropped."""
        if self.unit == "letters":
            return self.drop_over is None
        return self.unit in ("lines", "sentences")

    @property
    def drops_equal(self) -> bool:
        """Whether a record whose text equals another's is dropped, even if it is shorter than a window."""
        return self.unit != "letters"

    @property
    def decides_in_order(self) -> bool:
        """Whether a record's fate depends on the fates of the records before it."""
        return self.drop_over is not None and self.keep_first and not self.against


@dataclass(frozen=True)
class RunSettings:
    """The settings of one run. Every task gets them as its first argument."""

    work_folder: WorkFolder
    rules: Rules
    task_memory: int  # in bytes
    task_threads: int
    share_bytes: int  # the most input for one part, so that there are several parts for each task that can run at once
    writes_log: bool
    writes_files: bool  # False in a dry run
    output: Path | None = None  # the folder that holds the work folder, if the user has named one
    on_cluster: bool = False

    # These are known once the files have been read.
    alphabet: str = "text"
    has_tokens: bool = False  # the texts stand for lists of token ids
    part_count: int = 0
    earlier_part_count: int = 0  # the parts of the earlier files, which have the lowest numbers

    @property
    def traces_first_copies(self) -> bool:
        """Whether the run needs to know where each duplicate window first occurs."""
        return self.writes_log or self.rules.decides_in_order

    def part_bytes(self, alphabet: str) -> int:
        """Return how many bytes of text a part may hold."""
        is_wide = alphabet == "words" or self.traces_first_copies
        factor = WIDE_PART_FACTOR if is_wide else PART_FACTOR
        return min(self.task_memory // factor, self.share_bytes, MAX_PART_BYTES)

    @property
    def bucket_bytes(self) -> int:
        """The size of the buckets that one task can match at once."""
        return self.task_memory // BUCKET_FACTOR

    def is_source(self, part_number: int) -> bool:
        """Return whether a part's windows make later, equal windows duplicates."""
        return not self.rules.against or part_number < self.earlier_part_count

    def check_work_folder(self) -> None:
        """On a cluster's worker, refuse to go on if the work folder cannot be used from there."""
        if not self.on_cluster:
            return
        path = self.work_folder.path
        if self.output:
            problem = work_folder_problem(path, self.output, "the output folder")
        else:
            problem = work_folder_problem(path, path.parent, "the temporary folder")
        if problem:
            raise ArgumentError(
                "{} With $output, name a folder that every worker can write to, under the same path.", problem
            )

    def unseen_input(self, file: File) -> str | None:
        """On a cluster's worker, return a message if an input cannot be seen from there. Otherwise return None."""
        if not self.on_cluster:
            return None
        problem = input_problem(file.path, file.source, file.source == STDIN)
        return f"{file}: {problem}." if problem else None
