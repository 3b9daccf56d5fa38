"""Extend an alignment to the right, by dynamic programming in a band of 64 cells that follows the best path.

The cell (i, j) has the best score for aligning i letters of the first copy with j of the other, with affine gaps
(Gotoh 1982). The cells of an anti-diagonal do not depend on each other, so 64 of them are one vector of bytes, in which
lane k holds the cell (i + k, j - k) (Suzuki and Kasahara 2017). A step adds 1 to i or to j, in turn.
The cost is two steps for each column of the alignment.

The band only proposes a path. Whoever follows the path compares the letters, so a poor path is never a wrong one.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from gapsql.engine.base.vectors import BYTE, INTEGER, LANES, Builder, Value, broadcast, call, load, trailing_zeros
from gapsql.jit import Memory, instruction, kernel
from gapsql.runtime.arrays import Array

from .genome import Genome, mirrored

# The scores of minimap2. A path's score rises where more than two thirds of its columns match.
MATCH = 2
MISMATCH = 4
GAP_OPEN = 4  # a gap of n letters costs GAP_OPEN + n * GAP_LETTER
GAP_LETTER = 2
# The search ends once its score is min(FIRST_DROP + best / 2, MAX_DROP) below the best so far, which is an X-drop rule.
# So a long alignment may bridge a gap of 50 bases, and a hit by chance is given up soon.
FIRST_DROP = 32
MAX_DROP = 120

MIDDLE = LANES // 2
SLACK = 2  # lanes that the best cell may lie off the middle before the band moves
BLOCK = 32  # steps between two looks at the best cell
# The best cell's byte at the start of a block. None overflows, although the step before may have had a gap more.
TOP = 255 - MATCH * BLOCK // 2 - GAP_OPEN - GAP_LETTER
MAX_STEPS = 128 * BLOCK  # of one call; their record fits into a fast cache

CELLS = ir.VectorType(BYTE, LANES)
# For each step: the i of lane 0, and four masks. They have the lanes whose best path ends with a pair of letters, or
# with an insertion, and those in which the best insertion, or the best deletion, has more than one letter.
STEP = np.dtype([(name, np.int64) for name in ("first_i", "paired", "inserted", "long_insertion", "long_deletion")])


class Reach(NamedTuple):
    """Where an extension begins in each copy, and how many letters it may take of each, and of both together."""

    start: int
    other_start: int
    most: int
    other_most: int
    most_together: int


class _Front(NamedTuple):
    """The scores of an anti-diagonal: of the best paths, and of the best that end in an insertion or a deletion."""

    best: Any
    inserting: Any
    deleting: Any


class _Peaks(NamedTuple):
    """For each lane, its highest score within a block, and the step of the block that first gave it."""

    scores: Any
    steps: Any


@instruction(CELLS)
def _level(builder: Builder, value: Value) -> Value:
    """Return cells that all have one value."""
    return broadcast(builder, value, BYTE)


@instruction(CELLS)
def _origin(builder: Builder) -> Value:
    """Return the cells of the first anti-diagonal, of which only the middle one can be reached."""
    return CELLS([BYTE(TOP if lane == MIDDLE else 0) for lane in range(LANES)])


def _shifted(builder: Builder, cells: Value, by: int) -> Value:
    """Emit cells moved up by some lanes, with zeros coming in."""
    lanes = [lane - by if 0 <= lane - by < LANES else LANES for lane in range(LANES)]
    return builder.shuffle_vector(cells, CELLS(None), ir.VectorType(ir.IntType(32), LANES)(lanes))


@instruction(CELLS)
def _up(builder: Builder, cells: Value) -> Value:
    """Return the cells moved up by one lane."""
    return _shifted(builder, cells, 1)


@instruction(CELLS)
def _down(builder: Builder, cells: Value) -> Value:
    """Return the cells moved down by one lane."""
    return _shifted(builder, cells, -1)


@instruction(CELLS)
def _less(builder: Builder, cells: Value, cost: Value) -> Value:
    """Return the cells with a cost taken off each, stopping at 0."""
    return call(builder, "usub.sat", cells, broadcast(builder, cost, BYTE))


@instruction(CELLS)
def _more(builder: Builder, cells: Value, gain: Value) -> Value:
    """Return the cells with a gain added to each."""
    return builder.add(cells, broadcast(builder, gain, BYTE))


@instruction(CELLS)
def _better(builder: Builder, one: Value, other: Value) -> Value:
    """Return the higher score of each lane."""
    return call(builder, "umax", one, other)


@instruction(CELLS)
def _paired(builder: Builder, cells: Value, letters: Memory, position: Value, complement: Value) -> Value:
    """Return the cells after one more pair of letters each.

    The other copy's letters run backwards along the lanes, so they are read as their complements on the other strand.
    A base and its complement add up to 5, and a wildcard does so with nothing.
    """
    total = builder.add(load(builder, letters, position), load(builder, letters, complement))
    is_equal = builder.icmp_unsigned("==", total, CELLS([5] * LANES))
    matched = builder.add(cells, CELLS([MATCH] * LANES))
    mismatched = call(builder, "usub.sat", cells, CELLS([MISMATCH] * LANES))
    return builder.select(is_equal, matched, mismatched)


@instruction(INTEGER)
def _highest(builder: Builder, cells: Value) -> Value:
    """Return the highest score of some cells."""
    return builder.zext(call(builder, "vector.reduce.umax", cells, returns=BYTE), INTEGER)


@instruction(INTEGER)
def _same(builder: Builder, one: Value, other: Value) -> Value:
    """Return the mask of the lanes in which two vectors are equal."""
    return builder.bitcast(builder.icmp_unsigned("==", one, other), INTEGER)


@instruction(CELLS)
def _set_where_higher(builder: Builder, cells: Value, one: Value, other: Value, value: Value) -> Value:
    """Return the cells with a value in those lanes in which `one` is higher than `other`."""
    return builder.select(builder.icmp_unsigned(">", one, other), broadcast(builder, value, BYTE), cells)


@instruction(INTEGER)
def _in_lane(builder: Builder, cells: Value, lane: Value) -> Value:
    return builder.zext(builder.extract_element(cells, lane), INTEGER)


@kernel
def _leader(cells: Any) -> tuple[int, int]:
    """Return the highest score of some cells, and a lane that has it: the middle one if possible."""
    top = _highest(cells)
    lanes = _same(cells, _level(top))
    return top, MIDDLE if (lanes >> MIDDLE) & 1 else trailing_zeros(lanes)


@kernel
def _with_peaks_of(peaks: _Peaks, front: _Front, step: int) -> _Peaks:
    return _Peaks(_better(peaks.scores, front.best), _set_where_higher(peaks.steps, front.best, peaks.scores, step))


@kernel
def _stepped(front: _Front, paired: Any, adds_to_i: bool, step: Any) -> _Front:
    """Return the next anti-diagonal, and record in `step` how its cells are reached.

    An insertion comes from the cell (i - 1, j), and a deletion from (i, j - 1). One of them is in a neighbouring lane.
    """
    opened = _less(front.best, GAP_OPEN + GAP_LETTER)
    long_insertion = _less(front.inserting, GAP_LETTER)
    long_deletion = _less(front.deleting, GAP_LETTER)
    inserting = _better(opened, long_insertion)
    deleting = _better(opened, long_deletion)
    long_insertions = _same(inserting, long_insertion)
    long_deletions = _same(deleting, long_deletion)
    if adds_to_i:
        deleting = _down(deleting)
        long_deletions = long_deletions >> 1
    else:
        inserting = _up(inserting)
        long_insertions = long_insertions << 1
    best = _better(paired, _better(inserting, deleting))
    step["paired"] = _same(best, paired)
    step["inserted"] = _same(best, inserting)
    step["long_insertion"] = long_insertions
    step["long_deletion"] = long_deletions
    return _Front(best, inserting, deleting)


@kernel
def _levelled(cells: Any, top: int) -> Any:
    """Return the cells with as much added to each as would bring the score `top` to `TOP`."""
    return _more(_less(cells, max(top - TOP, 0)), max(TOP - top, 0))


@kernel
def fill(genome: Genome, reach: Reach, steps: Array) -> tuple[int, int, bool]:
    """Fill the band until the score has dropped, or the reach or the `steps` are used up.

    Return the best cell (i, j), and whether its path may go on after the steps.
    """
    letters = genome.letters
    complement = mirrored(genome, reach.other_start)
    i, j = -MIDDLE, MIDDLE  # the cell in lane 0
    front = _Front(_origin(), _level(0), _level(0))
    before = _level(0)  # the best scores of the anti-diagonal before the front
    score = best_score = 0
    end_i = end_j = 0
    for first_step in range(0, MAX_STEPS, BLOCK):
        peaks = _Peaks(_level(0), _level(0))
        for number in range(0, BLOCK, 2):
            i += 1
            step = steps[np.uint64(first_step + number)]
            step["first_i"] = i
            halfway = _stepped(front, _paired(before, letters, reach.start + i - 1, complement - j), True, step)
            j += 1
            step = steps[np.uint64(first_step + number + 1)]
            step["first_i"] = i
            front = _stepped(halfway, _paired(front.best, letters, reach.start + i - 1, complement - j), False, step)
            before = halfway.best
            peaks = _with_peaks_of(_with_peaks_of(peaks, halfway, number), front, number + 1)
        peak, lane = _leader(peaks.scores)
        if score + peak - TOP > best_score:
            best_score = score + peak - TOP
            peak_step = first_step + _in_lane(peaks.steps, lane)
            end_i = steps[np.uint64(peak_step)]["first_i"] + lane
            end_j = peak_step + 1 - end_i
        top, lane = _leader(front.best)
        score = score + top - TOP
        is_outside = i + lane >= reach.most or j - lane >= reach.other_most or i + j >= reach.most_together
        if is_outside or score < best_score - min(FIRST_DROP + best_score // 2, MAX_DROP):
            return end_i, end_j, False
        before = _levelled(before, top)
        front = _Front(_levelled(front.best, top), _levelled(front.inserting, top), _levelled(front.deleting, top))
        for _ in range(lane - MIDDLE - SLACK):
            before = _down(before)
            front = _Front(_down(front.best), _down(front.inserting), _down(front.deleting))
            i, j = i + 1, j - 1
        for _ in range(MIDDLE - lane - SLACK):
            before = _up(before)
            front = _Front(_up(front.best), _up(front.inserting), _up(front.deleting))
            i, j = i - 1, j + 1
    return end_i, end_j, True
