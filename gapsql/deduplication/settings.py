"""What every task of a run needs to know: the user's rules, the limits on memory, and what reading has found."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from gapsql.documents.reading import STDIN, File
from gapsql.engine.across.digests import Bases
from gapsql.errors import ArgumentError
from gapsql.runtime.visibility import input_problem, work_folder_problem

from .work_folder import WorkFolder

# The bytes of memory that a task needs for each byte of its input.
PART_FACTOR = 26  # to search a part
WIDE_PART_FACTOR = 52  # to search a part whose letters are words, or whose first copies are traced
BUCKET_FACTOR = 12  # to match buckets

MAX_PART_BYTES = 1 << 24  # larger parts only miss the cache more


UNITS = ("letters", "sentences", "lines", "paragraphs", "records")


class Rules(NamedTuple):
    """The options that decide which text dedup removes."""

    min_length: int  # of a window, in letters
    keep_first: bool  # the first of several copies stays
    unit: str  # what is removed whole: one of UNITS
    drop_over: float | None  # a record is dropped if a greater share of its text lies in spans
    against: bool  # only what the earlier files hold is a duplicate, and not what the cleaned files share
    any_overlap: bool = False  # a unit goes as soon as a span touches it
    keys: tuple[str, ...] = ()  # the columns that make records equal; without any, their texts do

    @property
    def cuts_units(self) -> bool:
        """Whether texts are divided into sentences, lines or paragraphs, which go whole."""
        return self.unit not in ("letters", "records")

    @property
    def cuts_inside(self) -> bool:
        """Whether texts may be shortened. Otherwise each record stays whole or is dropped."""
        return self.cuts_units or (self.unit == "letters" and self.drop_over is None)

    @property
    def compares_units(self) -> bool:
        """Whether units are compared with each other as wholes."""
        return self.cuts_units and not self.any_overlap

    @property
    def drops_equal(self) -> bool:
        """Whether a record that equals another is dropped, even if it is shorter than a window."""
        return self.unit != "letters" or bool(self.keys)

    @property
    def needs_spans(self) -> bool:
        """Whether anything depends on the duplicate spans. Finding them is most of a run's work."""
        if self.unit == "letters" or self.drop_over is not None or self.any_overlap:
            return True
        return self.against if self.cuts_units else not self.keys

    @property
    def decides_in_order(self) -> bool:
        """Whether a record's fate depends on the fates of the records before it."""
        return self.drop_over is not None and self.keep_first and not self.against


class DigestBases(NamedTuple):
    """The bases of each kind of digest. They are drawn anew for each run, so that no input can be made to collide."""

    of_bytes: Bases
    of_words: Bases  # for a sequence of words
    of_units: Bases
    of_fields: Bases  # for the columns of a key, or the reads of a pair

    @classmethod
    def drawn(cls) -> "DigestBases":
        return cls(*(Bases.drawn() for _ in cls._fields))


class TaskCounts(NamedTuple):
    """How many tasks have written a work file of each kind."""

    marks: int = 0
    equal_records: int = 0
    equal_passages: int = 0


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
    bases: DigestBases = field(default_factory=DigestBases.drawn)

    # These are known once the files have been read.
    alphabet: str = "text"
    has_tokens: bool = False  # the texts stand for lists of token ids
    part_count: int = 0
    earlier_part_count: int = 0  # the parts of the earlier files, which have the lowest numbers
    paired_files: tuple[int, ...] = ()  # the numbers of the files that hold paired reads
    finds_spans: bool = True
    task_counts: TaskCounts = field(default_factory=TaskCounts)  # of the stages that have ended

    @property
    def traces_first_copies(self) -> bool:
        """Whether the run needs to know where each duplicate window first occurs."""
        return self.writes_log or self.rules.decides_in_order or (self.rules.against and self.rules.compares_units)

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
