"""Read the features of BED, GFF3, GTF, GenBank and EMBL files. A file's content tells its format.

A feature is an annotated interval of a sequence, such as a gene or an exon.
"""

import json
import re
from collections.abc import Iterable
from itertools import chain

import pyarrow as pa

from gapsql.errors import GapsqlError, Message

from .formats.features import flat, tabular
from .formats.features.feature import Feature
from .formats.sequences import flat_files
from .formats.streams.decoding import Decoder, Mark, encoding_of, is_binary
from .formats.streams.lines import Lines
from .formats.streams.open_file import OpenFile, open_unchanged
from .paths import expand
from .reading import File, NotDocuments, Place, Unreadable

SCHEMA = pa.schema(
    {
        "name": pa.string(),
        "start_pos": pa.int64(),
        "end_pos": pa.int64(),
        "strand": pa.string(),
        "feature": pa.string(),
        "feature_type": pa.string(),
        "attributes": pa.large_string(),
        "source": pa.string(),
    }
)
_SCHEMA_WITH_LABEL = SCHEMA.append(pa.field("label", pa.string()))
_SNIFFED = 4096  # characters in which a flat file's first entry must begin
_as_json = json.JSONEncoder(ensure_ascii=False).encode


def read_features(paths: Iterable[str], with_attributes: bool = False) -> pa.Table:
    """Return the features of files, folders and patterns as one table.

    It has the columns of `SCHEMA`, and `label`: what the file itself calls the feature, which need not be a gene.
    A binary or FASTA file that was only found in a folder is passed over.
    """
    found = expand(paths)
    if found.failures:
        raise GapsqlError(found.failures[0])
    tables = [_SCHEMA_WITH_LABEL.empty_table()]
    for file in found.files:
        try:
            features = _features_of(file, with_attributes)
        except Unreadable as error:
            if isinstance(error, NotDocuments) and not file.named:
                continue
            raise GapsqlError(Message("{}: {}", file, error.message)) from None
        except OSError as error:
            raise GapsqlError(f"{file}: {error.strerror or error}") from None
        tables.append(_as_table(features, file.source))
    return pa.concat_tables(tables)


def _as_table(features: list[Feature], source: str) -> pa.Table:
    """Return one file's features as a table, with their attributes as JSON."""
    columns = {}
    for index, name in enumerate(Feature._fields):
        columns[name] = [feature[index] for feature in features]
    columns["attributes"] = [_as_json(attributes) if attributes else None for attributes in columns["attributes"]]
    columns["source"] = [source] * len(features)
    return pa.table(columns, _SCHEMA_WITH_LABEL)


def _features_of(file: File, with_attributes: bool) -> list[Feature]:
    """Tell one file's format from its beginning, and parse its features."""
    with open_unchanged(file) as raw:
        source = OpenFile(raw)
        head = source.head()
        encoding = encoding_of(head, asked=None)
        if not encoding.is_wide and is_binary(head, stray_nuls_allowed=False):
            raise NotDocuments(f"is not text. {tabular.FORMATS_ADVICE}", "binary file")
        pieces = Decoder(encoding, lenient=False, start=Mark()).decode(source.chunks())
        first_piece = next(pieces)
        lines = Lines(chain([first_piece], pieces), Place())
        for keywords in (flat_files.GENBANK, flat_files.EMBL):
            if f"\n{keywords.first}" in f"\n{first_piece[:_SNIFFED]}":
                return list(flat.read(keywords, lines, with_attributes))
        if re.match(r"(FH|FT|FEATURES)\s", first_piece):
            raise Unreadable(
                "is a feature table that names no sequence. Add its record's ID or LOCUS line, and its //."
            )
        return tabular.read(lines, with_attributes)
