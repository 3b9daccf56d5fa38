"""Gather a part's marks, and if they are traced, the place where each duplicate window first occurs."""

from collections.abc import Iterator

import numpy as np

from gapsql.deduplication.parts import PLACE_BITS
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.engine.across import spans
from gapsql.engine.across.matching import LINK
from gapsql.jit import entry
from gapsql.runtime.arrays import Array, allocate

UNMARKED = -1

_MARK = [("part", np.int32), ("start", np.int32), ("count", np.int32)]


def mark_type(site: WorkFolder) -> np.dtype[np.void]:
    return np.dtype([*_MARK, ("source", np.int64)] if site.traces else _MARK)


def joined(links: Array) -> Array:
    """Links of one window each, as one for each run in which both the windows and their sources follow each other."""
    goes_on = (np.diff(links["start"]) == 1) & (np.diff(links["source"]) == 1)
    firsts = np.flatnonzero(np.concatenate([[True], ~goes_on])[: len(links)])
    runs = links.take(firsts)
    runs["count"] = np.diff(firsts, append=len(links))
    return runs


def _from_others(site: WorkFolder, part: int, tasks: int) -> Iterator[Array]:
    return (site.read_sections(f"marks-{task}", part, part + 1, [mark_type(site)])[0] for task in range(tasks))


def marks_of(site: WorkFolder, part: int, tasks: int) -> Array:
    marks = site.read_arrays(f"own-{part}", np.int64, LINK)[0]
    for found in _from_others(site, part, tasks):
        spans.mark(found["start"], found["count"], marks)
    return marks


def firsts_of(site: WorkFolder, part: int, tasks: int, size: int) -> Array:
    """For each position of the part's word, the place of its window's first occurrence if it is a duplicate."""
    (firsts := allocate(size, np.int64)).fill(UNMARKED)
    for found in _from_others(site, part, tasks):
        starts, counts, sources = (np.ascontiguousarray(found[name], np.int64) for name in ("start", "count", "source"))
        _fill(starts, counts, sources, firsts)
    _follow(site.read_arrays(f"own-{part}", np.int64, LINK)[1], part << PLACE_BITS, not site.rules.keep_first, firsts)
    return firsts


@entry
def _fill(starts: Array, counts: Array, sources: Array, firsts: Array) -> None:
    for i in range(len(starts)):
        for step in range(counts[i]):
            firsts[starts[i] + step] = sources[i] + step


@entry
def _follow(links: Array, origin: int, sources_too: bool, firsts: Array) -> None:
    """A window's first occurrence in its own part may have come before in another."""
    for i in range(len(links)):
        for step in range(links[i]["count"]):
            source = links[i]["source"] + step
            first = origin + source if firsts[source] == UNMARKED else firsts[source]
            firsts[links[i]["start"] + step] = first
            if sources_too:
                firsts[source] = first
