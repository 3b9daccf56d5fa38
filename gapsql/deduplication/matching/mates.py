"""Recognise paired reads, and keep them in step: a pair is a duplicate only if all its reads equal an earlier pair's.

The reads of a pair are *mates*. They are the n-th records of two or more files, or they follow each other in one
*interleaved* file.
"""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gapsql.deduplication import shards
from gapsql.deduplication.reading.storing import FIRST_READS, FileFacts
from gapsql.deduplication.settings import Rules, RunSettings
from gapsql.deduplication.shards import ShardSlice
from gapsql.documents.reading import File
from gapsql.engine.across import digests
from gapsql.errors import ArgumentError, GapsqlError
from gapsql.notices import log
from gapsql.runtime.arrays import Array

_NAME_OF_MATE = re.compile(r"(.*)/[1-4]|([SED]RR\d+\.\d+)\.[1-4]")  # p7/1 and SRR001.7.1, but no isoform PB.7.1
_FILE_OF_MATE = re.compile(r"(.*[._-]R?)([12])((?:_\d+)?\.\D.*)")  # as in s_R1_001.fastq.gz, and in s_1.fq


class ReadFile(NamedTuple):
    """A file of reads, once it is stored."""

    number: int
    file: File
    facts: FileFacts
    slices: list[ShardSlice]

    @property
    def read_count(self) -> int:
        return sum(stop - first for _, first, stop in self.slices)


class Mates(NamedTuple):
    """The files that hold the mates of some pairs: the first mates, the second, and so on. One file is interleaved."""

    files: list[ReadFile]

    def __str__(self) -> str:
        return " and ".join(str(one.file) for one in self.files)

    def replace_digests(self, settings: RunSettings, shard: str, shard_digests: Array) -> None:
        """Give those of a shard's records that lie in these files the digests of their pairs."""
        for side, one in enumerate(self.files):
            reads_before = 0
            for slice_shard, first, stop in one.slices:
                if slice_shard == shard:
                    numbers = np.arange(reads_before, reads_before + stop - first)
                    shard_digests[first:stop] = self._pair_digests(settings, side, numbers)
                reads_before += stop - first

    def _pair_digests(self, settings: RunSettings, side: int, numbers: Array) -> Array:
        """Return for some reads of one file the digests of their pairs. Each also says which mate the read is."""
        if len(self.files) == 1:
            sides = numbers % 2
            mates = [_read_digests(settings, self.files[0], numbers - sides + mate) for mate in (0, 1)]
        else:
            sides = np.full(len(numbers), side)
            mates = [_read_digests(settings, one, numbers) for one in self.files]
        pairs = digests.of_no_items(len(numbers))
        for items in (np.column_stack([sides, sides]), *mates):
            digests.append(pairs, np.arange(len(numbers)), items, settings.bases.of_fields)
        return pairs


def _read_digests(settings: RunSettings, one: ReadFile, numbers: Array) -> Array:
    """Return the digests of a file's reads that have these rising numbers."""
    found = np.empty((len(numbers), 2), np.int64)
    reads_before = 0
    for shard, first, stop in one.slices:
        low, high = np.searchsorted(numbers, [reads_before, reads_before + stop - first])
        if low < high:
            stored = shards.read_records(settings.work_folder, shard)["digest"]
            found[low:high] = stored[first + numbers[low:high] - reads_before]
        reads_before += stop - first
    return found


def checked_mates(read_files: list[ReadFile], first_own: int, rules: Rules, is_filtered: bool) -> list[Mates]:
    """Return the files of paired reads, and tell the user of them. Refuse rules that would part a read from its mate.

    The files from the number `first_own` on are cleaned.
    """
    all_mates = _find_mates(read_files)
    drops_single_reads = rules.drop_over is not None or rules.any_overlap or rules.against or rules.keys or is_filtered
    for mates in all_mates:
        if drops_single_reads:
            raise ArgumentError(
                "{}: these are paired reads, which would fall out of step if single reads were dropped. Pass only "
                "$cut=records, which drops the pairs that equal an earlier pair.",
                str(mates),
            )
        log.info("%s: these are paired reads, and a pair goes only as a whole.", mates)
    paired = {one.number for mates in all_mates for one in mates.files}
    given = {one.file.source for one in read_files}
    for one in read_files:
        if one.number >= first_own and one.number not in paired and one.facts.format == "fastq":
            other = _mate_by_file_name(one.file)
            if other and other not in given:
                log.warning("%s may hold the mates of %s. To keep them in step, name both files.", other, one.file)
    return all_mates


def _find_mates(read_files: list[ReadFile]) -> list[Mates]:
    """Return the files of paired reads among some files of reads. Refuse those that are out of step already."""
    found = [Mates([one]) for one in read_files if _is_interleaved(one)]
    by_first_pair: dict[str, list[ReadFile]] = defaultdict(list)
    for one in read_files:
        if not _is_interleaved(one):
            by_first_pair[_pair_name(one.facts.first_reads[0].name)].append(one)
    for namesakes in by_first_pair.values():
        found += _mates_among(sorted(namesakes, key=lambda one: one.file.name))
    found.sort(key=lambda mates: mates.files[0].number)
    for mates in found:
        _check_counts(mates)
    _check_order(found)
    return found


def _pair_name(read_name: str) -> str:
    """Return a read's name without the ending that says which mate it is."""
    match = _NAME_OF_MATE.fullmatch(read_name)
    return match[1] or match[2] or "" if match else read_name


def _is_interleaved(one: ReadFile) -> bool:
    """Return whether a file's first reads come two by two with the name of one pair."""
    names = [read.name for read in one.facts.first_reads]
    pairs = list(map(_pair_name, names))
    if len(names) < 2 or pairs[0] != pairs[1]:
        return False
    if pairs[0] in pairs[2:]:  # the endings count on, as in transcript/1, transcript/2, transcript/3
        return False
    if names[0] != names[1]:
        return True
    return one.facts.format == "fastq" and len(names) == FIRST_READS and pairs[1] != pairs[2] == pairs[3]


def _mates_among(namesakes: list[ReadFile]) -> Iterator[Mates]:
    """Yield the mates among files whose first reads have one pair's name.

    Copies of a file have that too, and so have assemblies that all begin with contig_1. So it takes one more sign.
    """
    fastqs = [one for one in namesakes if one.facts.format == "fastq"]
    by_file_name: dict[tuple[str, ...], list[ReadFile]] = defaultdict(list)
    for one in fastqs:
        if match := _FILE_OF_MATE.fullmatch(one.file.source):
            by_file_name[match.group(1, 3)].append(one)
    named_pairs = [files for files in by_file_name.values() if len(files) == 2]
    if len(named_pairs) > 1 or (named_pairs and len(namesakes) == 2):
        yield from map(Mates, named_pairs)
        return
    has_mate_endings = len({one.facts.first_reads[0].name for one in namesakes}) > 1
    reads_differ = len({one.facts.first_reads[0].beginning for one in fastqs}) > 1
    if has_mate_endings or named_pairs:
        yield Mates(namesakes)
    elif reads_differ and len({one.read_count for one in fastqs}) == 1:
        yield Mates(fastqs)


def _check_counts(mates: Mates) -> None:
    """Refuse files of paired reads in which a read lacks its mate."""
    counts = {one.read_count for one in mates.files}
    is_odd = len(mates.files) == 1 and min(counts) % 2
    if len(counts) > 1 or is_odd or any(one.facts.has_bad_records for one in mates.files):
        raise GapsqlError(
            f"{mates}: these are paired reads, but not every read has its mate, so dedup cannot keep them in step. "
            "Repair the pairs first, for example with `seqkit pair`."
        )


def _check_order(all_mates: list[Mates]) -> None:
    """Refuse pairs of files whose second mates come in another order than their first: other copies would stay."""
    for side in range(1, max((len(mates.files) for mates in all_mates), default=0)):
        numbers = [mates.files[min(side, len(mates.files) - 1)].number for mates in all_mates]
        if numbers != sorted(numbers):
            raise GapsqlError("The files of paired reads are mixed up. Name each one next to its mate's file.")


def _mate_by_file_name(file: File) -> str | None:
    """Return the path of a file's mate if the name of the file suggests one, and that exists."""
    match = _FILE_OF_MATE.fullmatch(file.source)
    if not match:
        return None
    other = match[1] + ("2" if match[2] == "1" else "1") + match[3]
    return other if os.path.exists(other) else None
