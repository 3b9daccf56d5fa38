"""Turn documents into the engine's letters, and remember where each letter is written.

A letter is an integer. The alphabet decides what it stands for: a character, a base, a residue or a word.
The letter 0 is the wildcard, which matches nothing, not even itself.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Literal

import numpy as np
import pyarrow as pa

from gapsql.engine.base.vectors import PADDING
from gapsql.engine.base.word import Word, document_starts, lay_out, word_of
from gapsql.errors import GapsqlError
from gapsql.limits import MAX_LETTERS
from gapsql.runtime.arrays import Array, offsets_of

from . import extents, utf8, words
from .buffers import is_text, plain, unpack

# For the letters 1, 2 and so on: the characters that spell each. In DNA, letter k pairs with letter 5 - k.
LETTERS = {
    "dna": ("Aa", "Cc", "Gg", "TtUu"),
    "protein": tuple(residue + residue.lower() for residue in "ABCDEFGHIJKLMNOPQRSTUVWYZ"),
}

Mirror = Literal["reverse", "complement"] | None  # how a right copy is read

_BYTE_VALUES = 256
_EMPTY = np.empty(0, np.int64)


@dataclass
class Letters:
    """A batch of documents, as letters.

    Each character or word has a code, and `table` gives each code's letter. So document i has the letters
    `table[codes[offsets[i]:offsets[i + 1]]]`.

    The engine sees the batch as one word, with a wildcard after each document. The DNA documents AC and GT have the
    `offsets` 0, 2, 4. Their word is 1 2 0 3 4 0, in which their `starts` are 0, 3, 6.
    """

    codes: Array
    table: Array
    offsets: Array
    data: Array | None = None  # the UTF-8 that copies are cut from, if the documents are text
    upper_case: bool = False  # the alphabet ignores case, and copies are shown in upper case
    words_at: tuple[Array, Array] | None = None  # each word's first byte and end
    characters_at: tuple[Array, Array] | None = None  # each word's first and last character in its document, from 1
    identities: Callable[[], Array] | None = None  # a number for each code that is the same in every batch
    _flat: Array | None = None
    _words: dict[str | None, Word] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.offsets[-1] > MAX_LETTERS:  # or else no single document can be too long
            longest = int(np.diff(self.offsets).max())
            if longest > MAX_LETTERS:
                raise GapsqlError(f"A document has {longest:,} letters, and the limit is {MAX_LETTERS:,}. Split it.")
        fits_bytes = self.table.max(initial=0) < _BYTE_VALUES
        self.table = self.table.astype(np.uint8 if fits_bytes else np.uint32)

    @cached_property
    def starts(self) -> Array:
        """Where each document begins in the engine's word, followed by where another would."""
        return document_starts(self.offsets)

    @cached_property
    def bytes_at(self) -> tuple[Array, Array]:
        """Each letter's first byte and end in `data`. Both arrays are empty if every letter is one byte."""
        if self.words_at:
            return self.words_at
        if self.data is None or len(self.data) == len(self.codes):
            return _EMPTY, _EMPTY
        begins = utf8.beginnings(self.data)
        return begins[:-1], begins[1:]

    def flat(self) -> Array:
        """Return all letters, with a wildcard between two documents, and with padding at both ends."""
        if self._flat is None:
            self._flat = lay_out(self.codes, self.table, self.offsets)
        return self._flat

    def of_document(self, number: int) -> Array:
        """Return the letters of one document of the batch. In DNA, A, C, G and T are 1 to 4, and all else is 0."""
        start = PADDING + self.starts[number]
        stop = PADDING + self.starts[number + 1] - 1
        return self.flat()[start:stop]

    def word(self, mirror: Mirror = None, digested: bool = True) -> Word:
        """Return the batch as the engine's word, for copies that are read as `mirror` says.

        The word is kept for later calls. Without `digested`, it may lack its digests.
        """
        word = self._words.get(mirror)
        if word is None or (digested and not len(word.digests)):
            word = word_of(self.flat(), mirror is not None, mirror == "complement", digested)
            self._words[mirror] = word
        return word

    def weights(self) -> Array:
        """Return for each letter a number that does not depend on the batch, so that batches can be hashed apart.

        Only the wildcard has the weight 0.
        """
        identities = self.identities() if self.identities else self.table
        weights = np.zeros(int(self.table.max(initial=0)) + 1, np.uint32)
        weights[self.table] = np.maximum(identities, 1)
        weights[0] = 0
        return weights

    def documents_at(self, positions: Array) -> Array:
        """Return the number of the document that holds each of some positions of the engine's word."""
        return extents.containing(self.starts, positions)

    def cut_out(self, firsts: Array, lengths: Array) -> tuple[Array, Array]:
        """Return the bytes of some ranges of letters end to end, and the offsets of the ranges in those bytes.

        `firsts` are places in `codes`, so they do not count the wildcards between documents.
        """
        assert self.data is not None
        begins, ends = self.bytes_at
        if not len(begins):
            return extents.gathered(self.data, firsts, firsts + lengths)
        first_bytes = begins.take(firsts, mode="clip")  # an empty range may lie after the last letter
        end_bytes = np.where(lengths > 0, ends[firsts + lengths - 1], first_bytes)
        return extents.gathered(self.data, first_bytes, end_bytes)

    def locate(self, starts: Array, lengths: Array | int) -> tuple[Array, Array, Array]:
        """Return for stretches of the engine's word their documents, and their first and last characters, from 1."""
        documents = self.documents_at(starts)
        if self.characters_at:
            first_characters, last_characters = self.characters_at
            first_words = starts - documents  # each earlier document has added one wildcard
            return documents, first_characters[first_words], last_characters[first_words + lengths - 1]
        firsts = starts - self.starts[documents]
        return documents, firsts + 1, firsts + lengths

    def release(self, text_too: bool = False) -> None:
        """Free what only the search needs. Pass `text_too` if no more copies will be cut from the text."""
        if text_too:
            self.codes = _EMPTY
            self.data = None
        self._flat = None
        self._words.clear()


def encode(texts: pa.Array, alphabet: str) -> Letters:
    """Turn a column of strings, BLOBs or lists of integers into letters."""
    if is_text(texts.type):
        data, offsets = unpack(texts)
        if alphabet == "words":
            return _encode_words(data, offsets)
        return _encode_characters(data, offsets, alphabet)
    if pa.types.is_nested(texts.type):
        if alphabet != "text":
            raise GapsqlError(f"The alphabet {alphabet!r} is for text, and the letters of a list are its integers.")
        return _encode_tokens(texts)
    if alphabet == "words":
        raise GapsqlError("The alphabet 'words' is for text, and the letters of a BLOB are bytes. Decode it first.")
    data, offsets = unpack(texts)
    return Letters(data, _letter_table(data, alphabet), offsets)


def _encode_characters(data: Array, offsets: Array, alphabet: str) -> Letters:
    """Turn UTF-8 into one letter for each character. ASCII serves as its own codes, and is not copied."""
    if utf8.is_ascii(data):
        codes = data
        code_points = np.arange(utf8.ASCII)
    else:
        codes, code_points, offsets = utf8.compact(data, offsets)
    if alphabet in LETTERS:
        return Letters(codes, _letter_table(codes, alphabet), offsets, data, upper_case=True)
    if len(code_points) < _BYTE_VALUES:
        table = np.arange(1, len(code_points) + 1)
    else:  # without the ASCII that does not occur, the letters may still fit a byte
        table = _letter_table(codes, alphabet)[: len(code_points)]
    return Letters(codes, table, offsets, data, identities=lambda: code_points + 1)


def _encode_words(data: Array, byte_offsets: Array) -> Letters:
    """Turn UTF-8 into one letter for each word. Words that differ only in case are the same letter."""
    code_points, begins = utf8.decode(data)
    character_offsets = np.searchsorted(begins, byte_offsets)
    if np.diff(character_offsets).max() > MAX_LETTERS:
        raise GapsqlError(f"A document has more than {MAX_LETTERS:,} characters, which is the limit. Split it.")
    firsts, stops, word_offsets = words.split(code_points, character_offsets)
    words_at = begins[firsts], begins[stops]
    origins = np.repeat(character_offsets[:-1], np.diff(word_offsets))  # where each word's document begins
    characters_at = (firsts - origins + 1).astype(np.int32), (stops - origins).astype(np.int32)
    codes, table, folded_words = words.identify(data, *words_at)

    def identities() -> Array:
        return np.array([zlib.crc32(folded_words[letter - 1].encode()) for letter in table.tolist()], np.uint32)

    return Letters(
        codes, table, word_offsets, data, words_at=words_at, characters_at=characters_at, identities=identities
    )


def _letter_table(codes: Array, alphabet: str) -> Array:
    """Return each code's letter. DNA and protein have fixed letters. Otherwise the codes that occur count from 1."""
    size = _BYTE_VALUES
    if codes.dtype != np.uint8:
        size = max(size, int(codes.max()) + 1)
    table = np.zeros(size, np.uint32)
    if alphabet in LETTERS:
        table[:_BYTE_VALUES] = _fixed_letters(alphabet)
    else:
        present = utf8.distinct(codes)
        table[present] = np.arange(1, len(present) + 1)
    return table


@cache
def _fixed_letters(alphabet: str) -> Array:
    """Return the letter that each byte spells in DNA or in protein."""
    table = np.zeros(_BYTE_VALUES, np.uint32)
    for letter, characters in enumerate(LETTERS[alphabet], 1):
        table[list(characters.encode())] = letter
    return table


def _encode_tokens(lists: pa.Array) -> Letters:
    """Turn lists of integers into one letter for each integer. A NULL in a list is a wildcard."""
    tokens = lists.flatten()
    if pa.types.is_null(tokens.type):
        tokens = tokens.cast(pa.int8())
    lengths = lists.value_lengths().fill_null(0).to_numpy()
    offsets = offsets_of(lengths)
    encoded = tokens.dictionary_encode()
    null_code = len(encoded.dictionary)
    codes = encoded.indices.fill_null(null_code).to_numpy().view(np.uint32)
    table = np.append(np.arange(1, null_code + 1), 0)
    return Letters(codes, table, offsets)


def as_documents(texts: pa.Array) -> pa.Array:
    """Check that a column holds documents, and return it with a type that `encode` takes."""
    if texts.null_count == len(texts):
        return pa.nulls(len(texts), pa.string())
    texts = plain(texts)
    dtype = texts.type
    is_blob = pa.types.is_binary(dtype) or pa.types.is_large_binary(dtype)
    if is_text(dtype) or is_blob or _is_list_of_integers(dtype):
        return texts
    raise GapsqlError(f"text must be a string, a BLOB or a list of integers, not {dtype}.")


def _is_list_of_integers(dtype: pa.DataType) -> bool:
    """Return whether a list's items are integers. DuckDB's HUGEINT comes as a decimal, and `[]` has no item type."""
    item = getattr(dtype, "value_type", None)
    if item is None:
        return False
    is_whole_decimal = pa.types.is_decimal(item) and item.scale == 0
    return bool(pa.types.is_integer(item) or pa.types.is_null(item) or is_whole_decimal)
