"""Operations on 64 letters at once, as portable LLVM vector code.

Comparisons return a mask with bit k for lane k. Letter 0 matches nothing, itself included.
They take arrays with `PADDING` zeros at both ends, and positions that count from the first real letter.
With NUMBA_BOUNDSCHECK=1, every vector load and store checks both of its ends.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 64
PADDING = 2 * LANES  # a load may begin up to one vector outside the word
MOVE = 16  # bytes that `move` copies; most copies are shorter

_MASK = ir.IntType(LANES)


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., int]:
    """Numba's `intrinsic`, typed as callers see it: without the typing context."""
    return intrinsic(definition)  # type: ignore[no-any-return]


def _pointer(context: Any, builder: Any, array_type: Any, array: Any, index: Any, lanes: int) -> Any:
    parts = context.make_array(array_type)(context, builder, array)
    if context.enable_boundscheck:
        # An unsigned comparison also catches a negative index.
        last = builder.add(index, _MASK(lanes - 1))
        outside = builder.or_(*(builder.icmp_unsigned(">=", end, parts.nitems) for end in (index, last)))
        with cgutils.if_unlikely(builder, outside):
            context.call_conv.return_user_exc(builder, IndexError, ("vector access is out of bounds",))
    vector = ir.VectorType(context.get_data_type(array_type.dtype), lanes)
    return builder.bitcast(builder.gep(parts.data, [index]), vector.as_pointer()), vector


def _load(context: Any, builder: Any, array_type: Any, array: Any, position: Any) -> Any:
    index = builder.add(position, _MASK(PADDING))
    pointer, vector = _pointer(context, builder, array_type, array, index, LANES)
    return builder.load(pointer, align=1, typ=vector)


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes))


def _broadcast(builder: Any, value: Any, lanes: int) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, lanes), None)
    return _shuffle(builder, builder.insert_element(empty, value, ir.IntType(32)(0)), [0] * lanes)


def _comparison(reverse: bool) -> Callable[..., int]:
    def compare(_: Any, ours: Any, position: Any, theirs: Any, partner: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            left = _load(context, builder, ours, values[0], values[1])
            right = _load(context, builder, theirs, values[2], values[3])
            if reverse:
                right = _shuffle(builder, right, list(reversed(range(LANES))))
            known = builder.icmp_unsigned("!=", left, ir.Constant(left.type, None))
            return builder.bitcast(builder.and_(known, builder.icmp_unsigned("==", left, right)), _MASK)

        return types.int64(ours, types.int64, theirs, types.int64), generate

    return _intrinsic(compare)


matches = _comparison(reverse=False)  # ours[position + k] against theirs[partner + k]
matches_reversed = _comparison(reverse=True)  # ours[position + k] against theirs[partner + 63 - k]


@_intrinsic
def occurrences(_: Any, array: Any, position: Any, letter: Any) -> Any:
    """Where array[position + k] == letter. Here alone, 0 equals 0."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        letters = _load(context, builder, array, values[0], values[1])
        return builder.bitcast(builder.icmp_unsigned("==", letters, _broadcast(builder, values[2], LANES)), _MASK)

    return types.int64(array, types.int64, array.dtype), generate


@_intrinsic
def move(_: Any, source: Any, begin: Any, target: Any, offset: Any, bits: Any) -> Any:
    """Copy `MOVE` bytes between arrays that have no padding, keeping only the given bits of each."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        pointer, vector = _pointer(context, builder, source, values[0], values[1], MOVE)
        moved = builder.and_(builder.load(pointer, align=1, typ=vector), _broadcast(builder, values[4], MOVE))
        builder.store(moved, _pointer(context, builder, target, values[2], values[3], MOVE)[0], align=1)

    return types.void(source, types.int64, target, types.int64, types.uint8), generate


@_intrinsic
def trailing_zeros(_: Any, mask: Any) -> Any:
    """64 for an empty mask."""
    return types.int64(types.int64), lambda _, builder, __, values: builder.cttz(values[0], cgutils.false_bit)


@_intrinsic
def without_lowest(_: Any, mask: Any) -> Any:
    """`mask & (mask - 1)`. Numba lets LLVM assume that signed arithmetic never overflows, and this does."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.and_(values[0], builder.sub(values[0], _MASK(1)))

    return types.int64(types.int64), generate


@_intrinsic
def multiply_add(_: Any, one: Any, other: Any, addend: Any) -> Any:
    """`one * other + addend` modulo 2^64, for the same reason."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.add(builder.mul(values[0], values[1]), values[2])

    return types.int64(types.int64, types.int64, types.int64), generate


@_intrinsic
def leading_zeros(_: Any, mask: Any) -> Any:
    """64 for an empty mask."""
    return types.int64(types.int64), lambda _, builder, __, values: builder.ctlz(values[0], cgutils.false_bit)
