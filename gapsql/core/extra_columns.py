"""Columns that the rows of any search can get, if they have positions: a feature, their own letters, and more.

Each function here returns a search like the given one, with more columns.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pyarrow as pa

from gapsql.documents.batch import Documents
from gapsql.documents.features import read_features
from gapsql.documents.formats.sequences.residues import RESIDUES
from gapsql.documents.letters import extents, utf8
from gapsql.documents.letters.buffers import pack, unpack
from gapsql.errors import GapsqlError
from gapsql.limits import MAX_LETTERS
from gapsql.parameters import Parameter, as_given, whole
from gapsql.runtime.arrays import Array

from . import repeat_columns
from .columns import BIGINT, DOCUMENT, OTHER_DOCUMENT, VARCHAR, Column
from .features import Features, Placed
from .search import Job, Rows, Search

LazyColumns = dict[str, Callable[[], Any]]

FEATURES = Parameter(
    name="features",
    parse=as_given,
    default=None,
    help="Name the feature that overlaps each row most, from this BED, GFF3, GTF, GenBank or EMBL file.",
    metavar="PATH",
    repeats=True,
)
MARGIN = Parameter("margin", whole(0), 0, "With --format sequences, so many more letters on each side.")

FEATURE_COLUMNS = (
    Column("feature", VARCHAR, "The gene's name, or else its locus tag or id."),
    Column("feature_type", VARCHAR, "Such as CDS."),
    Column("feature_strand", VARCHAR, "`+` or `-`."),
)
SEQUENCE_COLUMNS = (
    Column("sequence_start", BIGINT, "The first character of `sequence`."),
    Column("sequence", pa.large_string(), "The row's letters, with the margin."),
)
RECORD_LENGTH_COLUMNS = (
    Column("gapsql_length", BIGINT, "The number of characters in the first copy's document."),
    Column("gapsql_other_length", BIGINT, "The same for the other copy."),
)


def takes_features(search: Search) -> bool:
    return search.has_positions and not search.has("feature")


def with_features(search: Search, paths: list[str]) -> Search:
    """Add the columns of the feature in these files that overlaps each row most."""

    def run(job: Job) -> Iterator[Rows]:
        features = Features(read_features(paths))
        documents = placed = None
        for rows in search.run(replace(job, documents=_met_by(features, job.documents))):
            if not rows.size or rows.documents is None:
                continue
            if placed is None or rows.documents is not documents:
                documents = rows.documents
                placed = features.on(documents, documents.characters())
            columns = _made_once(rows.columns)
            yield rows._replace(columns=columns | _feature_columns(placed, columns))
        features.warn()

    return replace(search, columns=(*search.columns, *FEATURE_COLUMNS), run=run)


def with_sequences(search: Search, margin: int) -> Search:
    """Add each row's own letters, with `margin` more on each side."""
    if not search.has_positions:
        raise GapsqlError(f"The rows of {search.name} have no start_pos and end_pos, so they have no sequences.")
    for column in search.record_columns:
        if any(column.name.lower() == own.name for own in SEQUENCE_COLUMNS):
            raise GapsqlError(f"--format sequences makes a column {column.name} itself. Leave it out of --columns.")

    def run(job: Job) -> Iterator[Rows]:
        for rows in search.run(job):
            if rows.size and rows.documents is not None:
                yield from _rows_with_sequences(rows, rows.documents, min(margin, MAX_LETTERS))

    return replace(search, columns=(*search.columns, *SEQUENCE_COLUMNS), run=run)


def with_record_lengths(search: Search) -> Search:
    """Add the lengths of the two documents that hold each row's copies, as PAF needs."""
    if not search.has("other_start_pos"):
        raise GapsqlError(
            f"PAF is for aligned_repeats and shared_repeats, and not {search.name}. Choose another format."
        )

    def run(job: Job) -> Iterator[Rows]:
        documents = None
        for rows in search.run(job):
            if not rows.size or rows.documents is None:
                continue
            if rows.documents is not documents:
                documents = rows.documents
                lengths = documents.characters()
            if documents.alphabet == "words":
                raise GapsqlError("PAF aligns characters, and equal words may be spelled apart. Choose another format.")
            columns = _made_once(rows.columns)
            owners = (columns[DOCUMENT](), columns[OTHER_DOCUMENT]())
            added = {column.name: lengths[places] for column, places in zip(RECORD_LENGTH_COLUMNS, owners, strict=True)}
            yield rows._replace(columns=columns | added)

    return replace(search, columns=(*search.columns, *RECORD_LENGTH_COLUMNS), run=run)


def _met_by(features: Features, batches: Iterable[Documents]) -> Iterator[Documents]:
    """Pass the documents on, and let the features note each for their warnings."""
    for documents in batches:
        features.meet(documents)
        yield documents


def _made_once(columns: Mapping[str, Any]) -> LazyColumns:
    """Turn each column into a function that makes it at most once, since it may now be needed twice."""

    def value_of(column: Any) -> Any:
        return column() if callable(column) else column

    return {name: cache(partial(value_of, column)) for name, column in columns.items()}


def _places(columns: LazyColumns) -> list[Array]:
    """Return each row's document, start_pos and end_pos."""
    return [np.asarray(columns[name](), np.int64) for name in (DOCUMENT, "start_pos", "end_pos")]


def _feature_columns(placed: Placed, columns: LazyColumns) -> LazyColumns:
    @cache
    def best_rows() -> pa.Array:
        return placed.best(*_places(columns))

    return {
        "feature": lambda: placed.table["feature"].take(best_rows()),
        "feature_type": lambda: placed.table["feature_type"].take(best_rows()),
        "feature_strand": lambda: placed.table["strand"].take(best_rows()),
    }


def _rows_with_sequences(rows: Rows, documents: Documents, margin: int) -> Iterator[Rows]:
    """Yield the rows with their letters. They come in parts, since a few rows can have many letters."""
    data, offsets = unpack(documents.texts)
    if documents.alphabet not in ("dna", "protein") and data.tobytes().translate(None, RESIDUES):
        raise GapsqlError("FASTA is for sequences, and this is text. Choose another format.")
    columns = _made_once(rows.columns)
    owners, start_pos, end_pos = _places(columns)
    first_characters = np.maximum(start_pos - 1 - margin, 0)
    stop_characters = np.minimum(end_pos + margin, documents.characters()[owners])
    begins = utf8.byte_places(data, offsets, owners, first_characters)
    ends = utf8.byte_places(data, offsets, owners, stop_characters)

    def part_of(name: str, part: slice) -> Any:
        return columns[name]()[part]

    def letters(part: slice) -> pa.Array:
        return pack(*extents.gathered(data, begins[part], ends[part]))

    for part, text_bytes in repeat_columns.parts(ends - begins):
        own: dict[str, Any] = {name: partial(part_of, name, part) for name in columns}
        own["sequence_start"] = first_characters[part] + 1
        own["sequence"] = partial(letters, part)
        yield Rows(len(owners[part]), own, documents, text_bytes)
