"""A batch of texts as one small code for each character, so that a kernel can look up what kind of character it is.

A regular expression is then matched once for each distinct character, and not once for each character of the texts.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.documents.letters import utf8
from gapsql.documents.letters.alphabets import Letters, encode
from gapsql.documents.letters.buffers import bits, one_text, pack, unpack
from gapsql.jit import entry
from gapsql.runtime.arrays import Array, allocate


class Characters(NamedTuple):
    """The characters of some texts. Text i has the code points `code_points[codes[offsets[i]:offsets[i + 1]]]`.

    The code of an ASCII character is its code point.
    """

    codes: Array
    code_points: Array
    offsets: Array

    def lengths(self) -> Array:
        """Return the number of characters in each text."""
        return np.diff(self.offsets)

    def matches(self, pattern: str) -> Array:
        """Tell for each code whether its character matches a regular expression, which is in the syntax of RE2."""
        import pyarrow.compute as pc

        data, _ = unpack(self._alphabet())
        each_character = pack(data, utf8.beginnings(data))
        return bits(pc.match_substring_regex(each_character, pattern), 1)

    def without(self, pattern: str) -> "Characters":
        """Return the texts without the characters that match a regular expression."""
        kept = self._replace(codes=allocate(len(self.codes), self.codes.dtype), offsets=np.zeros_like(self.offsets))
        _copy_kept(self, ~self.matches(pattern), kept)
        return kept._replace(codes=kept.codes[: kept.offsets[-1]])

    def letters(self, alphabet: str) -> Letters:
        """Return the texts as the engine's letters, in any alphabet but words."""
        letter_of_code = encode(self._alphabet(), alphabet).of_document(0)
        return Letters(self.codes, letter_of_code, self.offsets)

    def _alphabet(self) -> pa.Array:
        """Return one text that has the character of each code, in order."""
        return one_text(self.code_points.astype("<u4").tobytes().decode("utf-32-le"))


def characters_of(texts: pa.Array) -> Characters:
    """Decode a column of strings. A NULL is empty."""
    return Characters(*utf8.compact(*unpack(texts)))


@entry
def _copy_kept(texts: Characters, is_kept: Array, kept: Characters) -> None:
    """Fill in the codes and offsets of `kept`. `is_kept` has an entry for each code."""
    count = 0
    for text in range(len(texts.offsets) - 1):
        codes = texts.codes[texts.offsets[text] : texts.offsets[text + 1]]
        for i in range(len(codes)):
            kept.codes[np.uint64(count)] = codes[i]  # writing every code spares a branch that is hard to predict
            count += is_kept[codes[i]]
        kept.offsets[text + 1] = count
