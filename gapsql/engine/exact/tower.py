"""Exact names of ever longer blocks at ever fewer places. They tell in a few steps how far two places agree.

A difference cover of 64 is a set of 9 residues such that any two places, moving together, are both in it within 64
letters. Each floor names the blocks of 64 that begin at those residues on the floor below. The names of one residue
form a word, and the 9 words end to end are the next floor, a seventh as long. So all floors take linear time.

Names come from a hash table with keys drawn at random, and each is checked letter by letter. So they are exact,
the expected time is linear on every word, and the names themselves do not depend on the keys.
"""

import os
from typing import NamedTuple

import numpy as np
from llvmlite import ir

from gapsql.engine.base.vectors import INTEGER, LANES, PADDING, Builder, Value, multiply_add, pointer_to, widened
from gapsql.engine.base.word import Word, at, common_prefix, common_suffix
from gapsql.jit import Memory, entry, instruction, kernel
from gapsql.runtime.arrays import Array, allocate

BITS = 6  # a block has 2^BITS elements
COVER = (0, 1, 2, 5, 14, 16, 34, 42, 59)  # every difference modulo 64 lies between two of these
LOW = 0xFFFFFFFF
KEYS = LANES // 4  # in a vector


class Tower(NamedTuple):
    """Floor 0 is `letters`, followed by the partners of a mirrored word. A block with a wildcard has the name 0."""

    letters: Array
    partners_at: int
    names: Array  # all further floors, padded
    origins: Array  # where each floor begins there
    widths: Array  # on each floor, the length of one residue's word
    bits: int
    cover: Array
    ranks: Array  # of each residue in the cover, or -1
    meetings: Array


class _Table(NamedTuple):
    """A block's name is 1 more than the number of the first equal block. Equal hashes form a chain."""

    keys: Array  # one for every four bytes of a block, and then zeros
    multiplier: int
    shift: int
    heads: Array
    earlier: Array
    sources: Array  # for each name, a block that has it; one that leads nowhere is replaced


def build(word: Word, halt: Array) -> Tower:
    """Build all floors of a word's tower. Once the flag `halt` is set, the result is of no use."""
    letters = np.concatenate([word.letters, word.partners]) if word.mirrored else word.letters
    block = 1 << BITS
    cover = np.array(COVER)
    size = len(letters) - 2 * PADDING
    top = max((size.bit_length() - 1) // BITS - 1, 2)
    origins = [0, 0]
    widths = [0]
    for floor in range(1, top + 1):
        unit = 1 << (BITS * (top - floor))  # so that the digits of a position say on which floors it has a name
        widths.append(_rounded_up((size >> BITS) + 2, unit))
        size = len(cover) * widths[-1]
        origins.append(origins[-1] + _rounded_up(size, block) + PADDING)
    names = np.zeros(origins[-1] + 2 * PADDING, np.uint32)
    ranks = np.full(block, -1)
    ranks[cover] = np.arange(len(cover))
    meetings = meetings_in(cover, block)
    partners_at = len(word.letters) * word.mirrored
    tower = Tower(letters, partners_at, names, np.array(origins), np.array(widths), BITS, cover, ranks, meetings)
    for floor in range(1, len(widths)):
        count = len(cover) * widths[floor]
        below = letters if floor == 1 else names[origins[floor - 1] : origins[floor] + 2 * PADDING]
        keys = np.frombuffer(os.urandom(block * below.itemsize) + bytes(-block * below.itemsize % LANES), np.uint32)
        multiplier = int.from_bytes(os.urandom(8), "little", signed=True) | 1
        bits = count.bit_length()
        table = _Table(
            keys,
            multiplier,
            64 - bits,
            np.zeros(1 << bits, np.uint32),
            allocate(count + 1, np.uint32),
            allocate(count + 1, np.uint32),
        )
        _name_floor(tower, floor, below, below.view(np.uint8), table, halt)
    return tower


def _rounded_up(number: int, unit: int) -> int:
    return -(-number // unit) * unit


def cover_of(tower: Tower, floor: int) -> Array:
    """Return the positions in a first block of a floor that have a name there. They too are a difference cover."""
    offsets = np.zeros(1, np.int64)
    for _ in range(floor):
        offsets = ((offsets[:, None] << tower.bits) | tower.cover).ravel()
    return offsets


def meetings_in(cover: Array, block: int) -> Array:
    """Return for each difference one residue of a cover that lies so far before another.

    For the cover [0, 1, 3] of 7, the difference 2 has the residue 1, since 1 + 2 is in the cover too.
    """
    meetings = np.zeros(block, np.int64)
    meetings[(cover[:, None] - cover) % block] = cover
    return meetings


def places(tower: Tower, floor: int, first: int, stop: int) -> tuple[Array, Array]:
    """Return the positions of floor 0 in a range that have a name on a floor, rising, and those names."""
    span = 1 << (tower.bits * floor)
    offsets = cover_of(tower, floor)
    count = (max(stop - first, 0) // span + 3) * len(offsets)  # the last block is scratch space
    positions = allocate(count, np.int64)
    names = allocate(count, np.uint32)
    count = _places(tower, floor, offsets, first, stop, positions, names)
    return positions[:count], names[:count]


@kernel
def _up(tower: Tower, floor: int, position: int) -> int:
    """Return where the floor above has the name of the block at a position in the cover."""
    rank = tower.ranks[np.uint64(position & ((1 << tower.bits) - 1))]
    number = (position - tower.origins[np.uint64(floor)]) >> tower.bits
    return int(tower.origins[np.uint64(floor + 1)] + rank * tower.widths[np.uint64(floor + 1)] + number)


@kernel
def _down(tower: Tower, floor: int, position: int) -> int:
    """Return where the block begins, on the floor below, that the name at a position stands for."""
    rank, number = divmod(np.uint64(position - tower.origins[floor]), np.uint64(tower.widths[floor]))
    return int(tower.origins[np.uint64(floor - 1)] + tower.cover[rank] + (np.int64(number) << tower.bits))


@entry
def _places(tower: Tower, floor: int, offsets: Array, first: int, stop: int, positions: Array, names: Array) -> int:
    """Write the named positions in a range and their names, and return their number.

    A block further on, each offset has its name one place further on.
    """
    count = 0
    shift = tower.bits * floor
    aboves = positions[len(positions) - len(offsets) :]
    for number, above in enumerate(offsets):
        for below in range(floor):
            above = _up(tower, below, above)
        aboves[number] = above
    for block in range(first >> shift, ((stop - 1) >> shift) + 1):
        for number in range(len(offsets)):
            position = (block << shift) + offsets[number]
            if first <= position < stop:
                positions[np.uint64(count)] = position
                names[np.uint64(count)] = at(tower.names, aboves[number] + block)
                count += 1
    return count


@instruction(INTEGER)
def _keyed_sum(builder: Builder, data: Memory, start: Value, keys: Memory, first: Value) -> Value:
    """Return the sum of 64 bytes, taken as 16 numbers, each times its key."""
    narrow = ir.VectorType(keys.element, KEYS)
    wide = ir.VectorType(INTEGER, KEYS)
    pointers = pointer_to(builder, data, start, LANES), pointer_to(builder, keys, first, KEYS)
    loaded = (builder.load(builder.bitcast(one, narrow.as_pointer()), align=1, typ=narrow) for one in pointers)
    add = builder.module.declare_intrinsic(f"llvm.vector.reduce.add.v{KEYS}i64", (), ir.FunctionType(INTEGER, [wide]))
    return builder.call(add, [builder.mul(*(builder.zext(one, wide) for one in loaded))])


@kernel
def _head(table: _Table, data: Array, start: int) -> int:
    """Return the chain of a block: by a scalar product with random keys, and then multiply-shift.

    Both are universal.
    """
    total = 0
    for first in range(0, len(table.keys), KEYS):
        total = multiply_add(total, 1, _keyed_sum(data, start + 4 * first, table.keys, first))
    return (multiply_add(total, table.multiplier, 0) >> table.shift) & (len(table.heads) - 1)


@entry
def _name_floor(tower: Tower, floor: int, below: Array, data: Array, table: _Table, halt: Array) -> None:
    """Name each block of the floor below that begins at a residue of the cover.

    After a block that came before, the next ones mostly did too, and take their names from those.
    """
    block = 1 << tower.bits
    width = tower.widths[floor]
    names = tower.names[PADDING + tower.origins[floor] :]
    size = len(below) - 2 * PADDING
    for rank in range(len(tower.cover)):
        number = rank * width
        position = widened(tower.cover[rank])
        while position + block <= size and number < (rank + 1) * width - 1 and not halt[0]:
            head = np.uint64(_head(table, data, (PADDING + position) * below.itemsize))
            name = widened(table.heads[head])
            blocks = 0
            like = 0
            while name and not blocks:
                like = widened(table.sources[name])
                source = _down(tower, floor, tower.origins[floor] + like) - tower.origins[floor - 1]
                blocks = common_prefix(below, position, below, source, size) >> tower.bits
                name = name if blocks else widened(table.earlier[name])
            for step in range(blocks):
                names[np.uint64(number + step)] = names[np.uint64(like + step)]
            if blocks <= 1:
                table.sources[name if blocks else number + 1] = number
            if not blocks and common_prefix(below, position, below, position, block) == block:
                names[number] = number + 1
                table.earlier[number + 1] = table.heads[head]
                table.heads[head] = number + 1
            number = number + max(blocks, 1)
            position = position + (max(blocks, 1) << tower.bits)


@kernel
def _on_floor(array: Array, one: int, other: int, limit: int, direction: int) -> int:
    """Return how many elements of one floor agree from two places on, or with a direction of -1, before them."""
    if direction > 0:
        return common_prefix(array, one, array, other, limit)
    return common_suffix(array, one, array, other, limit)


@kernel
def _to_cover(tower: Tower, one: int, other: int, direction: int) -> int:
    """Return how far two places must move together until both are in the cover."""
    mask = (1 << tower.bits) - 1
    return int((direction * (tower.meetings[np.uint64((other - one) & mask)] - one)) & mask)


@kernel
def agreeing(tower: Tower, one: int, other: int, limit: int, direction: int) -> int:
    """Return how many letters of floor 0 agree from two places on, or with a direction of -1, before them.

    The comparison climbs to the next floor while two whole blocks agree, and then comes down to find the exact end.
    """
    block = 1 << tower.bits
    steps = _to_cover(tower, one, other, direction)
    done = _on_floor(tower.letters, one, other, min(limit, 2 * block), direction)
    if done < 2 * block:
        return done
    done = steps
    floor = 1
    shift = tower.bits
    ours, theirs = _up(tower, 0, one + direction * steps), _up(tower, 0, other + direction * steps)
    is_climbing = True
    while floor:
        most = (limit - done) >> shift
        is_climbing = is_climbing and floor + 1 < len(tower.widths)
        agreed = _on_floor(tower.names, ours, theirs, min(most, 2 * block) if is_climbing else most, direction)
        is_climbing = is_climbing and agreed == 2 * block
        steps = _to_cover(tower, ours, theirs, direction) if is_climbing else agreed
        ours = ours + direction * steps
        theirs = theirs + direction * steps
        done = done + (steps << shift)
        if is_climbing:
            ours = _up(tower, floor, ours)
            theirs = _up(tower, floor, theirs)
            floor += 1
            shift = shift + tower.bits
        else:
            ours = _down(tower, floor, ours)
            theirs = _down(tower, floor, theirs)
            floor -= 1
            shift = shift - tower.bits
    return done + _on_floor(tower.letters, ours, theirs, limit - done, direction)
