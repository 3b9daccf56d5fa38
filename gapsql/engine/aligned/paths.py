"""Align two copies from a hit outwards, as a path.

A *path* is an array of runs, as a CIGAR has them. A *run* is a number of columns times four, plus their kind.
No path crosses the main diagonal, so no letter is ever paired with itself.
"""

from typing import Any, NamedTuple

import numpy as np

from gapsql.engine.base.vectors import LANES, widened
from gapsql.engine.base.word import common_prefix
from gapsql.jit import kernel
from gapsql.runtime.arrays import Array, allocate

from .band import GAP_LETTER, GAP_OPEN, MATCH, MAX_STEPS, MISMATCH, STEP, Reach, fill
from .genome import Genome, mirrored

EQUAL, UNEQUAL, INSERTED, DELETED = range(4)  # an insertion takes letters of the first copy, a deletion of the other
_PAIRED = EQUAL  # in a traced path, whose letters have not been compared yet


class PairAligner(NamedTuple):
    """A genome, with the scratch space for aligning in it."""

    genome: Genome
    steps: Array
    traced: Array  # the runs of one band, from its end backwards
    path: Array
    halt: Array  # its one element is set when the search is to end early


class Box(NamedTuple):
    """A stretch of the genome for each of two copies."""

    start: int
    stop: int
    other_start: int
    other_stop: int


def aligner_for(genome: Genome, runs: int, halt: Array) -> PairAligner:
    """Make an aligner for paths of up to so many runs."""
    path = allocate(runs + MAX_STEPS, np.uint32)
    return PairAligner(genome, allocate(MAX_STEPS, STEP), allocate(MAX_STEPS, np.uint32), path, halt)


@kernel
def is_full(aligner: PairAligner, count: int) -> bool:
    """Whether a path of `count` runs leaves no room for those of another band. It is then not extended."""
    return count + MAX_STEPS > len(aligner.path)


@kernel
def run_of(columns: int, kind: int) -> int:
    return 4 * columns + kind


@kernel
def columns_of(run: Any) -> Any:
    return np.int64(run) >> 2


@kernel
def kind_of(run: Any) -> Any:
    return np.int64(run) & 3


@kernel
def letters_of(run: Any) -> tuple[int, int]:
    """Return how many letters a run takes of the first copy, and of the other."""
    columns = columns_of(run)
    return columns * (kind_of(run) != DELETED), columns * (kind_of(run) != INSERTED)


@kernel
def score_of(run: Any) -> Any:
    """Return what a run adds to a path's score."""
    if kind_of(run) == EQUAL:
        return MATCH * columns_of(run)
    if kind_of(run) == UNEQUAL:
        return -MISMATCH * columns_of(run)
    return -GAP_OPEN - GAP_LETTER * columns_of(run)


@kernel
def _appended(runs: Array, count: int, columns: int, kind: int) -> int:
    """Add columns of one kind to `count` runs, and return the new number of runs."""
    if count and kind_of(runs[np.uint64(count - 1)]) == kind:
        runs[np.uint64(count - 1)] += run_of(columns, 0)
        return count
    runs[np.uint64(count)] = run_of(columns, kind)
    return count + 1


@kernel
def _is_marked(steps: Array, masks: Array, i: int, j: int) -> bool:
    """Whether the cell (i, j) has its bit set in `masks`, which is one of the fields of the steps."""
    number = np.uint64(i + j - 1)
    lane = (i - steps[number]["first_i"]) & (LANES - 1)
    return bool((masks[number] >> lane) & 1)


@kernel
def _trace(aligner: PairAligner, i: int, j: int) -> int:
    """Walk back from the cell (i, j) of the band that was filled last. Write `traced`, and return how many runs."""
    steps = aligner.steps
    count = 0
    while i > 0 and j > 0:
        columns = 1
        if _is_marked(steps, steps["paired"], i, j):
            kind = _PAIRED
            while columns < min(i, j) and _is_marked(steps, steps["paired"], i - columns, j - columns):
                columns += 1
        elif _is_marked(steps, steps["inserted"], i, j):
            kind = INSERTED
            while columns < i and _is_marked(steps, steps["long_insertion"], i - columns + 1, j):
                columns += 1
        else:
            kind = DELETED
            while columns < j and _is_marked(steps, steps["long_deletion"], i, j - columns + 1):
                columns += 1
        count = _appended(aligner.traced, count, columns, kind)
        i -= columns * (kind != DELETED)
        j -= columns * (kind != INSERTED)
    if i > 0 or j > 0:
        count = _appended(aligner.traced, count, max(i, j), INSERTED if i > 0 else DELETED)
    return count


@kernel
def _follow(aligner: PairAligner, reach: Reach, traced_runs: int, count: int) -> tuple[int, int, int]:
    """Compare the letters along the traced runs, and add their best-scoring start to the `count` runs of the path.

    Return the new number of runs, and the letters that the added ones take of each copy.
    """
    letters = aligner.genome.letters
    path = aligner.path
    last_run = path[count - 1] if count else np.uint32(0)
    best = (count, 0, 0)
    i = j = score = best_score = 0
    for number in range(traced_runs - 1, -1, -1):
        run = aligner.traced[np.uint64(number)]
        if kind_of(run) != _PAIRED:
            count = _appended(path, count, columns_of(run), kind_of(run))
            score += score_of(run)
            taken, other_taken = letters_of(run)
            i, j = i + taken, j + other_taken
            if (reach.other_start + j - reach.start - i) * (reach.other_start - reach.start) <= 0:
                break  # at the main diagonal
            continue
        room = min(reach.most - i, reach.other_most - j, (reach.most_together - i - j) >> 1)
        left = min(columns_of(run), room)
        while left > 0:
            equal = common_prefix(letters, reach.start + i, letters, reach.other_start + j, left)
            if equal:
                count = _appended(path, count, equal, EQUAL)
                score += MATCH * equal
                i, j = i + equal, j + equal
                if score > best_score:
                    best_score = score
                    best = (count, i, j)
                    last_run = path[np.uint64(count - 1)]
            if equal < left:
                count = _appended(path, count, 1, UNEQUAL)
                score -= MISMATCH
                i, j = i + 1, j + 1
            left -= equal + 1
        if room <= columns_of(run):
            break
    if best[0]:
        path[best[0] - 1] = last_run  # later columns of its kind may have lengthened it
    return best


@kernel
def _extend(aligner: PairAligner, reach: Reach, count: int) -> tuple[int, int, int]:
    """Extend to the right, band after band, and add to the `count` runs of the path.

    Return the new number of runs, and the letters that the added ones take of each copy.
    """
    i = j = 0
    goes_on = True
    while goes_on and not is_full(aligner, count) and not aligner.halt[0]:
        together = reach.most_together - i - j
        rest = Reach(reach.start + i, reach.other_start + j, reach.most - i, reach.other_most - j, together)
        end_i, end_j, goes_on = fill(aligner.genome, rest, aligner.steps)
        count, taken, other_taken = _follow(aligner, rest, _trace(aligner, end_i, end_j), count)
        i, j = i + taken, j + other_taken
        goes_on = goes_on and taken > 0
    return count, i, j


@kernel
def align(aligner: PairAligner, position: int, partner: int, limits: Box) -> tuple[int, Box]:
    """Align to both sides of a hit, within some limits. Write the path, and return its number of runs and its copies.

    Two copies on opposite strands end where they meet, as the two arms of a palindrome do.
    """
    genome = aligner.genome
    unlimited = 2 * genome.size
    mirrored_partner = mirrored(genome, partner)
    face_each_other = partner >= genome.size and mirrored_partner > position
    between = mirrored_partner - position if face_each_other else unlimited
    most, other_most = position - limits.start, partner - limits.other_start
    leftwards = Reach(mirrored(genome, position), mirrored_partner, most, other_most, unlimited)
    count, taken, other_taken = _extend(aligner, leftwards, widened(0))
    for number in range(count // 2):
        aligner.path[number], aligner.path[count - 1 - number] = aligner.path[count - 1 - number], aligner.path[number]
    start, other_start = position - taken, partner - other_taken
    rightwards = Reach(position, partner, limits.stop - position, limits.other_stop - partner, between)
    count, taken, other_taken = _extend(aligner, rightwards, count)
    return count, Box(start, position + taken, other_start, partner + other_taken)
