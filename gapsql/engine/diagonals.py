"""Short copies: for one span at a time, test 64 start positions at once.

This replaces the table look-up of the paper's section 4.2 (v). It costs a few vector comparisons for
each span and 64 letters, and one extension for each candidate.
"""

from .bounds import extension_limit, longest_copy, shortest_copy
from .jit import entry, kernel
from .task import Band, Task, append_if
from .vectors import LANES, matches, matches_reversed, trailing_zeros, without_lowest
from .word import GRAM, Array, Word, common_prefix

TILE = 8192  # letters that stay in the first-level cache while all spans pass over them
MAX_TESTED = 32  # letters of a copy that the filter may look at, within the word's padding


@kernel
def _partner(word: Word, start: int, span: int) -> int:
    """Where the letter is in `word.partners` that pairs with a repeat's first."""
    return word.size - start - span if word.mirrored else start + span


@kernel
def _agreeing(word: Word, ours: Array, theirs: Array, position: int, span: int, offset: int) -> int:
    """The starts, of 64 from `position` on, whose two copies agree at this offset."""
    if word.mirrored:
        return matches_reversed(ours, position + offset, theirs, _partner(word, position + LANES - 1, span) + offset)
    return matches(ours, position + offset, theirs, position + span + offset)


@kernel
def _candidates(word: Word, position: int, span: int, tested: int) -> int:
    """The starts that cannot be extended to the left and may have a copy of `tested` letters."""
    if tested > GRAM:
        starts = _agreeing(word, word.digests, word.partner_digests, position, span, 0)
        starts &= _agreeing(word, word.digests, word.partner_digests, position, span, tested - GRAM)
        if starts == 0:
            return 0
    else:
        starts = -1
        for offset in range(tested):
            starts &= _agreeing(word, word.letters, word.partners, position, span, offset)
    return starts & ~_agreeing(word, word.letters, word.partners, position, span, -1)


@entry
def search_diagonals(task: Task, band: Band, count: int) -> int:
    word, bounds = task.word, task.bounds
    for tile in range(task.start, task.stop, TILE):
        for span in range(band.first, band.last + 1):
            shortest, longest = shortest_copy(bounds, word.mirrored, span), longest_copy(bounds, word.mirrored, span)
            if shortest > longest:
                continue
            limit, tested = extension_limit(bounds, word.mirrored, span), min(shortest, MAX_TESTED)
            stop = min(tile + TILE, task.stop, word.size - span + 1)
            for position in range(tile, stop, LANES):
                starts = _candidates(word, position, span, tested)
                while starts:
                    start = position + trailing_zeros(starts)
                    if start >= stop:
                        break
                    starts = without_lowest(starts)
                    copy = common_prefix(word.letters, start, word.partners, _partner(word, start, span), limit)
                    count = append_if((shortest <= copy) & (copy <= longest), task, count, start, span, copy)
    return count
