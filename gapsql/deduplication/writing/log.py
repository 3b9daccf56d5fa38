"""Make the rows of the log: one for each cut and each dropped record, which says why, and where its first copy is."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from gapsql.deduplication import shards
from gapsql.deduplication.deciding import cuts
from gapsql.deduplication.deciding.cuts import Fates
from gapsql.deduplication.deciding.shard_text import ShardText
from gapsql.deduplication.parts import Part
from gapsql.deduplication.reading import tokens
from gapsql.deduplication.records import CUT, Reason
from gapsql.deduplication.settings import RunSettings
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.documents.letters import extents
from gapsql.documents.letters.buffers import pack, strings
from gapsql.documents.reading import File
from gapsql.engine.base import order
from gapsql.runtime.arrays import Array

from .origins import origins_of

SCHEMA = pa.schema(
    {
        "source": pa.string(),
        "name": pa.string(),
        "start_pos": pa.int32(),
        "end_pos": pa.int32(),
        "text": pa.large_string(),
        "dropped": pa.bool_(),
        "first_source": pa.string(),
        "first_name": pa.string(),
        "first_start_pos": pa.int32(),
        "reason": pa.string(),
    }
)


def log_shard(settings: RunSettings, shard_parts: list[Part], all_parts: list[Part]) -> None:
    """Store the log's rows for one shard. Files and reasons stand by their numbers until `read_tables` names them."""
    work_folder = settings.work_folder
    shard = ShardText(work_folder, shard_parts)
    fates = cuts.read_fates(work_folder, shard.name)
    removed = _removed_ranges(shard, fates)
    record_numbers = removed["record"]
    texts = pack(*extents.gathered(shard.data, *shard.ranges_of(removed)))
    if settings.has_tokens:
        texts = pa.array(map(tokens.spelled, texts.to_pylist()), pa.large_string())
    names, file_numbers = shards.read_names(work_folder, shard.name)
    first = origins_of(settings, shard, removed, all_parts)
    is_dropped = fates.dropped[record_numbers]
    reason_of_cuts = Reason.ANY_OVERLAP if settings.rules.any_overlap else Reason.COPY
    table = pa.table(
        {
            "source": file_numbers[record_numbers],
            "name": names.take(record_numbers),
            "start_pos": removed["first_character"] + 1,
            "end_pos": removed["end_character"],
            "text": texts,
            "dropped": is_dropped,
            "first_source": first.file_numbers,
            "first_name": first.names,
            "first_start_pos": first.characters,
            "reason": np.where(is_dropped, fates.reasons[record_numbers], np.uint8(reason_of_cuts)),
        }
    )
    with work_folder.creating(f"log-{shard.number}") as file, pa.ipc.new_stream(file, table.schema) as writer:
        writer.write_table(table)


def _removed_ranges(shard: ShardText, fates: Fates) -> Array:
    """Return a shard's cuts, and the whole text of each dropped record that is not bad, as CUT and in order."""
    is_dropped = fates.dropped & (fates.reasons != Reason.BAD)
    whole_texts = np.zeros(int(is_dropped.sum()), CUT)
    whole_texts["record"] = np.flatnonzero(is_dropped)
    whole_texts["end"] = shard.records["bytes"][is_dropped]
    whole_texts["end_character"] = shard.lengths[is_dropped]
    removed = order.joined([fates.cuts, whole_texts], CUT)
    return removed.take(np.argsort(removed["record"], kind="stable"))


def read_tables(work_folder: WorkFolder, shard_numbers: list[int], files: list[File]) -> Iterator[pa.Table]:
    """Yield the log's rows for some shards, in order. There is at least one table."""
    sources = strings([file.source for file in files])
    reasons = strings([reason.name.lower() for reason in Reason])
    spellings = {"source": sources, "first_source": sources, "reason": reasons}  # of the columns that hold numbers
    yield SCHEMA.empty_table()
    for shard_number in shard_numbers:
        with open(work_folder.path / f"log-{shard_number}", "rb") as file:
            table = pa.ipc.open_stream(file).read_all()
        columns = [spellings[name].take(table[name]) if name in spellings else table[name] for name in SCHEMA.names]
        yield pa.table(columns, SCHEMA.names).cast(SCHEMA)
