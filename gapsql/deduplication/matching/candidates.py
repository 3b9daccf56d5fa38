"""Match each part within itself, and find the stretches of windows that have to be compared with other parts.

Equal windows have the same name, which is a hash, and a stretch is a range of consecutive windows with one name.
A window that came before in the same part is marked at once, so a footer costs one stretch for each part. The other
stretches are written out without their letters, in buckets by their names. Most names turn out to be in one part only.
"""

from typing import NamedTuple

import numpy as np

from gapsql.deduplication import parts, shards
from gapsql.deduplication.parts import Part
from gapsql.deduplication.settings import RunSettings
from gapsql.documents.letters.alphabets import Letters
from gapsql.engine.across import buckets, minimizers, spans
from gapsql.engine.across.matching import LINK, matching, namesakes, tracing
from gapsql.engine.across.minimizers import STRETCH
from gapsql.engine.base import order
from gapsql.engine.base.vectors import PADDING
from gapsql.runtime.arrays import Array, release_unused
from gapsql.searches.texts.duplicate_spans import count_short

from . import equal_records, first_copies

BUCKET_BITS = 12  # of a bucket's number; a task takes as many consecutive buckets as fit in its memory

# A window is named by the least hash among its grams, which are its substrings of this share of its length.
# These grams are shorter than in a search in memory, which gives fewer stretches, and so less to write.
GRAM_SHARE = 0.4


class PartCounts(NamedTuple):
    """What the search of one part has counted."""

    stretches: Array  # for each bucket
    letters: int
    short_texts: int  # that are too short for a window


def search_part(settings: RunSettings, part: Part) -> PartCounts:
    """Mark the windows that a part repeats within itself, and write its other stretches into buckets."""
    release_unused()
    work_folder = settings.work_folder
    min_length = settings.rules.min_length
    letters = parts.load(settings, part).letters
    records = shards.read_records(work_folder, part.shard)
    _erase(letters, equal_records.left_out(settings, part, records))
    naming = minimizers.naming(min_length, letters.weights(), GRAM_SHARE)
    stretch_lists = buckets.of_word(letters.flat(), naming, settings.task_threads)
    if settings.is_source(part.number):
        later_copies = _match_within_part(settings, part, letters, stretch_lists)
        stretch_lists = [spans.unmarked(stretches, later_copies) for stretches in stretch_lists]
    else:
        no_marks = spans.no_marks(int(letters.starts[-1]))
        first_copies.write_own_marks(work_folder, part.number, no_marks, np.empty(0, LINK))

    if settings.writes_log:  # the log turns positions in this part into records and characters
        work_folder.write_arrays(f"starts-{part.number}", letters.starts)
        if letters.characters_at:
            first_characters, _ = letters.characters_at
            work_folder.write_arrays(f"words-{part.number}", first_characters)

    has_other_parts = settings.part_count > 1
    stretches, bucket_edges = buckets.deal(stretch_lists if has_other_parts else [], BUCKET_BITS)
    work_folder.write_sections(f"stretches-{part.number}", (bucket_edges, stretches))
    is_later_piece = part.letters_before > 0
    short_texts = 0 if is_later_piece else count_short(np.diff(letters.offsets), min_length)
    return PartCounts(np.diff(bucket_edges), int(letters.offsets[-1]), short_texts)


def _erase(letters: Letters, is_erased: Array) -> None:
    """Turn some texts of a part into wildcards, so that they have no windows."""
    if is_erased.any():
        letters.flat()[PADDING : PADDING + letters.starts[-1]] *= np.repeat(~is_erased, np.diff(letters.starts))


def _match_within_part(settings: RunSettings, part: Part, letters: Letters, stretch_lists: list[Array]) -> Array:
    """Store the marks that a part earns by itself. Return the marks of the windows that came before in the part."""
    later_copies = spans.no_marks(int(letters.starts[-1]))
    removed_first_copies = spans.no_marks(int(letters.starts[-1]))
    traced_links = []
    search = matching(letters.flat(), settings.rules.min_length)
    if settings.traces_first_copies:
        search = tracing(search)
    for links in spans.all_links(search, stretch_lists, settings.task_threads):
        if settings.traces_first_copies:
            traced_links.append(links)
        spans.mark(links["start"], links["count"], later_copies)
        if not settings.rules.keep_first:
            spans.mark(links["source"], links["count"], removed_first_copies)
    marks = removed_first_copies | later_copies
    first_copies.write_own_marks(settings.work_folder, part.number, marks, order.joined(traced_links, LINK))
    return later_copies


def choose(settings: RunSettings, task: int, first_bucket: int, stop_bucket: int) -> tuple[int, int]:
    """Of a range of buckets, store the stretches that may match another part's, with a section for each part.

    Return the number of those stretches, and the number of their windows.
    """
    stretches_by_part = [
        settings.work_folder.read_sections(f"stretches-{number}", first_bucket, stop_bucket, [STRETCH])[0]
        for number in range(settings.part_count)
    ]
    part_edges = np.cumsum([0, *map(len, stretches_by_part)])
    stretches = order.joined(stretches_by_part, STRETCH)
    del stretches_by_part  # so that the stretches are not held twice
    part_numbers = np.repeat(np.arange(settings.part_count, dtype=np.int32), np.diff(part_edges))
    is_chosen = _may_match_another_part(settings, stretches, part_numbers)
    # NumPy selects rows of plain integers faster than it selects structured items.
    fields = STRETCH.itemsize // np.int32().itemsize
    chosen = stretches.view(np.int32).reshape(-1, fields)[is_chosen].ravel().view(STRETCH)
    chosen_edges = np.searchsorted(np.flatnonzero(is_chosen), part_edges)
    settings.work_folder.write_sections(f"chosen-{task}", (chosen_edges, chosen))
    return len(chosen), int(chosen["count"].sum(dtype=np.int64))


def _may_match_another_part(settings: RunSettings, stretches: Array, part_numbers: Array) -> Array:
    """Flag the stretches whose name occurs in several parts, of which one is cleaned and one may hold a first copy."""
    members = namesakes(stretches)  # the indices of the stretches whose name recurs, grouped by name, each group rising
    group_starts = np.flatnonzero(np.diff(stretches["name"][members].astype(np.int64), prepend=-1))
    group_sizes = np.diff(group_starts, append=len(members))
    first_parts = part_numbers[members[group_starts]]
    last_parts = part_numbers[members[group_starts + group_sizes - 1]]
    is_useful = (first_parts < last_parts) & (last_parts >= settings.earlier_part_count)
    if settings.rules.against:
        is_useful &= first_parts < settings.earlier_part_count
    is_chosen = np.zeros(len(stretches), bool)
    is_chosen[members[np.repeat(is_useful, group_sizes)]] = True
    return is_chosen
