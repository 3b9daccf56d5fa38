"""Scores as vectors of bytes that saturate, as portable LLVM code.

A *running score* is `max(0, previous + step)`. It is kept as a signed byte less 128, so that saturation does the `max`.
"""

from typing import Any

from llvmlite import ir

from gapsql.engine.base.vectors import INTEGER, LANES, Builder, Value, broadcast, load, pointer_to
from gapsql.jit import Memory, instruction

MATCH = 2
MAX_PENALTY = 127  # that a byte holds; a filter with a lower penalty than the real one only lets more pass
MAX_SCORE = 255
ZERO = -128
KINDS = 4  # of letters, by their lowest bits. A filter takes those of one kind as equal, which only lets more pass

BYTE = ir.IntType(8)
SCORES = ir.VectorType(BYTE, LANES)


def call(builder: Builder, name: str, *vectors: Value, returns: Any = None) -> Value:
    """One of LLVM's intrinsics, on vectors of bytes."""
    kind = ir.FunctionType(returns or vectors[0].type, [vector.type for vector in vectors])
    return builder.call(builder.module.declare_intrinsic(f"llvm.{name}.v{vectors[0].type.count}i8", (), kind), vectors)


def _steps(builder: Builder, equal: Value, penalty: Value) -> Value:
    return builder.select(equal, SCORES([MATCH] * LANES), broadcast(builder, builder.neg(penalty), BYTE))


@instruction(SCORES)
def all_at(builder: Builder, score: Value) -> Value:
    return broadcast(builder, builder.add(score, INTEGER(ZERO)), BYTE)


@instruction(SCORES)
def scores_at(builder: Builder, scores: Memory, index: Value) -> Value:
    """64 plain bytes as running scores."""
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
    return call(builder, "smax", one, other)


@instruction(SCORES)
def zeroed(builder: Builder, scores: Value, mask: Value) -> Value:
    chosen = builder.bitcast(mask, ir.VectorType(ir.IntType(1), LANES))
    return builder.select(chosen, SCORES([ZERO] * LANES), scores)


@instruction(INTEGER)
def at_least(builder: Builder, scores: Value, thresholds: Value) -> Value:
    return builder.bitcast(builder.icmp_signed(">=", scores, thresholds), INTEGER)


@instruction(INTEGER)
def score_of(builder: Builder, scores: Value, lane: Value) -> Value:
    return builder.sub(builder.sext(builder.extract_element(scores, lane), INTEGER), INTEGER(ZERO))


@instruction(INTEGER)
def ones(builder: Builder, mask: Value) -> Value:
    return builder.ctpop(mask)
