"""Tandem repeats: loci in which a unit follows itself, with substitutions, insertions and deletions.

A locus's unit is the consensus of its copies, so it need not occur in the text.
"""

import math
from collections.abc import Iterator
from contextlib import closing
from fractions import Fraction
from functools import cache, partial

import numpy as np
import pyarrow as pa

from gapsql.core import encoding, repeat_columns
from gapsql.core.columns import BIGINT, DOUBLE, INTEGER, VARCHAR, Column
from gapsql.core.search import Function, Job, Rows, Search, TrackStyle
from gapsql.documents.letters import strings
from gapsql.documents.letters.alphabets import Letters
from gapsql.documents.letters.buffers import pack
from gapsql.engine.base.order import Block
from gapsql.engine.scored import tandem
from gapsql.engine.scored.loci import MILLION, LocusBounds
from gapsql.limits import MAX_LETTERS
from gapsql.parameters import ALPHABET, Bound, Parameter, count, ratio
from gapsql.runtime.arrays import Array, offsets_of
from gapsql.searches.common import MAX_PERIOD, MAX_TEXT, MIN_PERIOD, PLACE

from . import scoring


def _run(job: Job) -> Iterator[Rows]:
    return scoring.scored_rows(job, _find_blocks, _locus_columns)


def _find_blocks(job: Job, letters: Letters) -> encoding.Blocks:
    """Yield the engine's rows for the tandem loci in one batch of documents."""
    max_period = min(scoring.tightest_bound(job, "max_period"), MAX_LETTERS)
    min_copies_in_millionths = min(math.ceil(job["min_copies"] * MILLION), MAX_LETTERS * MILLION)
    wanted = LocusBounds(scoring.min_score_of(job), min_copies_in_millionths, max_period)
    penalties = (min(job["mismatch_penalty"], MAX_LETTERS), min(job["indel_penalty"], MAX_LETTERS))
    region = encoding.region_in(job, letters)
    with closing(tandem.search(letters.flat(), letters.starts, wanted, penalties, region, job.threads)) as blocks:
        for block in blocks:
            # Periods below `min_period` are searched too and dropped only here, or (CA)n would pass as (CACA)n.
            yield block._replace(rows=block.rows[block.rows["period"] >= job["min_period"]])


def _locus_columns(job: Job, letters: Letters, block: Block, alphabet: str) -> scoring.LazyColumns:
    """Return the columns that describe each locus's alignment and unit."""
    assert block.units is not None
    rows = block.rows
    units = cache(partial(_spell_units, letters, rows, block.units, job["max_text"]))
    return {
        "copies": lambda: rows["columns"] / rows["period"],
        "identity": lambda: rows["matches"] / (rows["matches"].astype(np.int64) + rows["mismatches"] + rows["indels"]),
        "mismatches": lambda: rows["mismatches"],
        "indels": lambda: rows["indels"],
        "score": lambda: rows["score"],
        "unit": units,
        "motif": lambda: _motifs(units(), alphabet),
    }


def _motifs(units: pa.Array, alphabet: str) -> pa.Array:
    """Spell each unit in the one way that stands for all its rotations, and in DNA for both strands.

    A unit of words has no motif, since rotating its characters would cut words apart.
    """
    if alphabet == "words":
        return pa.nulls(len(units), pa.string())
    if alphabet == "dna":
        return strings.motifs(units)
    both_strands = pa.repeat(False, len(units))
    return strings.canonical_unit(units, both_strands)


def _spell_units(letters: Letters, rows: Array, unit_positions: Array, max_text: int) -> pa.Array:
    """Return the text of each locus's unit, or NULL if it has more than `max_text` letters.

    The engine gives each letter of a unit as a position in the batch at which that letter occurs. Those of one row are
    the `period` entries of `unit_positions` from `unit_at` on.
    """
    if letters.data is None or not max_text:
        return pa.nulls(len(rows), pa.string())
    periods = rows["period"].astype(np.int64)
    unit_edges = offsets_of(periods)  # in the letters of all units, laid end to end
    entries = np.repeat(rows["unit_at"] - unit_edges[:-1], periods) + np.arange(unit_edges[-1])
    positions = unit_positions[entries].astype(np.int64)
    positions -= letters.documents_at(positions)  # `cut_out` does not count the wildcards between documents
    data, first_bytes = letters.cut_out(positions, np.ones(len(positions), np.int64))
    if letters.upper_case:
        repeat_columns.to_upper_case(data)
    if letters.words_at:
        follows_space = np.ones(len(first_bytes), np.bool_)
        follows_space[unit_edges] = False
        data = np.insert(data, first_bytes[follows_space], ord(" "))
        first_bytes = first_bytes + np.cumsum(follows_space)
    return pack(data, first_bytes[unit_edges].astype(np.int32), periods <= max_text)


SEARCH = Search(
    name="tandem_repeats",
    summary="Tandem loci with substitutions, insertions and deletions, each with its consensus.",
    details="This is a heuristic: every reported locus has the score that it claims, but an imperfect locus may be "
    "missed. For a perfect run that reaches `min_score` and `min_copies`, three things are guaranteed. At least half "
    "of the run lies inside reported loci. No part of it that would reach both bounds by itself lies outside them. "
    "And if the run has ten copies or more, it lies in a locus with its own unit. For example, with the defaults, "
    "take five copies of a unit of 20 letters: at least 50 of the 100 letters are reported, and no 36 in a row are "
    "missed. Two loci never overlap by more than half of the longer one. Of two that would, the locus with the "
    "shorter unit stays, unless the other is clearly better. `min_period` filters the rows after all this.",
    # Other bounds would make a heuristic find other rows, so no `Bound` here lets a condition tighten its parameter.
    parameters=(
        scoring.MIN_SCORE.but(default=50, bounds=(Bound("score", is_lower=True),)),
        scoring.MISMATCH_PENALTY.but(default=7),
        Parameter(
            "indel_penalty",
            count,
            default=7,
            help="What an inserted or deleted letter takes off the score.",
            for_protein=4,
        ),
        MIN_PERIOD.but(bounds=(Bound("period", is_lower=True),)),
        MAX_PERIOD.but(default=500, bounds=(Bound("period", is_lower=False),)),
        Parameter(
            "min_copies",
            ratio(lambda copies: copies >= Fraction(3, 2), "a number of 1.5 or more"),
            default=Fraction(9, 5),
            help="The fewest copies of the unit.",
            bounds=(Bound("copies", is_lower=True),),
        ),
        ALPHABET,
        MAX_TEXT,
    ),
    columns=(
        *PLACE,
        Column("period", INTEGER, "The number of letters in the unit."),
        Column("length", INTEGER, "The number of letters in the locus."),
        Column("copies", DOUBLE, "How many units the locus is aligned with."),
        Column("identity", DOUBLE, "The share of the alignment's columns that match."),
        Column("mismatches", INTEGER, "The number of substitutions in the alignment."),
        Column("indels", INTEGER, "The number of inserted and deleted letters in the alignment."),
        Column("score", BIGINT, "The score of the whole locus, aligned with endless copies of the unit."),
        Column("unit", VARCHAR, "The consensus of the copies."),
        Column(
            "motif",
            VARCHAR,
            "The unit in one spelling for all its rotations, and in DNA for both strands.",
            in_function=False,
        ),
    ),
    run=_run,
    function=Function.TEXT,
    track=TrackStyle("tandem_repeat", "gapsql_unit_label(unit, period, copies)"),
    is_storable=True,
)
