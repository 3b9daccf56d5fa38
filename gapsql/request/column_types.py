"""Find the type of each of the records' own columns that a user has asked `find` for, before the search begins.

Parquet, Arrow and data frames state their types. All other inputs are read once for them, since any record may be the
first that needs a wider type.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa

from gapsql.documents import arrow_types, record_columns, source
from gapsql.documents.formats.tables import arrow_records
from gapsql.documents.formats.tables.fields import folded
from gapsql.documents.formats.tables.text_column import MAX_LISTED, columns_of
from gapsql.documents.frames import Frame
from gapsql.documents.letters.buffers import is_text, one_array
from gapsql.documents.reader import Reader
from gapsql.documents.reading import BINARY_FORMATS, SEQUENCE_FORMATS, File, Wanted
from gapsql.documents.scans.arrow_columns import own_column
from gapsql.documents.side_files import partition_columns
from gapsql.errors import ArgumentError
from gapsql.runtime.summary import Summary

from .open_corpus import OpenCorpus
from .sources import Sources

SAMPLED_METAS = 200  # of a batch are looked at for the names of their columns


class _ColumnsSeen(NamedTuple):
    """The column names and types that one batch of an input has."""

    names: Sequence[str]  # of the columns that it has
    types: Sequence[pa.DataType]  # of the wanted columns; the type null for one that has no value there


def column_types(sources: Sources, names: Sequence[str]) -> list[pa.DataType]:
    """Return the type of each named column over all inputs. Refuse a name that no input has."""
    known: dict[str, str] = {}  # from the folded name to the input's spelling
    types: list[set[pa.DataType]] = [set() for _ in names]
    for part in _columns_seen(sources, names):
        for name in part.names:
            known.setdefault(folded(name), name)
        for seen, dtype in zip(types, part.types, strict=True):
            seen.add(dtype)
    for name, seen in zip(names, types, strict=True):
        if seen == {pa.null()} and folded(name) not in known:
            listed = ", ".join(map(repr, list(known.values())[:MAX_LISTED]))
            advice = f"Their columns are {listed}." if known else "They have only their names and texts."
            if any(isinstance(one, OpenCorpus) for one in sources.inputs):
                advice += " In a corpus, the column that named the records has become name, which every row has."
            raise ArgumentError("$columns names {!r}, and the records have no such column. {}", name, advice)
    return [arrow_types.for_sql(arrow_types.common_type(sorted(seen, key=str))) for seen in types]


def _columns_seen(sources: Sources, names: Sequence[str]) -> Iterator[_ColumnsSeen]:
    for one in sources.inputs:
        if isinstance(one, Frame):
            yield _in_frame(one.schema, names)
        elif isinstance(one, OpenCorpus):
            yield from _in_corpus(one, names)
        else:
            yield from _in_file(sources, one, names)


def _in_corpus(corpus: OpenCorpus, names: Sequence[str]) -> Iterator[_ColumnsSeen]:
    for table in corpus.tables(None):
        metas = record_columns.parsed(one_array(table["meta"])) if "meta" in table.column_names else []
        columns = ([record_columns.cell_of(meta, name) for meta in metas] for name in names)
        yield _ColumnsSeen(_names_in(metas), [record_columns.from_values(values, None).type for values in columns])


def _in_file(sources: Sources, file: File, names: Sequence[str]) -> Iterator[_ColumnsSeen]:
    reader = Reader(file, sources.reading)
    summary = Summary()
    wanted = Wanted(columns=tuple((name, None) for name in names), as_is=True)
    without_values = set(names)
    for batch in source.read_noted(reader, wanted, summary):
        types = [column.type for column in batch.columns]
        without_values -= {name for name, dtype in zip(names, types, strict=True) if not pa.types.is_null(dtype)}
        decision = reader.decision
        own_names = ("description",) if decision.format in SEQUENCE_FORMATS else decision.column_names
        yield _ColumnsSeen([*own_names, *partition_columns(file.source)], types)
        if decision.format in BINARY_FORMATS and not any(map(pa.types.is_null, types)):
            break
    sources.refuse_failures(summary)
    if without_values and reader.documents_read and reader.decision.format == "wet":  # a refusal will list its fields
        yield _ColumnsSeen(_header_fields(Reader(file, sources.reading)), [pa.null()] * len(names))
    is_empty = not summary.skipped and not reader.documents_read
    if is_empty and reader.decision.format in BINARY_FORMATS:  # it gave no batch, but it has a schema
        yield _in_schema(_schema_of(Reader(file, sources.reading)), names)


def _header_fields(reader: Reader) -> list[str]:
    """Return the names of the header fields that the first pages of a WET file have."""
    batch = next(source.read_noted(reader, Wanted(metas=True), Summary()), None)
    if batch is None or batch.metas is None:
        return []
    return _names_in(record_columns.parsed(batch.metas[:SAMPLED_METAS]))


def _schema_of(reader: Reader) -> pa.Schema:
    """Return the schema of a Parquet or Arrow file."""
    with reader.opened():
        return next(arrow_records.batches(reader.decision.format, reader.source.raw)).schema


def _in_schema(schema: pa.Schema, names: Sequence[str]) -> _ColumnsSeen:
    no_rows = arrow_records.no_rows(schema)
    return _ColumnsSeen(schema.names, [own_column(no_rows, name, None).type for name in names])


def _in_frame(schema: pa.Schema, names: Sequence[str]) -> _ColumnsSeen:
    """Return the columns of a data frame, from its schema alone, since it may be readable only once.

    So a key of a map is taken on trust, and has the type of the map's values.
    """
    stated_types = _in_schema(schema, names).types
    types = [
        _type_in_map(schema, name) if pa.types.is_null(dtype) else dtype
        for name, dtype in zip(names, stated_types, strict=True)
    ]
    return _ColumnsSeen(schema.names, types)


def _type_in_map(schema: pa.Schema, name: str) -> pa.DataType:
    """For a name such as `meta.lang`, return the type of the values in the map `meta`, or null if that is no map."""
    holder, _, key = name.rpartition(".")
    (holder_type,) = _in_schema(schema, [holder]).types
    has_named_keys = pa.types.is_map(holder_type) and is_text(holder_type.key_type)
    return holder_type.item_type if has_named_keys and key else pa.null()


def _names_in(metas: list[object]) -> list[str]:
    """Return the names of the columns in the first of some metas."""
    sample = [meta for meta in metas[:SAMPLED_METAS] if isinstance(meta, dict)]
    return [column.name for column in columns_of(sample, ())]
