"""Scores as vectors of bytes that saturate, as portable LLVM code.

A *running score* is `max(0, previous + step)`. It is kept as a signed byte less 128, so that saturation does the `max`.
"""

from llvmlite import ir

from gapsql.engine.base.vectors import BYTE, INTEGER, LANES, Builder, Value, broadcast, call, load, pointer_to
from gapsql.jit import Memory, instruction

MATCH = 2
MAX_PENALTY = 127  # that a byte holds; a filter with a lower penalty than the real one only lets more pass
MAX_SCORE = 255
ZERO = -128
KINDS = 4  # of letters, by their lowest bits. A filter takes those of one kind as equal, which only lets more pass

SCORES = ir.VectorType(BYTE, LANES)


def _steps(builder: Builder, equal: Value, penalty: Value) -> Value:
    """Emit `MATCH` for each equal lane, and the penalty negated for each other."""
    return builder.select(equal, SCORES([MATCH] * LANES), broadcast(builder, builder.neg(penalty), BYTE))


@instruction(SCORES)
def all_at(builder: Builder, score: Value) -> Value:
    """Return 64 running scores of one value."""
    return broadcast(builder, builder.add(score, INTEGER(ZERO)), BYTE)


@instruction(SCORES)
def scores_at(builder: Builder, scores: Memory, index: Value) -> Value:
    """Return 64 plain bytes of an array as running scores."""
    plain = builder.load(pointer_to(builder, scores, index, LANES), align=1, typ=SCORES)
    return builder.add(plain, SCORES([ZERO] * LANES))


@instruction(None)
def lay_steps(
    builder: Builder, steps: Memory, index: Value, letters: Memory, partner: Value, kind: Value, penalty: Value
) -> None:
    """Write what a letter of this kind scores against each of the 64 from `partner` on."""
    kinds = builder.and_(load(builder, letters, partner), broadcast(builder, INTEGER(KINDS - 1), letters.element))
    equal = builder.icmp_unsigned("==", kinds, broadcast(builder, kind, letters.element))
    builder.store(_steps(builder, equal, penalty), pointer_to(builder, steps, index, LANES), align=1)


@instruction(SCORES)
def step_along(builder: Builder, scores: Value, steps: Memory, index: Value) -> Value:
    """Return the running scores after 64 steps that `lay_steps` has written."""
    return call(
        builder, "sadd.sat", scores, builder.load(pointer_to(builder, steps, index, LANES), align=1, typ=SCORES)
    )


@instruction(SCORES)
def step_outwards(builder: Builder, scores: Value, dna: Memory, left: Value, right: Value, penalty: Value) -> Value:
    """Score dna[left + k] against dna[right + k]. Bases that pair add up to 5."""
    total = builder.add(load(builder, dna, left), load(builder, dna, right))
    equal = builder.icmp_unsigned("==", total, total.type([5] * LANES))
    return call(builder, "sadd.sat", scores, _steps(builder, equal, penalty))


@instruction(SCORES)
def higher(builder: Builder, one: Value, other: Value) -> Value:
    """Return the higher score of each lane."""
    return call(builder, "smax", one, other)


@instruction(SCORES)
def zeroed(builder: Builder, scores: Value, mask: Value) -> Value:
    """Return the scores with those in a mask set to 0."""
    chosen = builder.bitcast(mask, ir.VectorType(ir.IntType(1), LANES))
    return builder.select(chosen, SCORES([ZERO] * LANES), scores)


@instruction(INTEGER)
def at_least(builder: Builder, scores: Value, thresholds: Value) -> Value:
    """Return the mask of the scores that reach their thresholds."""
    return builder.bitcast(builder.icmp_signed(">=", scores, thresholds), INTEGER)


@instruction(INTEGER)
def score_of(builder: Builder, scores: Value, lane: Value) -> Value:
    """Return one lane's score as a plain integer."""
    return builder.sub(builder.sext(builder.extract_element(scores, lane), INTEGER), INTEGER(ZERO))
