"""From a first guess at a unit to a locus: aligning and voting take turns while the score rises."""

from typing import NamedTuple

from gapsql.engine.base.vectors import widened
from gapsql.engine.base.word import at
from gapsql.jit import kernel
from gapsql.runtime.arrays import Array

from .alignment import BAND, Aligner, lay_unit
from .consensus import Path, elect, follow, same_letters
from .jumps import extend_with_jumps
from .lanes import MATCH
from .loci import MILLION, LocusBounds, Room

# Of aligning and voting. Nearly all units are settled after two, but a round adds only one letter at each place.
ROUNDS = 16
# A satellite gets so many more rounds after the score has stopped rising. It can fall while the
# letters of a long insertion come in one by one.
PATIENCE = 2
MANY_COPIES = 5
# The first round looks so many copies and letters to each side, and so learns the unit of this place.
FIRST_COPIES = 4
FIRST_LETTERS = 40


class Refinement(NamedTuple):
    """A first guess at a unit, which is a seed's first period, and the range that its locus must keep to."""

    start: int
    period: int
    low: int
    high: int


@kernel
def is_satellite(period: int, columns: int) -> bool:
    """Whether a locus has a long unit and many copies. Votes alone seldom find the best unit for it."""
    return period > BAND and columns >= MANY_COPIES * period


@kernel
def _drop(aligner: Aligner, period: int) -> int:
    """Return how far a score may fall within a locus. Long units have long insertions."""
    return min(aligner.indel_penalty, 20) * (4 + min(period // 12, 12))


@kernel
def is_promising(aligner: Aligner, wanted: LocusBounds, unit: Array, low: int, high: int) -> bool:
    """Whether enough on both sides of the first guess aligns with it. Most seeds end here, at little cost."""
    period = len(unit)
    start = widened(unit[0])
    score = MATCH * len(unit)
    length = len(unit)
    for direction, origin, limit in ((1, start + period, high), (-1, start, low)):
        lay_unit(aligner, unit, 0, direction)
        nearby = origin + direction * min(abs(limit - origin), 2 * period + BAND)
        end = extend_with_jumps(aligner, period, origin, nearby, 2 * _drop(aligner, period) // 3, 0)
        score = score + end.score
        length = length + end.letters
    nearly_enough_copies = 5 * (length - period) * MILLION // period >= 4 * (wanted.min_copies - MILLION)
    return length >= 3 * period or (nearly_enough_copies and 2 * score >= wanted.min_score)


@kernel
def aligned(aligner: Aligner, unit: Array, guess: Refinement, votes: Array) -> Path:
    """Align a unit through the start of the seed's second copy: leftwards to find the locus's start, and then all of
    it.
    """
    anchor = guess.start + guess.period
    period = len(unit)
    start = anchor
    phase = 0
    for direction, limit in ((-1, guess.low), (1, guess.high)):
        lay_unit(aligner, unit, phase, direction)
        end = extend_with_jumps(aligner, period, start, limit, _drop(aligner, period), anchor - start)
        if direction < 0:
            start = anchor - end.letters
            phase = -end.columns % period
    return follow(aligner, unit, start, phase, end, votes)


@kernel
def _score(aligner: Aligner, path: Path) -> int:
    """Return a path's score under an aligner's penalties."""
    return MATCH * path.matches - aligner.mismatch_penalty * path.mismatches - aligner.indel_penalty * path.indels


@kernel
def store(room: Room, slot: tuple[int, int], unit: Array, path: Path, score: int) -> None:
    """Store a path as a locus. `slot` is the locus's number, and where its unit goes among the units."""
    locus = room.loci[slot[0]]
    used = slot[1]
    period = len(unit)
    locus["score"] = score
    locus["start"] = path.start
    locus["period"] = period
    locus["copy_length"] = path.length - period
    locus["columns"] = path.columns
    locus["unit_at"] = used
    locus["matches"] = path.matches
    locus["mismatches"] = path.mismatches
    locus["indels"] = path.indels
    for column in range(period):
        room.units[used + column] = unit[(path.phase + column) % period]


@kernel
def _ungapped(aligner: Aligner, unit: Array, place: int, column: int, steps: tuple[int, int, int]) -> tuple[int, int]:
    """Return the length and the matches of the best extension without an indel, from a place and a column of the unit.

    `steps` is the direction, and the fewest and the most letters to take.
    """
    direction, least, most = steps
    matches = best_length = best_matches = 0
    for step in range(most):
        letter = at(aligner.letters, place + direction * step)
        matches += letter != 0 and letter == at(aligner.letters, unit[(column + direction * step) % len(unit)])
        more_matches = matches - best_matches
        more_mismatches = step + 1 - best_length - more_matches
        gain = MATCH * more_matches - aligner.mismatch_penalty * more_mismatches
        if step + 1 == least or (step >= least and gain > 0):
            best_length = step + 1
            best_matches = matches
    return best_length, best_matches


@kernel
def _lengthened(aligner: Aligner, unit: Array, guess: Refinement, path: Path, missing: int) -> Path:
    """Return a path with at least `missing` more columns, on the side where that costs least, if there is room."""
    stop = path.start + path.length
    most = missing + BAND
    best = path
    for direction in (-1, 1):
        place, column = (stop, path.phase + path.columns) if direction > 0 else (path.start - 1, path.phase - 1)
        room = guess.high - stop if direction > 0 else path.start - guess.low
        added, matches = _ungapped(aligner, unit, place, column, (direction, missing, min(most, room)))
        before = added * (direction < 0)
        mismatches = path.mismatches + added - matches
        place = path.start - before
        length = path.length + added
        columns = path.columns + added
        longer = Path(0, place, length, path.phase - before, path.matches + matches, mismatches, path.indels, columns)
        if added and (best.columns == path.columns or _score(aligner, longer) > _score(aligner, best)):
            best = longer
    return best


@kernel
def is_wanted(wanted: LocusBounds, path: Path, period: int, score: int) -> bool:
    """Whether a path meets the bounds of a locus.

    With less than one perfect copy's score, the other copies would be no evidence at all.
    """
    copies = path.columns * MILLION // period
    least = max(wanted.min_score, MATCH * period)
    return score >= least and path.length > period and copies >= wanted.min_copies and period <= wanted.max_period


@kernel
def refined(
    aligner: Aligner, first_round: Aligner, wanted: LocusBounds, room: Room, guess: Refinement, slot: tuple[int, int]
) -> tuple[int, int]:
    """Align and vote in turn, from the first guess on. The best alignment that is wanted is stored in the slot.

    Returns its period, or 0, and where the last alignment ended.
    """
    for column in range(guess.period):
        room.unit[column] = guess.start + column
    period = guess.period
    highest = last_rise = 0
    best = 0
    stored = 0
    stop = 0
    reach = FIRST_COPIES * guess.period + FIRST_LETTERS
    near = Refinement(
        guess.start, guess.period, max(guess.low, guess.start - reach), min(guess.high, guess.start + 2 * reach)
    )
    for turn in range(ROUNDS):
        unit = room.unit[:period]
        path = aligned(aligner if turn else first_round, unit, guess if turn else near, room.votes)
        score = _score(aligner, path)
        stop = path.start + path.length
        is_whole = turn > 0 or (path.start > near.low + BAND and stop < near.high - BAND)
        settled = is_whole and score == path.score
        wanted_columns = -(-wanted.min_copies * period // MILLION)  # rounded up
        missing = wanted_columns - path.columns
        if 0 < missing <= period // 8 and score > max(best, wanted.min_score):
            path = _lengthened(aligner, unit, guess, path, missing)
        if _score(aligner, path) > best and is_wanted(wanted, path, period, _score(aligner, path)):
            best = _score(aligner, path)
            stored = period
            store(room, slot, unit, path, best)
        if not stored and (5 * path.score < 4 * wanted.min_score or missing > period // 4):
            break  # no better unit would make up for so much
        period = elect(aligner.letters, unit, room.votes, room.elected)
        settled = settled and same_letters(aligner.letters, unit, room.elected[:period])
        if turn < 2 or score > highest:
            highest = score
            last_rise = turn
        patience = PATIENCE if is_satellite(period, path.columns) else 0
        if not period or settled or turn - last_rise > patience:
            break
        for column in range(period):
            room.unit[column] = room.elected[column]
    return stored, stop
