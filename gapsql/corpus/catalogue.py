"""Know files by their path and content, and decide what a load has to do with each."""

import hashlib
import os
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from ..readers.model import STDIN, File, Reading
from ..readers.reader import Part


@dataclass
class Entry:
    """A file that the corpus holds: all of it, or its first `documents`."""

    source: str
    sha256: str
    documents: int
    complete: bool
    reading: Reading

    @property
    def key(self) -> str:
        return key_of(self.source, self.sha256)


def key_of(source: str, sha256: str) -> str:
    """Standard input has no path, and is known by its content alone."""
    return f"{STDIN}{sha256}" if source == STDIN else source


@dataclass
class Job:
    """A file to read."""

    file: File
    sha256: str
    reading: Reading
    replaces: bool = False
    loaded: int = 0  # documents that an interrupted load has stored
    part: Part | None = None
    first_id: int | None = None  # in a folder corpus


@dataclass
class Changes:
    jobs: list[Job] = field(default_factory=list)
    moves: dict[str, str] = field(default_factory=dict)  # from the old source to the new
    overwritten: list[str] = field(default_factory=list)  # sources that another known file was moved onto


@dataclass
class Summary:
    """What a load did."""

    documents: int = 0
    letters: int = 0
    alphabets: Counter[str] = field(default_factory=Counter)  # the documents in each
    rows: Counter[str] = field(default_factory=Counter)  # by kind
    files: Counter[str] = field(default_factory=Counter)  # loaded, replaced, unchanged and moved
    skipped: Counter[str] = field(default_factory=Counter)  # by reason
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    def add(self, other: "Summary") -> None:
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) + value)


def digest(file: File) -> str | OSError:
    try:
        with open(file.path, "rb") as raw:
            return hashlib.file_digest(raw, "sha256").hexdigest()
    except OSError as error:
        return error


def compare(
    files: list[File], digests: list[str | OSError], entries: list[Entry], reading: Reading, summary: Summary
) -> Changes:
    changes, known, by_content = Changes(), {entry.key: entry for entry in entries}, defaultdict(list)
    for entry in entries:
        if entry.source != STDIN:
            by_content[entry.sha256].append(entry)
    for file, sha256 in zip(files, digests, strict=True):
        if isinstance(sha256, OSError):
            summary.failures.append(f"{file}: {sha256.strerror}.")
            continue
        old = known.get(key_of(file.source, sha256))
        if file.source != STDIN and not (old and old.sha256 == sha256) and (gone := _take_gone(by_content[sha256])):
            changes.moves[gone.source] = file.source
            changes.overwritten += [old.source] if old else []
            old = gone
            summary.files["moved"] += 1
        if old is None:
            changes.jobs.append(Job(file, sha256, reading))
        elif file.source != STDIN and (old.sha256 != sha256 or reading.contradicts(old.reading)):
            changes.jobs.append(Job(file, sha256, reading, replaces=True))
        elif not old.complete:
            changes.jobs.append(Job(file, sha256, old.reading, loaded=old.documents))
        elif reading.contradicts(old.reading):
            summary.failures.append(
                f"{file}: this content is there already, read with other options, and standard input never replaces. "
                "Load it into a new corpus."
            )
        elif old.source == file.source:
            summary.files["unchanged"] += 1
    return changes


def _take_gone(entries: list[Entry]) -> Entry | None:
    for index in reversed(range(len(entries))):
        entry = entries.pop(index)  # one that still exists will not be gone for the next file either
        if not os.path.exists(entry.source):
            return entry
    return None
