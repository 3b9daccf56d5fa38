"""Find the hits of each anchor by scanning its window, 64 places at a time.

A place is a candidate if it agrees with the anchor in three digests, the probes. If candidates are frequent,
the scan goes on with the digests of longer grams. Where they crowd within half an anchor, each is verified:
two hits show a run, and a failure shows where it differs. That spot becomes a probe, so the filter adapts
to words like `aaa…ab…`, and the places that would fail there too are skipped.
If failures still cost more than O(1) for each place, the scan gives up.
"""

from gapsql.engine.base.vectors import (
    LANES,
    as_integer,
    leading_zeros,
    lowest_lanes,
    occurrences,
    trailing_zeros,
    without_lowest,
)
from gapsql.engine.base.word import GRAM, Word, at, common_prefix
from gapsql.jit import entry, kernel

from .anchors import (
    Match,
    anchor_range,
    by_letters,
    extend,
    past_run,
    report,
    report_run,
    try_candidate,
    window,
    windows_of,
)
from .bounds import UNBOUNDED
from .grams import MAX_GRAM, Grams, longer_grams
from .task import GAVE_UP, Band, Task

WASTE_PER_PLACE = 4 * LANES  # letters compared in vain; past this, fingerprints are quicker
LETTERS_PER_CANDIDATE = 128  # digesting this many letters again costs about as much as a candidate
FREE_CANDIDATES = 256  # beyond that share; they cost as much as the calls that make longer grams

Probes = tuple[int, int, int]


def search_by_scan(task: Task, band: Band, count: int) -> int:
    """Append a band's repeats, as `task.py` describes for every method, or give up.

    The scan begins with the word's own digests, and goes on with those of longer grams if it meets many candidates.
    """
    word = task.word
    size = min(band.size // 2, MAX_GRAM)
    ours, theirs = Grams(word.digests, 0, GRAM), Grams(word.partner_digests, 0, GRAM)
    anchor, stop = anchor_range(task, band)
    count, anchor = _scan(task, band, count, anchor, ours, theirs, FREE_CANDIDATES if size > GRAM else UNBOUNDED)
    if anchor >= stop or not 0 <= count < len(task.rows):
        return count
    first, last = windows_of(word, band, anchor, stop - 1)
    ours = longer_grams(word.digests, anchor, stop + band.size, size)
    theirs = longer_grams(word.partner_digests, min(first, word.size), last + band.size, size)
    return _scan(task, band, count, anchor, ours, theirs, UNBOUNDED)[0]


@kernel
def _candidates(ours: Grams, theirs: Grams, anchor: int, probes: Probes, position: int, last: int) -> tuple[int, int]:
    """Return the first 64 places from `position` on that hold a candidate, and their mask: 0 if none is left."""
    i, j, k = probes
    own = anchor - ours.origin
    digests = theirs.digests
    x, y, z = at(ours.digests, own + i), at(ours.digests, own + j), at(ours.digests, own + k)
    if min(x, y, z) == 0:  # the anchor holds a wildcard
        return position, 0
    while position <= last:
        place = position - theirs.origin
        found = occurrences(digests, place + i, x) & occurrences(digests, place + j, y)
        if found:
            found = as_integer(found) & occurrences(digests, place + k, z)
            if found:
                return position, found & lowest_lanes(last + 1 - position)
        position += LANES
    return position, 0


@kernel
def _difference(word: Word, anchor: int, hit: int, size: int) -> tuple[int, int]:
    """Return an offset at which a candidate differs from the anchor, or `size`; and the number of letters compared.

    The comparison begins at a scattered offset. From the front it could meet the window's odd
    letter every time, and never the anchor's, which is the one that makes a good probe.
    """
    begin = (((hit * 40503) & 0xFFFF) * size) >> 16 if size > LANES else 0  # the golden ratio spreads evenly
    agreed = common_prefix(word.letters, anchor + begin, word.partners, hit + begin, size - begin)
    if begin + agreed < size:
        return begin + agreed, agreed
    front = common_prefix(word.letters, anchor, word.partners, hit, begin)
    return front if front < begin else size, agreed + front


@kernel
def _shift(ours: Grams, theirs: Grams, anchor: int, hit: int, offset: int) -> int:
    """Return how far the anchor must move before it can fit the window's gram here (as in Boyer and Moore)."""
    gram = at(theirs.digests, hit - theirs.origin + offset)
    shift = 1
    while shift <= offset:
        passed = leading_zeros(occurrences(ours.digests, anchor - ours.origin + offset - shift - (LANES - 1), gram))
        shift += passed
        if passed < LANES:
            break
    return min(shift, offset + 1)


@entry
def _scan(task: Task, band: Band, count: int, anchor: int, ours: Grams, theirs: Grams, credit: int) -> tuple[int, int]:
    """Scan the window of each anchor from `anchor` on. Return the count of rows, and the next anchor to scan.

    The scan stops early once the candidates exceed their share by `credit`.
    """
    word = task.word
    size = band.size
    last_gram = band.size - ours.size
    stop = anchor_range(task, band)[1]
    credit = credit - anchor // LETTERS_PER_CANDIDATE
    while anchor < stop and count < len(task.rows) and credit + anchor // LETTERS_PER_CANDIDATE >= 0:
        position, last = window(word, band, anchor)
        allowance = (last - position + size) * WASTE_PER_PLACE
        probes = (0, last_gram, last_gram >> 1)
        previous = -UNBOUNDED
        hit = -UNBOUNDED
        unit = first = found = 0
        while True:
            if not found:
                first, found = _candidates(ours, theirs, anchor, probes, position, last)
                if not found:
                    break
                position = first + LANES
            before = hit
            hit = first + trailing_zeros(found)
            found = without_lowest(found)
            credit -= 1
            if 2 * (hit - before) > size:
                count = try_candidate(task, band, anchor, hit, count)
                continue
            offset, compared = _difference(word, anchor, hit, size)
            if offset < size:
                offset = min(offset, last_gram)
                probes = (offset, probes[0], probes[1])
                position = hit + _shift(ours, theirs, anchor, hit, offset)
                allowance = allowance - compared
                found = 0
                if allowance < 0:
                    return GAVE_UP, anchor
                continue
            count = report(task, band, anchor, extend(task, band, anchor, Match(hit, 0, size), by_letters), count)
            if 2 * (hit - previous) <= size:  # so every candidate between the two has been verified
                count, position = report_run(task, band, anchor, previous, hit, count, by_letters)
                unit = hit - previous
                found = 0
                hit = -UNBOUNDED  # it is no longer the last hit before `position`
            previous = hit
        anchor = past_run(task, band, anchor, unit, stop, by_letters) if unit else anchor + band.step
    return count, anchor
