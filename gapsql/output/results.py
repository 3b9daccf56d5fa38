"""Write rows to a target, by way of the module that knows the target's format."""

from collections.abc import Iterable, Iterator
from itertools import chain

import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection
from duckdb import DuckDBPyRelation as Relation

from gapsql.core.search import Search
from gapsql.corpus.schema import each_range, texts_between
from gapsql.errors import GapsqlError
from gapsql.runtime.files import replacing
from gapsql.runtime.scratch import scratch_folder

from . import formats, masking, masks, tracks
from .targets import MASKS, TRACKS, Target, about_options

CHUNK_BYTES = 1 << 20


def write(connection: Connection, rows: Relation, target: Target) -> None:
    """Write the rows of one relation. A mask or a density track shows the documents of the connection's corpus."""
    if target.format in MASKS:
        documents = (texts_between(connection, ids) for ids in each_range(connection, may_evict=True))
        write_mask(connection, [masks.with_ids(connection, rows)], documents, target)
    elif target.format == "paf":
        raise GapsqlError(about_options("PAF is for `gapsql find`, which also takes a corpus and $where."))
    elif target.format == "parquet" and not target.compression:
        with replacing(target.path) as path:
            rows.to_parquet(str(path), compression="zstd")
    else:
        write_parts(connection, [rows], target)


def write_mask(
    connection: Connection, parts: Iterable[Relation], documents: Iterable[pa.Table], target: Target
) -> None:
    """Write what some rows cover of the documents, as masked FASTA or as a density track."""
    batches = masks.beside_documents(connection, parts, documents)
    if target.format == "fasta":
        target.write(masking.masked(batches, target))
    else:
        from . import density  # it loads pyarrow.compute, which the other formats can do without

        target.write(density.lines(batches, target.window))


def write_parts(
    connection: Connection,
    parts: Iterable[Relation],
    target: Target,
    search: Search | None = None,
    in_order: bool = False,
) -> None:
    """Write rows that come in one or more parts, in any format but PAF and those of a mask.

    Each part is written before the next is made. `search` is the search that gave the rows, if one did.
    `in_order` says that the rows come by document and position, which a track needs if there are several parts.
    """
    style = search.track if search else None
    if target.format in TRACKS:
        target.write(tracks.lines(connection, parts, tracks.Track(target.format, style, in_order)))
        return
    if target.format == "sequences":
        target.write(tracks.sequences(connection, parts, style))
        return
    later_parts = iter(parts)
    first = next(later_parts)
    parts = chain([first], later_parts)
    if target.format == "parquet":
        target.write(_parquet(first, parts))
    else:
        target.write(formats.spelled(target, first, parts))


def _parquet(first: Relation, parts: Iterable[Relation]) -> Iterator[bytes]:
    """Yield the bytes of one Parquet file with the rows of all parts, which have the columns of `first`."""
    import pyarrow.parquet as pq

    with scratch_folder() as folder:
        path = folder / "rows"
        schema = first.limit(0).to_arrow_table().schema
        with pq.ParquetWriter(path, schema, compression="zstd") as writer:
            for part in parts:
                for batch in part.to_arrow_reader():
                    writer.write_batch(batch)
        with path.open("rb") as file:
            while chunk := file.read(CHUNK_BYTES):
                yield chunk
