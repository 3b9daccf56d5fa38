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

_LOW = 0xFFFFFFFF  # the low half of a key, which is a position
PART_PAIRS = 1 << 21  # that are listed at once; each part passes over all windows of the diverse classes
SHRINK = 8  # how much shorter the next range is after one with too many pairs


class Pairs(NamedTuple):
    """Maximal matches, as three columns."""

    sources: Array  # where the earlier copy starts
    starts: Array
    lengths: Array


class Members(NamedTuple):
    """Windows by class and position. The partners of window i are those from `firsts[i]` to before `stops[i]`."""

    positions: Array
    firsts: Array
    stops: Array


class PairSearch:
    """A search for the matches between documents.

    Document i begins at `starts[i]`, and is paired with what lies before `partners_end[i]`. A class is a set of equal
    windows, and it is diverse if they differ in the letter before them or after them.
    """

    def __init__(self, job: Matching, starts: Array, partners_end: Array, threads: int) -> None:
        self.job = job
        self.starts = starts
        self.threads = threads
        parts = buckets.of_word(job.letters, naming(len(job.powers)), threads)
        diverse = np.zeros(len(job.letters), np.bool_)  # by a class's first window

        def gather(first: int) -> tuple[Array, Array]:
            """Return the sorted keys of some buckets' diverse windows, and where each one's partners end among them."""
            own_buckets = parts[first : first + BUCKETS_PER_TASK]
            keys = np.sort(np.concatenate([_diverse_members(job, bucket, diverse) for bucket in own_buckets]))
            ends = partners_end[np.searchsorted(starts, keys & _LOW, "right") - 1]
            return keys, np.searchsorted(keys, (keys & ~_LOW) | ends)

        tasks = range(0, len(parts), BUCKETS_PER_TASK)
        self.classes = list(in_order(gather, tasks, threads_for(len(tasks), threads)))
        self.documents = int(np.searchsorted(starts, partners_end.max()))  # that can hold an earlier copy

    def has_more_than(self, limit: int) -> bool:
        """Whether there are more than `limit` pairs. Counting stops there."""
        return self._counted(0, self.documents, limit) is None

    def parts(self, most: int) -> Iterator[Pairs | None]:
        """Yield the pairs of one range of earlier documents after another, or None if one document has more than
        `most`.
        """
        first = 0
        step = self.documents
        while first < self.documents:
            stop = min(first + step, self.documents)
            counted = self._counted(first, stop, PART_PAIRS if stop - first > 1 else most)
            if counted is not None:
                members, total = counted
                yield self._listed(members, total)
                first = stop
                if 4 * total <= PART_PAIRS:
                    step *= 2
            elif stop - first > 1:
                step = max((stop - first) // SHRINK, 1)
            else:
                yield None
                return

    def _counted(self, first: int, stop: int, limit: int) -> tuple[list[Members], int] | None:
        """Count the pairs whose earlier copy lies in a range of documents. Return their windows and their number.

        Return None if they are more than `limit`.
        """
        found = []
        total = 0
        for keys, stops in self.classes:
            ctrl_c.check()
            firsts, ends = (np.searchsorted(keys, (keys & ~_LOW) | self.starts[edge]) for edge in (first, stop))
            found.append(Members(keys & _LOW, firsts, np.minimum(stops, ends)))
            total += _list(self.job.letters, found[-1], -1, np.empty_like(keys), np.empty(0, np.int64), limit - total)
            if total > limit:
                return None
        return found, total

    def _listed(self, found: list[Members], total: int) -> Pairs:
        """List the beginnings and the ends of `total` matches. Sorted by diagonal, the i-th of each belong together."""

        def listed(flank: int) -> Array:
            keys = allocate(total, np.int64)
            count = 0
            for members in found:
                count += _list(self.job.letters, members, flank, np.empty_like(members.positions), keys[count:], total)
            keys.sort()
            return keys

        length = len(self.job.powers)
        beginnings, ends = in_order(listed, (-1, length), threads_for(total >> 16, self.threads))
        sources = beginnings & _LOW
        return Pairs(sources, sources + (beginnings >> 32), ends - beginnings + length)


def _diverse_members(job: Matching, stretches: Array, diverse: Array) -> Array:
    """Return a key for each window of each diverse class. Its high half is the class's first window.

    Its low half is the window itself.
    """
    order = namesakes(stretches)
    order = order[: _keep_diverse_names(job, links(job, stretches, order), stretches, order)]
    found = links(job._replace(each_window=True), stretches, order)
    keys = np.empty(2 * len(found), np.int64)
    return keys[: _members(job, found, diverse, keys)]


@kernel
def _differs_at_an_end(job: Matching, link: Array) -> bool:
    """Whether the two sides of a link differ in the letter before them or the letter after them."""
    start = link["start"]
    source = link["source"]
    after = link["count"] - 1 + len(job.powers)
    before = at(job.letters, start - 1)
    following = at(job.letters, start + after)
    alike = before == at(job.letters, source - 1) and following == at(job.letters, source + after)
    return not (alike and before and following)


@entry
def _keep_diverse_names(job: Matching, found: Array, stretches: Array, order: Array) -> int:
    """Keep in `order` only the names that have a link which differs at an end, and return how many stretches are left.

    Links come in the same order of names as the stretches.
    """
    link = kept = 0
    name = -1
    wanted = False
    for i in range(len(order)):
        if stretches[order[i]]["name"] != name:
            name = np.int64(stretches[order[i]]["name"])  # type: ignore[assignment]
            wanted = False
            while link < len(found) and found[link]["name"] == name:
                wanted = wanted or _differs_at_an_end(job, found[link])
                link += 1
        order[kept] = order[i]
        kept += wanted
    return kept


@entry
def _members(job: Matching, found: Array, diverse: Array, keys: Array) -> int:
    """Write the keys of the windows of the diverse classes, and return their number."""
    count = 0
    for i in range(len(found)):
        source = np.int64(found[i]["source"])
        if _differs_at_an_end(job, found[i]) and not diverse[source]:
            diverse[source] = True
            keys[count] = (source << 32) | source
            count += 1
    for i in range(len(found)):
        source = np.int64(found[i]["source"])
        if diverse[source]:
            keys[count] = (source << 32) | found[i]["start"]
            count += 1
    return count


@entry
def _list(letters: Array, members: Members, flank: int, unlike: Array, keys: Array, limit: int) -> int:
    """Count, up to just past `limit`, the pairs whose letters at the offset `flank` do not match.

    Those that fit go into `keys`, as their distance over the earlier position. Partners with the same flank are
    passed in one step, by `unlike`.
    """
    positions = members.positions
    count = 0
    for i in range(len(positions)):
        letter = at(letters, positions[i] + flank)
        unlike[i] = unlike[i - 1] if i and at(letters, positions[i - 1] + flank) == letter else i - 1
        partner = members.stops[i] - 1
        while partner >= members.firsts[i]:
            if letter and at(letters, positions[partner] + flank) == letter:
                partner = unlike[partner]
                continue
            if count < len(keys):
                keys[count] = ((positions[i] - positions[partner]) << 32) | positions[partner]
            count += 1
            partner -= 1
        if count > limit:
            break
    return count
