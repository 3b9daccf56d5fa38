"""The documents of files as tables. Regular FASTA takes a quicker way than the readers' own, to the same tables."""

from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import groupby

import numpy as np
import pyarrow as pa

from gapsql.corpus import batches
from gapsql.corpus.known_files import FileToLoad
from gapsql.corpus.settings import NO_KINDS
from gapsql.documents.formats import sniffing
from gapsql.documents.formats.sequences import fasta_scan, parsers, residues
from gapsql.documents.formats.sequences.fasta_scan import Irregular, Records
from gapsql.documents.letters.buffers import one_array, pack, strings, wrap
from gapsql.documents.reader import HINTING_LENGTH, Reader
from gapsql.documents.reading import NO_PRECEDENT, File, FileChanged, ReadOptions, Unreadable
from gapsql.documents.side_files import partition_columns
from gapsql.runtime.summary import Summary
from gapsql.runtime.threads import one_ahead

LARGE_BYTES = 1 << 20  # a smaller file is tried as FASTA only if its name says so
MAX_PACKING = 8  # about the most that a genome is compressed by


def tables(files: list[File], reading: ReadOptions, log: Summary, threads: int = 1) -> Iterator[pa.Table]:
    """They end at the first file that cannot be read, whose fault is then in the log."""
    for is_tried, group in groupby(files, _may_be_fasta):
        if is_tried:
            yield from _joined(table for file in group for table in _scanned(file, reading, log, threads))
        else:
            yield from map(batches.to_table, pieces(list(group), reading, log))


def pieces(files: list[File], reading: ReadOptions, log: Summary) -> Iterator[list[batches.Piece]]:
    jobs = (FileToLoad(file, "", reading, NO_PRECEDENT) for file in files if not log.failures)
    for found in batches.read(jobs, NO_KINDS, log, rehearse=False):
        if isinstance(found, list) and not log.failures:
            yield found


def _may_be_fasta(file: File) -> bool:
    promised = sniffing.ENDINGS.get(sniffing.ending_of(file))
    return promised == "fasta" or (promised is None and file.size >= LARGE_BYTES)


def _scanned(file: File, reading: ReadOptions, log: Summary, threads: int) -> Iterator[pa.Table]:
    done = None if log.failures else (yield from _regular_records(Reader(file, reading), log, threads))
    for table in map(batches.to_table, pieces([file], reading, log)) if done is not None else ():
        rest, done = table[done:], max((done or 0) - len(table), 0)
        yield rest


def _regular_records(reader: Reader, log: Summary, threads: int) -> Generator[pa.Table, None, int | None]:
    """Returns how many records there were, or None if nothing is left for the parser to read."""
    try:
        with reader.opened(), ExitStack() as stack:
            encoding, source = reader.decision.encoding, reader.source
            is_ascii = encoding.name in (None, "utf-8") and not encoding.marked
            if reader.decision.format != "fasta" or not is_ascii or partition_columns(reader.file.source):
                return 0
            most = reader.file.size * (MAX_PACKING if source.compression else 1)
            chunks: Iterator[bytes] = filter(None, source.chunks())
            if source.compression and threads > 1 and reader.file.size >= LARGE_BYTES:  # unpacking takes the longest
                chunks = one_ahead(chunks, stack.enter_context(ThreadPoolExecutor(1, "gapsql")))
            scan = fasta_scan.scan(chunks, batches.BATCH_SIZE, most)
            yield from map(lambda records: _table(reader, records), scan)  # noqa: C417, as a loop would hold the last
    except FileChanged as error:  # the parser would go on in another version of the file
        log.failures.append(error.message)
        return None
    except (Irregular, Unreadable):  # the parser says what is wrong, if anything is
        return reader.number
    if not reader.number:
        return 0
    batches.note_reading(reader, log)
    return None


def _table(reader: Reader, records: Records) -> pa.Table:
    headers, data, offsets, are_plain = records
    described, alphabet = list(map(parsers.described, headers)), reader.decision.alphabet
    names = [name or f"{reader.file.name}:{number}" for number, (name, _) in enumerate(described, reader.number + 1)]
    if reader.decision.alphabet_is_guessed and not (are_plain and alphabet == "dna"):
        for name, start, stop in zip(names, offsets[:-1].tolist(), offsets[1:].tolist(), strict=True):
            if stop - start >= HINTING_LENGTH:
                reader.check_alphabet(name, residues.excerpt(data[start:stop]).tobytes().decode(), stop - start)
    reader.number += len(names)
    columns = [wrap(np.zeros(len(names), np.int64)), strings(names), strings([reader.file.source] * len(names))]
    columns += [wrap(np.zeros(len(names), np.int32)), strings([alphabet] * len(names)), pack(data, offsets)]
    return pa.Table.from_arrays(
        [*columns, strings([meta for _, meta in described], large=True)], schema=batches.DOCUMENTS
    )


def _joined(parts: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Small files are searched together."""
    held, size = list[pa.Table](), 0
    for table in parts:
        if held and size + table.nbytes > batches.BATCH_SIZE:
            yield _taken(held)
            size = 0
        held.append(table)
        size += table.nbytes
        del table
        if 2 * size > batches.BATCH_SIZE:
            yield _taken(held)
            size = 0
    if held:
        yield _taken(held)


def _taken(held: list[pa.Table]) -> pa.Table:
    table = pa.concat_tables(held)
    held.clear()
    return pa.Table.from_arrays(list(map(one_array, table.columns)), schema=table.schema)
