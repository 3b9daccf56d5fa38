"""Know files by their path and content, and decide what a load has to do with each."""

import hashlib
import os
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

from gapsql.documents.reader import FileSection
from gapsql.documents.reading import SEQUENCE_FORMATS, STDIN, File, Precedent, Reading, ReadOptions
from gapsql.documents.side_files import partition_columns
from gapsql.runtime.identity import identity_of, loosest_name_key
from gapsql.runtime.summary import Summary


@dataclass(frozen=True)
class StoredFile:
    """A file that the corpus holds: all of it, or its first `documents`."""

    source: str
    sha256: str
    documents: int
    complete: bool
    reading: Reading  # how it was read
    asked: ReadOptions | None  # the part of that which the user chose; format 1 did not record it

    @classmethod
    def from_row(
        cls, source: str, sha256: str, documents: int, complete: bool, reading: dict[str, Any]
    ) -> "StoredFile":
        asked = reading.pop("asked", None)
        return cls(source, sha256, documents, complete, Reading(**reading), asked and ReadOptions(**asked))

    def row(self) -> dict[str, Any]:
        """The columns of `corpus_files`."""
        columns = dict(vars(self))  # `asdict` would take a seventh of a load of small files
        asked = columns.pop("asked")
        columns["reading"] = vars(self.reading) | {"asked": asked and dict(vars(asked))}
        return columns

    @property
    def key(self) -> str:
        return key_of(self.source, self.sha256)

    @property
    def options(self) -> ReadOptions:
        """What still holds when the file's content changes. If in doubt all does, bar an encoding, which is told."""
        return self.asked or ReadOptions().or_else(replace(self.reading, encoding=None))


def key_of(source: str, sha256: str) -> str:
    """Standard input has no path, and is known by its content alone."""
    return f"{STDIN}{sha256}" if source == STDIN else source


@dataclass(frozen=True)
class FileToLoad:
    """A file to read."""

    file: File
    sha256: str
    asked: ReadOptions
    precedent: Precedent
    replaces: StoredFile | None = None
    resumes: StoredFile | None = None  # what an interrupted load has committed
    part: FileSection | None = None  # if the file is split over several tasks
    first_id: int | None = None  # in a folder corpus

    @property
    def key(self) -> str:
        return key_of(self.file.source, self.sha256)

    @property
    def irreversible(self) -> bool:
        """Whether a committed piece cannot be taken back: it drops old documents, or mixes with earlier pipes'."""
        return self.replaces is not None or self.file.source == STDIN


@dataclass
class Changes:
    jobs: list[FileToLoad] = field(default_factory=list)
    moves: dict[str, str] = field(default_factory=dict)  # from the old source to the new
    overwritten: list[str] = field(default_factory=list)  # sources that another known file was moved onto


def digest(file: File) -> str | OSError:
    try:
        with open(file.path, "rb", buffering=0) as raw:
            hashed = hashlib.sha256()  # `file_digest` would clear a large buffer for each small file
            while chunk := raw.read(1 << 16):
                hashed.update(chunk)
            return hashed.hexdigest()
    except OSError as error:
        return error


def compare(
    files: list[File], digests: list[str | OSError], entries: list[StoredFile], asked: ReadOptions, summary: Summary
) -> Changes:
    changes, known, by_content = Changes(), {entry.key: entry for entry in entries}, defaultdict(list)
    precedent = _precedent(entries)
    for entry in entries:
        if entry.source != STDIN:
            by_content[entry.sha256].append(entry)
    for file, sha256 in zip(_with_known_sources(files, entries), digests, strict=True):
        if isinstance(sha256, OSError):
            summary.failures.append(f"{file}: {sha256.strerror}.")
            continue
        job = FileToLoad(file, sha256, asked, precedent)
        old = known.get(job.key)
        # All empty files are alike, so an empty one is no evidence of a move onto a file that had documents.
        may_have_moved = file.source != STDIN and (old is None or (old.sha256 != sha256 and file.size))
        if may_have_moved and (gone := _take_gone(by_content[sha256])):
            changes.moves[gone.source] = file.source
            changes.overwritten += [old.source] if old else []
            old = gone
            summary.files["moved"] += 1
        if old is None:
            changes.jobs.append(job)
        elif file.source != STDIN and _is_outdated(old, job):
            changes.jobs.append(replace(job, asked=asked.or_else(old.options), replaces=old))
        elif not old.complete:
            changes.jobs.append(replace(job, asked=asked.or_else(old.options), resumes=old))
        elif asked.contradicts(old.reading):
            summary.failures.append(
                f"{file}: this content is there already, read with other options, and standard input never replaces. "
                "Load it into a new corpus."
            )
        elif old.source == file.source:
            summary.files["unchanged"] += 1
    return changes


def _with_known_sources(files: list[File], entries: list[StoredFile]) -> list[File]:
    """Give each file the source that the corpus knows it by, if it was loaded through another mount or spelling."""
    sources = {entry.source for entry in entries} | {STDIN}
    new_names = {_name_key(file.source) for file in files if file.source not in sources}
    # Only namesakes are looked up on the disk, since a corpus may hold millions of files.
    known = {identity_of(source): source for source in sorted(sources - {STDIN}) if _name_key(source) in new_names}
    if not known:
        return files
    return [
        file if file.source in sources else file._replace(source=known.get(identity_of(file.path), file.source))
        for file in files
    ]


def _name_key(source: str) -> str:
    return loosest_name_key(os.path.basename(source))


def _is_outdated(old: StoredFile, job: FileToLoad) -> bool:
    # The readers of format 1 may have counted records in another way, so their count is no place to go on from.
    begun_in_format_1 = not old.complete and old.asked is None
    repartitioned = partition_columns(old.source) != partition_columns(job.file.source)
    return old.sha256 != job.sha256 or job.asked.contradicts(old.reading) or begun_in_format_1 or repartitioned


def _precedent(entries: list[StoredFile]) -> Precedent:
    """The next shard of a collection should be read as the earlier ones were, since the bounds count letters."""
    filled = [entry for entry in entries if entry.documents]
    prose = {e.reading.alphabet for e in filled if e.reading.format not in SEQUENCE_FORMATS} & {"text", "words"}
    sequences = {e.reading.alphabet for e in filled if e.reading.format in SEQUENCE_FORMATS}
    chosen = [e for e in filled if e.options.text_column]
    tables = (Reading(None, e.options.alphabet, None, e.options.text_column, e.options.name_column) for e in chosen)
    return Precedent(
        prose_alphabet="words" if prose == {"words"} else "text",
        sequence_alphabet="text" if sequences == {"text"} else None,
        tables=tuple(dict.fromkeys(tables)),
    )


def _take_gone(entries: list[StoredFile]) -> StoredFile | None:
    """Remove and return an entry whose file no longer exists. Those that do exist are removed on the way."""
    while entries:
        if not os.path.exists((entry := entries.pop()).source):
            return entry
    return None
