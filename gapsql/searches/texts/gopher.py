"""The thirteen rules on repetition of the Gopher filter (Rae and others, 2021), counted as datatrove counts them.

An n-gram is n consecutive words. A repeated line, paragraph or n-gram counts without its first copy, and punctuation
marks are words. datatrove splits words with spaCy. Patterns stand in for that here, so a text near a limit may get the
other verdict.
"""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.documents.letters import utf8
from gapsql.documents.letters.buffers import unpack
from gapsql.engine.base.vectors import multiply_add
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

# The limits for paragraphs and for lines alike: the share of them that are repeats, and of the characters in those.
MAX_REPEATED_PARTS = 0.3
MAX_CHARACTERS_IN_REPEATED_PARTS = 0.2
# The limits for each n: the share of the characters in the commonest n-gram, and in all repeated n-grams.
MAX_TOP_GRAM = {2: 0.20, 3: 0.18, 4: 0.16}
MAX_REPEATED_GRAMS = {5: 0.15, 6: 0.14, 7: 0.13, 8: 0.12, 9: 0.11, 10: 0.10}

BASE = 0x5851F42D4C957F2D  # of the fingerprints, which only spare comparisons: equal ones are checked byte by byte

_OPENING_MARK = r"""([(\[{<"'“‘«*_#$=,:;!?`]?)"""
_CLOSING_MARK = r"""(\.\.+|[.,:;!?)\]}>"'”’»*_%…`。，！？]?)"""
_ENGLISH_ENDING = r"(n['’]t|['’](?:s|m|d|re|ve|ll))?"
# Patterns and their replacements, which put blanks around all that counts as a word of its own.
_SPLITS = {
    rf"{_ENGLISH_ENDING}{_CLOSING_MARK * 4}(?:\s|$)": r" \1 \2 \3 \4 \5 ",  # at the end of a word
    rf"(?:^|\s){_OPENING_MARK * 3}": r" \1 \2 \3 ",  # at its start
    r"([\pL\d])(--?|[—–/=:<>])(\pL)": r"\1 \2 \3",  # a dash, slash or the like between letters
}


class _Words(NamedTuple):
    """Words laid end to end, without blanks. Both arrays of offsets also have the end of the last word."""

    data: Array  # UTF-8
    bytes_at: Array  # where each word begins in `data`
    characters_at: Array  # the same, counted in characters


def failed_rules(texts: pa.Array) -> list[str | None]:
    """Return for each text the name of the first rule that it fails, or None if it passes all."""
    import pyarrow.compute as pc

    failed = [_failed_rule_on_parts(text) if text else "empty" for text in texts.to_pylist()]
    undecided = [number for number, rule in enumerate(failed) if rule is None]
    remaining = texts.filter([rule is None for rule in failed])
    characters = np.asarray(pc.utf8_length(remaining)).tolist()
    for pattern, replacement in _SPLITS.items():
        remaining = pc.replace_substring_regex(remaining, pattern, replacement)
    word_lists = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(remaining))
    data, bytes_at = unpack(word_lists.flatten())
    characters_at = utf8.characters_before(data, bytes_at)
    first_words = np.asarray(word_lists.offsets).tolist()
    for place, number in enumerate(undecided):
        own = slice(first_words[place], first_words[place + 1] + 1)
        failed[number] = _failed_rule_on_grams(_Words(data, bytes_at[own], characters_at[own]), characters[place])
    return failed


def _failed_rule_on_parts(text: str) -> str | None:
    """Return the first rule on repeated paragraphs and lines that a text fails, or None."""
    paragraphs = re.split(r"\n\n+", text.strip())
    lines = re.split(r"\n+", text)
    for name, parts in (("para", paragraphs), ("line", lines)):
        distinct = set(parts)
        repeated_parts = len(parts) - len(distinct)
        if repeated_parts / len(parts) > MAX_REPEATED_PARTS:
            return f"dup_{name}_frac"
        repeated_characters = sum(map(len, parts)) - sum(map(len, distinct))
        if repeated_characters / len(text) > MAX_CHARACTERS_IN_REPEATED_PARTS:
            return f"dup_{name}_char_frac"
    return None


def _failed_rule_on_grams(words: _Words, characters: int) -> str | None:
    """Return the first rule on n-grams that one text fails, or None. `characters` is its length with blanks."""
    word_count = len(words.bytes_at) - 1
    table_size = 2 << word_count.bit_length()  # a power of two, so that the hash table is less than half full
    slots, counts = np.empty((2, table_size), np.int64)
    prints, powers = np.empty((2, word_count), np.int64)
    _fingerprint_words(words, prints, powers)
    for size, limit in MAX_TOP_GRAM.items():
        if _characters_in_top_gram(words, prints, powers, size, slots, counts) / characters > limit:
            return f"top_{size}_gram"
    for size, limit in MAX_REPEATED_GRAMS.items():
        if _characters_in_repeated_grams(words, prints, powers, size, slots) / characters > limit:
            return f"duplicated_{size}_n_grams"
    return None


@entry
def _fingerprint_words(words: _Words, prints: Array, powers: Array) -> None:
    """Fill in each word's fingerprint, and `BASE` to the power of its number of bytes.

    With both, the fingerprint of an n-gram takes one step for each word, and not one for each byte.
    """
    for word in range(len(prints)):
        fingerprint = 0
        power = 1
        for position in range(words.bytes_at[word], words.bytes_at[word + 1]):
            fingerprint = multiply_add(fingerprint, BASE, words.data[position])
            power = multiply_add(power, BASE, 0)
        prints[word] = fingerprint
        powers[word] = power


@kernel
def _slot_of(words: _Words, prints: Array, powers: Array, first: int, size: int, slots: Array) -> int:
    """Look up the n-gram of `size` words from `first` on in the hash table `slots`.

    Return the slot of an earlier n-gram with the same bytes, or else the empty slot in which this one belongs.
    A slot holds the number of its n-gram's first word plus one, or 0 if it is empty.
    """
    fingerprint = 0
    for word in range(first, first + size):
        fingerprint = multiply_add(fingerprint, powers[word], prints[word])
    begin = words.bytes_at[first]
    length = words.bytes_at[first + size] - begin
    last_slot = len(slots) - 1
    slot = (multiply_add(fingerprint, BASE, 0) >> 32) & last_slot
    while slots[slot]:
        other_first = slots[slot] - 1
        other_begin = words.bytes_at[other_first]
        if words.bytes_at[other_first + size] - other_begin == length:
            agreed = 0
            while agreed < length and words.data[begin + agreed] == words.data[other_begin + agreed]:
                agreed += 1
            if agreed == length:
                break
        slot = (slot + 1) & last_slot
    return slot


@entry
def _characters_in_top_gram(words: _Words, prints: Array, powers: Array, size: int, slots: Array, counts: Array) -> int:
    """Count the characters in all copies of the commonest n-gram, with a blank between its words.

    Of n-grams that are equally common, the one that occurs first is taken.
    """
    for slot in range(len(slots)):
        slots[slot] = 0
        counts[slot] = 0
    top_first = 0
    top_count = 0
    for first in range(len(prints) - size + 1):
        slot = _slot_of(words, prints, powers, first, size, slots)
        if not slots[slot]:
            slots[slot] = first + 1
        counts[slot] += 1
        earliest = slots[slot] - 1
        if counts[slot] > top_count or (counts[slot] == top_count and earliest < top_first):
            top_first = earliest
            top_count = counts[slot]
    if not top_count:
        return 0
    blanks = size - 1
    characters = words.characters_at[top_first + size] - words.characters_at[top_first] + blanks
    return int(top_count * characters)


@entry
def _characters_in_repeated_grams(words: _Words, prints: Array, powers: Array, size: int, slots: Array) -> int:
    """Count the characters, without blanks, in n-grams that came before. Counted n-grams never overlap."""
    for slot in range(len(slots)):
        slots[slot] = 0
    first = 0
    total = 0
    while first + size <= len(prints):
        slot = _slot_of(words, prints, powers, first, size, slots)
        if slots[slot]:
            total += words.characters_at[first + size] - words.characters_at[first]
            first += size
        else:
            slots[slot] = first + 1
            first += 1
    return total
