"""The thirteen rules on repetition of the Gopher filter (Rae and others, 2021), counted as datatrove counts them.

A repeated line, paragraph or n-gram counts without its first copy, and punctuation marks are words. datatrove splits
words with spaCy. Patterns stand in for that here, so a text near a limit may get the other verdict.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.documents.letters import utf8
from gapsql.documents.letters.buffers import unpack
from gapsql.engine.base.vectors import multiply_add
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

MAX_REPEATED_PARTS, MAX_THEIR_CHARACTERS = 0.3, 0.2  # shares, of paragraphs and of lines alike
MAX_TOP_GRAM = {2: 0.20, 3: 0.18, 4: 0.16}  # the share of the characters in the commonest n-gram, by its words
MAX_REPEATED_GRAMS = {5: 0.15, 6: 0.14, 7: 0.13, 8: 0.12, 9: 0.11, 10: 0.10}

BASE = 0x5851F42D4C957F2D  # of the fingerprints, which only spare comparisons

# Blanks go around the marks at a word's two ends and its English ending, and around a dash or slash between letters.
_OPENING, _CLOSING = r"""([(\[{<"'“‘«*_#$=,:;!?`]?)""", r"""(\.\.+|[.,:;!?)\]}>"'”’»*_%…`。，！？]?)"""
_SPLITS = {
    rf"(n['’]t|['’](?:s|m|d|re|ve|ll))?{_CLOSING * 4}(?:\s|$)": r" \1 \2 \3 \4 \5 ",
    rf"(?:^|\s){_OPENING * 3}": r" \1 \2 \3 ",
    r"([\pL\d])(--?|[—–/=:<>])(\pL)": r"\1 \2 \3",
}


class _Words(NamedTuple):
    data: Array  # all words end to end
    bytes_at: Array  # where each begins, and where the last one ends
    characters_at: Array


def failed_rules(texts: pa.Array) -> list[str | None]:
    """For each text, the first rule that it fails."""
    import pyarrow.compute as pc

    failed = [_fault_of_parts(text) if text else "empty" for text in texts.to_pylist()]
    spaced = texts.filter([rule is None for rule in failed])
    characters = np.asarray(pc.utf8_length(spaced)).tolist()
    for pattern, replacement in _SPLITS.items():
        spaced = pc.replace_substring_regex(spaced, pattern, replacement)
    lists = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(spaced))
    data, offsets = unpack(lists.flatten())
    words, edges = _Words(data, offsets, utf8.characters_before(data, offsets)), np.asarray(lists.offsets).tolist()
    rules = (next(_faults_of_grams(words, *own), None) for own in zip(edges, edges[1:], characters, strict=False))
    return [rule or next(rules) for rule in failed]


def _fault_of_parts(text: str) -> str | None:
    for name, parts in (("para", re.split(r"\n\n+", text.strip())), ("line", re.split(r"\n+", text))):
        distinct = set(parts)
        if (len(parts) - len(distinct)) / len(parts) > MAX_REPEATED_PARTS:
            return f"dup_{name}_frac"
        if (sum(map(len, parts)) - sum(map(len, distinct))) / len(text) > MAX_THEIR_CHARACTERS:
            return f"dup_{name}_char_frac"
    return None


def _faults_of_grams(words: _Words, first: int, stop: int, characters: int) -> Iterator[str]:
    own = _Words(words.data, words.bytes_at[first : stop + 1], words.characters_at[first : stop + 1])
    slots, counts = np.empty((2, 2 << (stop - first).bit_length()), np.int64)
    prints, powers = np.empty((2, stop - first), np.int64)
    _fingerprint_words(own, prints, powers)
    for size, limit in MAX_TOP_GRAM.items():
        if _top_gram(own, prints, powers, size, slots, counts) / characters > limit:
            yield f"top_{size}_gram"
    for size, limit in MAX_REPEATED_GRAMS.items():
        if _repeated_grams(own, prints, powers, size, slots) / characters > limit:
            yield f"duplicated_{size}_n_grams"


@entry
def _fingerprint_words(words: _Words, prints: Array, powers: Array) -> None:
    for word in range(len(prints)):
        fingerprint, power = 0, 1
        for position in range(words.bytes_at[word], words.bytes_at[word + 1]):
            fingerprint, power = multiply_add(fingerprint, BASE, words.data[position]), multiply_add(power, BASE, 0)
        prints[word], powers[word] = fingerprint, power


@kernel
def _slot_of(words: _Words, prints: Array, powers: Array, first: int, size: int, slots: Array) -> int:
    """That of an earlier n-gram with the same letters, or else an empty one. A slot holds its first word plus one."""
    fingerprint, begin = 0, words.bytes_at[first]
    for word in range(first, first + size):
        fingerprint = multiply_add(fingerprint, powers[word], prints[word])
    slot, length = multiply_add(fingerprint, BASE, 0) >> 32 & len(slots) - 1, words.bytes_at[first + size] - begin
    while slots[slot]:
        other, agreed = words.bytes_at[slots[slot] - 1], 0
        if words.bytes_at[slots[slot] - 1 + size] - other == length:
            while agreed < length and words.data[begin + agreed] == words.data[other + agreed]:
                agreed += 1
            if agreed == length:
                break
        slot = slot + 1 & len(slots) - 1
    return slot


@entry
def _top_gram(words: _Words, prints: Array, powers: Array, size: int, slots: Array, counts: Array) -> int:
    """The characters in all copies of the commonest n-gram, with a blank between its words. Of equals, the first."""
    for slot in range(len(slots)):
        slots[slot] = counts[slot] = 0
    top = most = 0
    for first in range(len(prints) - size + 1):
        slot = _slot_of(words, prints, powers, first, size, slots)
        slots[slot], counts[slot] = slots[slot] if slots[slot] else first + 1, counts[slot] + 1
        if counts[slot] > most or (counts[slot] == most and slots[slot] <= top):
            top, most = slots[slot] - 1, counts[slot]
    return most * (words.characters_at[top + size] - words.characters_at[top] + size - 1) if most else 0


@entry
def _repeated_grams(words: _Words, prints: Array, powers: Array, size: int, slots: Array) -> int:
    """The characters, without blanks, in n-grams that came before. After one, the count goes on behind it."""
    for slot in range(len(slots)):
        slots[slot] = 0
    first = total = 0
    while first + size <= len(prints):
        slot = _slot_of(words, prints, powers, first, size, slots)
        if slots[slot]:
            total += words.characters_at[first + size] - words.characters_at[first]
            first += size
        else:
            slots[slot] = first = first + 1
    return total
