"""Columns that the rows of any search can get, if they have positions: a feature, and their own letters."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pyarrow as pa

from gapsql.documents.batch import Documents
from gapsql.documents.formats.features import read_features
from gapsql.documents.formats.sequences.residues import RESIDUES
from gapsql.documents.letters import extents, utf8
from gapsql.documents.letters.buffers import pack, unpack
from gapsql.errors import GapsqlError
from gapsql.limits import MAX_LETTERS
from gapsql.parameters import Parameter, as_given, whole
from gapsql.runtime.arrays import Array

from . import repeat_columns
from .columns import BIGINT, DOCUMENT, VARCHAR, Column
from .features import Features, Placed
from .search import Job, Rows, Search

FEATURES = Parameter(
    "features",
    as_given,
    None,
    "Name the feature that overlaps each row most, from this BED, GFF3, GTF, GenBank or EMBL file.",
    "PATH",
    repeats=True,
)
MARGIN = Parameter("margin", whole(0), 0, "With --format sequences, so many more letters on each side.")

FEATURE_COLUMNS = (
    Column("feature", VARCHAR, "The gene's name, or else its locus tag or id."),
    Column("feature_type", VARCHAR, "Such as CDS."),
    Column("feature_strand", VARCHAR, "`+` or `-`."),
)
SEQUENCE_COLUMNS = (
    Column("sequence_start", BIGINT, "With the margin."),
    Column("sequence", pa.large_string(), "The row's letters, with the margin."),
)


def takes_features(search: Search) -> bool:
    return search.has_positions and not search.has("feature")


def with_features(search: Search, paths: list[str]) -> Search:
    def run(job: Job) -> Iterator[Rows]:
        features, documents, placed = Features(read_features(paths)), None, None
        for rows in search.run(replace(job, documents=_meeting(features, job.documents))):
            if rows.size and rows.documents is not None:
                if placed is None or rows.documents is not documents:
                    documents, placed = rows.documents, features.on(rows.documents, rows.documents.characters())
                yield rows._replace(columns=_feature_columns(placed, _made_once(rows.columns)))
        features.warn()

    return replace(search, columns=(*search.columns, *FEATURE_COLUMNS), run=run)


def with_sequences(search: Search, margin: int) -> Search:
    if not search.has_positions:
        raise GapsqlError(f"The rows of {search.name} have no start_pos and end_pos, so they have no sequences.")

    def run(job: Job) -> Iterator[Rows]:
        for rows in search.run(job):
            if rows.size and rows.documents is not None:
                yield from _with_sequences(rows, rows.documents, min(margin, MAX_LETTERS))

    return replace(search, columns=(*search.columns, *SEQUENCE_COLUMNS), run=run)


def _meeting(features: Features, batches: Iterable[Documents]) -> Iterator[Documents]:
    for documents in batches:
        features.meet(documents)
        yield documents


def _made_once(columns: Mapping[str, Any]) -> dict[str, Callable[[], Any]]:
    return {
        name: cache(values) if callable(values) else partial(as_given, name, values) for name, values in columns.items()
    }


def _places(columns: Mapping[str, Callable[[], Any]]) -> Iterator[Array]:
    return (np.asarray(columns[name](), np.int64) for name in (DOCUMENT, "start_pos", "end_pos"))


def _feature_columns(placed: Placed, columns: dict[str, Callable[[], Any]]) -> dict[str, Any]:
    best = cache(lambda: placed.best(*_places(columns)))

    def of_best(name: str) -> pa.ChunkedArray:
        return placed.table[name].take(best())

    own = zip(FEATURE_COLUMNS, ("feature", "feature_type", "strand"), strict=True)
    return columns | {column.name: partial(of_best, name) for column, name in own}


def _with_sequences(rows: Rows, documents: Documents, margin: int) -> Iterator[Rows]:
    """In parts, since a few rows can have many letters."""
    columns = _made_once(rows.columns)
    owners, start_pos, end_pos = _places(columns)
    data, offsets = unpack(documents.texts)
    first_characters = np.maximum(start_pos - 1 - margin, 0)
    stop_characters = np.minimum(end_pos + margin, documents.characters()[owners])
    begins = utf8.byte_places(data, offsets, owners, first_characters)
    ends = utf8.byte_places(data, offsets, owners, stop_characters)
    if documents.alphabet not in ("dna", "protein") and data.tobytes().translate(None, RESIDUES):
        raise GapsqlError("FASTA is for sequences, and this is text. Choose another format.")

    def part_of(name: str, part: slice) -> Any:
        return columns[name]()[part]

    def letters(part: slice) -> pa.Array:
        return pack(*extents.gathered(data, begins[part], ends[part]))

    for part, size in repeat_columns.parts(ends - begins):
        own = {"sequence_start": first_characters[part] + 1, "sequence": partial(letters, part)}
        yield Rows(len(owners[part]), {name: partial(part_of, name, part) for name in columns} | own, documents, size)
