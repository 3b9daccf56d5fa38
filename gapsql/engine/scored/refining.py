"""From a first guess at a unit to a locus: aligning and voting take turns while the score rises."""

from typing import NamedTuple

from gapsql.engine.base.word import at
from gapsql.jit import kernel
from gapsql.runtime.arrays import Array

from .alignment import BAND, Aligner, extend, lay_unit
from .consensus import Path, elect, follow, same_letters
from .lanes import MATCH
from .loci import MILLION, Room, Wanted

ROUNDS = 5  # of aligning and voting; nearly all units are settled after two
FIRST_COPIES, FIRST_LETTERS = 4, 40  # the first round looks so far to each side, and so learns the unit of this place


class Refinement(NamedTuple):
    """A seed's first period, and the range that its locus must keep to."""

    start: int
    period: int
    low: int
    high: int


@kernel
def _drop(aligner: Aligner, period: int) -> int:
    """How far a score may fall within a locus. Long units have long insertions."""
    return min(aligner.indel_penalty, 20) * (4 + min(period // 12, 12))


@kernel
def is_promising(aligner: Aligner, wanted: Wanted, unit: Array, low: int, high: int) -> bool:
    """Whether enough on both sides of the first guess aligns with it. Most seeds end here, at little cost."""
    period, start, score, length = len(unit), unit[0] + 0, MATCH * len(unit), len(unit)
    for direction, origin, limit in ((1, start + period, high), (-1, start, low)):
        lay_unit(aligner, unit, 0, direction)
        nearby = origin + direction * min(abs(limit - origin), 2 * period + BAND)
        end = extend(aligner, period, origin, nearby, 2 * _drop(aligner, period) // 3, 0)
        score, length = score + end.score, length + end.letters
    nearly_enough_copies = 5 * (length - period) * MILLION // period >= 4 * (wanted.min_copies - MILLION)
    return length >= 3 * period or (nearly_enough_copies and 2 * score >= wanted.min_score)


@kernel
def _aligned(aligner: Aligner, unit: Array, site: Refinement, votes: Array) -> Path:
    """The alignment through the start of the seed's second copy: leftwards to find its start, and then all of it."""
    anchor = site.start + site.period
    period, start, phase = len(unit), anchor, 0
    for direction, limit in ((-1, site.low), (1, site.high)):
        lay_unit(aligner, unit, phase, direction)
        end = extend(aligner, period, start, limit, _drop(aligner, period), anchor - start)
        if direction < 0:
            start, phase = anchor - end.letters, -end.columns % period
    return follow(aligner, unit, start, phase, end, votes)


@kernel
def _score(aligner: Aligner, path: Path) -> int:
    return MATCH * path.matches - aligner.mismatch_penalty * path.mismatches - aligner.indel_penalty * path.indels


@kernel
def _store(room: Room, slot: tuple[int, int], unit: Array, path: Path, score: int) -> None:
    locus, used, period = room.loci[slot[0]], slot[1], len(unit)
    locus["score"], locus["start"], locus["period"] = score, path.start, period
    locus["copy_length"], locus["columns"], locus["unit_at"] = path.length - period, path.columns, used
    locus["matches"], locus["mismatches"], locus["indels"] = path.matches, path.mismatches, path.indels
    for column in range(period):
        room.units[used + column] = unit[(path.phase + column) % period]


@kernel
def _ungapped(aligner: Aligner, unit: Array, place: int, column: int, steps: tuple[int, int, int]) -> tuple[int, int]:
    """The best letters and matches without an indel, in a direction, of at least and at most so many letters."""
    (direction, least, most), matches, best = steps, 0, (0, 0)
    for step in range(most):
        letter = at(aligner.letters, place + direction * step)
        matches += letter != 0 and letter == at(aligner.letters, unit[(column + direction * step) % len(unit)])
        gain = MATCH * (matches - best[1]) - aligner.mismatch_penalty * (step + 1 - matches - best[0] + best[1])
        if step + 1 == least or (step >= least and gain > 0):
            best = step + 1, matches
    return best


@kernel
def _lengthened(aligner: Aligner, unit: Array, site: Refinement, path: Path, missing: int) -> Path:
    """With so many columns more, on the side where that costs least."""
    stop, most, best = path.start + path.length, missing + BAND, path
    for direction in (-1, 1):
        place, column = (stop, path.phase + path.columns) if direction > 0 else (path.start - 1, path.phase - 1)
        room = site.high - stop if direction > 0 else path.start - site.low
        added, matches = _ungapped(aligner, unit, place, column, (direction, missing, min(most, room)))
        before, mismatches = added * (direction < 0), path.mismatches + added - matches
        place, length, columns = path.start - before, path.length + added, path.columns + added
        longer = Path(0, place, length, path.phase - before, path.matches + matches, mismatches, path.indels, columns)
        if added and (best.columns == path.columns or _score(aligner, longer) > _score(aligner, best)):
            best = longer
    return best


@kernel
def _is_wanted(wanted: Wanted, path: Path, period: int, score: int) -> bool:
    """With less than one perfect copy's score, the other copies would be no evidence at all."""
    copies = path.columns * MILLION // period
    least = max(wanted.min_score, MATCH * period)
    return score >= least and path.length > period and copies >= wanted.min_copies and period <= wanted.max_period


@kernel
def refined(
    aligner: Aligner, first_round: Aligner, wanted: Wanted, room: Room, site: Refinement, slot: tuple[int, int]
) -> tuple[int, int]:
    """Align and vote in turn, from the first guess on. The best alignment that is wanted is stored in the slot.

    Returns its period, or 0, and where the last alignment ended.
    """
    for column in range(site.period):
        room.unit[column] = site.start + column
    period, previous, best, stored, stop = site.period, 0, 0, 0, 0
    reach = FIRST_COPIES * site.period + FIRST_LETTERS
    near = Refinement(
        site.start, site.period, max(site.low, site.start - reach), min(site.high, site.start + 2 * reach)
    )
    for turn in range(ROUNDS):
        unit = room.unit[:period]
        path = _aligned(aligner if turn else first_round, unit, site if turn else near, room.votes)
        score, stop = _score(aligner, path), path.start + path.length
        is_whole = turn > 0 or (path.start > near.low + BAND and stop < near.high - BAND)
        settled, missing = is_whole and score == path.score, -(-wanted.min_copies * period // MILLION) - path.columns
        if 0 < missing <= period // 8 and score > max(best, wanted.min_score):
            path = _lengthened(aligner, unit, site, path, missing)
        if _score(aligner, path) > best and _is_wanted(wanted, path, period, _score(aligner, path)):
            best, stored = _score(aligner, path), period
            _store(room, slot, unit, path, best)
        if not stored and (5 * path.score < 4 * wanted.min_score or missing > period // 4):
            break  # no better unit would make up for so much
        period = elect(aligner.letters, unit, room.votes, room.elected)
        settled = settled and same_letters(aligner.letters, unit, room.elected[:period])
        if not period or settled or (turn > 1 and score <= previous):
            break
        previous = score
        for column in range(period):
            room.unit[column] = room.elected[column]
    return stored, stop
