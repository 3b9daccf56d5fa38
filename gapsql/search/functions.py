"""The searches as Python functions. docs/functions.md describes their arguments and columns."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa

from .. import kinds
from ..arguments import alphabet_named, make_query, row_limit, thread_count
from ..engine.base.memory import Array
from ..errors import GapsqlError
from ..kinds import MAX_ROWS, MAX_TEXT
from ..letters.alphabets import as_documents
from ..letters.buffers import one_array
from .finder import find

Text = str | bytes | Array | Sequence[int | None] | None
Ratio = float | Fraction | Decimal | str


def gapped_repeats(
    text: Text,
    alpha: Ratio | None = None,
    *,
    min_copy_length: int = 1,
    min_gap: int | None = None,
    max_gap: int | None = None,
    min_period: int = 1,
    max_period: int | None = None,
    overlapping: bool = False,
    alphabet: str = "text",
    max_text: int = MAX_TEXT,
    max_rows: int = MAX_ROWS,
    threads: int | None = None,
) -> pa.Table:
    """The maximal repeats `u v u` with `len(uv) <= alpha * len(u)`, by start and period.

    `alpha` is 2 unless `max_gap` or `max_period` is given. `min_gap` is 1 unless `overlapping`.
    """
    return _search(kinds.GAPPED_REPEATS, locals())


def runs(
    text: Text,
    *,
    min_length: int = 2,
    min_exponent: Ratio = 2,
    min_period: int = 1,
    max_period: int | None = None,
    alphabet: str = "text",
    max_text: int = MAX_TEXT,
    max_rows: int = MAX_ROWS,
    threads: int | None = None,
) -> pa.Table:
    """The maximal stretches that are at least twice as long as their smallest period, by start and period."""
    return _search(kinds.RUNS, locals())


def subrepetitions(
    text: Text,
    delta: Ratio = 0.5,
    *,
    min_copy_length: int = 1,
    min_gap: int = 1,
    max_gap: int | None = None,
    min_period: int = 1,
    max_period: int | None = None,
    alphabet: str = "text",
    max_text: int = MAX_TEXT,
    max_rows: int = MAX_ROWS,
    threads: int | None = None,
) -> pa.Table:
    """The maximal stretches with `1 + delta <= length / smallest period < 2`, by start and period."""
    return _search(kinds.SUBREPETITIONS, locals())


def gapped_palindromes(
    text: Text,
    alpha: Ratio | None = None,
    *,
    min_copy_length: int = 1,
    min_gap: int = 2,
    max_gap: int | None = None,
    min_period: int = 1,
    max_period: int | None = None,
    alphabet: str = "text",
    max_text: int = MAX_TEXT,
    max_rows: int = MAX_ROWS,
    threads: int | None = None,
) -> pa.Table:
    """The maximal `u v reverse(u)`, by start, period and copy length. `alpha` is as for `gapped_repeats`."""
    return _search(kinds.GAPPED_PALINDROMES, locals())


def inverted_repeats(
    text: Text,
    alpha: Ratio | None = None,
    *,
    min_copy_length: int = 1,
    min_gap: int = 0,
    max_gap: int | None = None,
    min_period: int = 1,
    max_period: int | None = None,
    max_text: int = MAX_TEXT,
    max_rows: int = MAX_ROWS,
    threads: int | None = None,
) -> pa.Table:
    """The maximal `u v reverse_complement(u)` in DNA, by start, period and copy length."""
    return _search(kinds.INVERTED_REPEATS, locals())


def _search(kind: kinds.Kind, arguments: dict[str, Any]) -> pa.Table:
    query, alphabet = make_query(kind, arguments), alphabet_named(arguments.get("alphabet", "dna"))
    threads, max_rows = thread_count(arguments["threads"]), row_limit(arguments["max_rows"])
    return find(query, as_documents(_column(arguments["text"])), alphabet, threads, max_rows)[0]


def _column(text: Any) -> pa.Array:
    """A column of one document."""
    if text is None or isinstance(text, str):
        try:
            return pa.array([text], pa.large_string())
        except UnicodeEncodeError as error:
            raise GapsqlError(f"text has a lone surrogate at position {error.start + 1}. Pass bytes instead.") from None
    if isinstance(text, bytes | bytearray):
        return pa.array([text], pa.large_binary())
    tokens = _tokens(text)
    return pa.LargeListArray.from_arrays([0, len(tokens)], tokens)


def _tokens(text: Any) -> pa.Array:
    if isinstance(text, pa.Array | pa.ChunkedArray):
        return one_array(text)
    try:
        if hasattr(text, "__array__"):
            values = np.asanyarray(text)
            return pa.array(values.astype(values.dtype.newbyteorder("="), copy=False))
        if isinstance(text, Sequence):
            try:
                return pa.array(text)
            except OverflowError:  # past the signed range
                return pa.array(text, pa.decimal128(38))
    except (pa.ArrowException, TypeError):
        pass
    raise GapsqlError(f"text must be a str, bytes or a flat array of integers, and this {type(text).__name__} is not.")
