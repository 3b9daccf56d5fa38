"""Shared repeats: the maximal exact matches between documents.

All documents are laid end to end as one word. With `both_strands`, the reverse complement of the other copies'
documents follows, so that a match with the other strand is an ordinary match with that part of the word.
"""

import logging
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gapsql.core import repeat_columns, running
from gapsql.core.columns import (
    DOC_ID,
    DOCUMENT,
    END_POS,
    NAME,
    OTHER_DOCUMENT,
    START_POS,
)
from gapsql.core.search import Function, Job, Rows, Scope, Search, TrackStyle
from gapsql.documents.batch import Documents, check_size, joined
from gapsql.documents.letters.alphabets import Letters, encode
from gapsql.engine.across import pairs, sampled
from gapsql.engine.across.matching import matching
from gapsql.engine.base.word import with_reverse_complement
from gapsql.engine.exact.task import ROW
from gapsql.errors import ArgumentError, Message
from gapsql.limits import MAX_COLLECTION, MIN_SHARED
from gapsql.parameters import ALPHABET, Parameter, flag
from gapsql.runtime.arrays import Array
from gapsql.searches import common
from gapsql.searches.common import AGAINST, COPY_LENGTH, COPY_TEXT, MAX_TEXT, MIN_COPY_LENGTH, both_collections

PAIR_BYTES = 80  # the memory that a pair takes while the pairs of its document are listed and sorted

_WHY_SO_MANY = ", since n copies of a passage make n²/2. duplicate_spans lists each copy once"

log = logging.getLogger("gapsql")


class _Layout(NamedTuple):
    """The word that is searched, and which of its parts are paired with each other."""

    word: Array
    starts: Array  # where each document begins
    partners_end: Array  # each document is paired with all that lies before this position
    sources_end: int  # all first copies lie before this position


class _Matches(NamedTuple):
    """Pairs of copies, with both starts on the forward strand."""

    rows: Array  # the first copy's `start`, and the `copy_length`
    other_starts: Array
    is_reverse: Array  # whether the other copy is the reverse complement


def _run(job: Job) -> Iterator[Rows]:
    """Join all documents into one word, and yield a row for each pair of copies in it."""
    collections = both_collections(job)
    if collections is None:
        return
    own, against = collections
    documents = own if against is None else joined([own, against])
    assert documents is not None
    first_against = 0 if against is None else len(own)
    _check_strands(job, documents, first_against)
    letters = encode(documents.texts, documents.alphabet)
    for found in _find_pairs(job, _lay_out(letters, first_against, job["both_strands"])):
        matches = _sorted_matches(found, forward_size=int(letters.starts[-1]))
        for part, text_bytes in repeat_columns.parts(matches.rows["copy_length"], job["max_text"]):
            some = _Matches(*(column[part] for column in matches))
            yield Rows(len(some.rows), _columns(documents, letters, some, job["max_text"]), documents, text_bytes)


def _check_strands(job: Job, documents: Documents, first_against: int) -> None:
    """Refuse `both_strands` where it cannot work, and point it out to a user who searches DNA without it."""
    if job["both_strands"]:
        if documents.alphabet != "dna":
            raise ArgumentError(
                "$both_strands needs DNA, and the alphabet is {!r}. For DNA, set $alphabet to dna.", documents.alphabet
            )
        sizes = documents.sizes() + 1  # a wildcard follows each document
        check_size(int(sizes.sum() + sizes[first_against:].sum()))
    elif job["both_strands"] is None and documents.alphabet == "dna":
        log.info(Message("These copies are on the same strand. $both_strands finds the rest."))


def _lay_out(letters: Letters, first_against: int, both_strands: bool | None) -> _Layout:
    """Decide which documents are paired, and append the other strand if it is wanted.

    `first_against` is the number of the first document of `against`, or 0 without `against`. Without it, each document
    is paired with those before it. With it, each document of `against` is paired with all the job's own documents.
    """
    word = letters.flat()
    starts = letters.starts
    against_start = int(starts[first_against])
    size = int(starts[-1])
    partners_end = starts[:-1]
    if first_against:
        partners_end = np.where(starts[:-1] < against_start, 0, against_start)
    if both_strands:
        # The documents from `first_against` on follow once more, backwards: position p mirrors to 2 * size - 2 - p.
        word = with_reverse_complement(word, against_start)
        starts = np.concatenate([starts[:-1], 2 * size - starts[:first_against:-1]])
        partners_end = np.concatenate([partners_end, partners_end[first_against:][::-1]])
    return _Layout(word, starts, partners_end, sources_end=against_start or size)


def _find_pairs(job: Job, layout: _Layout) -> Iterator[pairs.Pairs]:
    """Yield all pairs of copies, in parts that fit into memory.

    The sampled search is tried first, since it is quicker. Where it gives up, the general search takes over.
    """
    word, starts, partners_end, sources_end = layout
    min_length = job["min_copy_length"]
    found = sampled.search(word, min_length, starts, partners_end, job.threads)
    if found is not None and (job.max_rows is None or len(found.starts) <= job.max_rows):
        yield found
        return
    search = pairs.PairSearch(matching(word, min_length, sources_end), starts, partners_end, job.threads)
    if job.max_rows is not None and search.has_more_than(job.max_rows):
        raise running.too_many(job.search, f"more than $max_rows = {job.max_rows:,} pairs{_WHY_SO_MANY}")
    max_pairs = running.room() // PAIR_BYTES
    for found in search.parts(max_pairs):
        if found is None:
            raise running.too_many(job.search, f"more than {max_pairs:,} pairs for one document{_WHY_SO_MANY}")
        yield found


def _sorted_matches(found: pairs.Pairs, forward_size: int) -> _Matches:
    """Move the other copies to the forward strand, and sort the pairs by both starts, strand and length."""
    is_reverse = found.starts >= forward_size
    other_starts = np.where(is_reverse, 2 * forward_size - 1 - found.starts - found.lengths, found.starts)
    keys = (found.sources << 32) | (other_starts << 1) | is_reverse
    order = np.argsort(keys)
    if (np.diff(keys[order]) == 0).any():  # on the other strand, copies of two lengths can share both starts
        order = np.lexsort((found.lengths, keys))
    rows = np.zeros(len(order), ROW)
    rows["start"] = found.sources[order]
    rows["copy_length"] = found.lengths[order]
    return _Matches(rows, other_starts[order].astype(np.int32), is_reverse[order])


def _columns(documents: Documents, letters: Letters, matches: _Matches, max_text: int) -> dict[str, Any]:
    """Return the columns of some matches. Most are functions, which run only if their column is wanted."""
    rows, other_starts, is_reverse = matches

    def start_pos(starts: Array) -> Array:
        _, first_characters, _ = letters.locate(starts, rows["copy_length"])
        return first_characters

    def end_pos(starts: Array) -> Array:
        _, _, last_characters = letters.locate(starts, rows["copy_length"])
        return last_characters

    return {
        DOCUMENT: partial(letters.documents_at, rows["start"]),
        OTHER_DOCUMENT: partial(letters.documents_at, other_starts),
        "start_pos": partial(start_pos, rows["start"]),
        "end_pos": partial(end_pos, rows["start"]),
        "other_doc_id": lambda: documents.ids[letters.documents_at(other_starts)],
        "other_start_pos": partial(start_pos, other_starts),
        "other_end_pos": partial(end_pos, other_starts),
        "copy_length": rows["copy_length"],
        "copy_text": partial(repeat_columns.copy_texts, letters, rows, max_text),
        "strand": partial(common.strand_signs, is_reverse),
        "other_name": lambda: documents.names_at(letters.documents_at(other_starts)),
    }


def _max_bytes(arguments: Mapping[str, Any]) -> int:
    """Return the most bytes of text that can be searched. Without `against`, the second strand doubles all texts."""
    is_doubled = arguments["both_strands"] and arguments["against"] is None
    return MAX_COLLECTION // 2 if is_doubled else MAX_COLLECTION


SEARCH = Search(
    name="shared_repeats",
    summary="Equal copies in two different documents: the maximal exact matches.",
    details="A match is maximal: it can be extended neither to the left nor to the right. Every such pair of copies is "
    "listed. The first copy is the one in the earlier document. With `against`, the first copy is in the searched "
    "documents, and the other copy is in those of `against`.",
    parameters=(
        MIN_COPY_LENGTH.but(default=MIN_SHARED),
        Parameter("both_strands", flag, default=None, help="In DNA, also find reverse complements.", metavar=None),
        AGAINST,
        ALPHABET,
        MAX_TEXT,
    ),
    columns=(
        NAME,
        DOC_ID,
        START_POS,
        END_POS,
        common.OTHER_DOC_ID,
        common.OTHER_START_POS,
        common.OTHER_END_POS,
        COPY_LENGTH,
        COPY_TEXT._replace(help="The first copy."),
        common.OTHER_STRAND,
        common.OTHER_NAME,
    ),
    run=_run,
    scope=Scope.COLLECTION,
    function=Function.COLLECTION,
    track=TrackStyle("repeat_region", "concat('also_', other_name, ':', other_start_pos)"),
    max_bytes=_max_bytes,
)
