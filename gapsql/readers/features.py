"""Read the features of a BED or GFF3 file."""

import re
from urllib.parse import unquote

import pyarrow as pa

from ..errors import GapsqlError
from .model import Options
from .paths import expand
from .reader import Reader

_SCHEMA = pa.schema({"name": pa.string(), "start_pos": pa.int64(), "end_pos": pa.int64(), "feature": pa.string()})
_NO_FEATURE = re.compile(r"\s*(#|track(\s|$)|browser\s|\S+\s+\w*start\s+\w*end(\s|$)|$)", re.IGNORECASE)


def read_features(path: str) -> pa.Table:
    if (found := expand([path])).failures:
        raise GapsqlError(found.failures[0])
    texts = (document.text for file in found.files for document in Reader(file, Options(format="text")))
    lines = (line for text in texts for line in text.partition("##FASTA")[0].split("\n"))
    rows = [_feature(line) for line in lines if not _NO_FEATURE.match(line)]
    return pa.table(list(zip(*rows, strict=True)), schema=_SCHEMA) if rows else _SCHEMA.empty_table()


def _feature(line: str) -> tuple[str, int, int, str | None]:
    cells = line.strip(" ").split("\t" if "\t" in line else None)
    try:
        if len(cells) == 9 and cells[6] in ("-", "+", ".", "?"):
            tags = {key: unquote(value) for key, _, value in (pair.partition("=") for pair in cells[8].split(";"))}
            return unquote(cells[0]), int(cells[3]), int(cells[4]), tags.get("Name") or tags.get("ID") or cells[2]
        return cells[0], int(cells[1]) + 1, int(cells[2]), cells[3] if len(cells) > 3 else None
    except (ValueError, IndexError):
        raise GapsqlError(f"This line of the BED file has no start or no end: {line}") from None
