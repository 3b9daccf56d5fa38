"""The shares of each document that lie in repeated passages of 5 words, of 6 words and so on.

Both copies of a repeated passage of 6 words consist of repeated passages of 5. So only the first search reads all
words. Each later one reads only the spans that the one before it has found, which in most texts are few.
"""

from typing import NamedTuple

import numpy as np

from gapsql.documents.letters.alphabets import Letters
from gapsql.runtime.arrays import Array, offsets_of

from .duplicate_share import characters_in, own_spans


class _Found(NamedTuple):
    """The duplicate spans for one size, and the words in which they were found."""

    words: Letters
    spans: Array


class WordShares:
    """The searches of one batch for passages of `min_size` words or more. Each is run when it is first needed."""

    def __init__(self, words: Letters, min_size: int, threads: int) -> None:
        self.min_size = min_size
        self.threads = threads
        self.found = [_Found(words, own_spans(words, min_size, "none", threads))]

    def repeated_characters(self, size: int) -> Array:
        """Count for each document the characters in passages of `size` words that it has twice."""
        for next_size in range(self.min_size + len(self.found), size + 1):
            words = _only_spans(*self.found[-1])
            self.found.append(_Found(words, own_spans(words, next_size, "none", self.threads)))
        return characters_in(*self.found[size - self.min_size])


def _only_spans(words: Letters, spans: Array) -> Letters:
    """Return the same documents with only the words of some spans, and with a wildcard after each span."""
    assert words.characters_at is not None
    owners = words.documents_at(spans["start"])
    first_words = spans["start"] - owners  # positions also count one wildcard after each document
    sizes = spans["stop"] - spans["start"] + 1
    edges = offsets_of(sizes)
    wildcards = edges[1:] - 1

    kept = np.repeat(first_words - edges[:-1], sizes) + np.arange(edges[-1])
    kept[wildcards] = 0  # any word will do as a stand-in
    codes = words.codes[kept]
    codes[wildcards] = len(words.table)
    table = np.append(words.table, 0)

    first_spans = np.searchsorted(owners, np.arange(len(words.offsets)))
    first_characters, last_characters = words.characters_at
    return Letters(codes, table, edges[first_spans], characters_at=(first_characters[kept], last_characters[kept]))
