"""Hairpins: the best stem of each locus, with a loop that can exist.

A hairpin is an inverted repeat that folds back on itself. Its paired copies are the stem, and its gap is the loop,
which needs three bases. A bound of 3 on the gap would lose every stem that can close further. So this search takes
inverted repeats with any gap, and opens their innermost pairs until the loop has room.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gapsql.core import encoding, repeat_columns
from gapsql.core.columns import DOCUMENT, INTEGER, VARCHAR, Column
from gapsql.core.search import Function, Job, Rows, Search, TrackStyle
from gapsql.documents.letters.alphabets import Letters
from gapsql.engine.scored import stretches
from gapsql.engine.scored.lanes import MATCH
from gapsql.errors import ArgumentError
from gapsql.jit import entry
from gapsql.parameters import Bound, Parameter, count, whole
from gapsql.runtime.arrays import Array
from gapsql.searches.common import PLACE
from gapsql.searches.imperfect import approximate_inverted_repeats

MIN_LOOP = 3
PAIRS_PER_MISMATCH = 5  # `min_stem` must have so many pairs for each mismatch that is allowed
MISMATCH_COST = 3  # in base pairs, when the hairpins of a locus are compared

# Stems with mismatches are searched twice. The mild penalty takes in mismatches near a stem's ends.
# The harsh one finds the stems to which the mild one adds too many mismatches.
PENALTIES = (3, 7)
MIN_SCORE = 8


class _Hairpins(NamedTuple):
    """The hairpins of a batch, by column."""

    starts: Array
    lengths: Array  # both sides of the stem, and the loop
    stems: Array
    mismatches: Array


def _run(job: Job) -> Iterator[Rows]:
    """Find the inverted repeats of each batch of documents, and yield the best among those that overlap."""
    if PAIRS_PER_MISMATCH * job["max_mismatches"] > job["min_stem"]:
        raise ArgumentError("$max_mismatches must be from 0 to a fifth of $min_stem.")
    for documents, letters in encoding.encoded(job, job["max_loop"]):
        hairpins = _best_hairpins(job, _inverted_repeats(job, letters))
        for part, text_bytes in repeat_columns.parts(hairpins.stems):
            starts, lengths, stems, mismatches = (column[part] for column in hairpins)
            owners, start_pos, end_pos = letters.locate(starts, lengths)
            columns = {
                DOCUMENT: owners,
                "start_pos": start_pos,
                "end_pos": end_pos,
                "stem": stems,
                "loop": lengths - 2 * stems,
                "stem_text": partial(repeat_columns.excerpts, letters, starts, stems),
                "mismatches": mismatches,
            }
            yield Rows(len(starts), columns, documents, text_bytes)


def _inverted_repeats(job: Job, letters: Letters) -> Array:
    """Find the inverted repeats that can be hairpins.

    The result has four rows: the repeats' starts, periods, copy lengths and mismatches.
    """
    limits = {"min_copy_length": job["min_stem"], "max_gap": job["max_loop"]}
    bounds = encoding.bounds(min_gap=0, **limits)
    rows = encoding.all_rows(encoding.exact(letters, bounds, job.threads, mirror="complement"))
    found = [np.stack([rows["start"], rows["period"], rows["copy_length"], np.zeros(len(rows), np.int32)])]
    if job["max_mismatches"]:
        for penalty in PENALTIES:
            rows = _repeats_with_mismatches(job, letters, limits, penalty)
            found.append(np.stack([rows["start"], rows["period"], rows["copy_length"], rows["mismatches"]]))
    return np.concatenate(found, axis=1, dtype=np.int64)


def _repeats_with_mismatches(job: Job, letters: Letters, limits: dict[str, int], penalty: int) -> Array:
    """Find the inverted repeats that have from 1 to `max_mismatches` mismatches under one penalty."""
    max_mismatches = job["max_mismatches"]
    worst_score = MATCH * job["min_stem"] - (MATCH + penalty) * max_mismatches
    arguments = limits | {"min_score": max(worst_score, MIN_SCORE), "mismatch_penalty": penalty}
    inner_job = replace(job, query=approximate_inverted_repeats.SEARCH.query(arguments), max_rows=None)
    rows = encoding.all_rows(approximate_inverted_repeats.find_blocks(inner_job, letters), stretches.ROW)
    is_wanted: Array = (rows["mismatches"] > 0) & (rows["mismatches"] <= max_mismatches)
    return rows[is_wanted]


def _best_hairpins(job: Job, inverted_repeats: Array) -> _Hairpins:
    """Turn inverted repeats into hairpins, and return those to list, in order of start.

    The hairpins are taken from the best to the worst, and each is listed unless it overlaps a listed one.
    """
    starts, periods, copy_lengths, mismatches = inverted_repeats
    lengths = periods + copy_lengths
    gaps = periods - copy_lengths
    opened_pairs = np.maximum(MIN_LOOP + 1 - gaps, 0) // 2  # a gap of 0 opens two pairs, and one of 1 or 2 opens one
    stems = copy_lengths - opened_pairs
    loops = lengths - 2 * stems
    scores = stems - MISMATCH_COST * mismatches
    wanted = np.flatnonzero((stems >= job["min_stem"]) & (loops <= job["max_loop"]))
    ranked = wanted[np.lexsort((starts[wanted], loops[wanted], -scores[wanted]))]
    is_taken = np.zeros((starts + lengths).max(initial=0), np.bool_)
    is_listed = np.zeros(len(ranked), np.bool_)
    _list_without_overlaps(starts[ranked], lengths[ranked], scores[ranked], is_taken, is_listed)
    listed = ranked[is_listed]
    listed = listed[np.argsort(starts[listed])]
    return _Hairpins(starts[listed], lengths[listed], stems[listed], mismatches[listed])


@entry
def _list_without_overlaps(starts: Array, lengths: Array, scores: Array, is_taken: Array, is_listed: Array) -> None:
    """Go through hairpins in order of falling score, and list each one whose letters no listed hairpin has taken."""
    for hairpin in range(len(starts)):
        start = starts[hairpin]
        stop = start + lengths[hairpin]
        # Each listed hairpin is longer than twice this score, so it cannot lie between two letters that are looked at.
        step = max(2 * scores[hairpin], 1)
        overlaps = is_taken[stop - 1]
        for position in range(start, stop, step):
            overlaps |= is_taken[position]
        if not overlaps:
            is_listed[hairpin] = True
            for position in range(start, stop):
                is_taken[position] = True


SEARCH = Search(
    name="hairpins",
    summary="Hairpins, one for each locus, longest stem first.",
    details="A hairpin is an inverted repeat whose copies pair up as a stem, with a loop between them. The loop has at "
    "least three bases: where the stem could pair further inwards, those bases count as loop. Listed hairpins never "
    "overlap. A hairpin is left out only if it overlaps a listed one that ranks at least as high. Hairpins rank by "
    "the length of the stem, less three pairs for each mismatch, and among equals the shorter loop wins. With "
    "`max_mismatches`, the search is a heuristic: it misses a stem that has a mismatch within two pairs of its end.",
    parameters=(
        Parameter(
            "min_stem",
            count,
            default=12,
            help="The shortest stem, in base pairs.",
            bounds=(Bound("stem", is_lower=True),),
            is_floor=True,
        ),
        Parameter("max_loop", whole(0), default=100, help="The longest loop.", bounds=(Bound("loop", is_lower=False),)),
        Parameter(
            "max_mismatches",
            whole(0),
            default=0,
            help="The most mismatches in the stem, up to a fifth of min_stem.",
            bounds=(Bound("mismatches", is_lower=False),),
        ),
    ),
    columns=(
        *PLACE,
        Column("stem", INTEGER, "The number of base pairs in the stem."),
        Column("loop", INTEGER, "The number of bases in the loop."),
        Column("stem_text", VARCHAR, "The stem's left side."),
        Column("mismatches", INTEGER, "The number of pairs in the stem that do not match."),
    ),
    run=_run,
    function=Function.TEXT,
    track=TrackStyle("inverted_repeat", "concat('hairpin_', stem, '_loop_', loop)"),
    ranking=("-stem", "doc_id", "start_pos", "end_pos"),
    needs_dna=True,
)
