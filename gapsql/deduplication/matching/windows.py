"""Find the equal windows in a range of buckets, and mark them for the parts that they came from.

The buckets hold excerpts: pieces of text whose windows all have one name, which is a hash that equal windows share.
A *source* is an excerpt whose windows make later, equal ones duplicates. With `against`, only the excerpts of the
earlier files are sources, and the others are only looked up in them. Otherwise all excerpts are sources.
"""

import uuid
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa

from gapsql.deduplication.parts import POSITION_BITS, PartText
from gapsql.deduplication.settings import RunSettings
from gapsql.documents.letters.alphabets import Letters, encode
from gapsql.engine.across import minimizers
from gapsql.engine.across.matching import links, matching, namesakes, tracing
from gapsql.engine.across.minimizers import STRETCH
from gapsql.engine.base import order
from gapsql.runtime.arrays import Array, release_unused
from gapsql.runtime.threads import in_order

from . import candidates, first_copies, spill
from .spill import Excerpts

# A window's name is the least hash among its grams, which are its substrings of one length. A frequent gram, such as
# one in a log's template, can fill a bucket past the limit. The bucket's windows are then named again by longer grams,
# and dealt into new buckets. These are the grams' shares of a window at each depth. The last gram is the whole window.
FINER_GRAM_SHARES = (0.8, 1.0, 1.0)
MAX_GROWTH = 12  # the factor by which excerpts may grow when they are dealt again
BATCH_EXCERPTS = 1 << 15  # so many are encoded and matched at once, which stays within the cache

_NO_LIMIT = 1 << 62


def match_buckets(settings: RunSettings, round_number: int, task: int, first_bucket: int, stop_bucket: int) -> None:
    """Store the ranges of duplicate windows in some buckets of one round, with a section for each part."""
    release_unused()
    source_files = []
    other_files = []
    for part_number in range(settings.part_count):
        name = spill.file_name(round_number, part_number)
        if settings.is_source(part_number):
            source_files.append(name)
        else:
            other_files.append(name)
    batches = _marked_ranges(settings, source_files, other_files, (first_bucket, stop_bucket), depth=0)
    marked = order.joined(list(batches), first_copies.marked_range_type(settings))
    narrow_type = np.min_scalar_type(settings.part_count)  # NumPy sorts narrow integers in linear time
    marked = marked.take(np.argsort(marked["part"].astype(narrow_type), kind="stable"))
    part_edges = np.searchsorted(marked["part"], np.arange(settings.part_count + 1))
    settings.work_folder.write_sections(f"marks-{task}", (part_edges, marked))


def _marked_ranges(
    settings: RunSettings, source_files: list[str], other_files: list[str], bucket_range: tuple[int, int], depth: int
) -> Iterator[Array]:
    """Yield arrays of the ranges of duplicate windows that some files of excerpts have in a range of buckets.

    The sources must be in memory together, so they are dealt into finer buckets if they do not fit. `depth` says how
    often that has been done. The other excerpts can pass by in batches.
    """
    work_folder = settings.work_folder
    source_bytes = spill.stored_bytes(work_folder, source_files, bucket_range)
    if source_bytes > settings.bucket_bytes and depth < len(FINER_GRAM_SHARES):
        finer_sources, source_sizes = _deal_again(settings, source_files, bucket_range, depth)
        finer_others, other_sizes = _deal_again(settings, other_files, bucket_range, depth)
        for finer_range in spill.ranges_up_to(source_sizes + other_sizes, settings.bucket_bytes):
            yield from _marked_ranges(settings, finer_sources, finer_others, finer_range, depth + 1)
        for name in finer_sources + finer_others:
            (work_folder.path / name).unlink()
        return
    for sources in spill.read(work_folder, source_files, bucket_range, _NO_LIMIT):  # one batch, or none
        source_count = len(sources.headers)
        if not settings.rules.against:
            yield from _match(settings, sources, source_count)
        for others in spill.read(work_folder, other_files, bucket_range, settings.bucket_bytes // 2):
            yield from _match(settings, Excerpts.joined([sources, others]), source_count)


def _deal_again(
    settings: RunSettings, names: list[str], bucket_range: tuple[int, int], depth: int
) -> tuple[list[str], Array]:
    """Name the windows in a range of buckets by longer grams, and write them to new files of excerpts.

    Return the names of the new files, and the bytes in each of their buckets.
    """
    new_names = []
    bucket_sizes = np.zeros(1 << candidates.BUCKET_BITS, np.int64)
    batch_bytes = max(settings.part_bytes(settings.alphabet) // MAX_GROWTH, 1)
    for excerpts in spill.read(settings.work_folder, names, bucket_range, batch_bytes):
        part_text = PartText(excerpts.data, excerpts.offsets(), settings.alphabet)
        letters = part_text.letters
        gram_share = FINER_GRAM_SHARES[depth]
        naming = minimizers.naming(settings.rules.min_length, letters.weights(), gram_share, seed=depth + 1)
        stretches = minimizers.stretches(letters.flat(), naming, 0, int(letters.starts[-1]))
        new_name = uuid.uuid4().hex
        bucket_sizes += spill.write(settings, new_name, part_text, stretches, excerpts.headers)
        new_names.append(new_name)
    return new_names, bucket_sizes


def _match(settings: RunSettings, excerpts: Excerpts, source_count: int) -> Iterator[Array]:
    """Yield arrays of the ranges of duplicate windows in some excerpts, of which the first `source_count` are sources.

    Only the excerpts whose name occurs twice are encoded, in batches that keep each name together.
    """
    texts = excerpts.texts()
    stretches = np.zeros(len(excerpts.headers), STRETCH)
    stretches["name"] = excerpts.headers["name"]
    recurring = namesakes(stretches)  # the indices of the excerpts whose name occurs twice, grouped by name
    batch_edges = _batch_edges(stretches["name"][recurring])

    def match_batch(edges: tuple[int, int]) -> Array:
        first, stop = edges
        members = np.sort(recurring[first:stop])
        batch_sources = int(np.searchsorted(members, source_count))
        return _match_batch(settings, texts, excerpts.headers, members, batch_sources)

    return in_order(match_batch, pairwise(batch_edges), settings.task_threads)


def _batch_edges(names: Array) -> list[int]:
    """Cut an array in which equal names lie together into batches of about BATCH_EXCERPTS, without parting a name."""
    name_ends = np.append(np.flatnonzero(np.diff(names)) + 1, len(names))
    even_edges = np.arange(0, len(names), BATCH_EXCERPTS)
    moved_edges = name_ends[np.searchsorted(name_ends, even_edges)]
    edges: list[int] = np.unique([0, *moved_edges, len(names)]).tolist()
    return edges


def _match_batch(settings: RunSettings, texts: pa.Array, headers: Array, members: Array, source_count: int) -> Array:
    """Return the ranges of duplicate windows in the excerpts whose indices are `members`.

    The first `source_count` of the members are sources.
    """
    rules = settings.rules
    letters = encode(texts.take(members), settings.alphabet)
    headers = headers.take(members)
    stretches = np.empty(len(members), STRETCH)
    stretches["name"] = headers["name"]
    stretches["start"] = letters.starts[:-1]
    stretches["count"] = np.diff(letters.offsets) - (rules.min_length - 1)

    sources_end = int(letters.starts[source_count])
    search = matching(letters.flat(), rules.min_length, sources_end)
    found = links(tracing(search) if settings.traces_first_copies else search, stretches, namesakes(stretches))

    starts = found["start"]
    sources = found["source"]
    counts = found["count"]
    if rules.against:  # a source that repeats another source is not marked
        is_looked_up = starts >= sources_end
        starts = starts[is_looked_up]
        sources = sources[is_looked_up]
        counts = counts[is_looked_up]
    elif not rules.keep_first:  # each first copy is marked too, as a copy of itself
        starts = np.append(starts, sources)
        sources = np.tile(sources, 2)
        counts = np.tile(counts, 2)

    marked = np.empty(len(starts), first_copies.marked_range_type(settings))
    marked["part"], marked["start"] = _in_parts(starts, letters, headers)
    marked["count"] = counts
    if settings.traces_first_copies:
        source_parts, source_positions = _in_parts(sources, letters, headers)
        marked["source"] = (source_parts.astype(np.int64) << POSITION_BITS) | source_positions
    return marked


def _in_parts(positions: Array, letters: Letters, headers: Array) -> tuple[Array, Array]:
    """Turn positions in the letters of some excerpts into the numbers of their parts, and positions in those parts."""
    excerpt_numbers = letters.documents_at(positions)
    within_excerpt = positions - letters.starts[excerpt_numbers]
    return headers["part"][excerpt_numbers], headers["start"][excerpt_numbers] + within_excerpt
