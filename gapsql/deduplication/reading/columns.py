"""The records' own columns, for keys and conditions: which of them the files have, and their values in a batch."""

from dataclasses import dataclass, field

import pyarrow as pa

from gapsql.deduplication import shards
from gapsql.deduplication.records import NO_TEXT, RecordBatch
from gapsql.deduplication.settings import RunSettings
from gapsql.documents import arrow_types, record_columns, source
from gapsql.documents.formats.tables.fields import folded
from gapsql.documents.formats.tables.text_column import MAX_LISTED
from gapsql.documents.letters.buffers import pack, repeated
from gapsql.documents.reader import Reader
from gapsql.documents.reading import BINARY_FORMATS, SEQUENCE_FORMATS, TABLE_FORMATS, File, ReadOptions, Unreadable
from gapsql.documents.side_files import partition_columns
from gapsql.runtime.summary import Summary

from . import texts
from .verbatim import VerbatimReader

GIVEN_COLUMNS = ("name", "text", "source")  # every record has these. A table's own column of the same name wins


@dataclass
class KnownColumns:
    """What some files show of their columns."""

    names: dict[str, str] = field(default_factory=dict)  # from the folded name of each column to its spelling
    types: dict[str, set[pa.DataType]] = field(default_factory=dict)  # of the columns that were looked for
    summary: Summary = field(default_factory=Summary)  # with the files that could not be read

    def has(self, name: str) -> bool:
        return folded(name) in self.names

    def type_of(self, name: str) -> pa.DataType:
        """Return the one type that holds all values of a column that was looked for."""
        return arrow_types.for_sql(arrow_types.common_type(sorted(self.types.get(name, ()), key=str)))

    def listed(self) -> str:
        """Return the columns' names for a message."""
        return ", ".join(map(repr, list(self.names.values())[:MAX_LISTED]))

    def add(self, other: "KnownColumns") -> None:
        self.names = self.names | other.names
        for name, types in other.types.items():
            self.types.setdefault(name, set()).update(types)
        self.summary.add(other.summary)


def survey_group(
    settings: RunSettings,
    numbered_files: list[tuple[int, File]],
    options: ReadOptions,
    names: tuple[str, ...],
    are_keys: bool,
) -> KnownColumns:
    """Look for the columns of a key, or else of a condition, in a group of files.

    A condition needs types that hold all values. JSON and CSV state none, so they are read to the end for it.
    Otherwise reading stops once all columns have turned up.
    """
    survey = KnownColumns()
    for _, file in numbered_files:
        if problem := settings.unseen_input(file):
            survey.summary.failures.append(problem)
            continue
        try:
            survey.add(_survey_file(VerbatimReader(Reader(file, options), names), are_keys))
        except Unreadable as error:
            source.note_fault(error, survey.summary, is_expected=file.named)
    return survey


def _survey_file(verbatim: VerbatimReader, are_keys: bool) -> KnownColumns:
    reader = verbatim.reader
    survey = KnownColumns(types={name: set() for name in verbatim.columns})
    with reader.opened():
        decision = reader.decision
        own_names = ("description",) if decision.format in SEQUENCE_FORMATS else decision.column_names
        for name in (*own_names, *partition_columns(reader.file.source), *_given_columns(reader, are_keys)):
            survey.names.setdefault(folded(name), name)
        states_types = decision.format in BINARY_FORMATS or not decision.column_names
        needs_all_values = bool(verbatim.columns) and not are_keys and not states_types
        for batch in texts.batches(verbatim, with_names=True):
            for name, types in survey.types.items():
                dtype = values_of(reader, batch, name, None, are_keys).type
                if not pa.types.is_null(dtype):
                    types.add(dtype)
                    survey.names.setdefault(folded(name), name)
            if all(survey.types.values()) and not needs_all_values:
                break
    return survey


def _given_columns(reader: Reader, is_key: bool) -> tuple[str, ...]:
    """Return the columns that a file's records are given if they have none of that name.

    A key never gets `source`, which is the file's path, since all records of a file would then be equal. In a table it
    does not get `name` either, since that would silently stand for another column.
    """
    if not is_key:
        return GIVEN_COLUMNS
    return ("text",) if reader.decision.format in TABLE_FORMATS else ("name", "text")


def values_of(
    reader: Reader, batch: RecordBatch, name: str, dtype: pa.DataType | None, is_key: bool = False
) -> pa.Array:
    """Return a column of a batch, by its name in any case. Without a type, it has that of its values."""
    if folded(name) in map(folded, reader.decision.column_names):
        return batch.column(name, dtype)
    given = _given_values(reader, batch, name, dtype, is_key)
    if given is None:
        return batch.column(name, dtype)
    if reader.decision.format != "json":  # only in JSON can a later record have a column that the first ones lack
        return given
    return record_columns.filled(batch.column(name, dtype), given, dtype)


def _given_values(
    reader: Reader, batch: RecordBatch, name: str, dtype: pa.DataType | None, is_key: bool
) -> pa.Array | None:
    """Return a column that the records get from the folders above their file, or from gapsql, or else None."""
    count = len(batch.records)
    if (partition := record_columns.cell_of(partition_columns(reader.file.source), name)) is not None:
        return record_columns.from_cells(repeated([partition], [count]), dtype)
    if folded(name) not in _given_columns(reader, is_key):
        return None
    if folded(name) == "name":
        return record_columns.from_arrow(batch.names(), dtype)
    if folded(name) == "text":
        return record_columns.from_arrow(texts_of(batch), dtype)
    return record_columns.from_arrow(repeated([reader.file.source], [count]), dtype)


def texts_of(batch: RecordBatch) -> pa.Array:
    """Return the texts of a batch as a column, with NULL for a record that has none."""
    return pack(batch.data, shards.text_offsets(batch.records), batch.records["state"] < NO_TEXT)
