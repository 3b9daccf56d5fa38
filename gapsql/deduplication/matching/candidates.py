"""Match each part within itself, and find the stretches of windows that have to be compared with other parts.

A window that came before in the same part is marked at once, so a footer costs one stretch for each part. The
others are written out without their letters, in buckets by their names. Most names turn out to be in one part only.
"""

import numpy as np

from gapsql.deduplication import parts
from gapsql.deduplication.parts import Part
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.engine.across import buckets, minimizers, spans
from gapsql.engine.across.matching import LINK, matching, namesakes
from gapsql.engine.across.minimizers import STRETCH
from gapsql.engine.base import order
from gapsql.runtime.arrays import Array, release_unused
from gapsql.searches.texts.duplicate_spans import count_short

from . import first_copies

BITS = 12  # of a bucket's number; tasks take as many consecutive buckets as fit
GRAM_SHARE = 0.4  # shorter grams than in memory give fewer stretches, and so less to write


def name_part(site: WorkFolder, part: Part) -> tuple[Array, int, int]:
    """Returns the stretches that each bucket got, the part's letters, and its texts that are too short for a window."""
    release_unused()
    letters, length = parts.load(site, part).letters, site.rules.min_length
    found = buckets.of_word(letters.flat(), minimizers.naming(length, letters.weights(), GRAM_SHARE), site.threads)
    later, marks = (spans.no_marks(int(letters.starts[-1])) for _ in range(2))
    traced = []
    if site.is_source(part.number):
        job = matching(letters.flat(), length)._replace(each_window=site.traces)
        for links in spans.all_links(job, found, site.threads):
            if site.traces:
                traced.append(links := first_copies.joined(links))
            spans.mark(links["start"], links["count"], later)
            if not site.rules.keep_first:
                spans.mark(links["source"], links["count"], marks)
        found = [spans.unmarked(stretches, later) for stretches in found]
    site.write_arrays(f"own-{part.number}", marks | later, order.joined(traced, LINK))
    if site.logs and letters.characters_at:
        site.write_arrays(f"words-{part.number}", letters.characters_at[0])
    if site.logs:
        site.write_arrays(f"starts-{part.number}", letters.starts)
    stretches, edges = buckets.deal(found if site.parts > 1 else [], BITS)
    site.write_sections(f"stretches-{part.number}", (edges, stretches))
    short = 0 if part.letters_before else count_short(np.diff(letters.offsets), length)
    return np.diff(edges), int(letters.offsets[-1]), short


def choose(site: WorkFolder, task: int, first: int, stop: int) -> tuple[int, int]:
    """Of a range of buckets, keep the stretches that may match another part's. Counts them, and their windows."""
    found = [site.read_sections(f"stretches-{part}", first, stop, [STRETCH])[0] for part in range(site.parts)]
    edges = np.cumsum([0, *map(len, found)])
    stretches, owners = order.joined(found, STRETCH), np.repeat(np.arange(site.parts, dtype=np.int32), np.diff(edges))
    del found
    members = namesakes(stretches)
    begins = np.flatnonzero(np.diff(stretches["name"][members].astype(np.int64), prepend=-1))
    counts = np.diff(begins, append=len(members))
    earliest, latest = owners[members[begins]], owners[members[begins + counts - 1]]
    useful = (earliest < latest) & (latest >= site.earlier_parts)
    if site.rules.against:
        useful &= earliest < site.earlier_parts
    wanted = np.zeros(len(stretches), bool)
    wanted[members[np.repeat(useful, counts)]] = True
    chosen = stretches.view(np.int32).reshape(-1, 3)[wanted].ravel().view(STRETCH)
    site.write_sections(f"chosen-{task}", (np.searchsorted(np.flatnonzero(wanted), edges), chosen))
    return len(chosen), int(chosen["count"].sum(dtype=np.int64))
