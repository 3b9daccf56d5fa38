"""Turn a path into pairs of copies that do not overlap, and that are long and alike enough.

In a tandem array, an alignment runs into its own other copy. It is cut there, and the next pair begins.
So `u u u`, aligned with itself at the distance of one `u`, gives the first `u` with the second, and the second with the
third. A path whose identity is too low gives its parts that have enough. The cost is one step for each run.
"""

from typing import Any, NamedTuple

import numpy as np

from gapsql.jit import kernel
from gapsql.runtime.arrays import Array, allocate

from .paths import EQUAL, Box, columns_of, kind_of, letters_of, run_of, score_of

MILLION = 1_000_000

_PLACES = ("start", "stop", "other_start", "other_stop")  # the other copy may lie on the other strand's half
PAIR = np.dtype(
    [
        *((name, np.int32) for name in (*_PLACES, "matches", "columns", "score", "cigar_size")),
        ("cigar_at", np.int64),
        ("overlap", np.int32),  # by how much the copies overlapped in the alignment that the pair was cut from
    ],
    align=True,
)
PAIRS, CIGAR_BYTES = range(2)  # the elements of `Listing.counts`


class PairBounds(NamedTuple):
    """What a pair must have to be listed."""

    min_length: int  # of each copy
    min_identity: int  # in millionths


class Listing(NamedTuple):
    """The pairs that a task has found. Those that do not fit are only counted."""

    bounds: PairBounds
    pairs: Array
    cigars: Array  # their text, end to end; empty if none is wanted
    counts: Array  # of PAIRS and of CIGAR_BYTES
    highest_surplus: Array  # scratch space, with an entry for each run


def empty_listing(bounds: PairBounds, pairs: int, cigar_bytes: int, runs: int) -> Listing:
    """Make a listing with room for so many pairs, so much text of CIGARs, and paths of so many runs."""
    counts = np.zeros(2, np.int64)
    return Listing(bounds, allocate(pairs, PAIR), allocate(cigar_bytes, np.uint8), counts, allocate(runs, np.int64))


@kernel
def _surplus_of(bounds: PairBounds, run: Any) -> Any:
    """Return by how many millionths of a column a run's matches pass the least identity. It may be negative."""
    return columns_of(run) * (MILLION * (kind_of(run) == EQUAL) - bounds.min_identity)


@kernel
def _spell(run: Any, text: Array, size: int) -> int:
    """Write a run as in a CIGAR, such as `12=`, after `size` bytes of text if it fits. Return the new size."""
    columns = columns_of(run)
    digits = 1
    rest = columns
    while rest >= 10:
        rest = rest // 10
        digits += 1
    if size + digits < len(text):
        text[np.uint64(size + digits)] = (61, 88, 73, 68)[kind_of(run)]  # =, X, I and D
        for place in range(size + digits - 1, size - 1, -1):
            text[np.uint64(place)] = 48 + columns % 10
            columns = columns // 10
    return size + digits + 1


@kernel
def _add_pair(listing: Listing, runs: Array, box: Box, overlap: int) -> None:
    """Add the pair that has these runs and copies."""
    cigar_at = cigar_stop = listing.counts[CIGAR_BYTES]
    matches = columns = score = 0
    for run in runs:
        matches += columns_of(run) * (kind_of(run) == EQUAL)
        columns += columns_of(run)
        score += score_of(run)
        if len(listing.cigars):
            cigar_stop = _spell(run, listing.cigars, cigar_stop)
    if listing.counts[PAIRS] < len(listing.pairs):
        pair = listing.pairs[listing.counts[PAIRS]]
        pair["start"], pair["stop"], pair["other_start"], pair["other_stop"] = box
        pair["matches"] = matches
        pair["columns"] = columns
        pair["score"] = score
        pair["cigar_at"] = cigar_at
        pair["cigar_size"] = cigar_stop - cigar_at
        pair["overlap"] = overlap
    listing.counts[PAIRS] += 1
    listing.counts[CIGAR_BYTES] = cigar_stop


@kernel
def _last_reaching(falling: Array, least: int) -> int:
    """Return the last index at which an array that never rises has `least` or more, as it must at index 0."""
    low, high = 0, len(falling)
    while high - low > 1:
        middle = (low + high) >> 1
        if falling[middle] >= least:
            low = middle
        else:
            high = middle
    return low


@kernel
def _list_parts(listing: Listing, runs: Array, start: int, other_start: int, overlap: int) -> None:
    """List the parts of a path that meet the bounds, from left to right. Each is as long as its identity allows.

    A part has the least identity if its runs' surpluses add up to 0 or more. So it may end wherever the running sum of
    the surpluses is at least as high as at its start. It begins and ends with matches.
    """
    bounds = listing.bounds
    highest = listing.highest_surplus[: len(runs)]  # the highest running sum at the end of this run or a later one
    surplus = 0
    for number in range(len(runs)):
        surplus += _surplus_of(bounds, runs[number])
        highest[number] = surplus if kind_of(runs[number]) == EQUAL else -(1 << 62)
    for number in range(len(runs) - 2, -1, -1):
        highest[number] = max(highest[number], highest[number + 1])
    first = surplus = 0
    # The runs from `first` up to `stop` are the part that is being looked at, and `box` has its copies.
    stop = 0
    box = Box(start, start, other_start, other_start)
    while first < len(runs):
        is_match = kind_of(runs[first]) == EQUAL
        wanted_stop = first + 1 + (_last_reaching(highest[first:], surplus) if is_match else 0)
        while stop < wanted_stop:
            taken, other_taken = letters_of(runs[stop])
            box = Box(box.start, box.stop + taken, box.other_start, box.other_stop + other_taken)
            stop += 1
        # A part that ends before an earlier one lies inside that, and is too short as well.
        is_long = min(box.stop - box.start, box.other_stop - box.other_start) >= bounds.min_length
        is_listed = is_match and stop == wanted_stop and is_long
        if is_listed:
            _add_pair(listing, runs[first:stop], box, overlap)
        for run in runs[first : stop if is_listed else first + 1]:
            taken, other_taken = letters_of(run)
            box = Box(box.start + taken, box.stop, box.other_start + other_taken, box.other_stop)
            surplus += _surplus_of(bounds, run)
            first += 1


@kernel
def list_pairs(listing: Listing, runs: Array, box: Box) -> None:
    """List the pairs of a path whose copies are `box`. The runs are overwritten."""
    overlap = max(box.stop - box.other_start, 0) if box.start < box.other_start else 0
    start, other_start = box.start, box.other_start
    first = 0
    while first < len(runs):
        # A piece takes the runs from `first` up to `stop`, of which the last may have to give up `excess` columns.
        room = other_start - start if overlap else box.stop - start + 1
        stop = first
        taken = other_taken = 0
        while stop < len(runs) and taken < room:
            more, other_more = letters_of(runs[stop])
            taken, other_taken = taken + more, other_taken + other_more
            stop += 1
        excess = max(taken - room, 0)
        rest = run_of(excess, kind_of(runs[stop - 1]))
        runs[stop - 1] -= run_of(excess, 0)
        _list_parts(listing, runs[first:stop], start, other_start, overlap)
        runs[stop - 1] = rest
        left, other_left = letters_of(rest)
        start, other_start = start + taken - left, other_start + other_taken - other_left
        first = stop - 1 if excess else stop
