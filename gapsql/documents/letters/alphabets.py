"""Turn documents into the engine's letters, and remember where each letter is written."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import pyarrow as pa

from gapsql.engine.base.vectors import PADDING
from gapsql.engine.base.word import Word, document_starts, lay_out, word_of
from gapsql.errors import GapsqlError
from gapsql.limits import MAX_LETTERS
from gapsql.runtime.arrays import Array

from . import extents, utf8, words
from .buffers import is_text, plain, unpack

# Characters that are the same letter. In DNA, letter k pairs with letter 5 - k.
LETTERS = {"dna": ("Aa", "Cc", "Gg", "TtUu"), "protein": tuple(c + c.lower() for c in "ABCDEFGHIJKLMNOPQRSTUVWYZ")}

Mirror = Literal["reverse", "complement"] | None  # how a right copy is read

_NO_MAP = np.empty(0, np.int64)


@dataclass
class Letters:
    """A batch of documents. Document i is `table[codes[offsets[i]:offsets[i + 1]]]`, where 0 matches nothing."""

    codes: Array
    table: Array
    offsets: Array
    data: Array | None = None  # the UTF-8 that copies are cut from, if the documents are text
    upper_case: bool = False
    words_at: tuple[Array, Array] | None = None  # each word's first byte and end
    characters_at: tuple[Array, Array] | None = None  # each word's first and last character in its document, from 1
    identities: Callable[[], Array] | None = None  # a number for each code that is the same in every batch
    _flat: Array | None = None
    _words: dict[str | None, Word] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if (longest := int(np.diff(self.offsets).max())) > MAX_LETTERS:
            raise GapsqlError(f"A document has {longest:,} letters, and the limit is {MAX_LETTERS:,}. Split it.")
        self.table = self.table.astype(np.uint8 if self.table.max(initial=0) < 256 else np.uint32)

    @cached_property
    def starts(self) -> Array:
        return document_starts(self.offsets)

    @cached_property
    def bytes_at(self) -> tuple[Array, Array]:
        """Each letter's first byte and end. Both are empty if every letter is one byte."""
        if self.words_at or self.data is None or len(self.data) == len(self.codes):
            return self.words_at or (_NO_MAP, _NO_MAP)
        begins = utf8.beginnings(self.data)
        return begins[:-1], begins[1:]

    def flat(self) -> Array:
        """All letters, padded, with a wildcard between two documents."""
        if self._flat is None:
            self._flat = lay_out(self.codes, self.table, self.offsets)
        return self._flat

    def of_document(self, number: int) -> Array:
        """Return the letters of one document of the batch. In DNA, A, C, G and T are 1 to 4, and all else is 0."""
        return self.flat()[PADDING + self.starts[number] : PADDING + self.starts[number + 1] - 1]

    def word(self, mirror: Mirror = None, digested: bool = True) -> Word:
        if mirror not in self._words or (digested and not len(self._words[mirror].digests)):
            self._words[mirror] = word_of(self.flat(), mirror is not None, mirror == "complement", digested)
        return self._words[mirror]

    def weights(self) -> Array:
        """For each letter a number that does not depend on the batch, so that batches can be hashed apart."""
        weights = np.zeros(int(self.table.max(initial=0)) + 1, np.uint32)
        weights[self.table] = np.maximum(self.identities() if self.identities else self.table, 1)
        weights[0] = 0
        return weights

    def documents_at(self, positions: Array) -> Array:
        return extents.containing(self.starts, positions)

    def cut_out(self, firsts: Array, lengths: Array) -> tuple[Array, Array]:
        """The bytes of these ranges of letters end to end, and where each begins. `firsts` does not count wildcards."""
        assert self.data is not None
        begins, ends = self.bytes_at
        ranges = (begins[firsts], ends[firsts + lengths - 1]) if len(begins) else (firsts, firsts + lengths)
        return extents.gathered(self.data, *ranges)

    def locate(self, starts: Array, lengths: Array | int) -> tuple[Array, Array, Array]:
        """For stretches of the word: their documents, and their first and last characters there, from 1."""
        documents = self.documents_at(starts)
        if self.characters_at:
            firsts = starts - documents
            return documents, self.characters_at[0][firsts], self.characters_at[1][firsts + lengths - 1]
        firsts = starts - self.starts[documents]
        return documents, firsts + 1, firsts + lengths

    def release(self, text_too: bool = False) -> None:
        """Free what only the search needs, and the text if no more copies will be cut from it."""
        if text_too:
            self.codes, self.data = _NO_MAP, None
        self._flat = None
        self._words.clear()


def encode(texts: pa.Array, alphabet: str) -> Letters:
    """`texts` holds strings, BLOBs or lists of integers."""
    if is_text(texts.type):
        return _encode_text(*unpack(texts), alphabet)
    if pa.types.is_nested(texts.type):
        if alphabet != "text":
            raise GapsqlError(f"The alphabet {alphabet!r} is for text, and the letters of a list are its integers.")
        return _encode_tokens(texts)
    if alphabet == "words":
        raise GapsqlError("The alphabet 'words' is for text, and the letters of a BLOB are bytes. Decode it first.")
    data, offsets = unpack(texts)
    return Letters(data, _table(data, alphabet), offsets)


def _encode_text(data: Array, offsets: Array, alphabet: str) -> Letters:
    if alphabet == "words":
        return _encode_words(data, offsets)
    codes, points = data, np.arange(utf8.ASCII)
    if not utf8.is_ascii(data):
        codes, points, offsets = utf8.compact(data, offsets)
    if alphabet in LETTERS:
        return Letters(codes, _table(codes, alphabet), offsets, data, upper_case=True)
    table = np.arange(1, len(points) + 1) if len(points) < 256 else _table(codes, alphabet)[: len(points)]
    return Letters(codes, table, offsets, data, identities=lambda: points + 1)


def _encode_words(data: Array, offsets: Array) -> Letters:
    codes, begins = utf8.decode(data)
    offsets = np.searchsorted(begins, offsets)
    if np.diff(offsets).max() > MAX_LETTERS:
        raise GapsqlError(f"A document has more than {MAX_LETTERS:,} characters, which is the limit. Split it.")
    firsts, stops, word_offsets = words.split(codes, offsets)
    bytes_at = begins[firsts], begins[stops]
    origins = np.repeat(offsets[:-1], np.diff(word_offsets))
    characters_at = (firsts - origins + 1).astype(np.int32), (stops - origins).astype(np.int32)
    codes, table, folded = words.identify(data, *bytes_at)

    def identities() -> Array:
        return np.array([zlib.crc32(folded[number - 1].encode()) for number in table.tolist()], np.uint32)

    return Letters(codes, table, word_offsets, data, False, bytes_at, characters_at, identities)


def _table(codes: Array, alphabet: str) -> Array:
    table = np.zeros(256 if codes.dtype == np.uint8 else max(256, int(codes.max()) + 1), np.uint32)
    if alphabet in LETTERS:
        for letter, characters in enumerate(LETTERS[alphabet], 1):
            table[list(characters.encode())] = letter
    else:
        present = utf8.distinct(codes)
        table[present] = np.arange(1, len(present) + 1)
    return table


def _encode_tokens(lists: pa.Array) -> Letters:
    tokens = lists.flatten()
    offsets = np.concatenate([[0], np.cumsum(lists.value_lengths().fill_null(0).to_numpy(), dtype=np.int64)])
    named = (tokens.cast(pa.int8()) if pa.types.is_null(tokens.type) else tokens).dictionary_encode()
    distinct = len(named.dictionary)
    table = np.append(np.arange(1, distinct + 1), 0)
    return Letters(named.indices.fill_null(distinct).to_numpy().view(np.uint32), table, offsets)


def as_documents(texts: pa.Array) -> pa.Array:
    """Check that a column holds documents, and give it a type that `encode` takes."""
    if texts.null_count == len(texts):
        return pa.nulls(len(texts), pa.string())
    dtype = (texts := plain(texts)).type
    if is_text(dtype) or pa.types.is_binary(dtype) or pa.types.is_large_binary(dtype):
        return texts
    if (item := getattr(dtype, "value_type", None)) is not None and (
        pa.types.is_integer(item) or pa.types.is_null(item) or (pa.types.is_decimal(item) and item.scale == 0)
    ):
        return texts
    raise GapsqlError(f"text must be a string, a BLOB or a list of integers, not {dtype}.")
