"""Find the hits of each anchor by scanning its window, 64 places at a time.

A place is a candidate if it agrees with the anchor in three digests, the probes. A candidate that
fails shows where it differs, and that spot becomes a probe, so the filter adapts to words like
`aaa…ab…`, and the places that would fail there too are skipped.
If failures still cost more than O(1) for each place, the scan gives up.
"""

from ..base.jit import entry, kernel
from ..base.vectors import LANES, leading_zeros, lowest_lanes, occurrences, trailing_zeros, without_lowest
from ..base.word import GRAM, Word, at, common_prefix
from .anchors import Match, anchor_range, extend, past_run, report, report_run, window
from .bounds import UNBOUNDED
from .task import GAVE_UP, Band, Task

WASTE_PER_PLACE = 4 * LANES  # letters compared in vain; past this, fingerprints are quicker
SAMPLES = 6  # fewer leave Thue-Morse slow, and more gain little

Probes = tuple[int, int, int]


@kernel
def _scattered(number: int, size: int) -> int:
    """Multiples of the golden ratio spread evenly."""
    return ((number * 40503) & 0xFFFF) * size >> 16


@kernel
def _sampled(word: Word, anchor: int, size: int, position: int, found: int) -> int:
    """Those of 64 places that also agree at some scattered offsets. Words like Thue-Morse pass any three too often."""
    for sample in range(1, SAMPLES + 1):
        offset = _scattered(sample, size - GRAM)
        found &= occurrences(word.partner_digests, position + offset, at(word.digests, anchor + offset))
    return found


@kernel
def _candidates(word: Word, anchor: int, size: int, probes: Probes, position: int, last: int) -> tuple[int, int]:
    """The first 64 places from `position` on that hold a candidate, and the candidates' mask: 0 if none is left."""
    i, j, k = probes
    theirs = word.partner_digests
    x, y, z = at(word.digests, anchor + i), at(word.digests, anchor + j), at(word.digests, anchor + k)
    if min(x, y, z) == 0:  # the anchor holds a wildcard
        return position, 0
    while position <= last:
        found = occurrences(theirs, position + i, x) & occurrences(theirs, position + j, y)
        if found:
            found &= occurrences(theirs, position + k, z)
            if found and size > LANES:
                found = _sampled(word, anchor, size, position, found)
            if found:
                return position, found & lowest_lanes(last + 1 - position)
        position += LANES
    return position, 0


@kernel
def _difference(word: Word, anchor: int, hit: int, size: int) -> tuple[int, int]:
    """An offset at which a candidate differs from the anchor, or `size`; and the letters compared.

    The comparison begins at a scattered offset. From the front it could meet the window's odd
    letter every time, and never the anchor's, which is the one that makes a good probe.
    """
    begin = _scattered(hit, size) if size > LANES else 0
    agreed = common_prefix(word.letters, anchor + begin, word.partners, hit + begin, size - begin)
    if begin + agreed < size:
        return begin + agreed, agreed
    front = common_prefix(word.letters, anchor, word.partners, hit, begin)
    return front if front < begin else size, agreed + front


@kernel
def _shift(word: Word, anchor: int, hit: int, offset: int) -> int:
    """How far the anchor must move before it can fit the gram that the window has here (as in Boyer and Moore)."""
    gram, shift = at(word.partner_digests, hit + offset), 1
    while shift <= offset:
        passed = leading_zeros(occurrences(word.digests, anchor + offset - shift - (LANES - 1), gram))
        shift += passed
        if passed < LANES:
            break
    return min(shift, offset + 1)


@entry
def search_by_scan(task: Task, band: Band, count: int) -> int:
    word, size = task.word, band.size
    anchor, stop = anchor_range(task, band)
    while anchor < stop and count < len(task.rows):
        position, last = window(word, band, anchor)
        allowance = (last - position + size) * WASTE_PER_PLACE
        probes, previous = (0, size - GRAM, (size - GRAM) >> 1), -UNBOUNDED
        unit = first = found = 0
        while True:
            if not found:
                first, found = _candidates(word, anchor, size, probes, position, last)
                if not found:
                    break
                position = first + LANES
            hit, found = first + trailing_zeros(found), without_lowest(found)
            offset, compared = _difference(word, anchor, hit, size)
            if offset < size:
                offset = min(offset, size - GRAM)
                probes, position = (offset, probes[0], probes[1]), hit + _shift(word, anchor, hit, offset)
                allowance, found = allowance - compared, 0
                if allowance < 0:
                    return GAVE_UP
                continue
            count = report(task, band, anchor, extend(task, band, anchor, Match(hit, 0, size)), count)
            if 2 * (hit - previous) <= size:  # hits that lie further apart are quicker to take one by one
                count, position = report_run(task, band, anchor, previous, hit, count)
                unit, found = hit - previous, 0
                hit = -UNBOUNDED  # it is no longer the last hit before `position`
            previous = hit
        anchor = past_run(task, band, anchor, unit, stop) if unit else anchor + band.step
    return count
