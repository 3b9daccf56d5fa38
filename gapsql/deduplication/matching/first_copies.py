"""Gather a part's marks, and if the run traces them, the place where each duplicate window first occurs.

A part's marks come from two kinds of work file. "own-PART" has those that the part earns by itself, as bits. Each
"marks-TASK" has ranges of windows that a matching task has found to be equal to windows of other parts.

A *link* says that `count` windows from the position `start` on equal those from the position `source` on.
"""

from collections.abc import Iterator

import numpy as np

from gapsql.deduplication.parts import POSITION_BITS
from gapsql.deduplication.settings import RunSettings
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.engine.across import spans
from gapsql.engine.across.matching import LINK
from gapsql.jit import entry
from gapsql.runtime.arrays import Array, allocate

UNMARKED = -1  # stands for the first copy of a window that is no duplicate

_RANGE_FIELDS = [("part", np.int32), ("start", np.int32), ("count", np.int32)]


def marked_range_type(settings: RunSettings) -> np.dtype[np.void]:
    """Return the type of a range of marked windows. If traced, it has the place of its first copy as `source`."""
    if settings.traces_first_copies:
        return np.dtype([*_RANGE_FIELDS, ("source", np.int64)])
    return np.dtype(_RANGE_FIELDS)


def write_own_marks(work_folder: WorkFolder, part_number: int, marks: Array, links: Array) -> None:
    """Store the marks that a part earns by itself. `links` is empty unless the run traces first copies."""
    work_folder.write_arrays(f"own-{part_number}", marks, links)


def _read_own_marks(work_folder: WorkFolder, part_number: int) -> list[Array]:
    """Return the marks and the links that `write_own_marks` has stored."""
    return work_folder.read_arrays(f"own-{part_number}", np.int64, LINK)


def _marked_ranges(settings: RunSettings, part_number: int) -> Iterator[Array]:
    """Yield the ranges that each matching task has marked in a part."""
    for task in range(settings.task_counts.marks):
        yield settings.work_folder.read_section(f"marks-{task}", part_number, marked_range_type(settings))


def marks_of(settings: RunSettings, part_number: int) -> Array:
    """Return all marks of a part, with a bit for each position."""
    marks = _read_own_marks(settings.work_folder, part_number)[0]
    for ranges in _marked_ranges(settings, part_number):
        spans.mark(ranges["start"], ranges["count"], marks)
    return marks


def first_places_of(settings: RunSettings, part_number: int, position_count: int) -> Array:
    """Return, for each position of a part, the place where its window first occurs, or UNMARKED if it is not marked."""
    first_places = allocate(position_count, np.int64)
    first_places.fill(UNMARKED)
    for ranges in _marked_ranges(settings, part_number):
        starts = np.ascontiguousarray(ranges["start"], np.int64)
        counts = np.ascontiguousarray(ranges["count"], np.int64)
        sources = np.ascontiguousarray(ranges["source"], np.int64)
        _fill_ranges(starts, counts, sources, first_places)
    _, links = _read_own_marks(settings.work_folder, part_number)
    _follow_links(links, part_number << POSITION_BITS, not settings.rules.keep_first, first_places)
    return first_places


@entry
def _fill_ranges(starts: Array, counts: Array, sources: Array, first_places: Array) -> None:
    """Give the windows of each range the consecutive places that begin at the range's source."""
    for i in range(len(starts)):
        for step in range(counts[i]):
            first_places[starts[i] + step] = sources[i] + step


@entry
def _follow_links(links: Array, part_place: int, marks_sources: bool, first_places: Array) -> None:
    """Fill in the first places of the windows that a part repeats within itself. Position 0 has `part_place`.

    A link leads to the window's first copy in this part. If that copy came before in another part, the place there
    counts. With `marks_sources`, the first copy in this part is marked too.
    """
    for i in range(len(links)):
        for step in range(links[i]["count"]):
            source = links[i]["source"] + step
            first = part_place + source if first_places[source] == UNMARKED else first_places[source]
            first_places[links[i]["start"] + step] = first
            if marks_sources:
                first_places[source] = first
