"""Hairpins: the best stem of each locus, with a loop that can exist.

A bound of 3 on the gap would lose every stem that can close further. So this takes inverted repeats with any gap,
and opens their innermost pairs until the loop has room.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from gapsql.core import encoding, repeat_columns
from gapsql.core.columns import DOCUMENT, INTEGER, VARCHAR, Column
from gapsql.core.search import Function, Job, Rows, Search, TrackStyle
from gapsql.documents.letters.alphabets import Letters
from gapsql.engine.scored.stretches import ROW as SCORED_ROW
from gapsql.errors import ArgumentError
from gapsql.jit import entry
from gapsql.parameters import Bound, Parameter, count, whole
from gapsql.runtime.arrays import Array
from gapsql.searches.common import PLACE
from gapsql.searches.imperfect.approximate_inverted_repeats import APPROXIMATE_INVERTED_REPEATS, inverted

MIN_LOOP = 3
PENALTIES = (
    3,
    7,
)  # the mild one takes in mismatches near the ends; the harsh one finds stems to which that adds too many
MIN_SCORE = 8
MISMATCH_COST = 3  # in base pairs, when the hairpins of a locus are compared


def _run(job: Job) -> Iterator[Rows]:
    if 5 * job["max_mismatches"] > job["min_stem"]:
        raise ArgumentError("$max_mismatches must be from 0 to a fifth of $min_stem.")
    for documents, letters in encoding.encoded(job, job["max_loop"]):
        starts, lengths, stems, mismatches = _best(job, *_stems(job, letters))
        for part, size in repeat_columns.parts(stems):
            owners, start_pos, end_pos = letters.locate(starts[part], lengths[part])
            columns = {DOCUMENT: owners, "start_pos": start_pos, "end_pos": end_pos, "mismatches": mismatches[part]}
            columns |= {"stem": stems[part], "loop": lengths[part] - 2 * stems[part]}
            stem_text = partial(repeat_columns.excerpts, letters, starts[part], stems[part])
            yield Rows(len(owners), columns | {"stem_text": stem_text}, documents, size)


def _stems(job: Job, letters: Letters) -> Array:
    """The starts, periods, copy lengths and mismatches of the inverted repeats."""
    limits = {"min_copy_length": job["min_stem"], "max_gap": job["max_loop"]}
    rows = encoding.all_rows(
        encoding.exact(letters, encoding.bounds(min_gap=0, **limits), job.threads, mirror="complement")
    )
    found = [np.stack([rows["start"], rows["period"], rows["copy_length"], np.zeros(len(rows), np.int32)])]
    for penalty in PENALTIES if (most := job["max_mismatches"]) else ():
        scoring = {"min_score": max(2 * job["min_stem"] - (2 + penalty) * most, MIN_SCORE), "mismatch_penalty": penalty}
        imperfect = replace(job, query=APPROXIMATE_INVERTED_REPEATS.query(limits | scoring), max_rows=None)
        rows = encoding.all_rows(inverted(imperfect, letters), SCORED_ROW)
        found.append(rows[(rows["mismatches"] > 0) & (rows["mismatches"] <= most)].view(np.int32).reshape(-1, 4).T)
    return np.concatenate(found, axis=1, dtype=np.int64)


def _best(job: Job, starts: Array, periods: Array, copies: Array, mismatches: Array) -> tuple[Array, ...]:
    """Turn inverted repeats into hairpins, and return the starts, lengths, stems and mismatches of those to list.

    The hairpins are taken from the best to the worst, and each is listed unless it overlaps a listed one.
    """
    lengths = periods + copies
    gaps = periods - copies
    opened_pairs = np.maximum(MIN_LOOP + 1 - gaps, 0) // 2
    stems = copies - opened_pairs
    loops = lengths - 2 * stems
    scores = stems - MISMATCH_COST * mismatches
    wanted = np.flatnonzero((stems >= job["min_stem"]) & (loops <= job["max_loop"]))
    ranked = wanted[np.lexsort((starts[wanted], loops[wanted], -scores[wanted]))]
    is_taken = np.zeros((starts + lengths).max(initial=0), np.bool_)
    is_listed = np.zeros(len(ranked), np.bool_)
    _list_without_overlaps(starts[ranked], lengths[ranked], scores[ranked], is_taken, is_listed)
    listed = ranked[is_listed]
    listed = listed[np.argsort(starts[listed])]
    return starts[listed], lengths[listed], stems[listed], mismatches[listed]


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


SEARCHES = (
    Search(
        "hairpins",
        "Hairpins, one for each locus, longest stem first.",
        "A loop has at least three bases: where the stem could pair further inwards, those bases count as loop. "
        "Listed hairpins never overlap. A hairpin is left out only if it overlaps a listed one that ranks at least as "
        "high. The longer stem ranks higher, a mismatch costing three pairs, and then the shorter loop. "
        "With mismatches this is a heuristic, which misses a stem that has one within two pairs of its end.",
        (
            Parameter("min_stem", count, 12, "The shortest stem.", bounds=(Bound("stem", True),), is_floor=True),
            Parameter("max_loop", whole(0), 100, "The longest loop.", bounds=(Bound("loop", False),)),
            Parameter(
                "max_mismatches",
                whole(0),
                0,
                "The most mismatches in the stem, up to a fifth of min_stem.",
                bounds=(Bound("mismatches", False),),
            ),
        ),
        (
            *PLACE,
            Column("stem", INTEGER, "The stem's base pairs."),
            Column("loop", INTEGER, "The loop's bases."),
            Column("stem_text", VARCHAR, "The stem's left side."),
            Column("mismatches", INTEGER, "The stem's pairs that do not match."),
        ),
        _run,
        function=Function.TEXT,
        track=TrackStyle("inverted_repeat", "concat('hairpin_', stem, '_loop_', loop)"),
        ranking=("-stem", "doc_id", "start_pos", "end_pos"),
        needs_dna=True,
    ),
)
