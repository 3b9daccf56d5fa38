"""Find the equal windows in a range of buckets, and mark them for the parts that they came from."""

import uuid
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gapsql.deduplication.parts import PLACE_BITS, PartText
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.documents.letters.alphabets import encode
from gapsql.engine.across import minimizers
from gapsql.engine.across.matching import links, matching, namesakes
from gapsql.engine.across.minimizers import STRETCH
from gapsql.engine.base import order
from gapsql.runtime.arrays import Array, release_unused
from gapsql.runtime.threads import in_order

from . import candidates, first_copies, spill
from .spill import Excerpts

# A frequent minimizer, such as a log's template, can fill a bucket past the limit. Its windows are then dealt again,
# by longer grams. The last round's gram is the whole window.
FINER_GRAM_SHARES = (0.8, 1.0, 1.0)
MAX_GROWTH = 12  # of a lot's bytes, when it is dealt again
LOT_EXCERPTS = 1 << 15  # that are encoded and matched at once, within the cache

_ALL = 1 << 62


def match_buckets(site: WorkFolder, round_number: int, task: int, first: int, stop: int) -> None:
    release_unused()
    sources = [spill.file_name(round_number, part) for part in range(site.parts) if site.is_source(part)]
    looked_up = [spill.file_name(round_number, part) for part in range(site.parts) if not site.is_source(part)]
    marks = order.joined(list(_marks(site, sources, looked_up, first, stop, 0)), first_copies.mark_type(site))
    marks = marks.take(np.argsort(marks["part"].astype(np.min_scalar_type(site.parts)), kind="stable"))
    site.write_sections(f"marks-{task}", (np.searchsorted(marks["part"], np.arange(site.parts + 1)), marks))


def _marks(
    site: WorkFolder, sources: list[str], looked_up: list[str], first: int, stop: int, depth: int
) -> Iterator[Array]:
    """The sources must be in memory together. What is only looked up in them can pass by in lots."""
    size = sum(site.section_bytes(name, first, stop, 2) for name in sources)
    if size > site.bucket_bytes and depth < len(FINER_GRAM_SHARES):
        sizes = np.zeros(1 << candidates.BITS, np.int64)
        sources, looked_up = (_deal_again(site, names, first, stop, depth, sizes) for names in (sources, looked_up))
        for buckets in spill.ranges(sizes, site.bucket_bytes):
            yield from _marks(site, sources, looked_up, *buckets, depth + 1)
        for name in sources + looked_up:
            (site.work / name).unlink()
        return
    for held in spill.read(site, sources, first, stop, _ALL):
        if not site.rules.against:
            yield from _match(site, held, len(held.heads))
        for lot in spill.read(site, looked_up, first, stop, site.bucket_bytes // 2):
            yield from _match(site, Excerpts.joined([held, lot]), len(held.heads))


def _deal_again(site: WorkFolder, names: list[str], first: int, stop: int, depth: int, sizes: Array) -> list[str]:
    dealt = []
    for lot in spill.read(site, names, first, stop, max(site.part_bytes(site.alphabet) // MAX_GROWTH, 1)):
        letters = (word := PartText(lot.data, lot.offsets(), site.alphabet)).letters
        finer = minimizers.naming(site.rules.min_length, letters.weights(), FINER_GRAM_SHARES[depth], seed=depth + 1)
        dealt.append(uuid.uuid4().hex)
        stretches = minimizers.stretches(letters.flat(), finer, 0, int(letters.starts[-1]))
        sizes += spill.write(site, dealt[-1], word, stretches, lot.heads)
    return dealt


def _match(site: WorkFolder, excerpts: Excerpts, sources: int) -> Iterator[Array]:
    """Only the excerpts whose name occurs twice are encoded, in lots that keep each name together."""
    texts, named = excerpts.texts(), np.zeros(len(excerpts.heads), STRETCH)
    named["name"] = excerpts.heads["name"]
    twice = namesakes(named)
    boundaries = np.append(np.flatnonzero(np.diff(named["name"][twice])) + 1, len(twice))
    cuts = np.unique([0, *boundaries[np.searchsorted(boundaries, np.arange(0, len(twice), LOT_EXCERPTS))], len(twice)])

    def match_lot(cut: tuple[int, int]) -> Array:
        members = np.sort(twice[cut[0] : cut[1]])
        letters, heads, stretches = (
            encode(texts.take(members), site.alphabet),
            excerpts.heads.take(members),
            named.take(members),
        )
        stretches["start"], stretches["count"] = (
            letters.starts[:-1],
            np.diff(letters.offsets) - (site.rules.min_length - 1),
        )
        sources_end = int(letters.starts[np.searchsorted(members, sources)])
        job = matching(letters.flat(), site.rules.min_length, sources_end)._replace(each_window=site.traces)
        found = links(job, stretches, namesakes(stretches))
        found = first_copies.joined(found) if site.traces else found
        positions, origins, counts = found["start"], found["source"], found["count"]
        if site.rules.against:
            positions, origins, counts = (column[positions >= sources_end] for column in (positions, origins, counts))
        elif not site.rules.keep_first:
            positions, origins, counts = np.append(positions, origins), np.tile(origins, 2), np.tile(counts, 2)

        def in_parts(places: Array) -> tuple[Array, Array]:
            within = letters.documents_at(places)
            return heads["part"][within], heads["start"][within] + places - letters.starts[within]

        marks = np.empty(len(positions), first_copies.mark_type(site))
        (marks["part"], marks["start"]), marks["count"] = in_parts(positions), counts
        if site.traces:
            part, start = in_parts(origins)
            marks["source"] = part.astype(np.int64) << PLACE_BITS | start
        return marks

    return in_order(match_lot, pairwise(cuts.tolist()), site.threads)
