"""Stage 3: find the equal windows in a range of buckets, and mark them for the shards that they came from."""

import uuid
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..engine.across import minimizers
from ..engine.across.matching import links, matching, namesakes
from ..engine.across.minimizers import STRETCH
from ..engine.base.memory import Array, release_unused
from ..engine.base.threads import in_order
from ..letters.alphabets import encode
from . import spill
from .site import Site
from .spill import Excerpts

MARK = np.dtype([("shard", np.int32), ("start", np.int32), ("count", np.int32)])

# A frequent minimizer, such as a log's template, can fill a bucket past the limit. Its windows are then dealt again,
# by longer grams. The last round's gram is the whole window.
FINER_GRAM_SHARES = (0.8, 1.0, 1.0)
MAX_GROWTH = 12  # of a lot's bytes, when it is dealt again
LOT_EXCERPTS = 1 << 15  # that are encoded and matched at once, within the cache

_ALL = 1 << 62


def match_buckets(site: Site, task: int, first: int, stop: int) -> None:
    release_unused()
    names = [
        [f"spill-{shard}" for shard in range(site.shards) if site.is_source(shard) == way] for way in (True, False)
    ]
    found = [part.view(np.int32) for part in _marks(site, names[0], names[1], first, stop, 0)]
    marks = np.concatenate([np.empty(0, np.int32), *found]).view(MARK)
    marks = marks.take(np.argsort(marks["shard"].astype(np.min_scalar_type(site.shards)), kind="stable"))
    site.write_sections(f"marks-{task}", (np.searchsorted(marks["shard"], np.arange(site.shards + 1)), marks))


def _marks(site: Site, sources: list[str], looked_up: list[str], first: int, stop: int, depth: int) -> Iterator[Array]:
    """The sources must be in memory together. What is only looked up in them can pass by in lots."""
    size = sum(site.section_bytes(name, first, stop, 2) for name in sources)
    if size > site.bucket_bytes and depth < len(FINER_GRAM_SHARES):
        sizes = np.zeros(1 << spill.BITS, np.int64)
        sources, looked_up = (_deal_again(site, names, first, stop, depth, sizes) for names in (sources, looked_up))
        for buckets in spill.ranges(sizes, site.bucket_bytes):
            yield from _marks(site, sources, looked_up, *buckets, depth + 1)
        for name in sources + looked_up:
            (site.work / name).unlink()
        return
    for held in spill.read(site, sources, first, stop, _ALL):
        if site.against is None:
            yield from _match(site, held, len(held.heads))
        for lot in spill.read(site, looked_up, first, stop, site.bucket_bytes // 2):
            yield from _match(site, Excerpts.joined([held, lot]), len(held.heads))


def _deal_again(site: Site, names: list[str], first: int, stop: int, depth: int, sizes: Array) -> list[str]:
    dealt = []
    for lot in spill.read(site, names, first, stop, max(site.shard_bytes // MAX_GROWTH, 1)):
        letters = encode(lot.texts(), site.alphabet)
        naming = minimizers.naming(site.min_length, letters.weights(), FINER_GRAM_SHARES[depth], seed=depth + 1)
        stretches = minimizers.stretches(letters.flat(), naming, 0, int(letters.starts[-1]))
        dealt.append(uuid.uuid4().hex)
        sizes += spill.write(site, dealt[-1], letters, [stretches], lot.heads)
    return dealt


def _match(site: Site, excerpts: Excerpts, sources: int) -> Iterator[Array]:
    """Only the excerpts whose name occurs twice are encoded, in lots that keep each name together."""
    texts, named = excerpts.texts(), np.zeros(len(excerpts.heads), STRETCH)
    named["name"] = excerpts.heads["name"]
    order = namesakes(named)
    boundaries = np.append(np.flatnonzero(np.diff(named["name"][order])) + 1, len(order))
    cuts = np.unique([0, *boundaries[np.searchsorted(boundaries, np.arange(0, len(order), LOT_EXCERPTS))], len(order)])

    def match_lot(cut: tuple[int, int]) -> Array:
        members = np.sort(order[cut[0] : cut[1]])
        letters, heads, stretches = (
            encode(texts.take(members), site.alphabet),
            excerpts.heads.take(members),
            named.take(members),
        )
        stretches["start"], stretches["count"] = letters.starts[:-1], np.diff(letters.offsets) - (site.min_length - 1)
        sources_end = int(letters.starts[np.searchsorted(members, sources)])
        found = links(matching(letters.flat(), site.min_length, sources_end), stretches, namesakes(stretches))
        positions, counts = found["start"], found["count"]
        if site.against is not None:
            positions, counts = positions[positions >= sources_end], counts[positions >= sources_end]
        elif not site.keep_first:
            positions, counts = np.concatenate([positions, found["source"]]), np.tile(counts, 2)
        within, marks = letters.documents_at(positions), np.empty(len(positions), MARK)
        marks["shard"], marks["count"] = heads["shard"][within], counts
        marks["start"] = heads["start"][within] + positions - letters.starts[within]
        return marks

    return in_order(match_lot, pairwise(cuts.tolist()), site.threads)
