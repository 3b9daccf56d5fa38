"""Write each file again, in its own format, encoding and compression."""

import codecs
import gzip
import os
import shutil
import zlib
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from gapsql.deduplication import parts
from gapsql.deduplication.deciding import cuts as cutting
from gapsql.deduplication.deciding.cuts import CUT
from gapsql.deduplication.reading import storing as shards
from gapsql.deduplication.reading.storing import FileRead
from gapsql.deduplication.records import Outcome
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.documents.formats import web_archives
from gapsql.documents.formats.streams.compression import is_bgzf
from gapsql.documents.formats.streams.open_file import open_unchanged
from gapsql.documents.formats.tables.json_layouts import JsonShape
from gapsql.documents.reader import Reader
from gapsql.documents.reading import BINARY_FORMATS, File, FileChanged, ReadOptions, Unreadable
from gapsql.runtime.compression import compressing
from gapsql.runtime.files import sync_file

from . import columnar, splicing


def write_group(
    site: WorkFolder, files: dict[int, tuple[File, FileRead]], options: ReadOptions, own_shards: list[str]
) -> list[int]:
    """Stage each file under its number. Returns those of which something is left."""
    changed = {number for number, outcome in _outcomes(site, own_shards) if outcome.dropped.any() or len(outcome.cuts)}
    by_file, left = groupby(_outcomes(site, own_shards), lambda pair: pair[0]), []
    for number, (file, read) in files.items():
        scratch, is_left = site.scratch(), True
        _refuse_if_changed(file, read)  # the places of the cuts would not fit
        if number in changed or read.has_bad_records:
            own = next((own for other, own in by_file if other == number), ()) if number in changed else ()
            outcomes = (outcome for _, outcome in own)
            is_left = _write(site, Reader(file, options), read, outcomes, scratch)
        else:
            shutil.copyfile(file.path, scratch)
        _refuse_if_changed(file, read)
        if is_left:
            left.append((number, scratch))
    for number, scratch in left:  # only now, which lets the disk take them in one go
        sync_file(scratch)
        os.replace(scratch, staged(site, number))
    return [number for number, _ in left]


def _refuse_if_changed(file: File, read: FileRead) -> None:
    if shards.stamp_of(file) != read.stamp:
        raise FileChanged(f"{file}: has changed since it was read. Run the same command again.")


def staged(site: WorkFolder, number: int) -> Path:
    return site.work / f"output-{number}"


def _outcomes(site: WorkFolder, own_shards: list[str]) -> Iterator[tuple[int, Outcome]]:
    """For each file's records in each shard."""
    for shard in own_shards:
        records, (dropped, cuts) = parts.records_of(site, shard), cutting.fates_of(site, shard)
        edges = [0, *(np.flatnonzero(np.diff(records["file"])) + 1).tolist(), len(records)]
        cut_edges = np.searchsorted(cuts["record"], edges).tolist()
        for first, stop, first_cut, stop_cut in zip(edges, edges[1:], cut_edges, cut_edges[1:], strict=False):
            own = np.array(cuts[first_cut:stop_cut], CUT)
            own["record"] -= first
            yield int(records["file"][first]), Outcome(records[first:stop], dropped[first:stop], own)


def _write(site: WorkFolder, reader: Reader, read: FileRead, outcomes: Iterable[Outcome], target: Path) -> bool:
    """Returns whether there is a file. A file that is one record goes with that record."""
    with reader.blaming(), open_unchanged(reader.file) as raw:
        reader.begin(raw)
        decision, source = reader.decision, reader.source
        if decision.format in BINARY_FORMATS:
            columnar.write(raw, decision, outcomes, target, site.budget)
            return True
        if (
            decision.format == "text"
            or decision.wrapped
            or (decision.layout and decision.layout.shape is JsonShape.LONE_OBJECT)
        ):
            outcomes = list(outcomes)
            if all(outcome.dropped.all() for outcome in outcomes):
                return False
        compression = "bgzf" if is_bgzf(source.magic) else source.compression
        chunks: Iterable[Any]
        if decision.format == "wet":
            chunks = splicing.web_records(web_archives.logical_records(source.chunks()), outcomes)
            if compression == "gz":  # tools seek to a record, so each is packed apart
                chunks, compression = (gzip.compress(chunk, 6, mtime=0) for chunk in chunks), None
        elif read.encoding in (None, "utf-8") and not (decision.encoding.marked or read.has_bad_records):
            chunks = splicing.spliced(source.chunks(), decision, read, outcomes)
        else:
            chunks = _from_utf8(splicing.spliced(_as_utf8(reader, read), decision, read, outcomes), reader, read)
        with target.open("wb") as file, compressing(file, compression) as sink:
            for chunk in chunks:
                sink.write(chunk)
    return True


def _as_utf8(reader: Reader, read: FileRead) -> Iterator[bytes]:
    """Some encodings have two spellings of one character. A file that would not come back as it was is refused."""
    pieces, checksums = list[str](), [0, 0]
    reader.decoder.on_verbatim, encode = pieces.append, _encoder(read)

    def checked() -> Iterator[bytes]:
        for chunk in reader.source.chunks():
            checksums[0] = zlib.crc32(chunk, checksums[0])
            yield chunk

    checksums[1] = zlib.crc32(encode("\ufeff" * reader.decision.encoding.marked))
    for _ in reader.decoder.decode(checked()):
        text = pieces.pop()
        checksums[1] = checksums[1] if read.has_bad_records else zlib.crc32(encode(text), checksums[1])
        yield text.encode(errors="surrogatepass")
    if checksums[0] != checksums[1] and not read.has_bad_records:
        raise Unreadable(f"cannot be written again in {read.encoding} as it is. Convert it to UTF-8.")


def _from_utf8(chunks: Iterable[Any], reader: Reader, read: FileRead) -> Iterator[bytes]:
    decode, encode = codecs.getincrementaldecoder("utf-8")("surrogatepass").decode, _encoder(read)
    yield encode("\ufeff" * reader.decision.encoding.marked)
    yield from (encode(decode(bytes(chunk))) for chunk in chunks)


def _encoder(read: FileRead) -> Any:
    return codecs.getincrementalencoder(read.encoding or "utf-8")("surrogatepass").encode
