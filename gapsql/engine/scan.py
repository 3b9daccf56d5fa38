"""Find the hits of each anchor by scanning its window, 64 places at a time.

A place is a candidate if it agrees with the anchor in three digests, the probes. A candidate that
fails shows where it differs, and that spot becomes a probe, so the filter adapts to words like
`aaa…ab…`. If failures still cost more than O(1) for each place, the scan gives up.
"""

from .anchors import Match, anchor_range, extend, no_match, report, window
from .jit import entry, kernel
from .task import Band, Task
from .vectors import LANES, PADDING, occurrences, trailing_zeros
from .word import GRAM, Word, common_prefix

GAVE_UP = -1
WASTE_PER_PLACE = 4 * LANES  # letters compared in vain; past this, fingerprints are quicker

Probes = tuple[int, int, int]


@kernel
def _next_candidate(word: Word, anchor: int, probes: Probes, position: int, last: int) -> int:
    """The first candidate from `position` on. Anything past `last` means that there is none."""
    i, j, k = probes
    ours, theirs = word.digests[PADDING + anchor :], word.partner_digests
    x, y, z = ours[i], ours[j], ours[k]
    if min(x, y, z) == 0:  # the anchor holds a wildcard
        return last + 1
    while position <= last:
        found = occurrences(theirs, position + i, x) & occurrences(theirs, position + j, y)
        found &= occurrences(theirs, position + k, z)
        if found:
            return position + trailing_zeros(found)
        position += LANES
    return position


@kernel
def _difference(word: Word, anchor: int, hit: int, size: int) -> tuple[int, int]:
    """An offset at which a candidate differs from the anchor, or `size`; and the letters compared.

    The comparison begins at a scattered offset. From the front it could meet the window's odd
    letter every time, and never the anchor's, which is the one that makes a good probe.
    """
    begin = ((hit * 40503) & 0xFFFF) * size >> 16 if size > LANES else 0
    agreed = common_prefix(word.letters, anchor + begin, word.partners, hit + begin, size - begin)
    if begin + agreed < size:
        return begin + agreed, agreed
    front = common_prefix(word.letters, anchor, word.partners, hit, begin)
    return front if front < begin else size, agreed + front


@kernel
def _resume_after(word: Word, band: Band, previous: Match, match: Match, last: int) -> int:
    """Two inherited hits that overlap lie in a run, whose further hits are inherited too: skip it."""
    resume = match.hit + 1
    if previous.left == band.step and match.left == band.step and match.hit - previous.hit <= band.size:
        ours, theirs = previous.hit + band.size, match.hit + band.size
        resume += common_prefix(word.partners, ours, word.partners, theirs, last - match.hit)
    return resume


@entry
def search_by_scan(task: Task, band: Band, count: int) -> int:
    word, size = task.word, band.size
    anchor, stop = anchor_range(task, band)
    while anchor < stop:
        position, last = window(word, band, anchor)
        allowance = (last - position + size) * WASTE_PER_PLACE
        probes, previous = (0, (size - GRAM) >> 1, size - GRAM), no_match()
        while True:
            hit = _next_candidate(word, anchor, probes, position, last)
            if hit > last:
                break
            position = hit + 1
            if hit - previous.hit != previous.echo.distance:  # else `extend` can verify it in O(1)
                offset, compared = _difference(word, anchor, hit, size)
                if offset < size:
                    probes = (min(offset, size - GRAM), probes[0], probes[1])
                    allowance -= compared
                    if allowance < 0:
                        return GAVE_UP
                    continue
            match = extend(task, band, anchor, hit, previous)
            if match.right >= size:
                count = report(task, band, anchor, match, count)
                if count >= len(task.rows):
                    return count
                position, previous = _resume_after(word, band, previous, match, last), match
        anchor += band.step
    return count
