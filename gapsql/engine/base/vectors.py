"""Operations on 64 letters at once, as portable LLVM vector code.

Comparisons return a mask with bit k for lane k. Letter 0 matches nothing, itself included.
They take arrays with `PADDING` zeros at both ends, and positions that count from the first real letter.
With NUMBA_BOUNDSCHECK=1, every vector load and store checks both of its ends.
"""

from typing import Any

from llvmlite import ir

from gapsql.jit import Memory, instruction, kernel

LANES = 64
PADDING = 2 * LANES  # a load may begin up to one vector outside the word
MOVE = 16  # bytes that `move` copies; most copies are shorter
MIXER = 0x5851F42D4C957F2D  # for hashing by `multiply_add`: odd, with well-mixed bits

BYTE = ir.IntType(8)
INTEGER = ir.IntType(64)  # also a mask

Builder = Any
Value = Any


def pointer_to(builder: Builder, array: Memory, index: Value, lanes: int) -> Value:
    """Emit a pointer to a vector of so many elements of an array."""
    array.check(index)
    array.check(builder.add(index, INTEGER(lanes - 1)))
    return builder.bitcast(builder.gep(array.data, [index]), ir.VectorType(array.element, lanes).as_pointer())


def load(builder: Builder, padded: Memory, position: Value) -> Value:
    """Emit a load of the 64 letters from a position on."""
    pointer = pointer_to(builder, padded, builder.add(position, INTEGER(PADDING)), LANES)
    return builder.load(pointer, align=1, typ=ir.VectorType(padded.element, LANES))


def call(builder: Builder, name: str, *vectors: Value, returns: Any = None) -> Value:
    """Emit a call of one of LLVM's intrinsics, on vectors of bytes."""
    kind = ir.FunctionType(returns or vectors[0].type, [vector.type for vector in vectors])
    return builder.call(builder.module.declare_intrinsic(f"llvm.{name}.v{vectors[0].type.count}i8", (), kind), vectors)


def _shuffle(builder: Builder, vector: Value, lanes: list[int]) -> Value:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes))


def broadcast(builder: Builder, value: Value, element: Any, lanes: int = LANES) -> Value:
    """Emit a vector that has one value in every lane."""
    empty = ir.Constant(ir.VectorType(element, lanes), None)
    return _shuffle(builder, builder.insert_element(empty, builder.trunc(value, element), INTEGER(0)), [0] * lanes)


def _agreeing(builder: Builder, left: Value, right: Value) -> Value:
    """Emit the mask of the lanes in which two vectors have the same letter, other than the wildcard."""
    known = builder.icmp_unsigned("!=", left, ir.Constant(left.type, None))
    return builder.bitcast(builder.and_(known, builder.icmp_unsigned("==", left, right)), INTEGER)


@instruction(INTEGER)
def matches(builder: Builder, ours: Memory, position: Value, theirs: Memory, partner: Value) -> Value:
    """Return a mask with bit k set if ours[position + k] matches theirs[partner + k]."""
    return _agreeing(builder, load(builder, ours, position), load(builder, theirs, partner))


@instruction(INTEGER)
def matches_reversed(builder: Builder, ours: Memory, position: Value, theirs: Memory, partner: Value) -> Value:
    """Return a mask with bit k set if ours[position + k] matches theirs[partner + 63 - k]."""
    backwards = _shuffle(builder, load(builder, theirs, partner), list(reversed(range(LANES))))
    return _agreeing(builder, load(builder, ours, position), backwards)


@instruction(INTEGER)
def occurrences(builder: Builder, array: Memory, position: Value, letter: Value) -> Value:
    """Return a mask with bit k set if array[position + k] == letter. Here alone, 0 equals 0."""
    wanted = broadcast(builder, letter, array.element)
    return builder.bitcast(builder.icmp_unsigned("==", load(builder, array, position), wanted), INTEGER)


@instruction(INTEGER)
def lower_than(builder: Builder, array: Memory, position: Value, limit: Value) -> Value:
    """Return a mask with bit k set if array[position + k] < limit."""
    limits = broadcast(builder, limit, array.element)
    return builder.bitcast(builder.icmp_unsigned("<", load(builder, array, position), limits), INTEGER)


def _any_equal_block(size: int) -> Any:
    """Define the test whether an aligned block of `size` bytes, among 128 from a position on, recurs a period later."""

    def any_equal_block(builder: Builder, padded: Memory, position: Value, period: Value) -> Value:
        blocks = ir.VectorType(ir.IntType(8 * size), LANES // size * padded.element.width // 8)
        halves = []
        for start in (position, builder.add(position, INTEGER(LANES))):
            pair = (builder.bitcast(load(builder, padded, one), blocks) for one in (start, builder.add(start, period)))
            halves.append(builder.icmp_unsigned("==", *pair))
        lanes = builder.bitcast(builder.or_(*halves), ir.IntType(blocks.count))
        return builder.zext(builder.icmp_unsigned("!=", lanes, lanes.type(0)), INTEGER)

    return instruction(INTEGER)(any_equal_block)


any_equal_two, any_equal_four, any_equal_eight = map(_any_equal_block, (2, 4, 8))


@instruction(INTEGER)
def eight_bytes(builder: Builder, padded: Memory, position: Value) -> Value:
    """Return eight elements of an array of bytes as one integer."""
    pointer = pointer_to(builder, padded, builder.add(position, INTEGER(PADDING)), 8)
    return builder.bitcast(builder.load(pointer, align=1, typ=ir.VectorType(padded.element, 8)), INTEGER)


@instruction(None)
def move(builder: Builder, source: Memory, begin: Value, target: Memory, offset: Value, bits: Value) -> None:
    """Copy `MOVE` bytes between arrays that have no padding, keeping only the given bits of each."""
    vector = builder.load(pointer_to(builder, source, begin, MOVE), align=1, typ=ir.VectorType(source.element, MOVE))
    kept = builder.and_(vector, broadcast(builder, bits, source.element, MOVE))
    builder.store(kept, pointer_to(builder, target, offset, MOVE), align=1)


@instruction(None)
def copy_record(builder: Builder, source: Memory, index: Value, target: Memory, place: Value) -> None:
    """`target[place] = source[index]`, which Numba would do a byte at a time for records."""
    source.check(index)
    target.check(place)
    whole = ir.IntType(8 * source.element.count)
    record = builder.load(builder.bitcast(builder.gep(source.data, [index]), whole.as_pointer()), align=1, typ=whole)
    builder.store(record, builder.bitcast(builder.gep(target.data, [place]), whole.as_pointer()), align=1)


@instruction(None)
def prefetch(builder: Builder, array: Memory, index: Value) -> None:
    """Begin to bring this element into the cache. An index outside the array does no harm."""
    word = ir.IntType(32)
    address = builder.bitcast(builder.gep(array.data, [index]), ir.IntType(8).as_pointer())
    function = builder.module.declare_intrinsic(
        "llvm.prefetch", [address.type], ir.FunctionType(ir.VoidType(), [address.type, *[word] * 3])
    )
    builder.call(function, [address, word(0), word(3), word(1)])  # to read, to keep, as data


@instruction(INTEGER)
def trailing_zeros(builder: Builder, mask: Value) -> Value:
    """Return the lowest set lane of a mask, or 64 for an empty mask."""
    return builder.cttz(mask, ir.IntType(1)(0))


@instruction(INTEGER)
def leading_zeros(builder: Builder, mask: Value) -> Value:
    """Return the number of lanes above a mask's highest set one, or 64 for an empty mask."""
    return builder.ctlz(mask, ir.IntType(1)(0))


@instruction(INTEGER)
def ones(builder: Builder, mask: Value) -> Value:
    """Return the number of set lanes in a mask."""
    return builder.ctpop(mask)


@instruction(INTEGER)
def as_integer(builder: Builder, mask: Value) -> Value:
    """The same mask, for use past a branch. LLVM would carry it there as a vector, which AVX2 moves lane by lane."""
    return builder.asm(ir.FunctionType(INTEGER, [INTEGER]), "", "=r,0", [mask], side_effect=False)


@instruction(INTEGER)
def without_lowest(builder: Builder, mask: Value) -> Value:
    """`mask & (mask - 1)`. Numba lets LLVM assume that signed arithmetic never overflows, and this does."""
    return builder.and_(mask, builder.sub(mask, INTEGER(1)))


@instruction(INTEGER)
def multiply_add(builder: Builder, one: Value, other: Value, addend: Value) -> Value:
    """`one * other + addend` modulo 2^64, which Numba's own arithmetic does not promise."""
    return builder.add(builder.mul(one, other), addend)


@kernel
def lowest_lanes(count: int) -> int:
    """Return a mask with its lowest `count` lanes set."""
    return -1 if count >= LANES else ~(-1 << count)


@kernel
def widened(value: Any) -> Any:
    """Return a narrow integer as one of 64 bits.

    Numba gives a variable one type, and most later values are that wide.
    """
    return value + 0
