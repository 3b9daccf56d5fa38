"""Write each file again, in its own format, encoding and compression.

The new files are *staged*: they wait in the work folder until all are complete, and are then moved into place.
"""

import codecs
import gzip
import os
import shutil
import zlib
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from gapsql.deduplication import shards
from gapsql.deduplication.deciding import cuts
from gapsql.deduplication.reading.storing import FileFacts, stamp_of
from gapsql.deduplication.records import Outcome
from gapsql.deduplication.settings import RunSettings
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.documents.formats import web_archives
from gapsql.documents.formats.decision import Decision
from gapsql.documents.formats.streams.compression import is_bgzf
from gapsql.documents.formats.streams.open_file import open_unchanged
from gapsql.documents.formats.tables.json_layouts import JsonShape
from gapsql.documents.reader import Reader
from gapsql.documents.reading import BINARY_FORMATS, File, FileChanged, ReadOptions, Unreadable
from gapsql.errors import GapsqlError
from gapsql.runtime.compression import compressing
from gapsql.runtime.files import sync_file

from . import columnar, splicing

BYTE_ORDER_MARK = "\ufeff"
GZIP_LEVEL = 6  # gzip's own default


def write_group(
    settings: RunSettings, files: dict[int, tuple[File, FileFacts]], options: ReadOptions, shard_names: list[str]
) -> list[int]:
    """Stage the cleaned copy of each file in a group. Return the numbers of the files of which something is left.

    `files` holds the files by their numbers, and the named shards hold their records.
    """
    for file, _ in files.values():
        if problem := settings.unseen_input(file):  # another worker may have read the file
            raise GapsqlError(problem)
    work_folder = settings.work_folder
    changed = {
        number for number, outcome in _outcomes(work_folder, shard_names) if outcome.dropped.any() or len(outcome.cuts)
    }
    outcomes_by_file = groupby(_outcomes(work_folder, shard_names), lambda numbered_outcome: numbered_outcome[0])
    scratch_paths = {}
    for number, (file, facts) in files.items():
        scratch = work_folder.scratch_path()
        is_left = True
        _refuse_if_changed(file, facts)
        if number in changed:
            is_left = _write(settings, Reader(file, options), facts, _advance_to(number, outcomes_by_file), scratch)
        elif facts.has_bad_records:  # of a format whose writer skips them by itself
            is_left = _write(settings, Reader(file, options), facts, (), scratch)
        else:
            shutil.copyfile(file.path, scratch)
        _refuse_if_changed(file, facts)
        if is_left:
            scratch_paths[number] = scratch
    for number, scratch in scratch_paths.items():  # only now, which lets the disk take the files in one go
        sync_file(scratch)
        os.replace(scratch, staged_path(work_folder, number))
    return list(scratch_paths)


def staged_path(work_folder: WorkFolder, file_number: int) -> Path:
    """Return the path at which the cleaned copy of a file waits."""
    return work_folder.path / f"output-{file_number}"


def _refuse_if_changed(file: File, facts: FileFacts) -> None:
    """Refuse a file that has changed since it was read, because the offsets of its cuts would not fit."""
    if stamp_of(file) != facts.stamp:
        raise FileChanged(f"{file}: has changed since it was read. Run the same command again.")


def _outcomes(work_folder: WorkFolder, shard_names: list[str]) -> Iterator[tuple[int, Outcome]]:
    """Yield a file's number and an outcome, for each file's records in each shard. One shard is in memory at a time."""
    for shard in shard_names:
        records = shards.read_records(work_folder, shard)
        fates = cuts.read_fates(work_folder, shard)
        later_file_starts = np.flatnonzero(np.diff(records["file"])) + 1
        record_edges = [0, *later_file_starts.tolist(), len(records)]
        cut_edges = np.searchsorted(fates.cuts["record"], record_edges).tolist()
        for (first, stop), (first_cut, stop_cut) in zip(pairwise(record_edges), pairwise(cut_edges), strict=True):
            file_cuts = fates.cuts[first_cut:stop_cut].copy()
            file_cuts["record"] -= first
            yield int(records["file"][first]), Outcome(records[first:stop], fates.dropped[first:stop], file_cuts)


def _advance_to(
    file_number: int, outcomes_by_file: Iterator[tuple[int, Iterator[tuple[int, Outcome]]]]
) -> Iterator[Outcome]:
    """Skip the outcomes of earlier files, and yield those of one file."""
    for number, numbered_outcomes in outcomes_by_file:
        if number == file_number:
            yield from (outcome for _, outcome in numbered_outcomes)
            return


def _write(settings: RunSettings, reader: Reader, facts: FileFacts, outcomes: Iterable[Outcome], target: Path) -> bool:
    """Write the cleaned copy of a reader's file. Return False, and write nothing, if its only record is dropped."""
    with reader.blaming(), open_unchanged(reader.file) as raw:
        reader.begin(raw)
        decision = reader.decision
        source = reader.source
        if decision.format in BINARY_FORMATS:
            columnar.write(raw, decision, outcomes, target, settings.task_memory)
            return True
        if _is_one_record(decision):
            outcomes = list(outcomes)
            if all(outcome.dropped.all() for outcome in outcomes):
                return False

        compression = "bgzf" if is_bgzf(source.magic) else source.compression
        is_plain_utf8 = facts.encoding in (None, "utf-8") and not decision.encoding.marked
        chunks: Iterable[Any]
        if decision.format == "wet":
            chunks = splicing.cleaned_web_records(web_archives.logical_records(source.chunks()), outcomes)
            if compression == "gz":  # tools seek to a record, so each is packed apart
                chunks = (gzip.compress(record, GZIP_LEVEL, mtime=0) for record in chunks)
                compression = None
        elif is_plain_utf8 and not facts.has_bad_records:
            chunks = splicing.spliced(source.chunks(), decision, facts, outcomes)
        else:  # the records' offsets count the bytes of the decoded text in UTF-8
            utf8_chunks = splicing.spliced(_as_utf8(reader, facts), decision, facts, outcomes)
            chunks = _from_utf8(utf8_chunks, decision, facts)
        with target.open("wb") as file, compressing(file, compression) as sink:
            for chunk in chunks:
                sink.write(chunk)
    return True


def _is_one_record(decision: Decision) -> bool:
    """Return whether a file stands or falls with its records, as a plain text or a lone JSON object does."""
    is_lone_object = decision.layout is not None and decision.layout.shape is JsonShape.LONE_OBJECT
    return decision.format == "text" or bool(decision.wrapped) or is_lone_object


def _as_utf8(reader: Reader, facts: FileFacts) -> Iterator[bytes]:
    """Yield a file's text as UTF-8, with its own line ends and without a byte order mark.

    Some encodings have two spellings of one character. A file that would not come back as it was is refused, unless it
    has bad records, whose bytes need not be text at all.
    """
    original_checksum = 0

    def checksummed_chunks() -> Iterator[bytes]:
        nonlocal original_checksum
        for chunk in reader.source.chunks():
            original_checksum = zlib.crc32(chunk, original_checksum)
            yield chunk

    verbatim_pieces: list[str] = []
    reader.decoder.on_verbatim = verbatim_pieces.append
    encode = _encoder(facts)
    round_trip_checksum = zlib.crc32(encode(_opening_mark(reader.decision)))
    for _ in reader.decoder.decode(checksummed_chunks()):
        text = verbatim_pieces.pop()
        if not facts.has_bad_records:
            round_trip_checksum = zlib.crc32(encode(text), round_trip_checksum)
        yield text.encode(errors="surrogatepass")
    if round_trip_checksum != original_checksum and not facts.has_bad_records:
        raise Unreadable(f"cannot be written again in {facts.encoding} as it is. Convert it to UTF-8.")


def _from_utf8(chunks: Iterable[Any], decision: Decision, facts: FileFacts) -> Iterator[bytes]:
    """Yield chunks of UTF-8 in a file's own encoding, after its byte order mark if it has one."""
    decode = codecs.getincrementaldecoder("utf-8")("surrogatepass").decode
    encode = _encoder(facts)
    yield encode(_opening_mark(decision))
    for chunk in chunks:
        yield encode(decode(bytes(chunk)))


def _opening_mark(decision: Decision) -> str:
    """Return the byte order mark if a file begins with one, and otherwise an empty string."""
    return BYTE_ORDER_MARK if decision.encoding.marked else ""


def _encoder(facts: FileFacts) -> Callable[[str], bytes]:
    """Return a function that encodes consecutive pieces of text in a file's encoding."""
    return codecs.getincrementalencoder(facts.encoding or "utf-8")("surrogatepass").encode
