"""The definitions, written out slowly. Nothing here imports gapsql.

A word is a list of letters, in which None matches nothing. A row is (start_pos, end_pos, period).
"""

import unicodedata
from fractions import Fraction
from itertools import accumulate, groupby, islice

PAIRS = {"A": "T", "C": "G", "G": "C", "T": "A", None: None}


def letters(text, alphabet="text"):
    if alphabet == "dna":
        return [c.upper().replace("U", "T") if c in "ACGTUacgtu" else None for c in text]
    if alphabet == "protein":
        return [c.upper() if c.isascii() and c.isalpha() and c not in "Xx" else None for c in text]
    return list(text)


def same(a, b):
    return a is not None and a == b


def stretches(flags):
    """The (first, count) of each maximal stretch of true values."""
    first = 0
    for flag, members in groupby(flags):
        count = len(list(members))
        if flag:
            yield first, count
        first += count


def direct(w):
    """Every maximal pair of equal copies, as (start from 0, period, copy length)."""
    for p in range(1, len(w)):
        for start, copy in stretches(map(same, w, w[p:])):
            yield start, p, copy


def mirrored(w, partner):
    """The same for a copy and its mirror image, which never overlap."""
    n, image = len(w), [partner(letter) for letter in w]
    for total in range(1, 2 * n - 2):
        first = max(0, total - n + 1)
        for offset, copy in stretches(map(same, w[first : (total + 1) // 2], image[total - first :: -1])):
            start = first + offset
            yield start, total - start - copy + 1 - start, copy


def has_period(w, p):
    return all(map(same, w, islice(w, p, None)))


def smallest_period(w):
    return next((p for p in range(1, len(w) + 1) if has_period(w, p)), 0)


def within(p, c, alpha=None, min_copy_length=1, min_gap=None, max_gap=None, min_period=1, max_period=None):
    return (
        c >= min_copy_length
        and p >= min_period
        and (max_period is None or p <= max_period)
        and (min_gap is None or p - c >= min_gap)
        and (max_gap is None or p - c <= max_gap)
        and (alpha in (None, "inf") or p <= Fraction(alpha) * c)
    )


def rows(found):
    return [(s + 1, s + p + c, p) for s, p, c in sorted(found)]


def bounded(found, default_gap, bounds):
    if not bounds.keys() & {"alpha", "max_gap", "max_period"}:
        bounds["alpha"] = 2
    bounds.setdefault("min_gap", default_gap)
    return rows((s, p, c) for s, p, c in found if within(p, c, **bounds))


def gapped_repeats(w, overlapping=False, **bounds):
    return bounded(direct(w), None if overlapping else 1, bounds)


def gapped_palindromes(w, **bounds):
    return bounded(mirrored(w, lambda letter: letter), 2, bounds)


def inverted_repeats(w, **bounds):
    return bounded(mirrored(w, PAIRS.get), 0, bounds)


def runs(w, min_length=2, min_exponent=2, **bounds):
    return rows(
        (s, p, c)
        for s, p, c in direct(w)
        if c >= p and p + c >= max(min_length, Fraction(min_exponent) * p) and within(p, c, **bounds)
        if smallest_period(w[s : s + p + c]) == p
    )


def subrepetitions(w, delta=Fraction(1, 2), **bounds):
    least = Fraction(delta)
    return rows(
        (s, p, c)
        for s, p, c in direct(w)
        if c < p and c * least.denominator >= least.numerator * p and within(p, c, **bounds)
        if smallest_period(w[s : s + p + c]) == p
    )


def copy_class(w):
    def periodic(v):
        return len(v) > 0 and len(v) >= 2 * smallest_period(v)

    if periodic(w):
        return "periodic"
    halves = range((len(w) + 1) // 2, len(w))
    return "semiperiodic" if any(periodic(w[:k]) or periodic(w[-k:]) for k in halves) else "ordinary"


def words(text, unspaced):
    """Each word as (folded spelling, first character, last character), with positions from 1."""

    def spaced(i):
        return i < len(text) and text[i].isalnum() and text[i] not in unspaced

    found, open_at = [], None
    for i, c in enumerate(text):
        inner = spaced(i) or (c in "'\u2019" and spaced(i + 1))
        if open_at == i and (unicodedata.category(c)[0] == "M" or (inner and spaced(found[-1][0]))):
            found[-1][1] = open_at = i + 1
        elif c.isalnum():
            found.append([i, open_at := i + 1])
    folded = (unicodedata.normalize("NFC", text[a:b].casefold()).replace("\u2019", "'") for a, b in found)
    return [(word, a + 1, b) for word, (a, b) in zip(folded, found, strict=True)]


def shared_repeats(documents, min_copy_length, both_strands=False, against=None):
    """Rows of (doc_id, start_pos, end_pos, other_doc_id, other_start_pos, other_end_pos, strand), ids from 1."""
    found = []
    for d, one in enumerate(documents, 1):
        for e, other in enumerate(documents if against is None else against, 1):
            for strand in "+-"[: (1 + both_strands) * (against is not None or d < e)]:
                w = other if strand == "+" else [PAIRS[letter] for letter in reversed(other)]
                for shift in range(1 - len(one), len(w)):
                    i, j = max(-shift, 0), max(shift, 0)
                    for first, length in stretches(map(same, one[i:], w[j:])):
                        place = j + first if strand == "+" else len(w) - j - first - length
                        if length >= min_copy_length:
                            found.append((d, i + first + 1, i + first + length, e, place + 1, place + length, strand))
    return sorted(found)


def windows(documents, length):
    """Each window's letters, with all its places as (doc_id, start_pos), in order."""
    places = {}
    for d, w in enumerate(documents, 1):
        for i in range(len(w) - length + 1):
            if None not in (window := tuple(w[i : i + length])):
                places.setdefault(window, []).append((d, i + 1))
    return places


def duplicate_spans(documents, min_length, keep="first", against=None):
    """Rows of (doc_id, start_pos, end_pos, length, first_doc_id, first_start_pos)."""
    others, firsts = windows(against or [], min_length), {}
    for window, places in windows(documents, min_length).items():
        if against is not None:
            firsts |= {place: others[window][0] for place in places if window in others}
        elif len(places) > 1:
            firsts |= dict.fromkeys(places[keep == "first" :], places[0])
    covered = {(d, pos + k) for d, pos in firsts for k in range(min_length)}
    return [
        (d, first + 1, first + length, length, *firsts[d, first + 1])
        for d, w in enumerate(documents, 1)
        for first, length in stretches((d, pos + 1) in covered for pos in range(len(w)))
    ]


def maximal_stretches(flags, penalty):
    """The (first, count, score) of each stretch that scores more than its parts, and lies in no longer such one."""
    totals = list(accumulate((2 if flag else -penalty for flag in flags), initial=0))
    proper = []
    for first in range(len(flags)):
        highest = totals[first]
        for stop in range(first + 1, len(totals)):
            if totals[stop] <= totals[first]:  # the part from `stop` on would score as much as the whole
                break
            if totals[stop] > highest:  # or else a prefix would
                highest = totals[stop]
                proper.append((first, stop))
    reached = 0
    for first, stop in sorted(proper, key=lambda stretch: (stretch[0], -stretch[1])):
        if stop > reached:
            reached = stop
            yield first, stop - first, totals[stop] - totals[first]


def approximate_repeats(w, min_score=30, mismatch_penalty=4, overlapping=False, **bounds):
    """Rows of (start_pos, end_pos, period, mismatches, score)."""
    bounds = {"max_period": 1000, "min_gap": None if overlapping else 1} | bounds
    return sorted(
        (s + 1, s + p + c, p, c - sum(map(same, w[s : s + c], w[s + p :])), score)
        for p in range(1, len(w))
        for s, c, score in maximal_stretches(list(map(same, w, w[p:])), mismatch_penalty)
        if score >= min_score and within(p, c, **bounds)
    )


def approximate_inverted_repeats(w, min_score=30, mismatch_penalty=4, **bounds):
    found, bounds = [], {"max_gap": 100, "min_gap": 0} | bounds
    for total in range(1, 2 * len(w) - 2):
        lefts = range(max(0, total - len(w) + 1), (total + 1) // 2)
        flags = [same(w[i], PAIRS[w[total - i]]) for i in lefts]
        for offset, c, score in maximal_stretches(flags, mismatch_penalty):
            s = lefts[offset]
            if score >= min_score and within(p := total - 2 * s - c + 1, c, **bounds):
                found.append((s + 1, s + p + c, p, flags[offset : offset + c].count(False), score))
    return sorted(found)


def best_alignment(w, unit, mismatch_penalty=7, indel_penalty=7):
    """The best score of all of a word against a unit repeated without end, entered and left anywhere."""
    row, size = [0] * len(unit), len(unit)
    for letter in w:
        paired = (row[j - 1] + (2 if same(letter, unit[j]) else -mismatch_penalty) for j in range(size))
        row = [max(score, inserted - indel_penalty) for score, inserted in zip(paired, row, strict=True)]
        for j in range(2 * size):
            row[j % size] = max(row[j % size], row[(j - 1) % size] - indel_penalty)
    return max(row)


def phrases(documents, min_length):
    """Each stretch whose places differ in the letters before and after, with those as (doc_id, start_pos)."""
    found = {}
    for length in range(min_length, max(map(len, documents), default=0) + 1):
        for phrase, places in windows(documents, length).items():
            sides = [[None, *documents[d - 1], None][pos - 1 : pos + length + 1 : length + 1] for d, pos in places]
            if len(places) > 1 and all(None in side or len(set(side)) > 1 for side in zip(*sides, strict=True)):
                found[phrase] = places
    return found


def best_local_score(one, other, match=2, mismatch=4, gap_open=4, gap_letter=2):
    """The best score of any alignment of a part of one DNA with a part of another, by Gotoh's recurrence."""
    best = 0
    above, inserting = [0] * (len(other) + 1), [0] * (len(other) + 1)
    for letter in one:
        row, deleting = [0], 0
        for j, other_letter in enumerate(other, 1):
            inserting[j] = max(inserting[j], above[j] - gap_open) - gap_letter
            deleting = max(deleting, row[-1] - gap_open) - gap_letter
            paired = above[j - 1] + (match if letter == other_letter != "N" else -mismatch)
            row.append(max(0, paired, inserting[j], deleting))
        best = max(best, *row)
        above = row
    return best
