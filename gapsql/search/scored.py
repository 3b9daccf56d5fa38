"""Turn a query for imperfect repeats into the engine's terms, and its rows into the columns that only they have."""

import math
from collections.abc import Generator
from contextlib import closing

import numpy as np
import pyarrow as pa

from ..arguments import Query
from ..engine.base.memory import Array
from ..engine.base.order import Block
from ..engine.scored import search, tandem
from ..engine.scored.antidiagonals import Antidiagonals
from ..engine.scored.lanes import MATCH
from ..engine.scored.loci import MILLION, Wanted
from ..engine.scored.stretches import eights
from ..errors import GapsqlError
from ..kinds import MAX_LETTERS, MAX_PAIRS, TANDEM_REPEATS
from ..letters.alphabets import Letters
from ..letters.buffers import pack

MAX_SCORE = MATCH * MAX_LETTERS + 1  # no row reaches it, and no row can bear it as a penalty


def blocks(query: Query, letters: Letters, threads: int, enough: int) -> Generator[Block, None, None]:
    window, min_score = _window(query, letters), min(query.min_score, MAX_SCORE)
    penalty = min(query.mismatch_penalty, MAX_SCORE)

    def sieve(rows: Array) -> Array:
        period, copy = rows["period"], rows["copy_length"]
        kept = (
            (copy >= query.min_copy_length)
            & (period >= query.min_period)
            & (period <= (query.max_period or MAX_LETTERS))
        )
        if query.min_gap is not None:
            kept &= period - copy >= query.min_gap
        if query.max_gap is not None:
            kept &= period - copy <= query.max_gap
        return np.compress(kept, rows)

    if query.kind is TANDEM_REPEATS:
        wanted = Wanted(min_score, min(math.ceil(query.min_copies * MILLION), MAX_LETTERS * MILLION), window)
        penalties = min(penalty, MAX_LETTERS), min(query.indel_penalty, MAX_LETTERS)
        with closing(tandem.search(letters.flat(), letters.starts, wanted, penalties, threads)) as found:
            for block in found:  # shorter periods are searched too, or (CA)n would pass as (CACA)n
                yield block._replace(rows=block.rows[block.rows["period"] >= query.min_period])
    elif query.kind.mirror:
        word = letters.word(query.kind)
        job = Antidiagonals(
            word.letters,
            word.partners,
            letters.starts,
            penalty,
            eights(penalty),
            min_score,
            window,
            np.zeros(1, np.uint8),
        )
        yield from search.inverted(job, sieve, threads, enough)
    else:
        min_scores, first = np.full(window + 1, min_score), min(query.min_period, window + 1)
        yield from search.direct(letters.flat(), letters.starts, min_scores, first, penalty, sieve, threads)


def _window(query: Query, letters: Letters) -> int:
    """The longest period, or for inverted repeats the widest gap, that needs searching."""
    longest = int(np.diff(letters.offsets).max())
    name, limits = (
        ("max_gap", (query.max_gap, query.max_period)) if query.kind.mirror else ("max_period", (query.max_period,))
    )
    window = min([longest, *(limit for limit in limits if limit is not None)])
    skipped = 0 if query.kind.mirror or query.kind is TANDEM_REPEATS else query.min_period - 1
    if longest * (window - skipped) > MAX_PAIRS:
        raise GapsqlError(
            f"{query.kind.name} compares each letter with all that lie within {name}, and its limit is "
            f"{MAX_PAIRS:,} pairs in one document. For {longest:,} letters, lower {name} to "
            f"{MAX_PAIRS // longest + skipped:,} or less. The exact searches find copies at any distance."
        )
    return window


def numbers(query: Query, rows: Array) -> dict[str, Array]:
    mismatches = np.ascontiguousarray(rows["mismatches"])
    if query.kind is TANDEM_REPEATS:
        return {
            "copies": rows["columns"] / rows["period"],
            "identity": rows["matches"] / (rows["matches"].astype(np.int64) + mismatches + rows["indels"]),
            "mismatches": mismatches,
            "indels": np.ascontiguousarray(rows["indels"]),
            "score": np.ascontiguousarray(rows["score"]),
        }
    copy, cost = rows["copy_length"].astype(np.int64), MATCH + min(query.mismatch_penalty, MAX_SCORE)
    return {
        "mismatches": mismatches,
        "identity": 1 - mismatches / copy,
        "score": MATCH * copy - np.int64(cost) * mismatches,
    }


def unit_texts(letters: Letters, rows: Array, units: Array, max_text: int) -> pa.Array:
    """Spell each consensus from the places of its letters. Words get a space between them."""
    if letters.data is None or not max_text:
        return pa.nulls(len(rows), pa.string())
    periods = rows["period"].astype(np.int64)
    edges = np.concatenate([[0], np.cumsum(periods)])
    places = units[np.repeat(rows["unit_at"] - edges[:-1], periods) + np.arange(edges[-1])].astype(np.int64)
    data, begins = letters.cut_out(places - letters.documents_at(places), np.ones(len(places), np.int64))
    if letters.upper_case:
        to_upper_case(data)
    if letters.words_at:
        spaced = np.ones(len(begins), np.bool_)
        spaced[edges] = False
        data, begins = np.insert(data, begins[spaced], ord(" ")), begins + np.cumsum(spaced)
    return pack(data, begins[edges].astype(np.int32), periods <= max_text)


def to_upper_case(data: Array) -> None:
    """In place, and for ASCII letters only. An imperfect copy may hold any other character."""
    data -= (data - ord("a") < 26).view(np.uint8) * np.uint8(ord("a") - ord("A"))
