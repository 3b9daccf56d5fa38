"""Mark the duplicate windows, one bit each, and join the letters that they cover into spans. The cost is linear."""

from collections.abc import Iterator
from enum import Enum, auto
from itertools import chain

import numpy as np

from gapsql.engine.base.vectors import LANES, PADDING, lowest_lanes, trailing_zeros, widened
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array, allocate
from gapsql.runtime.threads import in_order, threads_for

from . import buckets
from .buckets import BUCKETS_PER_TASK
from .matching import Matching, links, namesakes
from .minimizers import STRETCH, naming

SPAN = np.dtype([("start", np.int32), ("stop", np.int32), ("source", np.int32)])


class Marked(Enum):
    """Which of two equal windows is a duplicate."""

    LATER = auto()
    BOTH = auto()
    ONLY_LOOKED_UP = auto()  # the later one, if it lies past the sources


def all_links(job: Matching, parts: list[Array], threads: int) -> Iterator[Array]:
    """Return the links of each bucket.

    A task takes several buckets, or handing them out would keep the threads waiting.
    """

    def linked(first: int) -> list[Array]:
        return [links(job, part, namesakes(part)) for part in parts[first : first + BUCKETS_PER_TASK]]

    tasks = range(0, len(parts), BUCKETS_PER_TASK)
    return chain.from_iterable(in_order(linked, tasks, threads_for(len(tasks), threads)))


def search(job: Matching, marked: Marked, threads: int) -> Array:
    """Return the spans of a word in order, each with the first occurrence of its first window."""
    length = len(job.powers)
    marks = no_marks(len(job.letters) - 2 * PADDING)
    found = []
    for part in all_links(job, buckets.of_word(job.letters, naming(length), threads), threads):
        found.append(part)
        _mark_links(part, job.sources_end if marked is Marked.ONLY_LOOKED_UP else 0, marked is Marked.BOTH, marks)
    spans = join(marks, length)
    for part in found:
        _give_sources(part, marks, spans)
    return spans


def no_marks(size: int) -> Array:
    """Return a bit for each of `size` windows, all clear."""
    return np.zeros(size // LANES + 2, np.int64)


def mark(starts: Array, counts: Array, marks: Array) -> None:
    """Set the bits of `counts[i]` windows from each `starts[i]` on."""
    _mark_ranges(np.ascontiguousarray(starts, np.int32), np.ascontiguousarray(counts, np.int32), marks)


def join(marks: Array, length: int) -> Array:
    """Return the spans that the marked windows cover.

    With a length of 3, marks at 0, 2 and 7 give [0, 5) and [7, 10).
    """
    spans = allocate(LANES * len(marks) // (length + 1) + 1, SPAN)
    return spans[: _join(marks, length, spans)]


def unmarked(stretches: Array, marks: Array) -> Array:
    """Return what is left of some stretches without their marked windows."""
    left = allocate(len(stretches), STRETCH)  # marks seldom split more stretches than they remove
    count = _unmarked(stretches, marks, left)
    if count > len(left):
        left = allocate(count, STRETCH)
        _unmarked(stretches, marks, left)
    return left[:count]


@kernel
def _mark(marks: Array, start: int, stop: int) -> None:
    """Set the bits of a range of windows."""
    while start < stop:
        lanes = min(LANES - start % LANES, stop - start)
        marks[np.uint64(start // LANES)] |= lowest_lanes(start % LANES + lanes) & ~lowest_lanes(start % LANES)
        start += lanes


@kernel
def _next(marks: Array, position: int, stop: int, marked: bool) -> int:
    """Return the first window from `position` on whose bit is as wanted, or else `stop`."""
    while position < stop:
        word = marks[np.uint64(position // LANES)]
        wanted = (word if marked else ~word) & ~lowest_lanes(position % LANES)
        if wanted:
            return min(position - position % LANES + trailing_zeros(wanted), stop)
        position += LANES - position % LANES
    return stop


@entry
def _mark_links(found: Array, first: int, sources_too: bool, marks: Array) -> None:
    """Mark the windows of the links that start from `first` on, and if asked, the sources of all links."""
    for i in range(len(found)):
        start = widened(found[i]["start"])
        source = widened(found[i]["source"])
        count = found[i]["count"]
        if start >= first:
            _mark(marks, start, start + count)
        if sources_too:
            _mark(marks, source, source + count)


@entry
def _mark_ranges(starts: Array, counts: Array, marks: Array) -> None:
    for i in range(len(starts)):
        _mark(marks, widened(starts[i]), starts[i] + counts[i])


@entry
def _join(marks: Array, length: int, spans: Array) -> int:
    """Write the spans of the marked windows, each as its own source for now, and return their number."""
    size = LANES * len(marks)
    count = 0
    start = _next(marks, 0, size, True)
    while start < size:
        end = _next(marks, start, size, False)
        if not count or spans[count - 1]["stop"] < start:
            spans[count]["start"] = spans[count]["source"] = start
            count += 1
        spans[count - 1]["stop"] = end + length - 1
        start = _next(marks, end, size, True)
    return count


@entry
def _give_sources(found: Array, marks: Array, spans: Array) -> None:
    """Give each span the source of the link that it begins with.

    A span whose first window came before begins with a link, since the window before it is no duplicate.
    """
    for i in range(len(found)):
        start = widened(found[i]["start"])
        if start and (marks[np.uint64((start - 1) // LANES)] >> ((start - 1) % LANES)) & 1:
            continue
        low, high = 0, len(spans)
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if spans[middle]["start"] < start else (low, middle)
        if low < len(spans) and spans[low]["start"] == start:
            spans[low]["source"] = found[i]["source"]


@entry
def _unmarked(stretches: Array, marks: Array, left: Array) -> int:
    """Write the unmarked parts of the stretches into `left` as far as they fit, and return their number."""
    count = 0
    for i in range(len(stretches)):
        stop = stretches[i]["start"] + stretches[i]["count"]
        start = _next(marks, widened(stretches[i]["start"]), stop, False)
        while start < stop:
            end = _next(marks, start, stop, True)
            if count < len(left):
                left[count]["name"] = stretches[i]["name"]
                left[count]["start"] = start
                left[count]["count"] = end - start
            start = _next(marks, end, stop, False)
            count += 1
    return count
