"""Repeats whose copies may differ: two kinds with mismatches, and tandem loci with insertions and deletions too."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from fractions import Fraction
from functools import cache, partial
from typing import Any

import numpy as np
import pyarrow as pa

from gapsql.core import encoding, repeat_columns
from gapsql.core.columns import BIGINT, DOUBLE, INTEGER, VARCHAR, Column
from gapsql.core.search import Function, Job, Query, Rows, Search, TrackStyle
from gapsql.documents.letters import strings
from gapsql.documents.letters.alphabets import Letters
from gapsql.documents.letters.buffers import pack
from gapsql.engine.base.order import Block
from gapsql.engine.exact.bounds import UNBOUNDED
from gapsql.engine.scored import search, tandem
from gapsql.engine.scored.antidiagonals import Antidiagonals
from gapsql.engine.scored.lanes import MATCH
from gapsql.engine.scored.loci import MILLION, Wanted
from gapsql.engine.scored.stretches import eights
from gapsql.errors import ArgumentError, GapsqlError
from gapsql.limits import MAX_LETTERS
from gapsql.parameters import ALPHABET, Bound, Parameter, at_least, count, ratio
from gapsql.runtime.arrays import Array
from gapsql.searches.common import (
    DIRECT_COLUMNS,
    DIRECT_GAPS,
    DIRECT_TRACK,
    INVERTED_TRACK,
    MAX_GAP,
    MAX_PERIOD,
    MAX_TEXT,
    MIN_COPY_LENGTH,
    MIN_GAP,
    MIN_PERIOD,
    MIRRORED_COLUMNS,
    OVERLAPPING,
    PLACE,
)

MAX_PAIRS = 3 * 10**12  # letters times window in one document: about a minute on one core
STEM_PAIRS, STEM_PAIRS_PER_LETTER = 10**10, 1000  # followed along inverted repeats, which some words make quadratic
MAX_SCORE = MATCH * MAX_LETTERS + 1  # no row reaches it, and no row can bear it as a penalty

Columns = dict[str, Callable[[], Any]]


def _run(
    blocks_of: Callable[[Job, Letters], encoding.Blocks],
    columns_of: Callable[[Job, Letters, Block, str], Columns],
    job: Job,
) -> Iterator[Rows]:
    reach = _widest(job.query, "max_gap", "max_period")
    for documents, letters, block in encoding.each_block(job, reach, partial(blocks_of, job)):
        for part, size in repeat_columns.parts(block.rows["copy_length"], job["max_text"]):
            rows = block.rows[part]
            columns = repeat_columns.Repeats(letters, rows, job["max_text"]).columns()
            yield Rows(
                len(rows),
                columns | columns_of(job, letters, block._replace(rows=rows), documents.alphabet),
                documents,
                size,
            )


def _direct(job: Job, letters: Letters) -> encoding.Blocks:
    window = _window(job, letters, _widest(job.query, "max_period"), "max_period", job["min_period"] - 1)
    (min_score, penalty), first = _scoring(job), min(job["min_period"], window + 1)
    min_scores, sieve = np.full(window + 1, min_score), partial(_within_bounds, job)
    return search.direct(letters.flat(), letters.starts, min_scores, first, penalty, sieve, job.threads)


def inverted(job: Job, letters: Letters) -> encoding.Blocks:
    window = _window(job, letters, _widest(job.query, "max_gap", "max_period"), "max_gap")
    word, (min_score, penalty), halt = letters.word("complement", False), _scoring(job), np.zeros(1, np.uint8)
    task = Antidiagonals(word.letters, word.partners, letters.starts, penalty, eights(penalty), min_score, window, halt)
    max_pairs = STEM_PAIRS + STEM_PAIRS_PER_LETTER * word.size
    try:
        yield from search.inverted(task, partial(_within_bounds, job), job.threads, encoding.enough(job), max_pairs)
    except search.TooManyStems:
        raise GapsqlError(
            "So many long stems with mismatches overlap here that following them passes the limit of "
            f"{max_pairs:,} base pairs ({STEM_PAIRS:,}, and {STEM_PAIRS_PER_LETTER:,} for each letter). "
            "Search shorter pieces, or use inverted_repeats, which is exact and has no such limit."
        ) from None


def _tandem(job: Job, letters: Letters) -> encoding.Blocks:
    window, (min_score, penalty) = _window(job, letters, _widest(job.query, "max_period"), "max_period"), _scoring(job)
    wanted = Wanted(min_score, min(math.ceil(job["min_copies"] * MILLION), MAX_LETTERS * MILLION), window)
    penalties = min(penalty, MAX_LETTERS), min(job["indel_penalty"], MAX_LETTERS)
    with closing(tandem.search(letters.flat(), letters.starts, wanted, penalties, job.threads)) as found:
        for block in found:  # shorter periods are searched too, or (CA)n would pass as (CACA)n
            yield block._replace(rows=block.rows[block.rows["period"] >= job["min_period"]])


def _scoring(job: Job) -> tuple[int, int]:
    return min(job["min_score"], MAX_SCORE), min(job["mismatch_penalty"], MAX_SCORE)


def _widest(query: Query, *limits: str) -> int:
    return min([UNBOUNDED, *(value for name in limits if (value := query.arguments.get(name)) is not None)])


def _window(job: Job, letters: Letters, widest: int, parameter: str, skipped: int = 0) -> int:
    """The longest period or the widest gap that needs searching. The `skipped` shortest cost nothing."""
    longest = int(np.diff(letters.offsets).max())
    if longest * ((window := min(longest, widest)) - skipped) > MAX_PAIRS:
        raise ArgumentError(
            f"{job.search.name} compares each letter with all that lie within ${parameter}, and its limit is "
            f"{MAX_PAIRS:,} pairs in one document. For {longest:,} letters, lower ${parameter} to "
            f"{MAX_PAIRS // longest + skipped:,} or less. The exact searches find copies at any distance."
        )
    return window


def _within_bounds(job: Job, rows: Array) -> Array:
    period, copy = rows["period"], rows["copy_length"]
    kept = (copy >= job["min_copy_length"]) & (period >= job["min_period"])
    kept &= (period <= _widest(job.query, "max_period")) & (period - copy <= _widest(job.query, "max_gap"))
    if job["min_gap"] is not None:
        kept &= period - copy >= job["min_gap"]
    return np.compress(kept, rows)


def _mismatch_columns(job: Job, letters: Letters, block: Block, alphabet: str) -> Columns:
    mismatches, copy, cost = block.rows["mismatches"], block.rows["copy_length"], np.int64(MATCH + _scoring(job)[1])
    return {
        "mismatches": lambda: mismatches,
        "identity": lambda: 1 - mismatches / copy,
        "score": lambda: MATCH * copy.astype(np.int64) - cost * mismatches,
    }


def _locus_columns(job: Job, letters: Letters, block: Block, alphabet: str) -> Columns:
    rows, units = block.rows, block.units
    assert units is not None
    unit = cache(partial(_consensus_texts, letters, rows, units, job["max_text"]))
    return {
        "copies": lambda: rows["columns"] / rows["period"],
        "identity": lambda: rows["matches"] / (rows["matches"].astype(np.int64) + rows["mismatches"] + rows["indels"]),
        "mismatches": lambda: rows["mismatches"],
        "indels": lambda: rows["indels"],
        "score": lambda: rows["score"],
        "unit": unit,
        "motif": lambda: _motifs(unit(), alphabet),
    }


def _motifs(units: pa.Array, alphabet: str) -> pa.Array:
    """Words have none, since their letters do not rotate."""
    if alphabet == "words":
        return pa.nulls(len(units), pa.string())
    return strings.motifs(units) if alphabet == "dna" else strings.canonical_unit(units, pa.repeat(False, len(units)))


def _consensus_texts(letters: Letters, rows: Array, units: Array, max_text: int) -> pa.Array:
    """Spell each consensus from the places of its letters. Words get a space between them."""
    if letters.data is None or not max_text:
        return pa.nulls(len(rows), pa.string())
    periods = rows["period"].astype(np.int64)
    edges = np.concatenate([[0], np.cumsum(periods)])
    places = units[np.repeat(rows["unit_at"] - edges[:-1], periods) + np.arange(edges[-1])].astype(np.int64)
    data, begins = letters.cut_out(places - letters.documents_at(places), np.ones(len(places), np.int64))
    if letters.upper_case:
        repeat_columns.to_upper_case(data)
    if letters.words_at:
        spaced = np.ones(len(begins), np.bool_)
        spaced[edges] = False
        data, begins = np.insert(data, begins[spaced], ord(" ")), begins + np.cumsum(spaced)
    return pack(data, begins[edges].astype(np.int32), periods <= max_text)


_MIN_SCORE = Parameter(
    "min_score",
    count,
    30,
    "The lowest score. A pair of equal letters scores 2.",
    bounds=(at_least("score"),),
    is_floor=True,
    for_protein=20,
)
_PENALTY = Parameter("mismatch_penalty", count, 4, "What a pair of unequal letters takes off the score.", for_protein=1)
_SCORES = (
    Column("mismatches", INTEGER, "The pairs of unequal letters."),
    Column("identity", DOUBLE, "`1 - mismatches / copy_length`."),
    Column("score", BIGINT, "2 for each match, less the penalty for each mismatch."),
)

APPROXIMATE_INVERTED_REPEATS = Search(
    "approximate_inverted_repeats",
    "In DNA, inverted repeats with mismatches.",
    "The base pairs around each centre are scored as in `approximate_repeats`. Each maximal stem is listed. "
    f"A text is refused if following its stems takes more than {STEM_PAIRS:,} pairs, and {STEM_PAIRS_PER_LETTER:,} for "
    "each letter, as in a million letters of the Fibonacci word.",
    (_MIN_SCORE, _PENALTY, MIN_COPY_LENGTH, MIN_GAP, MAX_GAP.but(default=100), MIN_PERIOD, MAX_PERIOD, MAX_TEXT),
    (*MIRRORED_COLUMNS, *_SCORES),
    partial(_run, inverted, _mismatch_columns),
    function=Function.TEXT,
    mirror="complement",
    track=INVERTED_TRACK,
    is_storable=True,
    needs_dna=True,
)

SEARCHES = (
    Search(
        "approximate_repeats",
        "Gapped repeats with mismatches.",
        "Each letter is compared with the one a period later. Each stretch is listed that reaches `min_score` and is "
        "maximal: it scores more than each of its parts, and lies in no longer stretch of which that is also true "
        "(Ruzzo and Tompa, 1999).",
        (
            *(_MIN_SCORE, _PENALTY, MIN_COPY_LENGTH, *DIRECT_GAPS, MIN_PERIOD, MAX_PERIOD.but(default=1000)),
            *(OVERLAPPING, ALPHABET, MAX_TEXT),
        ),
        (*DIRECT_COLUMNS, *_SCORES),
        partial(_run, _direct, _mismatch_columns),
        track=DIRECT_TRACK,
        is_storable=True,
        function=Function.TEXT,
    ),
    APPROXIMATE_INVERTED_REPEATS,
    Search(
        "tandem_repeats",
        "Tandem loci with substitutions, insertions and deletions, each with its consensus.",
        "This is a heuristic: every row is sound, and an imperfect locus may be missed. Of each perfect run that "
        "reaches `min_score` and `min_copies`, half lies in rows, and no part that would reach them alone lies "
        "outside. If it has ten copies, it lies in a row with its own unit. No two rows overlap by more than half of "
        "the longer one: the shorter unit stays, unless the longer one is clearly better. `min_period` filters "
        "the rows after all this.",
        (  # A heuristic's bounds change its rows, so no condition tightens them.
            _MIN_SCORE.but(default=50, bounds=(Bound("score", True),)),
            _PENALTY.but(default=7),
            Parameter(
                "indel_penalty", count, 7, "What an inserted or deleted letter takes off the score.", for_protein=4
            ),
            MIN_PERIOD.but(bounds=(Bound("period", True),)),
            MAX_PERIOD.but(default=500, bounds=(Bound("period", False),)),
            Parameter(
                "min_copies",
                ratio(lambda copies: copies >= Fraction(3, 2), "a number of 1.5 or more"),
                Fraction(9, 5),
                "The fewest copies of the unit.",
                bounds=(Bound("copies", True),),
            ),
            ALPHABET,
            MAX_TEXT,
        ),
        (
            *PLACE,
            Column("period", INTEGER, "The unit's letters."),
            Column("length", INTEGER, "The locus's letters."),
            Column("copies", DOUBLE, "How many units the locus is aligned with."),
            Column("identity", DOUBLE, "The share of the alignment's columns that match."),
            Column("mismatches", INTEGER, "The alignment's substitutions."),
            Column("indels", INTEGER, "The alignment's inserted and deleted letters."),
            Column("score", BIGINT, "That of the whole locus, aligned with the unit repeated without end."),
            Column("unit", VARCHAR, "The consensus."),
            Column("motif", VARCHAR, "The unit, spelled the same for all rotations, and in DNA both strands.", False),
        ),
        partial(_run, _tandem, _locus_columns),
        track=TrackStyle("tandem_repeat", "gapsql_unit_label(unit, period, copies)"),
        is_storable=True,
        function=Function.TEXT,
    ),
)
