"""Documents as the searches take them: in batches that have one alphabet each."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, groupby, takewhile
from typing import Any

import numpy as np
import pyarrow as pa

from gapsql.documents.letters.buffers import (
    byte_counts,
    is_text,
    one_array,
    pack,
    plain,
    total_bytes,
    unpack,
    with_small_offsets,
)
from gapsql.errors import ArgumentError, GapsqlError
from gapsql.limits import MAX_COLLECTION, TOO_LARGE
from gapsql.parameters import alphabet_named
from gapsql.runtime.arrays import Array

from .file_batch import own_column_name
from .letters import extents, utf8, words

# Takes two ids, and yields each kind's name with its stored rows in the documents from the one to the other.
Stored = Callable[[int, int], Iterator[tuple[str, pa.RecordBatch]]]


@dataclass
class Documents:
    """A batch of documents that have one alphabet, as columns."""

    ids: Array  # rising
    texts: pa.Array  # strings, BLOBs or lists of integers
    alphabet: str
    names: pa.Array | None = None
    sources: pa.Array | None = None
    stored: Stored | None = None  # if they are a corpus's
    is_passing: bool = False  # they are searched once, and their texts may then be let go of
    own_columns: tuple[pa.Array, ...] = ()  # the wanted columns of their records

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, chosen: slice | Array) -> "Documents":
        """Return a range of the documents, or those where a mask is true."""

        def part(column: Any) -> Any:
            if column is None:
                return None
            return column[chosen] if isinstance(chosen, slice) else column.filter(chosen)

        return replace(
            self,
            ids=self.ids[chosen],
            texts=part(self.texts),
            names=part(self.names),
            sources=part(self.sources),
            own_columns=tuple(map(part, self.own_columns)),
        )

    def release(self) -> None:
        """Let go of passing texts. Loops still refer to a batch while the next is read, which may be a chromosome."""
        if self.is_passing:
            self.texts = pa.nulls(len(self), pa.string())

    def names_at(self, places: Array) -> pa.Array:
        """Return the names of the documents at these places in the batch."""
        if self.names is None:
            return pa.nulls(len(places), pa.string())
        if self.names.null_count or not is_text(self.names.type):
            return self.names.take(places)
        data, offsets = unpack(self.names)  # `take` would import pyarrow.compute
        return with_small_offsets(pack(*extents.gathered(data, offsets[places], offsets[places + 1])))

    def sizes(self) -> Array:
        """Return each document's number of bytes, or of tokens."""
        if pa.types.is_nested(self.texts.type):
            return np.asarray(self.texts.value_lengths().fill_null(0)).astype(np.int64)
        return byte_counts(self.texts)

    def total_size(self) -> int:
        """Return the number of bytes, or of tokens, in all documents together."""
        if is_text(self.texts.type) and not self.texts.null_count:
            return total_bytes(self.texts)
        return int(self.sizes().sum())

    def characters(self) -> Array:
        """Return each document's number of characters. A BLOB counts its bytes, and a list its tokens."""
        if not is_text(self.texts.type) or (not self.texts.null_count and utf8.is_ascii(unpack(self.texts)[0])):
            return self.sizes()
        import pyarrow.compute as pc

        return np.asarray(pc.utf8_length(self.texts).fill_null(0))

    def lengths(self) -> Array:
        """Return each document's number of letters in its alphabet."""
        return words.count(self.texts) if self.alphabet == "words" else self.characters()


def by_alphabet(documents: Documents, alphabets: Sequence[str | None]) -> Iterator[Documents]:
    """Cut a batch where the alphabet changes. `alphabets` names each document's, or is None for the batch's own."""
    first = 0
    for alphabet, alike in groupby(alphabets):
        stop = first + len(list(alike))
        yield replace(documents[first:stop], alphabet=alphabet_named("alphabet", alphabet) or documents.alphabet)
        first = stop


def from_table(table: pa.Table, stored: Stored | None = None, is_passing: bool = False) -> Iterator[Documents]:
    """Return the batches in a table that has the columns of a corpus's `documents`, or of `file_batch.to_table`."""
    columns = {name.lower(): column for name, column in zip(table.column_names, table.columns, strict=True)}

    def column_named(name: str) -> pa.Array | None:
        return plain(one_array(columns[name])) if name in columns else None

    own_names = takewhile(columns.__contains__, map(own_column_name, count()))
    id_column = one_array(columns["doc_id"])
    documents = Documents(
        ids=np.frombuffer(id_column.buffers()[1], np.int64)[id_column.offset :][: len(table)],
        texts=column_named("text"),
        alphabet="text",
        names=column_named("name"),
        sources=column_named("source"),
        stored=stored,
        is_passing=is_passing,
        own_columns=tuple(one_array(columns[name]) for name in own_names),
    )
    alphabets = plain(one_array(columns["alphabet"]))
    if len(table) and alphabets[1:].equals(alphabets[:-1]):  # all are the same
        documents.alphabet = alphabet_named("alphabet", alphabets[0].as_py()) or documents.alphabet
        return iter([documents])
    return by_alphabet(documents, alphabets.to_pylist())


def joined(batches: Iterable[Documents]) -> Documents | None:
    """Return one batch for a search across documents, or None if there is no text.

    Too much text is refused as it comes. Batches that lack the first one's own columns get NULL in them.
    """
    parts: list[Documents] = []
    size = 0
    for part in batches:
        parts.append(part)
        size += part.total_size() + len(part)
        check_size(size)
        if part.alphabet != parts[0].alphabet:
            raise ArgumentError(
                "The documents have the alphabets {!r} and {!r}. Choose one with $alphabet, or search the documents "
                "of each apart.",
                *sorted((parts[0].alphabet, part.alphabet)),
            )
    if all(part.texts.null_count == len(part) for part in parts):
        return None
    first = parts[0]
    if len(parts) == 1:
        return first
    own_columns = []
    for number, column in enumerate(first.own_columns):
        pieces = [part.own_columns[number] if part.own_columns else pa.nulls(len(part), column.type) for part in parts]
        own_columns.append(pa.concat_arrays(pieces))
    return Documents(
        ids=np.concatenate([part.ids for part in parts]),
        texts=_concatenated([part.texts for part in parts]),
        alphabet=first.alphabet,
        names=None if first.names is None else _concatenated([part.names for part in parts]),
        sources=None if first.sources is None else _concatenated([part.sources for part in parts]),
        own_columns=tuple(own_columns),
    )


def check_size(size: int) -> None:
    """Refuse a collection of so many bytes or tokens, if that is too large for one search."""
    if size > MAX_COLLECTION:
        raise GapsqlError(TOO_LARGE)


def _concatenated(columns: list[pa.Array]) -> pa.Array:
    """Join columns of strings, of BLOBs or of lists of token ids, in a type that holds them all."""
    dtypes = {column.type for column in columns}
    if len({(is_text(dtype), pa.types.is_nested(dtype)) for dtype in dtypes}) > 1:
        raise GapsqlError("The collection and against must both hold strings, or BLOBs, or lists of token ids.")
    common = pa.large_string() if is_text(columns[0].type) else pa.large_binary()
    if pa.types.is_nested(columns[0].type):
        is_wide = any(dtype.value_type == pa.uint64() or pa.types.is_decimal(dtype.value_type) for dtype in dtypes)
        common = pa.large_list(pa.decimal128(38) if is_wide else pa.int64())
    if dtypes == {pa.string()} and sum(column.nbytes for column in columns) < 2**31:
        common = pa.string()  # a cast would import pyarrow.compute
    return pa.concat_arrays([column if column.type == common else column.cast(common) for column in columns])
