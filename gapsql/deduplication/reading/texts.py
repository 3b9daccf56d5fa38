"""Read a file's texts as it has them, with their offsets: by a quick scan if possible, and else by its parser."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from gapsql.deduplication.records import CUTTABLE, NO_TEXT, RECORD, WHOLE, RecordBatch, batched
from gapsql.documents import source
from gapsql.documents.formats.tables import arrow_records
from gapsql.documents.letters.buffers import unpack, validity
from gapsql.documents.reader import Reader
from gapsql.documents.reading import BINARY_FORMATS, SEQUENCE_FORMATS
from gapsql.documents.scans import arrow_columns, choice
from gapsql.documents.scans.blocks import Irregular, Scanned

from .verbatim import VerbatimReader


def batches(verbatim: VerbatimReader, with_names: bool) -> Iterator[RecordBatch]:
    """Yield all records of a file, in batches. Call this while the file's reader is opened.

    Where the scan stops early, the parser reads the file again, and the scanned records are skipped.
    The parser makes the records' names only `with_names`.
    """
    reader = verbatim.reader
    done = 0
    try:
        for scanned in _scan(reader):
            yield _as_batch(reader, scanned, done)
            done += len(scanned.texts)
    except Irregular:
        yield from batched(islice(verbatim.records(with_names), done, None), bool(reader.decision.dialect))


def _scan(reader: Reader) -> Iterator[Scanned]:
    """Return the scan that suits a file, or raise `Irregular`."""
    decision = reader.decision
    if decision.format in BINARY_FORMATS:
        rows = arrow_records.batches(decision.format, reader.source.raw)
        return (arrow_columns.scanned(reader, batch, with_metas=False) for batch in rows)
    if decision.encoding.marked:  # the offsets count from after the byte-order mark
        raise Irregular
    return choice.scan_of_lines(reader)


def _as_batch(reader: Reader, scanned: Scanned, records_before: int) -> RecordBatch:
    """Return scanned records as dedup keeps them."""
    data, offsets = unpack(scanned.texts)
    records = np.zeros(len(scanned.texts), RECORD)
    records["bytes"] = np.diff(offsets)
    with_text = WHOLE if reader.decision.format in SEQUENCE_FORMATS else CUTTABLE
    records["state"] = np.where(validity(scanned.texts), with_text, NO_TEXT)
    if scanned.places is not None:
        records["start"], records["end"], records["text_start"], records["text_end"] = scanned.places.T
        records["gap"] = records["start"]
    numbers = np.arange(records_before + 1, records_before + 1 + len(records))
    return RecordBatch(records, data, partial(source.names_of, reader, scanned, numbers), scanned.column)
