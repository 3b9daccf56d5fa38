"""Turn the `Rows` that a search yields into an Arrow table. Only the columns that are wanted or tested are made."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from gapsql.documents.letters.buffers import wrap

from .columns import BIGINT, DOC_ID, DOCUMENT, DOUBLE, INTEGER
from .conditions import Condition
from .search import Rows, Search

OFFSET_BYTES = 4  # that Arrow takes for each text or list, beside its content

_NUMPY_TYPES = {INTEGER: np.int32, BIGINT: np.int64, DOUBLE: np.float64}


def to_table(search: Search, rows: Rows, schema: pa.Schema, conditions: Sequence[Condition]) -> pa.Table:
    """Return the rows that meet the conditions, with the columns of `schema`."""
    columns = _LazyColumns(search, rows)
    is_kept = None
    if conditions:
        types = {column.name: column.type for column in search.find_columns}
        is_kept = np.ones(rows.size, bool)
        for condition in conditions:
            is_kept &= condition.holds(columns.as_arrow(condition.column, types[condition.column]))
        if not is_kept.any():
            return pa.Table.from_batches([], schema)
    if not schema.names:  # the rows are only counted
        count = rows.size if is_kept is None else int(is_kept.sum())
        return pa.table([pa.nulls(count)], ["counted"]).select([])
    arrays = [columns.as_arrow(field.name, field.type) for field in schema]
    table = pa.Table.from_arrays(arrays, schema=schema)
    return table if is_kept is None or is_kept.all() else table.filter(is_kept)


def bytes_needed(search: Search, rows: Rows, schema: pa.Schema) -> int:
    """Estimate the memory that the rows will take as a table with these columns."""
    row_bytes = 0
    has_text = False
    for field in schema:
        dtype = field.type
        if pa.types.is_primitive(dtype):
            row_bytes += dtype.bit_width // 8  # a boolean counts for nothing
            continue
        row_bytes += OFFSET_BYTES
        if search.belongs_to_document(field.name):
            values = None if rows.documents is None else search.of_documents(rows.documents, field.name)
            row_bytes += values.nbytes // len(values) if values else 0
        elif dtype == pa.string():
            has_text = True
    return rows.size * row_bytes + (rows.text_bytes if has_text else 0)


class _LazyColumns:
    """The columns of some rows, each made once, when it is first asked for."""

    def __init__(self, search: Search, rows: Rows) -> None:
        self.search = search
        self.rows = rows
        self.made: dict[str, Any] = {}

    def as_arrow(self, name: str, dtype: pa.DataType) -> Any:
        """Return a column of the search itself, or one that follows from each row's document."""
        documents = self.rows.documents
        # A search may yield more columns than it shows, and a record's column may have the name of one.
        is_of_record = name in self.search.record_names
        if (name in self.rows.columns and not is_of_record) or documents is None:
            return _converted(self._own(name), dtype)
        if name == DOC_ID.name:
            return wrap(documents.ids.take(self._own(DOCUMENT)))
        values = self.search.of_documents(documents, name)
        value_type = dtype.value_type if pa.types.is_dictionary(dtype) else dtype
        values = _converted(pa.nulls(len(documents)) if values is None else values, value_type)
        places = wrap(np.ascontiguousarray(self._own(DOCUMENT), np.int32))
        if pa.types.is_dictionary(dtype):
            return pa.DictionaryArray.from_arrays(places, values, safe=False)
        return values.take(places)

    def _own(self, name: str) -> Any:
        if name not in self.made:
            column = self.rows.columns[name]
            self.made[name] = column() if callable(column) else column
        return self.made[name]


def _converted(values: Any, dtype: pa.DataType) -> Any:
    """Return values as an Arrow array of a type. Numbers in NumPy are not copied if they have that type already."""
    if isinstance(values, np.ndarray) and dtype in _NUMPY_TYPES:
        return wrap(np.ascontiguousarray(values, _NUMPY_TYPES[dtype]))
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values if values.type == dtype else values.cast(dtype)
    return pa.array(values, dtype)
