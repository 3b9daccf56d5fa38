"""The maximal exact matches between documents, in time that follows the letters and the rows.

A match begins at two equal windows that follow different letters, and ends at two that different letters follow.
Only a few classes of equal windows have such members, and the links show which. So the beginnings and the ends are
listed from those classes alone, and sorting each by diagonal pairs them up. No match is ever extended.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gapsql.engine.base.word import at
from gapsql.jit import entry, kernel
from gapsql.runtime import ctrl_c
from gapsql.runtime.arrays import Array, allocate
from gapsql.runtime.threads import in_order, threads_for

from . import buckets
from .buckets import BUCKETS_PER_TASK
from .matching import Matching, links, namesakes
from .minimizers import naming

_LOW = 0xFFFFFFFF
PART_PAIRS = 1 << 21  # that are listed at once; each part passes over all windows of the diverse classes
SHRINK = 8  # how much shorter the next range is after one with too many pairs


class Pairs(NamedTuple):
    sources: Array  # where the earlier copy starts
    starts: Array
    lengths: Array


class Members(NamedTuple):
    """Windows by class and position. The partners of window i are those from `firsts[i]` to before `stops[i]`."""

    positions: Array
    firsts: Array
    stops: Array


class PairSearch:
    """Document i begins at `starts[i]`, and is paired with what lies before `partners_end[i]`."""

    def __init__(self, job: Matching, starts: Array, partners_end: Array, threads: int) -> None:
        self.job, self.starts, self.threads = job, starts, threads
        parts = buckets.of_word(job.letters, naming(len(job.powers)), threads)
        diverse = np.zeros(len(job.letters), np.bool_)  # by a class's first window

        def gather(first: int) -> tuple[Array, Array]:
            keys = np.sort(
                np.concatenate([_diverse_members(job, p, diverse) for p in parts[first:][:BUCKETS_PER_TASK]])
            )
            ends = partners_end[np.searchsorted(starts, keys & _LOW, "right") - 1]
            return keys, np.searchsorted(keys, keys & ~_LOW | ends)

        tasks = range(0, len(parts), BUCKETS_PER_TASK)
        self.classes = list(in_order(gather, tasks, threads_for(len(tasks), threads)))
        self.documents = int(np.searchsorted(starts, partners_end.max()))  # that can hold an earlier copy

    def has_more_than(self, limit: int) -> bool:
        return self._counted(0, self.documents, limit) is None

    def parts(self, most: int) -> Iterator[Pairs | None]:
        """The pairs of one range of earlier documents after another. None if one document has more than `most`."""
        first, step = 0, self.documents
        while first < self.documents:
            stop = min(first + step, self.documents)
            if (counted := self._counted(first, stop, PART_PAIRS if stop - first > 1 else most)) is not None:
                yield self._listed(*counted)
                first, step = stop, 2 * step if 4 * counted[1] <= PART_PAIRS else step
            elif stop - first > 1:
                step = max((stop - first) // SHRINK, 1)
            else:
                yield None
                return

    def _counted(self, first: int, stop: int, limit: int) -> tuple[list[Members], int] | None:
        found, total = [], 0
        for keys, stops in self.classes:
            ctrl_c.check()
            firsts, ends = (np.searchsorted(keys, keys & ~_LOW | self.starts[edge]) for edge in (first, stop))
            found.append(Members(keys & _LOW, firsts, np.minimum(stops, ends)))
            total += _list(self.job.letters, found[-1], -1, np.empty_like(keys), np.empty(0, np.int64), limit - total)
            if total > limit:
                return None
        return found, total

    def _listed(self, found: list[Members], total: int) -> Pairs:
        def listed(flank: int) -> Array:
            keys, count = allocate(total, np.int64), 0
            for members in found:
                count += _list(self.job.letters, members, flank, np.empty_like(members.positions), keys[count:], total)
            keys.sort()
            return keys

        length = len(self.job.powers)
        beginnings, ends = in_order(listed, (-1, length), threads_for(total >> 16, self.threads))
        sources = beginnings & _LOW
        return Pairs(sources, sources + (beginnings >> 32), ends - beginnings + length)


def _diverse_members(job: Matching, stretches: Array, diverse: Array) -> Array:
    """The windows of each class in which a flank differs, as the class's first window over the window itself."""
    order = namesakes(stretches)
    order = order[: _keep_diverse_names(job, links(job, stretches, order), stretches, order)]
    found = links(job._replace(each_window=True), stretches, order)
    keys = np.empty(2 * len(found), np.int64)
    return keys[: _members(job, found, diverse, keys)]


@kernel
def _differs_at_an_end(job: Matching, link: Array) -> bool:
    start, source, after = link["start"], link["source"], link["count"] - 1 + len(job.powers)
    before, following = at(job.letters, start - 1), at(job.letters, start + after)
    alike = before == at(job.letters, source - 1) and following == at(job.letters, source + after)
    return not (alike and before and following)


@entry
def _keep_diverse_names(job: Matching, found: Array, stretches: Array, order: Array) -> int:
    """Links come in the same order of names as the stretches."""
    link = kept = 0
    name, wanted = -1, False
    for i in range(len(order)):
        if stretches[order[i]]["name"] != name:
            name, wanted = np.int64(stretches[order[i]]["name"]), False  # type: ignore[assignment]
            while link < len(found) and found[link]["name"] == name:
                wanted = wanted or _differs_at_an_end(job, found[link])
                link += 1
        order[kept] = order[i]
        kept += wanted
    return kept


@entry
def _members(job: Matching, found: Array, diverse: Array, keys: Array) -> int:
    count = 0
    for i in range(len(found)):
        source = np.int64(found[i]["source"])
        if _differs_at_an_end(job, found[i]) and not diverse[source]:
            diverse[source], keys[count] = True, source << 32 | source
            count += 1
    for i in range(len(found)):
        source = np.int64(found[i]["source"])
        if diverse[source]:
            keys[count] = source << 32 | found[i]["start"]
            count += 1
    return count


@entry
def _list(letters: Array, members: Members, flank: int, unlike: Array, keys: Array, limit: int) -> int:
    """Count, up to just past `limit`, the pairs whose letters at the offset `flank` do not match.

    Those that fit go into `keys`, as their distance over the earlier position. Partners with the same flank are
    passed in one step, by `unlike`.
    """
    positions, count = members.positions, 0
    for i in range(len(positions)):
        letter = at(letters, positions[i] + flank)
        unlike[i] = unlike[i - 1] if i and at(letters, positions[i - 1] + flank) == letter else i - 1
        partner = members.stops[i] - 1
        while partner >= members.firsts[i]:
            if letter and at(letters, positions[partner] + flank) == letter:
                partner = unlike[partner]
                continue
            if count < len(keys):
                keys[count] = (positions[i] - positions[partner]) << 32 | positions[partner]
            count, partner = count + 1, partner - 1
        if count > limit:
            break
    return count
