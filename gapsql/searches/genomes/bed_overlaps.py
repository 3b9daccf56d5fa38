"""The repeats that overlap the features in a file, such as genes.

The repeats are those of the kinds, which are the searches that a corpus can store.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from gapsql.core import running
from gapsql.core.columns import BIGINT, DOCUMENT, END_POS, INTEGER, NAME, SOURCE, START_POS, VARCHAR, Column, schema_of
from gapsql.core.features import Features, Placed
from gapsql.core.search import Job, Rows, Scope, Search, TrackStyle
from gapsql.documents.batch import Documents
from gapsql.documents.features import read_features
from gapsql.errors import ArgumentError, GapsqlError
from gapsql.parameters import Parameter, as_given, count, string
from gapsql.runtime.arrays import Array
from gapsql.searches import stored

# The columns that are read from each kind. A kind may lack the last three.
_NEEDED_COLUMNS = ("doc_id", "start_pos", "end_pos", "period", "left_end_pos", "right_start_pos")
# The bounds that are passed on to the kinds. This search has a `min_length` of its own, which applies to all kinds.
_PASSED_BOUNDS = [name for name in stored.BOUNDS if name != "min_length"]


def _run(job: Job) -> Iterator[Rows]:
    """Read the features, and yield their overlaps with the repeats of each batch of documents that has any."""
    if job["bed"] is None:
        raise ArgumentError("bed_overlaps needs $bed, the file with the features.")
    features = Features(read_features([job["bed"]]))
    for documents in _documents_of_source(job):
        has_features = features.meet(documents)
        if not has_features.any():
            continue
        if not has_features.all():
            documents = documents[has_features]
        placed = features.on(documents, documents.characters())
        for kind, table in _repeats(job, documents):
            yield _overlap_rows(job, documents, placed, kind, table)
    if not features.searched:
        example = features.other_name or "none"
        raise GapsqlError(f"No name in {job['bed']} is the name of a document, such as {example}.")
    features.warn()


def _documents_of_source(job: Job) -> Iterator[Documents]:
    """Yield the documents from the file whose path ends with the argument `source`, or all if that is not given."""
    if job["source"] is None:
        yield from job.documents
        return
    path_ending = "/" + job["source"].lstrip("./")
    is_found = False
    for documents in job.documents:
        sources = documents.sources.to_pylist() if documents.sources else [""] * len(documents)
        is_wanted = np.array([f"/{source}".endswith(path_ending) for source in sources])
        if is_wanted.any():
            is_found = True
            yield documents[is_wanted]
    if not is_found:
        raise GapsqlError(f"No loaded file is named {job['source']}.")


def _repeats(job: Job, documents: Documents) -> Iterator[tuple[str, pa.Table | pa.RecordBatch]]:
    """Yield tables of a batch's repeats, each with the name of its kind.

    For documents from a corpus these are the stored repeats, unless the job has kinds or bounds of its own.
    """
    bounds = {name: job[name] for name in _PASSED_BOUNDS if job[name] is not None}
    if documents.stored and not bounds and not job["kinds"]:
        yield from documents.stored(int(documents.ids[0]), int(documents.ids[-1]))
        return
    kinds = job["kinds"] or stored.DEFAULT_KINDS
    stored.refuse_unused(kinds, bounds)
    for query in stored.queries_of(kinds, bounds):
        schema = schema_of(column for column in query.search.find_columns if column.name in _NEEDED_COLUMNS)
        lasting = replace(documents, is_passing=False)  # or the first kind's search would free the texts
        for table in running.stream(replace(job, query=query, documents=[lasting], max_rows=None), schema):
            yield query.search.name, table


def _overlap_rows(job: Job, documents: Documents, placed: Placed, kind: str, table: pa.Table | pa.RecordBatch) -> Rows:
    """Return a row for each pair of a repeat in a table and a feature that overlaps one of its copies."""
    repeats = {name: np.asarray(table[name]) for name in table.column_names}
    owners = np.minimum(np.searchsorted(documents.ids, repeats["doc_id"]), len(documents) - 1)
    is_in_batch = documents.ids[owners] == repeats["doc_id"]  # stored repeats come for a whole range of ids
    is_long = repeats["end_pos"] - repeats["start_pos"] + 1 >= job["min_length"]
    wanted = np.flatnonzero(is_in_batch & is_long)

    overlaps = placed.overlaps(np.tile(owners[wanted], 2), *_copy_ranges(repeats, wanted))
    # A feature may overlap both copies of a repeat. Those two overlaps get the same key, and are added up.
    repeat_of_overlap = overlaps.ranges % max(len(wanted), 1)
    keys, row_of_overlap = np.unique((repeat_of_overlap << 32) | overlaps.features, return_inverse=True)
    chosen = wanted[keys >> 32]
    features = placed.table.take(keys & 0xFFFFFFFF)
    columns = {
        DOCUMENT: owners[chosen],
        "feature": features["label"],
        "bed_start": np.asarray(features["start_pos"]) - 1,
        "bed_end": features["end_pos"],
        "kind": pa.repeat(kind, len(chosen)),
        "start_pos": repeats["start_pos"][chosen],
        "end_pos": repeats["end_pos"][chosen],
        "period": repeats["period"][chosen] if "period" in repeats else pa.nulls(len(chosen), pa.int32()),
        "overlap": np.bincount(row_of_overlap, weights=overlaps.sizes),
    }
    return Rows(len(chosen), columns, documents)


def _copy_ranges(repeats: dict[str, Array], wanted: Array) -> tuple[Array, Array]:
    """Return the first and last characters of the wanted repeats' copies: all left copies, and then all right ones.

    A right copy is cut so that it begins after the left one, and no character counts twice. A repeat without a gap,
    such as a run, is one left copy and an empty right one.
    """
    starts = repeats["start_pos"][wanted]
    ends = repeats["end_pos"][wanted]
    left_ends = repeats.get("left_end_pos", repeats["end_pos"])[wanted]
    right_starts = repeats.get("right_start_pos", repeats["end_pos"])[wanted]
    right_starts = np.maximum(right_starts, left_ends.astype(np.int64) + 1)
    return np.append(starts, right_starts), np.append(left_ends, ends)


def _passed_on(name: str) -> Parameter:
    """Return a parameter whose value goes unchecked to the kinds, each of which checks it in its own way."""
    return Parameter(
        name,
        as_given,
        default=None,
        help="Passed on to each kind that has this parameter.",
        metavar=stored.BOUNDS[name].metavar,
    )


SEARCH = Search(
    name="bed_overlaps",
    summary="The repeats of several kinds that overlap the features in a file.",
    details="There is a row for each pair of a feature and a repeat that overlap. On a corpus, the stored repeats are "
    "used. If `kinds` or one of the kinds' parameters is given, the repeats are searched anew.",
    parameters=(
        Parameter("bed", string, default=None, help="The features: BED, GFF3, GTF, GenBank or EMBL.", metavar="FILE"),
        Parameter("min_length", count, default=1, help="The shortest repeat, in characters.", is_floor=True),
        Parameter(
            "source",
            string,
            default=None,
            help="Take only the documents from this file. Use it if several genomes have contigs of the same name.",
            metavar="NAME",
        ),
        stored.KINDS_PARAMETER,
        *map(_passed_on, _PASSED_BOUNDS),
    ),
    columns=(
        NAME,
        Column("feature", VARCHAR, "The feature's name."),
        Column("bed_start", BIGINT, "The feature's start, counted from 0 as in BED."),
        Column("bed_end", BIGINT, "The feature's end."),
        Column("kind", VARCHAR, "The repeat's kind."),
        START_POS,
        END_POS,
        Column("period", INTEGER, "The repeat's period, or NULL if its kind has none."),
        Column(
            "overlap", BIGINT, "How many of the feature's letters lie in the repeat's copies. The gap does not count."
        ),
        SOURCE,
    ),
    run=_run,
    scope=Scope.COLLECTION,
    track=TrackStyle("repeat_region", "concat_ws('_in_', kind, feature)"),
    ranking=("doc_id", "bed_start", "bed_end", "feature", "start_pos", "kind", "period", "end_pos"),
)
