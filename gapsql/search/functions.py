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
from ..kinds import MAX_ROWS, MAX_TEXT, MIN_SHARED
from ..letters.buffers import wrap
from . import across, collections
from .collections import Collection
from .finder import find

Texts = Any  # a list, an Arrow array, or a pandas or polars column
Text = str | bytes | Array | Sequence[int | None] | Texts | None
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


def approximate_repeats(
    text: Text,
    min_score: int = 30,
    mismatch_penalty: int = 4,
    *,
    min_copy_length: int = 1,
    min_gap: int | None = None,
    max_gap: int | None = None,
    min_period: int = 1,
    max_period: int | str = 1000,
    overlapping: bool = False,
    alphabet: str = "text",
    max_text: int = MAX_TEXT,
    max_rows: int = MAX_ROWS,
    threads: int | None = None,
) -> pa.Table:
    """The maximal pairs of copies with mismatches, by start and period. A pair of equal letters scores 2."""
    return _search(kinds.APPROXIMATE_REPEATS, locals())


def approximate_inverted_repeats(
    text: Text,
    min_score: int = 30,
    mismatch_penalty: int = 4,
    *,
    min_copy_length: int = 1,
    min_gap: int = 0,
    max_gap: int | str = 100,
    min_period: int = 1,
    max_period: int | None = None,
    max_text: int = MAX_TEXT,
    max_rows: int = MAX_ROWS,
    threads: int | None = None,
) -> pa.Table:
    """The maximal stems with mismatches in DNA, by start, period and copy length. A base pair scores 2."""
    return _search(kinds.APPROXIMATE_INVERTED_REPEATS, locals())


def tandem_repeats(
    text: Text,
    min_score: int = 50,
    mismatch_penalty: int = 7,
    indel_penalty: int = 7,
    *,
    min_period: int = 1,
    max_period: int | str = 500,
    min_copies: Ratio = 1.8,
    alphabet: str = "text",
    max_text: int = MAX_TEXT,
    max_rows: int = MAX_ROWS,
    threads: int | None = None,
) -> pa.Table:
    """One row for each tandem locus, with its consensus, by start and period. A weak locus may be missed."""
    return _search(kinds.TANDEM_REPEATS, locals())


def shared_repeats(
    collection: Texts,
    min_copy_length: int = MIN_SHARED,
    both_strands: bool = False,
    against: Texts | None = None,
    *,
    alphabet: str | None = None,
    max_text: int = MAX_TEXT,
    max_rows: int = MAX_ROWS,
    threads: int | None = None,
) -> pa.Table:
    """The pairs of equal copies in two different documents that cannot both be extended, by document and start."""
    return _compare(kinds.SHARED_REPEATS, locals())


def duplicate_spans(
    collection: Texts,
    min_length: int = MIN_SHARED,
    keep: str = "first",
    against: Texts | None = None,
    *,
    alphabet: str | None = None,
    max_rows: int = MAX_ROWS,
    threads: int | None = None,
) -> pa.Table:
    """The maximal stretches that lie in windows of `min_length` letters that also occur earlier.

    With `keep="none"` they may occur anywhere else. With `against`, they must occur there.
    """
    return _compare(kinds.DUPLICATE_SPANS, locals())


def duplicate_share(
    text: Text, min_length: int = MIN_SHARED, keep: str = "first", alphabet: str = "text", *, threads: int | None = None
) -> Any:
    """The share of a text's characters that lie in its own duplicate spans. A column gives an Arrow array of them."""
    arguments, given = dict(locals()), collections.given(text)
    return (
        across.shares(given.texts, arguments)
        if isinstance(given, Collection)
        else across.shares(given, arguments)[0].as_py()
    )


def _search(kind: kinds.Kind, arguments: dict[str, Any]) -> pa.Table:
    query, alphabet = make_query(kind, arguments), alphabet_named(arguments.get("alphabet", "dna"))
    threads, max_rows = thread_count(arguments["threads"]), row_limit(arguments["max_rows"])
    if not isinstance(given := collections.given(arguments["text"]), Collection):
        return find(query, given, alphabet, threads, max_rows)[0]
    table, counts = find(query, given.texts, alphabet, threads, max_rows)
    return table.add_column(0, "doc_id", wrap(np.repeat(given.ids, counts)))


def _compare(comparison: kinds.Comparison, arguments: dict[str, Any]) -> pa.Table:
    ours, against = collections.collection(arguments["collection"], "collection"), arguments["against"]
    return across.compare(
        comparison, ours, None if against is None else collections.collection(against, "against"), arguments
    )
