"""The rows of the log: each cut and each dropped record, with the place of its first copy."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa

from gapsql.deduplication import parts
from gapsql.deduplication.deciding import cuts as cutting
from gapsql.deduplication.deciding.cuts import Tasks
from gapsql.deduplication.matching import equal_records, first_copies
from gapsql.deduplication.matching.first_copies import UNMARKED
from gapsql.deduplication.parts import PLACE_BITS, Part
from gapsql.deduplication.reading import storing as shards
from gapsql.deduplication.reading import tokens
from gapsql.deduplication.records import BAD
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.documents.letters import extents, utf8
from gapsql.documents.letters.buffers import pack
from gapsql.documents.reading import File
from gapsql.runtime.arrays import Array

SCHEMA = pa.schema(
    {"source": pa.string(), "name": pa.string(), "start_pos": pa.int32(), "end_pos": pa.int32()}
    | {"text": pa.large_string(), "dropped": pa.bool_()}
    | {"first_source": pa.string(), "first_name": pa.string(), "first_start_pos": pa.int32()}
)
_LOW = (1 << PLACE_BITS) - 1


def log_shard(site: WorkFolder, own: list[Part], tasks: Tasks, every: list[Part]) -> None:
    """Files stand by their numbers until `tables` names them."""
    shard = own[0].shard
    records, (dropped, cuts) = parts.records_of(site, shard), cutting.fates_of(site, shard)
    data, offsets = parts.data_of(site, shard, 0, own[-1].end), parts.offsets_of(records)
    character_offsets = utf8.characters_before(data, offsets)
    whole = np.zeros(int((dropped := dropped & (records["state"] != BAD)).sum()), cutting.CUT)
    whole["record"], whole["end"] = np.flatnonzero(dropped), records["bytes"][dropped]
    whole["end_character"] = np.diff(character_offsets)[dropped]
    rows = np.sort(np.concatenate([cuts, whole]), order=["record", "begin"])
    owners = rows["record"]
    texts = pack(*extents.gathered(data, offsets[owners] + rows["begin"], offsets[owners] + rows["end"]))

    anchors, places = _anchors(site, own, tasks)
    begins, anchors, places = (
        character_offsets[owners] + rows["first_character"],
        np.append(anchors, 1 << 62),
        np.append(places, 0),
    )
    nearest = np.searchsorted(anchors, begins, "right") - 1
    is_covered = (nearest >= 0) & _within_span(site, own, tasks, offsets[owners] + rows["begin"])
    nearest += ~is_covered
    places, steps = places[nearest], np.where(is_covered, begins - anchors[nearest], 0)
    is_equal = np.zeros(len(rows), bool)
    same = equal_records.of_shard(site, own[0].number, tasks.equal)
    is_equal[at := np.searchsorted(owners, same["place"] & _LOW)], places[at] = True, same["first"]
    first_files, first_names, first_positions = _located(site, every, places, is_equal)
    columns = {
        "source": records["file"][owners],
        "name": shards.names_of(site, shard).take(owners),
        "start_pos": rows["first_character"] + 1,
        "end_pos": rows["end_character"],
        "text": pa.array(map(tokens.spelled, texts.to_pylist()), pa.large_string()) if site.has_tokens else texts,
        "dropped": dropped[owners],
        "first_source": first_files,
        "first_name": first_names,
        "first_start_pos": np.where(is_equal, 1, first_positions + steps),
    }
    table = pa.table(columns)
    with site.creating(f"log-{own[0].number}") as file, pa.ipc.new_stream(file, table.schema) as writer:
        writer.write_table(table)


def _within_span(site: WorkFolder, own: list[Part], tasks: Tasks, places: Array) -> Array:
    begins, ends = cutting.spans_of(site, own, tasks)
    return np.asarray(np.append(ends, 0)[np.searchsorted(begins, places, "right") - 1] > places)


def _anchors(site: WorkFolder, own: list[Part], tasks: Tasks) -> tuple[Array, Array]:
    """The characters of the shard from which on the text is a copy of another place, and those places."""
    found = []
    for part in own:
        word = parts.load(site, part)
        firsts = first_copies.firsts_of(site, part.number, tasks.marks, int(word.starts[-1]))
        marks = np.unpackbits(cutting.marks_of(site, part, tasks).view(np.uint8), count=len(firsts), bitorder="little")
        firsts[marks == 0] = UNMARKED
        is_new = firsts != UNMARKED
        if site.alphabet != "words":  # between words, the characters need not agree
            is_new[1:] &= (firsts[1:] != firsts[:-1] + 1) | (firsts[:-1] == UNMARKED)
        positions = np.flatnonzero(is_new)
        in_bytes = word.byte_ranges(positions, positions + 1)[0]
        found.append(
            np.stack([part.characters_before + utf8.characters_before(word.data, in_bytes), firsts[positions]])
        )
    anchors, places = np.concatenate(found, axis=1)
    return anchors, places


def _located(site: WorkFolder, every: list[Part], places: Array, is_record: Array) -> tuple[Array, pa.Array, Array]:
    """Each place's file, its record's name, and its character there from 1. A place may be a record's."""
    files, positions, names = np.zeros(len(places), np.int64), np.zeros(len(places), np.int64), []
    order = np.argsort(places >> PLACE_BITS, kind="stable")
    numbers, edges = np.unique(places[order] >> PLACE_BITS, return_index=True)
    for number, (first, stop) in zip(numbers.tolist(), pairwise([*edges, len(places)]), strict=False):
        part, members = every[number], order[first:stop]
        (starts,), own = (
            site.read_arrays(f"starts-{number}", np.int64),
            np.where(is_record[members], 0, places[members] & _LOW),
        )
        owners = np.searchsorted(starts, own, "right") - 1
        found = own - starts[owners] + 1
        if site.alphabet == "words":
            found = np.append(site.read_arrays(f"words-{number}", np.int32)[0], 0)[own - owners]
        owners = np.where(is_record[members], places[members] & _LOW, owners)
        files[members], positions[members] = (
            parts.records_of(site, part.shard)["file"][owners],
            part.characters_before + found,
        )
        names.append(shards.names_of(site, part.shard).take(owners))
    return files, pa.concat_arrays([pa.array([], pa.large_string()), *names]).take(np.argsort(order)), positions


def tables(site: WorkFolder, first_parts: list[int], files: list[File]) -> Iterator[pa.Table]:
    """In the order of the collection. There is at least one."""
    sources = pa.array([file.source for file in files], pa.string())
    yield SCHEMA.empty_table()
    for number in first_parts:
        with open(site.work / f"log-{number}", "rb") as file:
            table = pa.ipc.open_stream(file).read_all()
        named = (sources.take(table[name]) if name.endswith("source") else table[name] for name in SCHEMA.names)
        yield pa.table(list(named), SCHEMA.names).cast(SCHEMA)
