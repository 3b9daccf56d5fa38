"""Read the features of BED, GFF3, GTF, GenBank and EMBL files. The content tells the format."""

import json
import re
from collections.abc import Iterable
from itertools import chain

import pyarrow as pa

from gapsql.documents.formats.sequences import flat_files
from gapsql.documents.formats.streams.decoding import Decoder, Lines, Mark, encoding_of, is_binary
from gapsql.documents.formats.streams.open_file import OpenFile, open_unchanged
from gapsql.documents.paths import expand
from gapsql.documents.reading import File, NotDocuments, Place, Unreadable
from gapsql.errors import GapsqlError, Message

from . import flat, tabular
from .feature import Feature

SCHEMA = pa.schema(
    {"name": pa.string(), "start_pos": pa.int64(), "end_pos": pa.int64(), "strand": pa.string()}
    | {"feature": pa.string(), "feature_type": pa.string(), "attributes": pa.large_string(), "source": pa.string()}
)
_WITH_LABELS = SCHEMA.append(pa.field("label", pa.string()))
_as_json = json.JSONEncoder(ensure_ascii=False).encode


def read_features(paths: Iterable[str], with_attributes: bool = False) -> pa.Table:
    """With the columns of `SCHEMA`, and `label`: what the file itself calls the feature, which need not be a gene."""
    if (found := expand(paths)).failures:
        raise GapsqlError(found.failures[0])
    tables = [_WITH_LABELS.empty_table()]
    for file in found.files:
        try:
            features = _of_file(file, with_attributes)
        except (Unreadable, OSError) as error:
            if file.named or not isinstance(error, NotDocuments):
                raise GapsqlError(
                    Message(
                        "{}: {}", file, error.message if isinstance(error, Unreadable) else error.strerror or str(error)
                    )
                ) from None
            continue
        columns = {name: [feature[number] for feature in features] for number, name in enumerate(Feature._fields)}
        columns["attributes"] = [_as_json(tags) if tags else None for tags in columns["attributes"]]
        tables.append(pa.table(columns | {"source": [file.source] * len(features)}, _WITH_LABELS))
    return pa.concat_tables(tables)


def _of_file(file: File, with_attributes: bool) -> list[Feature]:
    with open_unchanged(file) as raw:
        encoding = encoding_of(head := (source := OpenFile(raw)).head(), None)
        if not (encoding.name or "").startswith(("utf-16", "utf-32")) and is_binary(head, False):
            raise NotDocuments(f"is not text. {tabular.FORMATS}", "binary file")
        pieces = Decoder(encoding, False, Mark()).decode(source.chunks())
        lines = Lines(chain([first := next(pieces)], pieces), Place(0, 1))
        for keywords in (flat_files.GENBANK, flat_files.EMBL):
            if f"\n{keywords.first}" in f"\n{first[:4096]}":
                return list(flat.read(keywords, lines, with_attributes))
        if re.match(r"(FH|FT|FEATURES)\s", first):
            raise Unreadable(
                "is a feature table that names no sequence. Add its record's ID or LOCUS line, and its //."
            )
        return tabular.read(lines, with_attributes)
