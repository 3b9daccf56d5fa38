"""Align letters against a unit that is repeated without end, within a band of 32 diagonals that follows the best path.

A row of the band is one vector of bytes, kept so that its highest is `TOP`. The cost is one step for each letter.
A longer gap than the band holds ends it, and `jumps` may then begin another.
The band only proposes a path. Whoever follows the path counts its score, so a poor path is never a wrong one.
"""

from typing import NamedTuple

import numpy as np
from llvmlite import ir

from gapsql.engine.base.vectors import BYTE, INTEGER, Builder, Value, broadcast, call, pointer_to, trailing_zeros
from gapsql.engine.base.word import at
from gapsql.jit import Memory, instruction, kernel
from gapsql.runtime.arrays import Array

from .lanes import MATCH

BAND = 32
MIDDLE = BAND // 2
SLACK = 2  # lanes that the best path may lie off the middle before the band moves
TOP = 250
MAX_EARNED_DROP = 200  # a long locus may have a long poor part
MAX_COST = 200  # of one error, as the band sees it

BAND_ROW = ir.VectorType(BYTE, BAND)
# For each letter: the lanes whose path pairs it with a unit's letter, and those where it is inserted. After the letter,
# the band moves by some lanes, and every path deletes the columns that a jump has `skipped`.
STEP = np.dtype([("paired", np.uint32), ("inserted", np.uint32), ("move", np.int8), ("skipped", np.uint8)])
ALL_LANES = (1 << BAND) - 1


class Aligner(NamedTuple):
    """A word with the penalties for aligning it, and the scratch space for that."""

    letters: Array
    mismatch_penalty: int
    indel_penalty: int
    strip: Array  # room for a unit's letters and a band's width more, and at its end for a probe of `jumps`
    steps: Array
    halt: Array


class End(NamedTuple):
    """Where an alignment is best: after this many letters, and this many of the unit's."""

    score: int
    letters: int
    columns: int
    lane: int


NOTHING_YET = End(0, 0, 0, MIDDLE)


def _shifted(builder: Builder, row: Value, by: int) -> Value:
    """Emit a row moved up by some lanes, with zeros coming in."""
    lanes = [lane - by if 0 <= lane - by < BAND else BAND for lane in range(BAND)]
    return builder.shuffle_vector(row, BAND_ROW(None), ir.VectorType(ir.IntType(32), BAND)(lanes))


def _less(builder: Builder, row: Value, cost: Value) -> Value:
    """Emit a row with a cost taken off each lane, stopping at 0."""
    capped = builder.select(builder.icmp_signed("<", cost, INTEGER(255)), cost, INTEGER(255))
    return call(builder, "usub.sat", row, broadcast(builder, capped, BYTE, BAND))


@instruction(BAND_ROW)
def _level(builder: Builder, value: Value) -> Value:
    """Return a row with one value in every lane."""
    return broadcast(builder, value, BYTE, BAND)


@instruction(BAND_ROW)
def _only_middle(builder: Builder) -> Value:
    """Return a row in which no lane but the middle one can be reached."""
    return BAND_ROW([BYTE(TOP if lane == MIDDLE else 0) for lane in range(BAND)])


@instruction(BAND_ROW)
def _paired(builder: Builder, row: Value, strip: Memory, column: Value, letter: Value, cost: Value) -> Value:
    """Return each lane's score once the letter is paired with the unit's letter in that lane."""
    unit = builder.load(pointer_to(builder, strip, column, BAND), align=1, typ=ir.VectorType(strip.element, BAND))
    equal = builder.icmp_unsigned("==", unit, broadcast(builder, letter, strip.element, BAND))
    known = builder.icmp_unsigned("!=", unit, unit.type(None))
    return builder.select(
        builder.and_(equal, known), builder.add(row, BAND_ROW([MATCH] * BAND)), _less(builder, row, cost)
    )


@instruction(BAND_ROW)
def _from_above(builder: Builder, row: Value, cost: Value) -> Value:
    """Return a row in which each lane has the score of the next higher one, less a cost."""
    return _less(builder, _shifted(builder, row, -1), cost)


@instruction(BAND_ROW)
def _from_below(builder: Builder, row: Value, cost: Value) -> Value:
    """Return a row in which each lane has the score of the next lower one, less a cost."""
    return _less(builder, _shifted(builder, row, 1), cost)


@instruction(BAND_ROW)
def _with_deletions(builder: Builder, row: Value, cost: Value) -> Value:
    """Return a row in which each lane is at least as good as any lower one less the deletions between, up to 15."""
    for size in (1, 2, 4, 8):
        row = call(builder, "umax", row, _less(builder, _shifted(builder, row, size), builder.mul(cost, INTEGER(size))))
    return row


@instruction(BAND_ROW)
def _better(builder: Builder, one: Value, other: Value) -> Value:
    """Return the higher score of each lane."""
    return call(builder, "umax", one, other)


@instruction(BAND_ROW)
def _raised(builder: Builder, row: Value, amount: Value) -> Value:
    """Return a row with an amount added to each lane. A negative amount stops at 0."""
    rise = builder.select(builder.icmp_signed(">", amount, INTEGER(0)), amount, INTEGER(0))
    return _less(builder, builder.add(row, broadcast(builder, rise, BYTE, BAND)), builder.sub(rise, amount))


@instruction(INTEGER)
def _highest(builder: Builder, row: Value) -> Value:
    """Return the highest score in a row."""
    return builder.zext(call(builder, "vector.reduce.umax", row, returns=BYTE), INTEGER)


@instruction(INTEGER)
def _same(builder: Builder, one: Value, other: Value) -> Value:
    """Return the mask of the lanes in which two rows are equal."""
    return builder.zext(builder.bitcast(builder.icmp_unsigned("==", one, other), ir.IntType(BAND)), INTEGER)


@kernel
def lay_unit(aligner: Aligner, unit: Array, phase: int, direction: int) -> None:
    """Spell out a unit, given as places in the word, so that the band's middle begins at column `phase`."""
    period = len(unit)
    column = (phase - MIDDLE if direction > 0 else phase + MIDDLE - 1) % period
    for place in range(period + BAND):
        aligner.strip[np.uint64(place)] = at(aligner.letters, unit[np.uint64(column)])
        column += direction
        if column == period:
            column = 0
        elif column < 0:
            column = period - 1


@kernel
def extend(aligner: Aligner, period: int, origin: int, limit: int, drop: int, least: int, begun: End) -> End:
    """Align the letters from `origin` towards `limit` with the unit that is laid out, and return the best end.

    It goes on from the end `begun`, in the band's middle. From `NOTHING_YET` it begins in any lane.
    After `least` letters it ends once the score has fallen below its best by `drop`, and by what it has earned.
    """
    direction, first = (1, origin) if limit >= origin else (-1, origin - 1)
    mismatch = min(aligner.mismatch_penalty, MAX_COST)
    indel = min(aligner.indel_penalty, MAX_COST)
    row = _only_middle() if begun.letters else _level(TOP)
    score = begun.score
    best = begun
    column = begun.columns % period
    moved = begun.columns - begun.letters
    for done in range(begun.letters, abs(limit - origin)):
        paired = _paired(row, aligner.strip, column, at(aligner.letters, first + direction * done), mismatch)
        inserted = _from_above(row, indel)
        row = _better(paired, inserted)
        top = _highest(row)
        leading = _same(row, _level(top))
        lane = MIDDLE if (leading >> MIDDLE) & 1 else trailing_zeros(leading)
        row = _with_deletions(row, indel)
        score = score + top - TOP
        move = int(lane > MIDDLE + SLACK) - int(lane < MIDDLE - SLACK)
        step = aligner.steps[np.uint64(done)]
        step["paired"] = _same(row, paired)
        step["inserted"] = _same(row, inserted)
        step["move"] = move
        step["skipped"] = 0
        if score >= best.score:
            best = End(score, done + 1, done + 1 + moved + lane - MIDDLE, lane)
        else:
            allowed_drop = drop + min(best.score >> 1, MAX_EARNED_DROP)
            if (score < best.score - allowed_drop and done >= least) or aligner.halt[0]:
                break
        row = _raised(row, TOP - top)
        if move:
            row = _from_above(row, 0) if move > 0 else _from_below(row, 0)
            moved = moved + move
        column += 1 + move
        while column >= period:
            column -= period
    return best
