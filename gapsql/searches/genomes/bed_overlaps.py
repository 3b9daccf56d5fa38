"""The repeats of several kinds that overlap a file's features."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from gapsql.core import running
from gapsql.core.columns import BIGINT, DOCUMENT, END_POS, INTEGER, NAME, SOURCE, START_POS, VARCHAR, Column, schema_of
from gapsql.core.features import Features, Placed
from gapsql.core.search import Job, Rows, Scope, Search, TrackStyle
from gapsql.documents.batch import Documents
from gapsql.documents.formats.features import read_features
from gapsql.errors import ArgumentError, GapsqlError
from gapsql.parameters import Parameter, as_given, count, string
from gapsql.searches import stored

_SHAPE = ("doc_id", "start_pos", "end_pos", "period", "left_end_pos", "right_start_pos")
_BOUNDS = [name for name in stored.BOUNDS if name != "min_length"]


def _run(job: Job) -> Iterator[Rows]:
    if job["bed"] is None:
        raise ArgumentError("bed_overlaps needs $bed, the file with the features.")
    features = Features(read_features([job["bed"]]))
    for documents in _of_source(job):
        if (has_features := features.meet(documents)).any():
            documents = documents if has_features.all() else documents[has_features]
            placed = features.on(documents, documents.characters())
            for kind, repeats in _repeats(job, documents):
                yield _overlaps(job, documents, placed, kind, repeats)
    if not features.searched:
        raise GapsqlError(
            f"No name in {job['bed']} is the name of a document, such as {features.other_name or 'none'}."
        )
    features.warn()


def _of_source(job: Job) -> Iterator[Documents]:
    if job["source"] is None:
        yield from job.documents
        return
    ending, found = "/" + job["source"].lstrip("./"), False
    for documents in job.documents:
        sources = documents.sources.to_pylist() if documents.sources else [""] * len(documents)
        if (wanted := np.array([f"/{source}".endswith(ending) for source in sources])).any():
            found = True
            yield documents[wanted]
    if not found:
        raise GapsqlError(f"No loaded file is named {job['source']}.")


def _repeats(job: Job, documents: Documents) -> Iterator[tuple[str, pa.Table | pa.RecordBatch]]:
    """A corpus's stored repeats, unless kinds or bounds are given."""
    bounds = {name: job[name] for name in _BOUNDS if job[name] is not None}
    if documents.stored and not (bounds or job["kinds"]):
        yield from documents.stored(int(documents.ids[0]), int(documents.ids[-1]))
        return
    stored.refuse_unused(kinds := job["kinds"] or stored.DEFAULT_KINDS, bounds)
    for query in stored.queries_of(kinds, bounds):
        schema = schema_of(column for column in query.search.find_columns if column.name in _SHAPE)
        for table in running.stream(
            replace(job, query=query, documents=[replace(documents, is_passing=False)], max_rows=None), schema
        ):
            yield query.search.name, table


def _overlaps(job: Job, documents: Documents, placed: Placed, kind: str, table: pa.Table | pa.RecordBatch) -> Rows:
    repeats = {name: np.asarray(table[name]) for name in table.column_names}
    owners = np.minimum(np.searchsorted(documents.ids, repeats["doc_id"]), len(documents) - 1)
    is_long = repeats["end_pos"] - repeats["start_pos"] + 1 >= job["min_length"]
    wanted = np.flatnonzero(is_long & (documents.ids[owners] == repeats["doc_id"]))
    start, end = repeats["start_pos"][wanted], repeats["end_pos"][wanted]
    left_end = repeats.get("left_end_pos", repeats["end_pos"])[wanted]
    right_start = np.maximum(repeats.get("right_start_pos", repeats["end_pos"])[wanted], left_end.astype(np.int64) + 1)
    copies = placed.overlaps(np.tile(owners[wanted], 2), np.append(start, right_start), np.append(left_end, end))
    pairs, pair_of = np.unique(copies.ranges % max(len(wanted), 1) << 32 | copies.features, return_inverse=True)
    rows, features = wanted[pairs >> 32], placed.table.take(pairs & 0xFFFFFFFF)
    columns: dict[str, Any] = {name: repeats[name][rows] for name in ("start_pos", "end_pos", "period")}
    columns |= {
        DOCUMENT: owners[rows],
        "kind": pa.repeat(kind, len(rows)),
        "overlap": np.bincount(pair_of, copies.sizes),
    }
    columns |= {"feature": features["label"], "bed_start": np.asarray(features["start_pos"]) - 1}
    return Rows(len(rows), columns | {"bed_end": features["end_pos"]}, documents)


SEARCHES = (
    Search(
        "bed_overlaps",
        "The repeats of several kinds that overlap the features in a file.",
        "A row is a feature and a repeat. A corpus's stored repeats are taken, unless kinds or bounds are given.",
        (
            Parameter("bed", string, None, "The features: BED, GFF3, GTF, GenBank or EMBL.", "FILE"),
            Parameter("min_length", count, 1, "The shortest repeat, in characters.", is_floor=True),
            Parameter("source", string, None, "Only this file's documents, if genomes share contigs' names.", "NAME"),
            stored.KINDS_PARAMETER,
            *(
                Parameter(name, as_given, None, "As for the kinds that take it.", stored.BOUNDS[name].metavar)
                for name in _BOUNDS
            ),
        ),
        (
            NAME,
            Column("feature", VARCHAR, "The feature's name."),
            Column("bed_start", BIGINT, "The feature's start, from 0."),
            Column("bed_end", BIGINT, "The feature's end."),
            Column("kind", VARCHAR, "The repeat's kind."),
            START_POS,
            END_POS,
            Column("period", INTEGER, "The repeat's period."),
            Column("overlap", BIGINT, "The feature's letters in the repeat's copies, and not those in its gap."),
            SOURCE,
        ),
        _run,
        Scope.COLLECTION,
        track=TrackStyle("repeat_region", "concat_ws('_in_', kind, feature)"),
        ranking=("doc_id", "bed_start", "bed_end", "feature", "start_pos", "kind", "period", "end_pos"),
    ),
)
