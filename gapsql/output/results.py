"""Write rows in any format."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain

from duckdb import DuckDBPyConnection as Connection
from duckdb import DuckDBPyRelation as Relation

from gapsql.core.search import Search
from gapsql.corpus.schema import each_range, texts_between
from gapsql.runtime.files import replacing
from gapsql.runtime.scratch import scratch_folder

from . import formats, masking, tracks
from .targets import TRACKS, Target

CHUNK = 1 << 20


def write(connection: Connection, rows: Relation, target: Target) -> None:
    """A mask is laid on the documents of the connection's corpus."""
    if target.format == "fasta":
        documents = (texts_between(connection, ids) for ids in each_range(connection, may_evict=True))
        target.write(masking.masked(connection, [masking.with_ids(connection, rows)], documents, target.keep_mask))
    elif target.format == "parquet" and not target.compression:
        with replacing(target.path) as path:
            rows.to_parquet(str(path), compression="zstd")
    else:
        write_parts(connection, [rows], target)


def write_parts(
    connection: Connection,
    parts: Iterable[Relation],
    target: Target,
    search: Search | None = None,
    in_order: bool = False,
) -> None:
    """Each part is written before the next is made. There is at least one, and several are `in_order` of position."""
    if target.format in TRACKS:
        target.write(tracks.lines(connection, parts, tracks.Track(target.format, search, in_order)))
    elif target.format == "sequences":
        target.write(tracks.sequences(connection, parts, search))
    else:
        first = next(parts := iter(parts))
        spell = _parquet if target.format == "parquet" else partial(formats.spelled, target)
        target.write(spell(first, chain([first], parts)))


def _parquet(first: Relation, parts: Iterable[Relation]) -> Iterator[bytes]:
    import pyarrow.parquet as pq

    with scratch_folder() as folder:
        schema = first.limit(0).to_arrow_table().schema
        with pq.ParquetWriter(path := folder / "rows", schema, compression="zstd") as writer:
            for part in parts:
                for batch in part.to_arrow_reader():
                    writer.write_batch(batch)
        with path.open("rb") as file:
            yield from iter(partial(file.read, CHUNK), b"")
