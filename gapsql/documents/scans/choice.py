"""Choose the scan that suits a file."""

from collections.abc import Iterator

from gapsql.documents.formats.tables.delimited import Quoting
from gapsql.documents.formats.tables.json_layouts import JsonShape
from gapsql.documents.reader import Reader

from . import csv_rows, fastq, json_lines
from .blocks import Irregular, Scanned


def scan_of_lines(reader: Reader) -> Iterator[Scanned]:
    """Yield the records of JSON Lines, CSV or FASTQ, with their places. Any other file is `Irregular` at once."""
    decision = reader.decision
    dialect = decision.dialect
    if decision.encoding.name not in (None, "utf-8"):
        raise Irregular
    if decision.format == "fastq":
        return fastq.scan(reader)
    if not decision.columns or decision.columns.unseen:
        raise Irregular
    if decision.layout and decision.layout.shape is JsonShape.VALUES:
        return json_lines.scan(reader, decision.columns.fields)
    if dialect and dialect.quoting is not Quoting.BACKSLASH and dialect.delimiter.isascii() and not dialect.padded:
        return csv_rows.scan(reader, dialect, decision.columns.fields)
    raise Irregular
