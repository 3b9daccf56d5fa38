"""Know files by their path and content, and decide what a load has to do with each.

A corpus has an entry, a `StoredFile`, for each file that it holds. A file's source is the path in that entry.
"""

import errno
import hashlib
import os
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

from gapsql.documents.formats.streams.open_file import open_unbuffered
from gapsql.documents.locations.survey import Survey
from gapsql.documents.reader import FileSection
from gapsql.documents.reading import SEQUENCE_FORMATS, STDIN, File, Precedent, Reading, ReadOptions, Unreadable
from gapsql.documents.side_files import partition_columns
from gapsql.runtime.identity import identity_of, loosest_name_key
from gapsql.runtime.summary import Summary

HASHED_AT_ONCE = 1 << 16  # bytes


@dataclass(frozen=True)
class StoredFile:
    """The entry of a file that the corpus holds: all of the file if `complete`, or else its first `documents`."""

    source: str
    sha256: str
    documents: int
    complete: bool
    reading: Reading  # how the file was read
    asked: ReadOptions | None  # the part of `reading` that the user chose; corpus format 1 did not record it

    @classmethod
    def from_row(
        cls, source: str, sha256: str, documents: int, complete: bool, reading: dict[str, Any]
    ) -> "StoredFile":
        """Make an entry from the columns of the table `corpus_files`."""
        stored_options = reading.pop("asked", None)
        asked = ReadOptions(**stored_options) if stored_options else None
        return cls(source, sha256, documents, complete, Reading(**reading), asked)

    def row(self) -> dict[str, Any]:
        """Return the entry as the columns of the table `corpus_files`."""
        columns = dict(vars(self))  # `asdict` would take a seventh of a load of small files
        del columns["asked"]
        asked = dict(vars(self.asked)) if self.asked else None
        columns["reading"] = vars(self.reading) | {"asked": asked}
        return columns

    @property
    def key(self) -> str:
        return key_of(self.source, self.sha256)

    @property
    def options(self) -> ReadOptions:
        """The reading options that still hold when the file's content changes: those that the user chose.

        If the entry does not say which those were, all hold but the encoding, whose choice is told to the user anyway.
        """
        if self.asked:
            return self.asked
        return ReadOptions().or_else(replace(self.reading, encoding=None))


def key_of(source: str, sha256: str) -> str:
    """Return what identifies a file in a corpus: its source. Standard input has no path, and is known by content."""
    return f"{STDIN}{sha256}" if source == STDIN else source


@dataclass(frozen=True)
class FileToLoad:
    """A file that a load has to read, with what the corpus holds of that file already."""

    file: File
    sha256: str
    asked: ReadOptions
    precedent: Precedent  # how the corpus's other files were read
    replaces: StoredFile | None = None  # an earlier version, whose documents will be dropped
    resumes: StoredFile | None = None  # what an interrupted load has committed
    section: FileSection | None = None  # the stretch to read, if the file is split over several tasks
    first_id: int | None = None  # the doc_id of the first document, in a folder corpus

    @property
    def key(self) -> str:
        return key_of(self.file.source, self.sha256)

    @property
    def irreversible(self) -> bool:
        """Whether a committed piece of the file could not be taken back.

        A replacement drops the old documents. Piped documents share their source with those of earlier pipes.
        """
        return self.replaces is not None or self.file.source == STDIN


@dataclass
class Changes:
    """What a load has to do to bring a corpus in line with some files."""

    to_load: list[FileToLoad] = field(default_factory=list)
    moves: dict[str, str] = field(default_factory=dict)  # from the old source to the new
    overwritten: list[str] = field(default_factory=list)  # sources that another known file was moved onto
    gone: list[str] = field(default_factory=list)  # sources under the given paths that have no file, and have not moved


def digest(file: File) -> str | OSError:
    """Return the SHA-256 of a file's bytes in hex, or the error that kept the file from being read."""
    try:
        with open_unbuffered(file) if file.origin else open(file.path, "rb", buffering=0) as raw:
            hashed = hashlib.sha256()  # `file_digest` would clear a large buffer for each small file
            while chunk := raw.read(HASHED_AT_ONCE):
                hashed.update(chunk)
            return hashed.hexdigest()
    except OSError as error:
        return error
    except Unreadable as error:  # from an archive or a server
        return OSError(errno.EIO, str(error).removesuffix("."))


def compare(
    files: list[File],
    digests: list[str | OSError],
    entries: list[StoredFile],
    asked: ReadOptions,
    survey: Survey,
    summary: Summary,
) -> Changes:
    """Compare files with a corpus's entries, and return what has to be loaded, what has moved and what is gone.

    A file has moved if it has the content of an entry whose own file is gone, as far as `survey` can tell.
    Files that are unchanged, moved or unreadable are recorded in `summary`.
    """
    changes = Changes()
    precedent = _precedent(entries)
    by_key = {entry.key: entry for entry in entries}
    by_content = defaultdict(list)
    for entry in entries:
        if entry.source != STDIN:
            by_content[entry.sha256].append(entry)

    files = _with_known_sources(files, entries)
    for file, sha256 in zip(files, digests, strict=True):
        if isinstance(sha256, OSError):
            summary.failures.append(f"{file}: {sha256.strerror}.")
            continue
        to_load = FileToLoad(file, sha256, asked, precedent)
        old = by_key.get(to_load.key)
        if _may_have_moved(to_load, old) and (gone := _take_gone(by_content[sha256], survey)):
            changes.moves[gone.source] = file.source
            if old:
                changes.overwritten.append(old.source)
            old = gone
            summary.files["moved"] += 1
        if old is None:
            changes.to_load.append(to_load)
        elif remaining := _what_remains(to_load, old, summary):
            changes.to_load.append(remaining)

    accounted_for = {STDIN, *changes.moves, *(file.source for file in files)}
    others = [entry.source for entry in entries if entry.source not in accounted_for]
    changes.gone = [source for source in others if survey.covers(source) and survey.is_gone(source)]
    return changes


def _may_have_moved(to_load: FileToLoad, old: StoredFile | None) -> bool:
    """Whether a file may be one that the corpus knows by another path. `old` is the entry for its present path."""
    if to_load.file.source == STDIN:
        return False
    if old is None:
        return True
    # All empty files are alike, so an empty one is no evidence of a move onto a file that had documents.
    return old.sha256 != to_load.sha256 and to_load.file.size > 0


def _what_remains(to_load: FileToLoad, old: StoredFile, summary: Summary) -> FileToLoad | None:
    """Return a file that has the entry `old` as one to replace or to resume. Return None if it is not to be read."""
    file = to_load.file
    if file.source != STDIN and _is_outdated(old, to_load):
        return replace(to_load, asked=to_load.asked.or_else(old.options), replaces=old)
    if not old.complete:
        return replace(to_load, asked=to_load.asked.or_else(old.options), resumes=old)
    if to_load.asked.contradicts(old.reading):
        summary.failures.append(
            f"{file}: this content is there already, read with other options, and standard input never replaces. "
            "Load it into a new corpus."
        )
    elif old.source == file.source:  # or else it is counted as moved
        summary.files["unchanged"] += 1
    return None


def _with_known_sources(files: list[File], entries: list[StoredFile]) -> list[File]:
    """Give each file the source that the corpus knows it by, if it was loaded through another mount or spelling."""
    sources = {entry.source for entry in entries} | {STDIN}
    new_names = {_name_key(file.source) for file in files if file.source not in sources and not file.origin}
    # Only namesakes are looked up on the disk, since a corpus may hold millions of files.
    namesakes = [source for source in sorted(sources - {STDIN}) if _name_key(source) in new_names]
    if not namesakes:
        return files
    source_by_identity = {identity_of(source): source for source in namesakes}

    def with_known_source(file: File) -> File:
        if file.source in sources or file.origin:
            return file
        return file._replace(source=source_by_identity.get(identity_of(file.path), file.source))

    return [with_known_source(file) for file in files]


def _name_key(source: str) -> str:
    return loosest_name_key(os.path.basename(source))


def _is_outdated(old: StoredFile, to_load: FileToLoad) -> bool:
    """Whether reading a file now could give other documents than those that its entry `old` stands for."""
    # The readers of corpus format 1 may have counted records in another way, so their count is no place to go on from.
    begun_in_format_1 = not old.complete and old.asked is None
    # Folders with names such as `year=2020` add to the documents below them, so a move can change the documents.
    repartitioned = partition_columns(old.source) != partition_columns(to_load.file.source)
    return old.sha256 != to_load.sha256 or to_load.asked.contradicts(old.reading) or begun_in_format_1 or repartitioned


def _precedent(entries: list[StoredFile]) -> Precedent:
    """Sum up how a corpus's files were read, as a default for new files.

    The next shard of a collection should be read as the earlier ones were, since the bounds count letters.
    """
    prose_alphabets = set()
    sequence_alphabets = set()
    tables = []  # the columns that the user chose, each time with the alphabet
    for entry in entries:
        if not entry.documents:
            continue
        if entry.reading.format in SEQUENCE_FORMATS:
            sequence_alphabets.add(entry.reading.alphabet)
        elif entry.reading.alphabet in ("text", "words"):
            prose_alphabets.add(entry.reading.alphabet)
        options = entry.options
        if options.text_column:
            tables.append(Reading(None, options.alphabet, None, options.text_column, options.name_column))
    return Precedent(
        prose_alphabet="words" if prose_alphabets == {"words"} else "text",
        sequence_alphabet="text" if sequence_alphabets == {"text"} else None,
        tables=tuple(dict.fromkeys(tables)),
    )


def _take_gone(entries: list[StoredFile], survey: Survey) -> StoredFile | None:
    """Remove and return an entry whose file is gone. Entries whose files may still exist are removed on the way."""
    while entries:
        entry = entries.pop()
        if survey.is_gone(entry.source):
            return entry
    return None
