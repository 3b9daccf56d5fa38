"""Write rows in any format."""

import tempfile
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path

from duckdb import DuckDBPyConnection as Connection
from duckdb import DuckDBPyRelation as Relation

from ..kinds import Kind
from ..runtime.files import replacing
from . import formats, masking, tracks
from .targets import TRACKS, Target

CHUNK = 1 << 20


def write(connection: Connection, rows: Relation, target: Target, kind: Kind | None = None) -> None:
    if target.format == "fasta":
        target.write(masking.masked(connection, rows))
    elif target.format in TRACKS:
        target.write(tracks.lines(connection, [rows], tracks.Track(target.format, kind)))
    elif target.format == "parquet" and not target.compression:
        with replacing(target.path) as path:
            rows.to_parquet(str(path), compression="zstd")
    else:
        write_parts(connection, [rows], target, kind)


def write_parts(connection: Connection, parts: Iterable[Relation], target: Target, kind: Kind | None) -> None:
    """Each part is written before the next is made. There is at least one, and all are in order of position."""
    if target.format in TRACKS:
        target.write(tracks.lines(connection, parts, tracks.Track(target.format, kind, in_order=True)))
    else:
        first = next(parts := iter(parts))
        spell = _parquet if target.format == "parquet" else partial(formats.spelled, target)
        target.write(spell(first, chain([first], parts)))


def _parquet(first: Relation, parts: Iterable[Relation]) -> Iterator[bytes]:
    import pyarrow.parquet as pq

    with tempfile.TemporaryDirectory(prefix="gapsql-") as folder:
        schema = first.limit(0).to_arrow_table().schema
        with pq.ParquetWriter(path := Path(folder, "rows"), schema, compression="zstd") as writer:
            for part in parts:
                for batch in part.to_arrow_reader():
                    writer.write_batch(batch)
        with path.open("rb") as file:
            yield from iter(partial(file.read, CHUNK), b"")
