"""Group loci of DNA around founders: a locus joins an earlier, longer one if it holds most of that one's grams.

Each founder enters a sample of its grams in one table, and each later locus looks its own up. So the time is linear.
The sample goes by the grams' hashes, which are the same on both strands.
"""

from typing import NamedTuple

import numpy as np

from gapsql.engine.base.vectors import MIXER, multiply_add
from gapsql.engine.base.word import at
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

GRAM = 20  # bases; chance seldom gives so many twice, and copies that differ in one base of 20 still share most
SAMPLED = 4  # one gram of so many, which still cover nearly all bases

SLOT = np.dtype([("check", np.int32), ("owner", np.int32)])  # the owner is twice its founder from 1, plus the strand
TALLY = np.dtype([("locus", np.int32), ("bases", np.int32), ("reached", np.int32)])


class Loci(NamedTuple):
    """Ranges of a word, the longest first. Only those of one group are compared."""

    starts: Array
    stops: Array
    groups: Array


def founders(letters: Array, loci: Loci, gram: int) -> tuple[Array, Array]:
    """Return each locus's founder, which may be the locus itself, and 1 where the two lie on different strands."""
    count = len(loci.starts)
    size = int((loci.stops - loci.starts).sum())
    table = np.zeros(2 << (size // SAMPLED).bit_length(), SLOT)
    tallies = np.zeros(2 * count + 2, TALLY)
    chosen = np.empty(count, np.int64)
    _join(letters, loci, min(gram, GRAM), table, tallies, chosen)
    return chosen // 2 - 1, chosen % 2


@kernel
def _pass(letters: Array, loci: Loci, number: int, gram: int, table: Array, tallies: Array, founds: bool) -> int:
    """Pass over one locus's sampled grams. If it `founds` a family, enter them in the table.

    Otherwise return the owner whose grams cover most of the locus, or 0. An owner is a founder on one strand.
    """
    forward = backward = known = best = 0
    for position in range(loci.starts[number], loci.stops[number]):
        base = at(letters, position) - 1
        forward = ((forward << 2) | (base & 3)) & ((1 << (2 * gram)) - 1)
        backward = (backward >> 2) | ((3 - (base & 3)) << (2 * gram - 2))
        known = known + 1 if base >= 0 else 0
        mixed = multiply_add(min(forward, backward) ^ (loci.groups[number] << (2 * GRAM)), MIXER, MIXER)
        mixed = multiply_add(mixed ^ (mixed >> 29), MIXER, 0)
        is_sampled = ((mixed >> 60) & (SAMPLED - 1)) == 0
        if known < gram or not is_sampled:
            continue
        slot = table[(mixed >> 28) & (len(table) - 1)]
        check = mixed & 0x7FFFFFFF
        if founds:
            slot["check"] = check
            slot["owner"] = 2 * number + 2 + (backward < forward)
        elif slot["owner"] and slot["check"] == check:
            owner = slot["owner"] ^ (backward < forward)
            tally = tallies[owner]
            if tally["locus"] != number:
                tally["locus"] = number
                tally["bases"] = 0
                tally["reached"] = position - gram
            tally["bases"] = tally["bases"] + min(gram, position - tally["reached"])
            tally["reached"] = position
            best = owner if tally["bases"] > tallies[best]["bases"] else best
    return best


@entry
def _join(letters: Array, loci: Loci, gram: int, table: Array, tallies: Array, chosen: Array) -> None:
    """Write each locus's owner into `chosen`: a founder of which it holds more than half, or else the locus itself."""
    for number in range(len(chosen)):
        owner = _pass(letters, loci, number, gram, table, tallies, False)
        if owner and 2 * tallies[owner]["bases"] > loci.stops[owner // 2 - 1] - loci.starts[owner // 2 - 1]:
            chosen[number] = owner
        else:
            chosen[number] = 2 * number + 2
            _pass(letters, loci, number, gram, table, tallies, True)
