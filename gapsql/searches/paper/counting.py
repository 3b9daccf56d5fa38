"""What the checks of the paper share: counting gapped repeats, and their common columns and parameter."""

from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa

from gapsql.core import encoding
from gapsql.core.columns import BIGINT, DOUBLE, Column
from gapsql.documents.letters.alphabets import encode
from gapsql.parameters import Parse, count, refuse
from gapsql.runtime.arrays import Array

REPEATS = Column("repeats", BIGINT, "The number of maximal gapped repeats.")
PER_ALPHA_N = Column("per_alpha_n", DOUBLE, "`repeats / (alpha * n)`, where n is the word's length.")


def alphabet_of_characters(alphabet: str) -> str:
    """Return the alphabet in which a check reads a document. The checks take characters as letters, never words."""
    return "text" if alphabet == "words" else alphabet


def count_repeats(words: list[str], alphabet: str, alpha: Fraction, min_gap: int | None, threads: int) -> Array:
    """Count the maximal gapped repeats in each word. With a `min_gap` of None, copies may overlap."""
    letters = encode(pa.array(words, pa.large_string()), alphabet)
    counts = np.zeros(len(words), np.int64)
    for block in encoding.exact(letters, encoding.bounds(alpha, min_gap=min_gap), threads):
        counts += np.bincount(letters.documents_at(block.rows["start"]), minlength=len(words))
    return counts


def count_up_to(most: int, reason: str) -> Parse:
    """Return a parser for a whole number from 1 to `most`. Its error gives the reason for that limit."""

    def parse(name: str, value: Any) -> int:
        number = count(name, value)
        if number > most:
            refuse(name, value, f"at most {most:,}, since {reason}")
        return number

    return parse
