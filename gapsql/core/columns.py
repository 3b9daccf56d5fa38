"""What a column of a search is, in Arrow and in SQL, and the columns that say where a row lies."""

from collections.abc import Iterable
from typing import NamedTuple

import pyarrow as pa

INTEGER, BIGINT, DOUBLE, VARCHAR, BOOLEAN = pa.int32(), pa.int64(), pa.float64(), pa.string(), pa.bool_()


class Column(NamedTuple):
    """One column of a search's rows."""

    name: str
    type: pa.DataType
    help: str
    in_function: bool = True  # or only in the rows of `find`, since a function's columns never change
    is_added: bool = False

    def added(self) -> "Column":
        """Return the column as one that a search has gained since its first release.

        Only `find` has it, and there it follows `doc_id` and `source`, so that all other columns keep their places.
        """
        return self._replace(in_function=False, is_added=True)


NAME = Column("name", VARCHAR, "The document's name.", in_function=False)
DOC_ID = Column("doc_id", BIGINT, "The document's number.")
SOURCE = Column("source", VARCHAR, "The document's file.", in_function=False)
START_POS = Column("start_pos", INTEGER, "The first character, from 1.")
END_POS = Column("end_pos", INTEGER, "The last character.")
# A search gives each row's place in `Rows.documents` under this name. `name`, `doc_id` and `source` follow from it.
DOCUMENT = "document"
OTHER_DOCUMENT = "other_document"  # the same for the other copy, where a row has copies in two documents


def in_shown_order(columns: Iterable[Column]) -> tuple[Column, ...]:
    """Return each of some columns once, with the added ones last."""
    return tuple(sorted(dict.fromkeys(columns), key=lambda column: column.is_added))


def schema_of(columns: Iterable[Column]) -> pa.Schema:
    return pa.schema({column.name: column.type for column in columns})


def sql_type(dtype: pa.DataType) -> str:
    """Return the SQL name of an Arrow type. Raise a KeyError for a type that no search may have."""
    if pa.types.is_list(dtype):
        return f"{sql_type(dtype.value_type)}[]"
    if pa.types.is_struct(dtype):
        return "STRUCT(" + ", ".join(f'"{field.name}" {sql_type(field.type)}' for field in dtype) + ")"
    if pa.types.is_large_string(dtype):
        return "VARCHAR"
    if pa.types.is_decimal(dtype):
        return f"DECIMAL({dtype.precision}, {dtype.scale})"
    return {INTEGER: "INTEGER", BIGINT: "BIGINT", DOUBLE: "DOUBLE", VARCHAR: "VARCHAR", BOOLEAN: "BOOLEAN"}[dtype]
