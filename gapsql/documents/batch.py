"""Documents as the searches take them: in batches that have one alphabet each."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa

from gapsql.documents.letters.buffers import is_text, one_array, pack, plain, unpack
from gapsql.errors import ArgumentError, GapsqlError
from gapsql.limits import MAX_COLLECTION, TOO_LARGE
from gapsql.parameters import alphabet_named
from gapsql.runtime.arrays import Array

from .letters import extents, utf8, words

Stored = Callable[[int, int], Iterator[tuple[str, pa.RecordBatch]]]  # from two ids, each kind's rows between them


@dataclass
class Documents:
    ids: Array  # rising
    texts: pa.Array  # strings, BLOBs or lists of integers
    alphabet: str
    names: pa.Array | None = None
    sources: pa.Array | None = None
    stored: Stored | None = None  # if they are a corpus's
    is_passing: bool = False  # they are searched once, and their texts may then be let go of

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, chosen: slice | Array) -> "Documents":
        """A range, or those where a mask is true."""

        def part(column: Any) -> Any:
            return column if column is None else column[chosen] if isinstance(chosen, slice) else column.filter(chosen)

        return replace(
            self, ids=self.ids[chosen], texts=part(self.texts), names=part(self.names), sources=part(self.sources)
        )

    def release(self) -> None:
        """Loops still refer to a batch while the next is read, which may be as long as a chromosome."""
        if self.is_passing:
            self.texts = pa.nulls(len(self), pa.string())

    def names_at(self, places: Array) -> pa.Array:
        if self.names is None or self.names.null_count or not is_text(self.names.type):
            return pa.nulls(len(places), pa.string()) if self.names is None else self.names.take(places)
        data, offsets = unpack(self.names)  # `take` would import pyarrow.compute
        data, edges = extents.gathered(data, offsets[places], offsets[places + 1])
        return pack(data, edges.astype(np.int32) if edges[-1] < 2**31 else edges)

    def sizes(self) -> Array:
        """Each document's bytes, or its tokens."""
        if pa.types.is_nested(self.texts.type):
            return np.asarray(self.texts.value_lengths().fill_null(0)).astype(np.int64)
        if self.texts.null_count:  # `unpack` would copy them all
            import pyarrow.compute as pc

            return np.asarray(pc.binary_length(self.texts).fill_null(0)).astype(np.int64)
        return np.diff(unpack(self.texts)[1])

    def characters(self) -> Array:
        if not is_text(self.texts.type) or (not self.texts.null_count and utf8.is_ascii(unpack(self.texts)[0])):
            return self.sizes()
        import pyarrow.compute as pc

        return np.asarray(pc.utf8_length(self.texts).fill_null(0))

    def lengths(self) -> Array:
        """In letters of the alphabet."""
        return words.count(self.texts) if self.alphabet == "words" else self.characters()


def by_alphabet(documents: Documents, alphabets: Sequence[str | None]) -> Iterator[Documents]:
    """Consecutive documents of one alphabet. None leaves a document's as it is."""
    first = 0
    for alphabet, alike in groupby(alphabets):
        stop = first + len(list(alike))
        yield replace(documents[first:stop], alphabet=alphabet_named("alphabet", alphabet) or documents.alphabet)
        first = stop


def from_corpus_table(table: pa.Table, stored: Stored | None = None, is_passing: bool = False) -> Iterator[Documents]:
    """The table has columns of a corpus's `documents`."""
    given = {
        name.lower(): plain(one_array(column))
        for name, column in zip(table.column_names, table.columns, strict=True)
        if name != "meta"
    }
    ids = np.frombuffer(given["doc_id"].buffers()[1], np.int64)[given["doc_id"].offset :][: len(table)]
    documents = Documents(ids, given["text"], "text", given.get("name"), given.get("source"), stored, is_passing)
    return by_alphabet(documents, given["alphabet"].to_pylist())


def joined(batches: Iterable[Documents]) -> Documents | None:
    """One batch for a search across documents, or None if there is no text. Too many are refused as they come."""
    parts, size = list[Documents](), 0
    for part in batches:
        parts.append(part)
        check_size(size := size + int(part.sizes().sum()) + len(part))
        if part.alphabet != parts[0].alphabet:
            raise ArgumentError(
                "The documents have the alphabets {!r} and {!r}. Choose one with $alphabet, or search the documents "
                "of each apart.",
                *sorted((parts[0].alphabet, part.alphabet)),
            )
    if all(part.texts.null_count == len(part) for part in parts):
        return None
    if len(parts) == 1:
        return parts[0]
    names, sources = (
        None if columns[0] is None else pa.concat_arrays(columns)
        for columns in ([part.names for part in parts], [part.sources for part in parts])
    )
    texts = _concatenated([part.texts for part in parts])
    return Documents(np.concatenate([part.ids for part in parts]), texts, parts[0].alphabet, names, sources)


def check_size(size: int) -> None:
    if size > MAX_COLLECTION:
        raise GapsqlError(TOO_LARGE)


def _concatenated(columns: list[pa.Array]) -> pa.Array:
    dtypes = {column.type for column in columns}
    if len({(is_text(dtype), pa.types.is_nested(dtype)) for dtype in dtypes}) > 1:
        raise GapsqlError("The collection and against must both hold strings, or BLOBs, or lists of token ids.")
    common = pa.large_string() if is_text(columns[0].type) else pa.large_binary()
    if pa.types.is_nested(columns[0].type):
        wide = any(dtype.value_type == pa.uint64() or pa.types.is_decimal(dtype.value_type) for dtype in dtypes)
        common = pa.large_list(pa.decimal128(38) if wide else pa.int64())
    return pa.concat_arrays([column if column.type == common else column.cast(common) for column in columns])
